//! Follows one place in the picture from each frame to the next.

use memory_layout::{Frame, HeadMotion};

use crate::geometry::{Point, Similarity};
use crate::klt;
use crate::pyramid::{Pyramid, shrink_for};

/// No head changes size faster between two frames.
const MAX_ZOOM: f32 = 0.2;

/// The pyramids of the last frame and of the present one. They outlive a track, to be used by the next.
pub struct Pyramids([Pyramid; 2]);

impl Pyramids {
    pub fn new() -> Self {
        Self([Pyramid::new(), Pyramid::new()])
    }

    /// Takes this frame as the last one, with the thing to follow at `place`.
    pub fn start(&mut self, frame: &Frame<'_>, place: &Similarity) {
        self.0[0].fill(&frame.luma(), place.origin, shrink_for(place.scale()));
    }

    /// How the thing at `place` moved into this frame, which becomes the last one; `None` if it was lost.
    pub fn follow(
        &mut self,
        frame: &Frame<'_>,
        place: &Similarity,
        expected_shift: Point,
    ) -> Option<Similarity> {
        let [before, now] = &mut self.0;
        now.fill(&frame.luma(), place.origin + expected_shift, before.shrink);
        let coasting = Similarity { origin: expected_shift, ..Similarity::IDENTITY };
        let found =
            [coasting, Similarity::IDENTITY].iter().find_map(|&guess| klt::follow(before, now, place, guess));
        std::mem::swap(before, now);
        found.filter(|step| step.scale().ln().abs() < MAX_ZOOM)
    }

    /// How far each of the points moved down the face, in face widths, during the `step` just followed from `place`.
    pub fn descents<const N: usize>(
        &self,
        points: [Point; N],
        place: &Similarity,
        step: &Similarity,
    ) -> [f32; N] {
        let [now, before] = &self.0;
        let onto_face = Similarity { origin: Point::ORIGIN, ..*place }.inverse();
        points.map(|point| {
            klt::shift_of(before, now, place.apply(point), step).map_or(0.0, |shift| onto_face.apply(shift).y)
        })
    }
}

/// A step in the frame, as the motion of the thing that was at `place`.
pub fn motion(step: &Similarity, place: &Similarity) -> HeadMotion {
    let shift = (step.apply(place.origin) - place.origin) * place.scale().recip();
    HeadMotion { shift: [shift.x, shift.y], zoom: step.scale().ln(), turn_rad: step.angle_rad() }
}
