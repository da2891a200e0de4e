//! The photograph, cut out from its backdrop, with a map of its bare skin.

use std::io::Cursor;
use std::ops::Range;

use wide::f32x4;

use super::{Covering, Look, SimError};

const SIDE: usize = 512;
/// The middle of the face and its width, in the photograph's pixels.
pub const FACE_CENTRE: [f32; 2] = [224.0, 122.0];
pub const FACE_WIDTH: f32 = 92.0;
/// The photograph's skin is nearly white in red, which would leave the light no room to rise.
const EXPOSURE: f32 = 0.85;
/// Interpolation shows the person this far beyond their outline, at most.
const REACH_PX: f32 = 2.0;

#[rustfmt::skip]
const OUTLINE: [[f32; 2]; 31] = [
    [154., 66.], [166., 46.], [190., 33.], [205., 19.], [235., 15.], [265., 25.], [288., 43.], [300., 75.],
    [296., 103.], [280., 128.], [267., 140.], [257., 173.], [285., 196.], [304., 234.], [340., 263.], [357., 320.],
    [362., 351.], [420., 345.], [480., 376.], [507., 450.], [509., 509.], [36., 509.], [19., 420.], [26., 340.],
    [46., 273.], [112., 208.], [115., 187.], [140., 159.], [183., 148.], [180., 132.], [158., 105.],
];
#[rustfmt::skip]
const FACE_AND_NECK: [[f32; 2]; 12] = [
    [187., 78.], [215., 80.], [245., 85.], [268., 92.], [272., 115.], [266., 145.], [256., 170.], [252., 187.],
    [225., 190.], [189., 181.], [184., 150.], [180., 120.],
];
#[rustfmt::skip]
const MASK: [[f32; 2]; 9] = [
    [180., 118.], [205., 119.], [224., 113.], [245., 121.], [271., 122.], [264., 155.], [245., 175.], [205., 175.], [184., 152.],
];
#[rustfmt::skip]
const BEARD: [[f32; 2]; 9] = [
    [180., 122.], [198., 138.], [224., 134.], [250., 140.], [270., 125.], [263., 165.], [245., 190.], [203., 190.], [184., 160.],
];
/// The eyes and the teeth, as ellipses: centre and half-axes.
const NOT_SKIN: [[f32; 4]; 3] = [[202., 101., 11., 5.], [247., 104., 11., 5.], [223., 146., 19., 6.]];

/// A row without the zeros at its ends, which are half of the photograph.
struct Row<T> {
    start: usize,
    values: Box<[T]>,
}

impl<T: Copy + Default + PartialEq> Row<T> {
    fn of(whole: &[T]) -> Self {
        let is_there = |value: &T| *value != T::default();
        let start = whole.iter().position(is_there).unwrap_or(0);
        Self {
            start,
            values: whole[start..whole.iter().rposition(is_there).map_or(0, |last| last + 1)].into(),
        }
    }

    #[inline]
    fn at(&self, column: usize) -> T {
        self.values.get(column.wrapping_sub(self.start)).copied().unwrap_or_default()
    }
}

pub struct Portrait {
    /// R, G and B times the opacity, and the opacity.
    colour: Vec<Row<f32x4>>,
    /// 1 on bare skin, 0 elsewhere.
    skin: Vec<Row<f32>>,
}

impl Portrait {
    pub fn load(look: Look) -> Result<Self, SimError> {
        let mut reader = png::Decoder::new(Cursor::new(models::PORTRAIT_PNG)).read_info()?;
        let mut bytes = vec![0; SIDE * SIDE * 3];
        reader.next_frame(&mut bytes)?;
        let place = |index: usize| [(index % SIDE) as f32, (index / SIDE) as f32];
        let darkening = look.melanin().0;
        let pixel = |(index, rgb): (usize, &[u8; 3])| {
            let ([r, g, b], at) = (rgb.map(|value| f32::from(value) * EXPOSURE), place(index));
            let (skin, (cover, share)) = (skin_at(at), covering_at(look.covering, at));
            let colour = f32x4::from([r, g, b, 1.0]) * (f32x4::ONE + (darkening - f32x4::ONE) * skin);
            ((colour + (cover - colour) * share) * feathered(&OUTLINE, at), skin * (1.0 - share))
        };
        let mut pixels = bytes.as_chunks::<3>().0.iter().enumerate().map(pixel);
        let row = |_| {
            let (colour, skin): (Vec<_>, Vec<_>) = pixels.by_ref().take(SIDE).unzip();
            (Row::of(&colour), Row::of(&skin))
        };
        let (colour, skin) = (0..SIDE).map(row).unzip();
        Ok(Self { colour, skin })
    }

