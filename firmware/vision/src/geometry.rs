//! Points and similarity transforms. Pixel (0, 0) covers the square from (0, 0) to (1, 1).

use std::ops::{Add, Mul, Sub};

use memory_layout::FaceBox;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    pub x: f32,
    pub y: f32,
}

impl Point {
    pub const ORIGIN: Self = Self::new(0.0, 0.0);

    pub const fn new(x: f32, y: f32) -> Self {
        Self { x, y }
    }

    pub fn length(self) -> f32 {
        (self.x * self.x + self.y * self.y).sqrt()
    }

    /// Clockwise from the x axis, as y points down.
    pub fn angle_rad(self) -> f32 {
        self.y.atan2(self.x)
    }

    /// The upright square of the given side around this point.
    pub fn square(self, side: f32) -> FaceBox {
        FaceBox { x: self.x - side / 2.0, y: self.y - side / 2.0, width: side, height: side }
    }
}

impl From<[f32; 2]> for Point {
    fn from([x, y]: [f32; 2]) -> Self {
        Self { x, y }
    }
}

impl Add for Point {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y)
    }
}

impl Sub for Point {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::new(self.x - other.x, self.y - other.y)
    }
}

impl Mul<f32> for Point {
    type Output = Self;

    fn mul(self, factor: f32) -> Self {
        Self::new(self.x * factor, self.y * factor)
    }
}

/// The smallest upright box around the points.
pub fn bounds(points: impl Iterator<Item = Point>) -> FaceBox {
    let (mut low, mut high) = (Point::new(f32::MAX, f32::MAX), Point::new(f32::MIN, f32::MIN));
    for point in points {
        low = Point::new(low.x.min(point.x), low.y.min(point.y));
        high = Point::new(high.x.max(point.x), high.y.max(point.y));
    }
    FaceBox { x: low.x, y: low.y, width: high.x - low.x, height: high.y - low.y }
}

/// A turn and a scaling, then a shift.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Similarity {
    /// Where the unit x vector goes.
    pub axis: Point,
    /// Where the origin goes.
    pub origin: Point,
}

/// A point, where it went, and how far to trust that.
#[derive(Clone, Copy)]
pub struct Match {
    pub from: Point,
    pub to: Point,
    pub weight: f32,
}

impl Similarity {
    pub const IDENTITY: Self = Self { axis: Point::new(1.0, 0.0), origin: Point::ORIGIN };

    pub fn new(origin: Point, scale: f32, angle_rad: f32) -> Self {
        Self { axis: Point::new(angle_rad.cos(), angle_rad.sin()) * scale, origin }
    }

    pub fn scale(&self) -> f32 {
        self.axis.length()
    }

    pub fn angle_rad(&self) -> f32 {
        self.axis.angle_rad()
    }

    #[inline]
    pub fn apply(&self, point: Point) -> Point {
        turn(self.axis, point) + self.origin
    }

    /// `first`, and then this.
    pub fn after(&self, first: &Self) -> Self {
        Self { axis: turn(self.axis, first.axis), origin: self.apply(first.origin) }
    }

    pub fn inverse(&self) -> Self {
        let axis = conjugate(self.axis) * self.scale().powi(-2);
        Self { axis, origin: turn(axis, self.origin) * -1.0 }
    }

    /// The weighted least-squares fit, or `None` if the points do not pin one down.
    pub fn fit(matches: impl Iterator<Item = Match> + Clone) -> Option<Self> {
        let total: f32 = matches.clone().map(|m| m.weight).sum();
        let (from, to) = matches.clone().fold((Point::ORIGIN, Point::ORIGIN), |(from, to), m| {
            (from + m.from * (m.weight / total), to + m.to * (m.weight / total))
        });
        let (cross, spread) = matches.fold((Point::ORIGIN, 0.0), |(cross, spread), m| {
            let arm = conjugate(m.from - from);
            (cross + turn(arm, m.to - to) * m.weight, spread + arm.length().powi(2) * m.weight)
        });
        let axis = cross * spread.recip();
        (spread > 1e-3 * total && axis.length().is_normal())
            .then(|| Self { axis, origin: to - turn(axis, from) })
    }
}

/// The product of two points taken as complex numbers.
#[inline]
fn turn(by: Point, point: Point) -> Point {
    Point::new(by.x * point.x - by.y * point.y, by.y * point.x + by.x * point.y)
}

fn conjugate(point: Point) -> Point {
    Point::new(point.x, -point.y)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_fit_recovers_the_transform_and_its_inverse_undoes_it(
            x in -99f32..99.0, y in -99f32..99.0, scale in 0.3f32..3.0, angle in -3f32..3.0,
        ) {
            let truth = Similarity::new(Point::new(x, y), scale, angle);
            let corners = [Point::new(0.0, 0.0), Point::new(50.0, 5.0), Point::new(10.0, 70.0)];
            let fit = Similarity::fit(corners.iter().map(|&from| Match { from, to: truth.apply(from), weight: 2.0 }));
            let probe = Point::new(30.0, -20.0);
            let round_trip = fit.unwrap().inverse().after(&truth).apply(probe);
            prop_assert!((round_trip - probe).length() < 0.01);
        }
    }

    #[test]
    fn one_point_or_none_fits_nothing() {
        let lone = Match { from: Point::new(3.0, 4.0), to: Point::ORIGIN, weight: 1.0 };
        assert_eq!(Similarity::fit([lone].into_iter()), None);
        assert_eq!(Similarity::fit(std::iter::empty()), None);
    }
}
