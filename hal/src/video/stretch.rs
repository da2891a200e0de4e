//! Brings a frame to another size, for a video whose size changes while its view does not.

use memory_layout::{Frame, FrameFormat, Plane};

/// Sizes within this share of one shape are the same view.
const SHAPE_TOLERANCE: f32 = 0.02;

pub fn has_same_shape(a: FrameFormat, b: FrameFormat) -> bool {
    ((a.width() * b.height()) as f32 / (a.height() * b.width()) as f32 - 1.0).abs() < SHAPE_TOLERANCE
}

/// Fills `bytes` with the I420 planes of `frame` at the size of `format`.
pub fn stretch(frame: &Frame<'_>, format: FrameFormat, bytes: &mut [u8]) {
    let mut bytes = bytes.iter_mut();
    for plane in [frame.luma()].into_iter().chain(frame.chroma().into_iter().flatten()) {
        let [width, height] =
            [format.width(), format.height()].map(|side| side.div_ceil(1 << plane.shift[0]));
        for y in 0..height {
            let down = between(y, height, plane.height);
            for (x, byte) in (0..width).zip(&mut bytes) {
                *byte = blend(&plane, between(x, width, plane.width), down);
            }
        }
    }
}

/// The two old pixels around a new one, and the second's share.
type Between = ([usize; 2], f32);

fn between(index: usize, count: usize, old_count: usize) -> Between {
    let place = ((index as f32 + 0.5) * old_count as f32 / count as f32 - 0.5).max(0.0);
    let first = place as usize;
    ([first, first + 1].map(|old| old.min(old_count - 1)), place - first as f32)
}

fn blend(plane: &Plane<'_>, (columns, across): Between, (rows, down): Between) -> u8 {
    let mix = |[first, second]: [f32; 2], share: f32| first + share * (second - first);
    (mix(rows.map(|y| mix(columns.map(|x| plane.row(y)[x].into()), across)), down) + 0.5) as u8
}
