//! Pyramidal Lucas–Kanade tracking of a grid of points, reduced to one robust similarity transform.

use wide::f32x8;

use crate::geometry::{Match, Point, Similarity};
use crate::pyramid::{LEVELS, Level, Pyramid};

/// One vector register per row.
const WINDOW: usize = 8;
/// Points per side of the grid, finest level first. A coarse window covers more of the face.
const GRID: [usize; LEVELS] = [6, 4, 3];
const MAX_POINTS: usize = GRID[0] * GRID[0];
/// Half the grid's width and height in face widths: clear of the outline, where the background would drag.
const REACH: [f32; 2] = [0.34, 0.40];
const MAX_STEPS: usize = 6;
const SETTLED_PX: f32 = 0.03;
/// A window whose content matches worse than this shows something else now.
const MIN_CORRELATION: f32 = 0.7;
/// A window with less squared gradient than this in its weaker direction is flat.
const MIN_TEXTURE: f32 = 2.0;
/// Points this far from the fit count half: a blink or a spoken word, not the head.
const OUTLIER_PX: [f32; 3] = [1.5, 0.5, 0.2];
/// The face is followed if this share of the textured points agree to within a pixel.
const MIN_AGREEING_SHARE: f32 = 0.3;
const MIN_AGREEING_POINTS: usize = 5;

type Window = [f32x8; WINDOW];

/// How the face at `place` moved from one pyramid to the next, in frame pixels; `None` if it cannot be followed.
pub fn follow(before: &Pyramid, now: &Pyramid, place: &Similarity, guess: Similarity) -> Option<Similarity> {
    let mut motion = guess;
    for index in (1..LEVELS).rev() {
        if let Some((coarse, _)) =
            refine(&before.levels[index], &now.levels[index], GRID[index], place, &motion)
        {
            motion = coarse;
        }
    }
    let (motion, is_agreed) = refine(&before.levels[0], &now.levels[0], GRID[0], place, &motion)?;
    is_agreed.then_some(motion)
}

/// Where a single point of the frame went, given the whole face's `motion`; `None` if it cannot be followed.
pub fn shift_of(before: &Pyramid, now: &Pyramid, point: Point, motion: &Similarity) -> Option<Point> {
    let (before, now) = (&before.levels[0], &now.levels[0]);
    let exact = before.to_frame.inverse().apply(point);
    let from = Point::new(exact.x.round(), exact.y.round());
    let start = before.to_frame.apply(from);
    let to = Template::cut(before, from)?.find(now, now.to_frame.inverse().apply(motion.apply(start)))?;
    Some(now.to_frame.apply(to) - start)
}

/// A better motion, and whether enough points agree with it.
fn refine(
    before: &Level,
    now: &Level,
    grid: usize,
    place: &Similarity,
    motion: &Similarity,
) -> Option<(Similarity, bool)> {
    let (into_before, into_now) = (before.to_frame.inverse(), now.to_frame.inverse());
    let guess = into_now.after(motion).after(&before.to_frame);
    let mut matches = heapless::Vec::<Match, MAX_POINTS>::new();
    let mut textured = 0;
    for index in 0..grid * grid {
        let along = |position: usize| 2.0 * position as f32 / (grid - 1) as f32 - 1.0;
        let on_face = Point::new(along(index % grid) * REACH[0], along(index / grid) * REACH[1]);
        let exact = into_before.apply(place.apply(on_face));
        // On whole pixels the template needs no interpolation.
        let from = Point::new(exact.x.round(), exact.y.round());
        let Some(template) = Template::cut(before, from) else { continue };
        textured += 1;
        if let Some(to) = template.find(now, guess.apply(from)) {
            matches.extend([Match { from, to, weight: template.texture.sqrt() }]);
        }
    }
    if matches.len() < 3 {
        return None;
    }
    let miss_px = |fit: &Similarity, m: &Match| (fit.apply(m.from) - m.to).length();
    let mut fit = Similarity::fit(matches.iter().copied())?;
    for tolerance in OUTLIER_PX {
        let discounted =
            |m: &Match| Match { weight: m.weight / (1.0 + (miss_px(&fit, m) / tolerance).powi(2)), ..*m };
        fit = Similarity::fit(matches.iter().map(discounted))?;
    }
    let agreeing = matches.iter().filter(|m| miss_px(&fit, m) < 1.0).count();
    let is_agreed =
        agreeing >= MIN_AGREEING_POINTS && agreeing as f32 >= MIN_AGREEING_SHARE * textured as f32;
    Some((now.to_frame.after(&fit).after(&into_before), is_agreed))
}