    /// Which of `count` places, a `step` apart from `start`, can show any of the person.
    pub fn columns(start: [f32; 2], step: [f32; 2], count: usize) -> Range<usize> {
        let length = step[0].hypot(step[1]);
        // How far a point lies along the line, in steps, and beside it, in the photograph's pixels.
        let placed = OUTLINE.map(|[x, y]| {
            let (dx, dy) = (x - start[0], y - start[1]);
            ((dx * step[0] + dy * step[1]) / (length * length), (dx * step[1] - dy * step[0]) / length)
        });
        let (mut first, mut last) = (f32::MAX, f32::MIN);
        for (&(from, from_side), &(to, to_side)) in placed.iter().zip(placed.iter().cycle().skip(1)) {
            // The line counts as a band, as wide as that reach to each side.
            if from_side.min(to_side) <= REACH_PX && from_side.max(to_side) >= -REACH_PX {
                let crossing = |side: f32| {
                    from + (to - from) * ((side - from_side) / (to_side - from_side)).clamp(0.0, 1.0)
                };
                let (a, b) = (crossing(-REACH_PX), crossing(REACH_PX));
                (first, last) = (first.min(a).min(b), last.max(a).max(b));
            }
        }
        let end = ((last + REACH_PX / length + 1.0) as usize).min(count);
        ((first - REACH_PX / length) as usize).min(end)..end
    }

    /// The colour and the skin share at a point, bilinearly; `None` where the photograph is clear.
    #[inline]
    pub fn sample(&self, x: f32, y: f32) -> Option<(f32x4, f32)> {
        let inside = 0.0..(SIDE - 1) as f32;
        if !inside.contains(&x) || !inside.contains(&y) {
            return None;
        }
        let (column, row) = (x as u32, y as u32);
        let (across, down) = (x - column as f32, y - row as f32);
        let mix = |a: f32x4, b: f32x4, share: f32| a + (b - a) * share;
        let (column, row) = (column as usize, row as usize);
        let line = |row: &Row<f32x4>| mix(row.at(column), row.at(column + 1), across);
        Some((mix(line(&self.colour[row]), line(&self.colour[row + 1]), down), self.skin[row].at(column)))
    }
}

/// A covering's colour at a point, and the share of the face that it hides there.
fn covering_at(covering: Covering, [x, y]: [f32; 2]) -> (f32x4, f32) {
    let (outline, [r, g, b], grain): (&[_], _, _) = match covering {
        Covering::None => return (f32x4::ZERO, 0.0),
        Covering::Mask => (&MASK, [150.0, 190.0, 215.0], 0.06 * (y / 2.0).sin()),
        Covering::Beard => (&BEARD, [62.0, 45.0, 34.0], 0.3 * (1.7 * x + 2.0 * (y / 3.0).sin()).sin()),
    };
    let lips = if covering == Covering::Beard && is_inside(&NOT_SKIN[2], [x, y]) { 0.0 } else { 1.0 };
    (
        f32x4::from([r, g, b, 1.0]) * f32x4::from([1.0 + grain, 1.0 + grain, 1.0 + grain, 1.0]),
        lips * feathered(outline, [x, y]),
    )
}

fn is_inside([centre_x, centre_y, across, down]: &[f32; 4], [x, y]: [f32; 2]) -> bool {
    ((x - centre_x) / across).powi(2) + ((y - centre_y) / down).powi(2) < 1.0
}

/// How far a row of the photograph goes with the torso rather than with the head.
#[inline]
pub fn torso_share(y: f32) -> f32 {
    ((y - 195.0) / 50.0).clamp(0.0, 1.0)
}

/// The colour of a hand raised by `height` at a point of the photograph, and the share that it covers there.
pub fn hand_at(height: f32, x: f32, y: f32) -> (f32x4, f32) {
    let (across, down) =
        ((x - FACE_CENTRE[0]) / 48.0, (y - FACE_CENTRE[1] - 40.0 - 110.0 * (1.0 - height)) / 36.0);
    let shade = 0.9 + 0.1 * (9.0 * down).sin();
    let colour = f32x4::from([195.0 * shade, 160.0 * shade, 135.0 * shade, 1.0]);
    (colour, (12.0 * (1.0 - across * across - down * down)).clamp(0.0, 1.0) * (4.0 * height).min(1.0))
}

fn skin_at([x, y]: [f32; 2]) -> f32 {
    let is_covered = NOT_SKIN.iter().any(|ellipse| is_inside(ellipse, [x, y]));
    if is_covered { 0.0 } else { feathered(&FACE_AND_NECK, [x, y]) }
}

/// 0 outside the polygon, rising to 1 two pixels inside it.
fn feathered(polygon: &[[f32; 2]], [x, y]: [f32; 2]) -> f32 {
    let edges = || polygon.iter().zip(polygon.iter().cycle().skip(1));
    let crossings = edges()
        .filter(|([ax, ay], [bx, by])| (*ay > y) != (*by > y) && x < ax + (y - ay) / (by - ay) * (bx - ax));
    if crossings.count().is_multiple_of(2) {
        return 0.0;
    }
    let squared_distance = |(&[ax, ay], &[bx, by]): (&[f32; 2], &[f32; 2])| {
        let (dx, dy) = (bx - ax, by - ay);
        let along = (((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy)).clamp(0.0, 1.0);
        (x - ax - along * dx).powi(2) + (y - ay - along * dy).powi(2)
    };
    edges().map(squared_distance).fold(4.0, f32::min).sqrt() / 2.0
}
