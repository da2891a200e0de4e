//! The photograph, cut out from its backdrop, with a map of its bare skin.

use std::io::Cursor;

use wide::f32x4;

use super::SimError;

const SIDE: usize = 512;
/// The middle of the face and its width, in the photograph's pixels.
pub const FACE_CENTRE: [f32; 2] = [224.0, 122.0];
pub const FACE_WIDTH: f32 = 92.0;
/// The photograph's skin is nearly white in red, which would leave the light no room to rise.
const EXPOSURE: f32 = 0.85;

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
/// The eyes and the teeth, as ellipses: centre and half-axes.
const NOT_SKIN: [[f32; 4]; 3] = [[202., 101., 11., 5.], [247., 104., 11., 5.], [223., 146., 19., 6.]];

pub struct Portrait {
    /// R, G and B times the opacity, and the opacity.
    colour: Vec<f32x4>,
    /// 1 on bare skin, 0 elsewhere.
    skin: Vec<f32>,
}

impl Portrait {
    pub fn load() -> Result<Self, SimError> {
        let mut reader = png::Decoder::new(Cursor::new(models::PORTRAIT_PNG)).read_info()?;
        let mut bytes = vec![0; SIDE * SIDE * 3];
        reader.next_frame(&mut bytes)?;
        let place = |index: usize| [(index % SIDE) as f32, (index / SIDE) as f32];
        let colour = bytes.as_chunks::<3>().0.iter().enumerate().map(|(index, rgb)| {
            let [r, g, b] = rgb.map(|value| f32::from(value) * EXPOSURE);
            f32x4::from([r, g, b, 1.0]) * feathered(&OUTLINE, place(index))
        });
        Ok(Self {
            colour: colour.collect(),
            skin: (0..SIDE * SIDE).map(|index| skin_at(place(index))).collect(),
        })
    }

    /// The colour and the skin share at a point, bilinearly; `None` where the photograph is clear.
    #[inline]
    pub fn sample(&self, x: f32, y: f32) -> Option<(f32x4, f32)> {
        let inside = 0.0..(SIDE - 1) as f32;
        if !inside.contains(&x) || !inside.contains(&y) {
            return None;
        }
        let (column, row) = (x as u32, y as u32);
        let index = row as usize * SIDE + column as usize;
        let (across, down) = (x - column as f32, y - row as f32);
        let mix = |a: f32x4, b: f32x4, share: f32| a + (b - a) * share;
        let line = |start: usize| mix(self.colour[start], self.colour[start + 1], across);
        Some((mix(line(index), line(index + SIDE), down), self.skin[index]))
    }
}

fn skin_at([x, y]: [f32; 2]) -> f32 {
    let is_covered =
        NOT_SKIN.iter().any(|[cx, cy, rx, ry]| ((x - cx) / rx).powi(2) + ((y - cy) / ry).powi(2) < 1.0);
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