/// A window of the earlier picture, with what the search for it needs.
struct Template {
    values: Window,
    energy: f32,
    slope_x: Window,
    slope_y: Window,
    /// The inverse of the slopes' 2×2 moment matrix: xx, xy, yy.
    inverse: [f32; 3],
    texture: f32,
}

impl Template {
    fn cut(level: &Level, centre: Point) -> Option<Self> {
        let (x, y) = corner(level, centre)?;
        let values = centred(rows(level, x, y));
        let slope =
            |ahead: Window, behind: Window| centred(std::array::from_fn(|i| (ahead[i] - behind[i]) * 0.5));
        let slope_x = slope(rows(level, x + 1, y), rows(level, x - 1, y));
        let slope_y = slope(rows(level, x, y + 1), rows(level, x, y - 1));
        let (xx, xy, yy) = (dot(&slope_x, &slope_x), dot(&slope_x, &slope_y), dot(&slope_y, &slope_y));
        let texture = (xx + yy - ((xx - yy).powi(2) + 4.0 * xy * xy).sqrt()) / 2.0;
        let inverse = [yy, -xy, xx].map(|moment| moment / (xx * yy - xy * xy));
        (texture >= MIN_TEXTURE).then(|| Self {
            values,
            energy: dot(&values, &values),
            slope_x,
            slope_y,
            inverse,
            texture,
        })
    }

    /// Where the window went. Level and contrast are normalised, so a change of exposure is no motion.
    fn find(&self, level: &Level, start: Point) -> Option<Point> {
        let mut at = start;
        let mut correlation = 0.0;
        for _ in 0..MAX_STEPS {
            let seen = centred(interpolated(level, at)?);
            let gain = (self.energy / dot(&seen, &seen).max(1e-3)).sqrt();
            correlation = gain * dot(&seen, &self.values) / self.energy;
            let error: Window = std::array::from_fn(|i| self.values[i] - seen[i] * gain);
            let (along_x, along_y) = (dot(&error, &self.slope_x), dot(&error, &self.slope_y));
            let [xx, xy, yy] = self.inverse;
            let step = Point::new(xx * along_x + xy * along_y, xy * along_x + yy * along_y);
            at = at + step;
            if step.length() < SETTLED_PX {
                break;
            }
        }
        (correlation >= MIN_CORRELATION && (at - start).length() <= WINDOW as f32 / 2.0).then_some(at)
    }
}

/// The first pixel of the window around `centre`, if it lies in the level with a pixel to spare.
#[inline]
fn corner(level: &Level, centre: Point) -> Option<(usize, usize)> {
    let half = (WINDOW / 2) as f32;
    let room = 1.0..(level.side - WINDOW) as f32;
    let (x, y) = (centre.x - half, centre.y - half);
    (room.contains(&x) && room.contains(&y)).then_some((x as u32 as usize, y as u32 as usize))
}

/// A plain loop, as `array::from_fn` is not inlined here and then copies its result.
#[inline(always)]
fn rows<const ROWS: usize>(level: &Level, x: usize, y: usize) -> [f32x8; ROWS] {
    let mut rows = [f32x8::ZERO; ROWS];
    for (row, down) in rows.iter_mut().zip(y..) {
        *row = f32x8::from_array(
            level.pixels[down * level.side + x..].first_chunk().copied().unwrap_or_default(),
        );
    }
    rows
}

#[inline(always)]
fn interpolated(level: &Level, centre: Point) -> Option<Window> {
    let (x, y) = corner(level, centre)?;
    let half = WINDOW / 2;
    let (across, down) = (centre.x - (x + half) as f32, centre.y - (y + half) as f32);
    let [left, right] = [rows::<{ WINDOW + 1 }>(level, x, y), rows(level, x + 1, y)];
    let line = |i: usize| left[i] + (right[i] - left[i]) * across;
    Some(std::array::from_fn(|i| line(i) + (line(i + 1) - line(i)) * down))
}

#[inline]
fn centred(window: Window) -> Window {
    let mean = window.iter().fold(f32x8::ZERO, |sum, row| sum + *row).reduce_add() / (WINDOW * WINDOW) as f32;
    window.map(|row| row - mean)
}

#[inline]
fn dot(a: &Window, b: &Window) -> f32 {
    a.iter().zip(b).fold(f32x8::ZERO, |sum, (a, b)| sum + *a * *b).reduce_add()
}

#[cfg(test)]
mod tests {
    use super::*;
    use memory_layout::{Colorimetry, Frame, FrameFormat, PixelLayout};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    const CENTRE: Point = Point::new(160.0, 160.0);

