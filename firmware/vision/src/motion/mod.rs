//! Measures how each block of the picture moves, to hundredths of a pixel. It needs no face, skin or colour.

mod block;
mod small;

use memory_layout::capacity::{BREATH_RATE_HZ, MOTION_BLOCKS};
use memory_layout::{BlockGrid, BlockMotion, Frame, MotionField};

use block::Template;
use small::Small;

/// A frame that is this early for a tick of the breathing's signal still counts for it.
const EARLY_S: f64 = 0.005;
/// Across a longer gap, nothing says what has moved.
const LONGEST_STEP_S: f64 = 0.6;
/// A smaller picture has no room for both a chest and something still to tell the noise by.
const LEAST_BLOCKS: usize = 16;
/// Slopes come from the sum of this many pictures. The noise in one picture's slopes would make each block drift.
const TEMPLATE_PICTURES: i16 = 4;

/// Turns one camera's frames into motion fields. All its memory is taken when it is made.
pub struct MotionSampler {
    grid: BlockGrid,
    last_s: f64,
    now: Small,
    before: Small,
    /// The sum of the pictures that the slopes are taken from, and the next such sum as far as it has got.
    sum: Small,
    next_sum: Small,
    summed: i16,
    templates: Vec<Template>,
    blocks: Vec<BlockMotion>,
    column_sums: Vec<u16>,
    spans_seam: bool,
}

impl Default for MotionSampler {
    fn default() -> Self {
        Self {
            grid: BlockGrid::default(),
            last_s: f64::NEG_INFINITY,
            now: Small::new(),
            before: Small::new(),
            sum: Small::new(),
            next_sum: Small::new(),
            summed: 0,
            templates: Vec::with_capacity(MOTION_BLOCKS),
            blocks: Vec::with_capacity(MOTION_BLOCKS),
            column_sums: vec![0; memory_layout::capacity::MAX_FRAME_SIDE_PX],
            spans_seam: false,
        }
    }
}

impl MotionSampler {
    /// Tells that damage has come or gone, so that whatever seems to shift in the next field has not.
    pub fn note_seam(&mut self) {
        self.spans_seam = true;
    }

    /// Takes the next frame. `None` if it came too soon after the last to be needed.
    pub fn push(&mut self, frame: &Frame<'_>) -> Option<MotionField<'_>> {
        let (grid, step_s) =
            (BlockGrid::over(frame.format().width(), frame.format().height()), frame.time_s - self.last_s);
        let tick = |time_s: f64| ((time_s + EARLY_S) * BREATH_RATE_HZ as f64).floor();
        if tick(frame.time_s) <= tick(self.last_s) || grid.count() < LEAST_BLOCKS {
            return None;
        }
        let continues = grid == self.grid && step_s <= LONGEST_STEP_S;
        (self.grid, self.last_s) = (grid, frame.time_s);
        std::mem::swap(&mut self.now, &mut self.before);
        self.now.fill(&frame.luma(), &grid, &mut self.column_sums);
        if !continues {
            self.before.set(&self.now, 1);
            self.next_sum.set(&self.now, TEMPLATE_PICTURES);
            self.summed = TEMPLATE_PICTURES;
        }
        if self.summed == TEMPLATE_PICTURES {
            self.renew_templates();
        }
        let pictures = self.sum.0.iter().zip(&self.before.0).zip(&self.now.0);
        self.blocks.clear();
        self.blocks.extend(
            self.templates
                .iter()
                .zip(pictures)
                .map(|(template, ((sum, before), now))| template.motion([sum, before, now])),
        );
        if std::mem::take(&mut self.spans_seam) {
            self.blocks.iter_mut().for_each(|block| block.shift = [0.0; 2]);
        }
        if self.summed == 0 {
            self.next_sum.set(&self.now, 1)
        } else {
            self.next_sum.add(&self.now)
        }
        self.summed += 1;
        Some(MotionField { time_s: frame.time_s, continues, grid, blocks: &self.blocks })
    }

    fn renew_templates(&mut self) {
        std::mem::swap(&mut self.sum, &mut self.next_sum);
        self.summed = 0;
        self.templates.clear();
        self.templates.extend(self.sum.0.iter().map(Template::new));
    }
}

#[cfg(test)]
mod tests;
