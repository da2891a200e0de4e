//! Tells whether a face found after a break in tracking is the one that was there before.
//!
//! This is no face recognition: it compares two coarse pictures taken moments apart, and lives only as long
//! as the track. In doubt the answer is no, since a new subject merely waits for a number, while a wrong
//! match would inherit someone else's.

use memory_layout::Frame;

use crate::geometry::{Point, Similarity};

const SIDE: usize = 24;
/// In face widths: wide enough to take in the hairline and the jaw, where faces differ most.
const SPAN: f32 = 1.3;
/// Different people correlate at up to about 0.4, and one person a second apart at 0.75 or more.
const SAME_PERSON: f32 = 0.6;

/// A face's edges, aligned by its landmarks and scaled to unit length, so that light matters little.
#[derive(Clone)]
pub struct Likeness([f32; SIDE * SIDE]);

impl Likeness {
    pub fn of(frame: &Frame<'_>, place: &Similarity) -> Self {
        const PADDED: usize = SIDE + 2;
        let luma = frame.luma();
        let shade: [f32; PADDED * PADDED] = std::array::from_fn(|index| {
            let along = |cell: usize, part: f32| ((cell as f32 + part) / PADDED as f32 - 0.5) * SPAN;
            let parts = [[0.25, 0.25], [0.75, 0.25], [0.25, 0.75], [0.75, 0.75]];
            let at = |[x, y]: [f32; 2]| {
                place.apply(Point::new(along(index % PADDED, x), along(index / PADDED, y)))
            };
            parts.map(at).iter().map(|at| luma.interpolated([at.x, at.y])).sum()
        });
        let edges: [f32; SIDE * SIDE] = std::array::from_fn(|index| {
            let middle = (index / SIDE + 1) * PADDED + index % SIDE + 1;
            4.0 * shade[middle]
                - shade[middle - 1]
                - shade[middle + 1]
                - shade[middle - PADDED]
                - shade[middle + PADDED]
        });
        let length = edges.iter().map(|edge| edge * edge).sum::<f32>().sqrt().max(1.0);
        Self(edges.map(|edge| edge / length))
    }

    pub fn matches(&self, other: &Self) -> bool {
        dsp::linear::dot(&self.0, &other.0) >= SAME_PERSON
    }
}