    fn pyramid_of(shade: impl Fn(Point) -> f32) -> Pyramid {
        let format = FrameFormat::new(PixelLayout::Grey, 320, 320, Colorimetry::JPEG).unwrap();
        let at = |i: usize| Point::new((i % 320) as f32 + 0.5, (i / 320) as f32 + 0.5);
        let bytes: Vec<u8> = (0..320 * 320).map(|i| shade(at(i)).round() as u8).collect();
        let mut pyramid = Pyramid::new();
        pyramid.fill(&Frame::new(format, &bytes, 0.0).unwrap().luma(), CENTRE, 2);
        pyramid
    }

    fn blotches(p: Point) -> f32 {
        128.0
            + 40.0 * (p.x / 17.0).sin() * (p.y / 19.0).cos()
            + 20.0 * (p.x / 5.3 + p.y / 23.0).sin()
            + 20.0 * (p.y / 4.7 - p.x / 29.0).cos()
    }

    /// [`Template::cut`] and [`Template::find`], one value at a time and in `f64`.
    fn plain_find(before: &Level, now: &Level, from: Point) -> Point {
        let window = |level: &Level, x: f64, y: f64| {
            let value = |i: usize| {
                let (x, y) = (x - 4.0 + (i % WINDOW) as f64, y - 4.0 + (i / WINDOW) as f64);
                let at = |dx: usize, dy: usize| {
                    f64::from(level.pixels[(y as usize + dy) * level.side + x as usize + dx])
                };
                let line = |dy| at(0, dy) + x.fract() * (at(1, dy) - at(0, dy));
                line(0) + y.fract() * (line(1) - line(0))
            };
            let mean = (0..WINDOW * WINDOW).map(value).sum::<f64>() / (WINDOW * WINDOW) as f64;
            Vec::from_iter((0..WINDOW * WINDOW).map(|i| value(i) - mean))
        };
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let less =
            |a: &[f64], b: &[f64], gain: f64| Vec::from_iter(a.iter().zip(b).map(|(a, b)| a - gain * b));
        let (mut x, mut y) = (f64::from(from.x), f64::from(from.y));
        let values = window(before, x, y);
        // Over two pixels, and so twice the slope.
        let [across, down] = [(1.0, 0.0), (0.0, 1.0)]
            .map(|(dx, dy)| less(&window(before, x + dx, y + dy), &window(before, x - dx, y - dy), 1.0));
        let (xx, xy, yy) = (dot(&across, &across), dot(&across, &down), dot(&down, &down));
        for _ in 0..MAX_STEPS {
            let seen = window(now, x, y);
            let error = less(&values, &seen, (dot(&values, &values) / dot(&seen, &seen)).sqrt());
            let [a, b] = [&across, &down].map(|slope| 2.0 * dot(&error, slope) / (xx * yy - xy * xy));
            let (dx, dy) = (yy * a - xy * b, xx * b - xy * a);
            (x, y) = (x + dx, y + dy);
            if dx.hypot(dy) < SETTLED_PX.into() {
                break;
            }
        }
        Point::new(x as f32, y as f32)
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn the_vector_kernel_finds_a_point_where_the_plain_one_does(shift in [-2f32..2.0, -2f32..2.0], at in [20u8..100, 20u8..100]) {
            let (before, now) = (pyramid_of(blotches), pyramid_of(|p| 0.8 * blotches(p - shift.into())));
            let (before, now, from) = (&before.levels[0], &now.levels[0], Point::from(at.map(f32::from)));
            let found = Template::cut(before, from).unwrap().find(now, from).unwrap();
            prop_assert!((found - plain_find(before, now, from)).length() < 1e-3);
        }

        #[test]
        fn a_move_is_found_to_a_tenth_of_a_pixel_despite_a_change_of_exposure(
            x in -10f32..10.0, y in -10f32..10.0, turn in -0.03f32..0.03, gain in 0.6f32..1.2,
        ) {
            let place = Similarity::new(CENTRE, 130.0, 0.0);
            let truth = Similarity::new(CENTRE + Point::new(x, y), 130.0, turn).after(&place.inverse());
            let back = truth.inverse();
            let moved = pyramid_of(|p| gain * blotches(back.apply(p)));
            let found = follow(&pyramid_of(blotches), &moved, &place, Similarity::IDENTITY).unwrap();
            prop_assert!((found.apply(CENTRE) - truth.apply(CENTRE)).length() < 0.1);
            prop_assert!((found.angle_rad() - turn).abs() < 0.003);
        }
    }

    #[test]
    fn a_blank_or_different_picture_is_not_followed() {
        let (before, place) = (pyramid_of(blotches), Similarity::new(CENTRE, 130.0, 0.0));
        let other = pyramid_of(|p| 128.0 + 60.0 * (p.x * p.y / 310.0).sin());
        assert_eq!(follow(&before, &pyramid_of(|_| 90.0), &place, Similarity::IDENTITY), None);
        assert_eq!(follow(&before, &other, &place, Similarity::IDENTITY), None);
    }
}
