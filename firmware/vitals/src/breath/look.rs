//! Whether the picture of a patch is still the one in which it was seen to breathe.

use dsp::linear::correlation;
use dsp::robust::median;
use memory_layout::capacity::MOTION_BLOCKS;

use super::blocks::Blocks;
use super::history::History;
use super::tuning::TUNING;

/// Added to each contrast, so that noise does not decide a flat block's.
const FLAT_CONTRAST: f32 = 2.0;
/// A shifted picture is sought within so many quarters of a block, and must go with the old one this closely.
const SHIFT_QUARTERS: i8 = 8;

type Values = heapless::Vec<f32, MOTION_BLOCKS>;

#[derive(Clone, Copy)]
struct Remembered {
    block: usize,
    level: f32,
    contrast: f32,
    shade: f32,
}

#[derive(Clone)]
pub struct Look {
    blocks: heapless::Vec<Remembered, { super::patch::MOST_TERMS }>,
    texture: f32,
}

impl Look {
    pub fn of(history: &History, blocks: Blocks) -> Self {
        let texture = texture_of(history, blocks);
        Self { blocks: blocks.iter().map(|block| remembered(history, block)).collect(), texture }
    }

    pub fn is_as_before(&self, history: &History) -> bool {
        let pairs = || self.blocks.iter().map(|then| (then, remembered(history, then.block)));
        let usual = |part: &dyn Fn(&Remembered, Remembered) -> f32| {
            median(&mut pairs().map(|(then, now)| part(then, now)).collect::<Values>())
        };
        let gain = usual(&|then, now| now.contrast / then.contrast);
        let offset = usual(&|then, now| now.level - gain * then.level);
        let is_within = |ratio: f32, most: f32| (most.recip()..most).contains(&ratio);
        let same = pairs().filter(|(then, now)| {
            is_within(now.contrast / (gain * then.contrast), TUNING.most_gain)
                && (now.level - gain * then.level - offset).abs()
                    < TUNING.most_level_change * now.contrast + 1.0
        });
        is_within(gain, TUNING.most_gain)
            && same.count() as f32 >= TUNING.least_same_share * self.blocks.len() as f32
    }

    /// Whether it is there in any light, though it may have slid a little, or the camera has.
    pub fn lies_near(&self, history: &History) -> bool {
        let then = Values::from_iter(self.blocks.iter().map(|then| then.shade));
        let steps = || (-SHIFT_QUARTERS..=SHIFT_QUARTERS).map(|quarters| f32::from(quarters) / 4.0);
        let likeness = |(right, down): (f32, f32)| {
            let now = self.blocks.iter().map(|then| shade_at(history, then.block, [right, down]));
            correlation(&then, &now.collect::<Values>())
        };
        let mut shifts = steps().flat_map(|right| steps().map(move |down| (right, down)));
        shifts.any(|shift| likeness(shift) >= TUNING.least_likeness)
    }

    /// The usual texture of these blocks, if it is still enough to show a breath.
    pub fn texture_left(&self, history: &History, blocks: Blocks) -> Option<f32> {
        Some(texture_of(history, blocks)).filter(|&texture| {
            texture >= TUNING.least_texture_share * self.texture
                && history.texture_over_noise(blocks) >= TUNING.bare_share
        })
    }
}

pub fn texture_of(history: &History, blocks: Blocks) -> f32 {
    median(&mut blocks.iter().map(|block| history.blocks[block].texture).collect::<Values>())
}

fn remembered(history: &History, block: usize) -> Remembered {
    let seen = history.blocks.get(block).copied().unwrap_or_default();
    let shade = shade_at(history, block, [0.0; 2]);
    Remembered { block, level: seen.level, contrast: seen.contrast + FLAT_CONTRAST, shade }
}

/// The mean level of four blocks, this far from one. A single block's changes too unevenly as a pattern slides over it.
fn shade_at(history: &History, block: usize, [right, down]: [f32; 2]) -> f32 {
    let (grid, [column, row]) = (&history.grid, history.grid.position(block));
    let around = |at: f32, all: usize| {
        let (first, part) = (at.floor(), at - at.floor());
        [(0.0, 1.0 - part), (1.0, 1.0), (2.0, part)]
            .map(|(step, share)| ((first + step).clamp(0.0, all as f32 - 1.0) as usize, share / 2.0))
    };
    let level = |x: usize, y: usize| history.blocks.get(y * grid.columns + x).map_or(0.0, |seen| seen.level);
    let columns = around(column as f32 + right, grid.columns);
    let along = |y: usize| columns.iter().map(|&(x, share)| share * level(x, y)).sum::<f32>();
    around(row as f32 + down, grid.rows).iter().map(|&(y, share)| share * along(y)).sum()
}
