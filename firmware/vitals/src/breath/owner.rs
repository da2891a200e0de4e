//! Where the body of a face, or of a stretch of skin, can be.

use memory_layout::{BlockGrid, FaceBox, Sample, SubjectId, Target};

use super::blocks::Blocks;

/// In face sizes: a torso begins this far below the face's middle, and ends by this distance.
const NECK: f32 = 0.5;
const TORSO_REACH: f32 = 4.0;
/// It is this wide to each side at the neck, and widens by this much for each size further down.
const SHOULDER: f32 = 1.3;
const WIDENING: f32 = 0.4;
/// A face reaches this far from its middle, and its hair this far.
const FACE_REACH: f32 = 0.7;
const HAIR_REACH: f32 = 1.7;
/// A face or skin belongs to a patch that breathes within this many of the larger one's sizes.
const NEAR: f32 = 1.0;

/// Someone whose skin is in view.
#[derive(Clone, Copy, Debug)]
pub struct Owner {
    /// Who.
    pub subject: SubjectId,
    /// Where their face or skin is.
    pub place: FaceBox,
    /// Which way the chin points; `None` for skin without a face.
    down: Option<[f32; 2]>,
    /// Their pulse, which shakes the chest too.
    pub(super) bpm: Option<f32>,
    /// How fast their head has lately moved, in its widths a second.
    pub(super) speed: f32,
}

impl From<&Sample> for Owner {
    fn from(sample: &Sample) -> Self {
        let (sin, cos) = sample.pose.roll_rad.sin_cos();
        let down = (sample.target == Target::Face).then_some([-sin, cos]);
        Self { subject: sample.subject, place: sample.place, down, bpm: None, speed: 0.0 }
    }
}

impl Owner {
    /// The same, with this pulse.
    pub fn with_pulse(self, bpm: Option<f32>) -> Self {
        Self { bpm, ..self }
    }

    /// The same, with a head that has lately moved by this many of its widths a second.
    pub fn with_speed(self, speed: f32) -> Self {
        Self { speed, ..self }
    }

    /// Whether a face is small enough for a chest. One that leans over the bed is nearer the camera, so larger.
    pub fn fits(&self, chest: &FaceBox) -> bool {
        self.place.size() < chest.size()
    }

    /// Whether it is a face.
    pub fn has_face(&self) -> bool {
        self.down.is_some()
    }

    /// How far a point lies below the face and beside it, in its sizes.
    fn offset(&self, [x, y]: [f32; 2]) -> Option<(f32, f32)> {
        let ([middle_x, middle_y], [down_x, down_y], size) =
            (self.place.centre(), self.down?, self.place.size());
        let (dx, dy) = ((x - middle_x) / size, (y - middle_y) / size);
        Some((dx * down_x + dy * down_y, (dx * down_y - dy * down_x).abs()))
    }

    fn within(&self, grid: &BlockGrid, reach: f32) -> Blocks {
        Blocks::placed(grid, |at| self.offset(at).is_some_and(|(below, beside)| below.hypot(beside) < reach))
    }

    pub(super) fn head(&self, grid: &BlockGrid) -> Blocks {
        self.within(grid, FACE_REACH)
    }

    /// All that moves with the head, and so can be no other body.
    pub(super) fn hair(&self, grid: &BlockGrid) -> Blocks {
        self.collar(grid) & !self.torso(grid)
    }

    /// The head and all around it, which it may drag along.
    pub(super) fn collar(&self, grid: &BlockGrid) -> Blocks {
        self.within(grid, HAIR_REACH)
    }

    pub(super) fn torso(&self, grid: &BlockGrid) -> Blocks {
        let is_on =
            |(below, beside)| (NECK..TORSO_REACH).contains(&below) && beside < SHOULDER + WIDENING * below;
        Blocks::placed(grid, |at| self.offset(at).is_some_and(is_on)) & !self.head(grid)
    }

    /// How far a chest is from where theirs should be, in face sizes; infinite for skin.
    pub(super) fn remoteness(&self, chest: &FaceBox) -> f32 {
        self.offset(chest.centre()).map_or(f32::INFINITY, |(below, beside)| (below - 1.5).hypot(2.0 * beside))
    }

    /// Whether a chest could be theirs. A head that lies on a pillow may be turned far from its body's line.
    pub fn adjoins(&self, chest: &FaceBox) -> bool {
        let ([x, y], size) = (self.place.centre(), self.place.size());
        let gap =
            (x - x.clamp(chest.x, chest.x + chest.width)).hypot(y - y.clamp(chest.y, chest.y + chest.height));
        match self.offset(chest.centre()) {
            Some((below, _)) => below > -NECK && gap < (NEAR + NECK) * size,
            None => gap < NEAR * size.max(chest.size()),
        }
    }
}
