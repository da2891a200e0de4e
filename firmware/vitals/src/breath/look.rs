//! Whether the picture of a patch is still the one in which it was seen to breathe.

use dsp::robust::median;
use memory_layout::capacity::MOTION_BLOCKS;

use super::blocks::Blocks;
use super::history::History;

/// The light may change the contrast by this factor, and a single block's by this much more.
const MOST_GAIN: f32 = 1.5;
const MOST_OWN_GAIN: f32 = 1.5;
/// Added to each contrast, so that noise does not decide a flat block's.
const FLAT_CONTRAST: f32 = 2.0;
/// A block's level may change by this share of its contrast, which is a shift of about a fifth of its side.
const MOST_LEVEL_CHANGE: f32 = 0.35;
const LEAST_SAME_SHARE: f32 = 0.6;

#[derive(Clone, Copy)]
struct Remembered {
    block: usize,
    level: f32,
    contrast: f32,
}

#[derive(Clone)]
pub struct Look(heapless::Vec<Remembered, { super::patch::MOST_TERMS }>);

impl Look {
    pub fn of(history: &History, blocks: Blocks) -> Self {
        Self(blocks.iter().map(|block| remembered(history, block)).collect())
    }

    pub fn is_as_before(&self, history: &History) -> bool {
        let pairs = || self.0.iter().map(|then| (then, remembered(history, then.block)));
        let usual = |part: &dyn Fn(&Remembered, Remembered) -> f32| {
            median(
                &mut pairs()
                    .map(|(then, now)| part(then, now))
                    .collect::<heapless::Vec<f32, MOTION_BLOCKS>>(),
            )
        };
        let gain = usual(&|then, now| now.contrast / then.contrast);
        let offset = usual(&|then, now| now.level - gain * then.level);
        let is_within = |ratio: f32, most: f32| (most.recip()..most).contains(&ratio);
        let same = pairs().filter(|(then, now)| {
            is_within(now.contrast / (gain * then.contrast), MOST_OWN_GAIN)
                && (now.level - gain * then.level - offset).abs() < MOST_LEVEL_CHANGE * now.contrast + 1.0
        });
        is_within(gain, MOST_GAIN) && same.count() as f32 >= LEAST_SAME_SHARE * self.0.len() as f32
    }
}

fn remembered(history: &History, block: usize) -> Remembered {
    let seen = history.blocks.get(block).copied().unwrap_or_default();
    Remembered { block, level: seen.level, contrast: seen.contrast + FLAT_CONTRAST }
}
