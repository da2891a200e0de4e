//! The last whole blocks of a history, as separate channels.

use std::ops::Range;

use memory_layout::capacity::{SIGNAL_RATE_HZ, SKIN_REGIONS};

use super::history::{History, Moment};
use super::signal::{BLOCK_LEN, Signal, WINDOW_LEN};

/// With less than this, the noise cannot be told from a slow pulse.
const LEAST_LEN: usize = 5 * SIGNAL_RATE_HZ;

/// Each channel is the [`Moment`] field of the same name.
pub struct Window {
    /// Counted from time zero.
    pub blocks: Range<i64>,
    /// The camera's own rate.
    pub frames_per_min: f32,
    /// Its codec's cycle.
    pub cycle_s: Option<f32>,
    /// One where the subject was seen, zero elsewhere.
    pub seen: Signal,
    /// One at each keyframe.
    pub keyframes: Signal,
    pub skin: [Signal; 3],
    pub contrasts: [[Signal; 3]; SKIN_REGIONS],
    pub scatter: Signal,
    pub band_scatter: Signal,
    pub background: [Signal; 3],
    pub motion: [Signal; 4],
    pub bcg: [Signal; 2],
}

impl Window {
    /// `None` while the history is too short.
    pub fn of(history: &History, frames_per_min: f32, cycle_s: Option<f32>) -> Option<Self> {
        let end = history.end().div_euclid(BLOCK_LEN as i64);
        let unfinished = history.end().rem_euclid(BLOCK_LEN as i64) as usize;
        let blocks = history.len().saturating_sub(unfinished).min(WINDOW_LEN) / BLOCK_LEN;
        let len = blocks * BLOCK_LEN;
        let channel =
            |pick: &dyn Fn(&Moment) -> f32| history.last(len + unfinished).take(len).map(pick).collect();
        (len >= LEAST_LEN).then(|| Self {
            blocks: end - blocks as i64..end,
            frames_per_min,
            cycle_s,
            seen: channel(&|moment| f32::from(u8::from(moment.is_seen))),
            keyframes: channel(&|moment| f32::from(moment.has_keyframe)),
            skin: std::array::from_fn(|c| channel(&|moment| moment.skin[c])),
            contrasts: std::array::from_fn(|r| {
                std::array::from_fn(|c| channel(&|moment| moment.contrasts[r][c]))
            }),
            scatter: channel(&|moment| moment.scatter),
            band_scatter: channel(&|moment| moment.band_scatter),
            background: std::array::from_fn(|c| channel(&|moment| moment.background[c])),
            motion: std::array::from_fn(|axis| channel(&|moment| moment.motion[axis])),
            bcg: std::array::from_fn(|axis| channel(&|moment| moment.bcg[axis])),
        })
    }

    /// The time at which its first step ends.
    pub fn start_s(&self) -> f64 {
        (self.blocks.start * BLOCK_LEN as i64 + 1) as f64 / SIGNAL_RATE_HZ as f64
    }

    /// Whether parts of the skin can be compared with each other, which a trace does not allow.
    pub fn has_regions(&self) -> bool {
        self.contrasts.iter().flatten().flatten().any(|&contrast| contrast != 0.0)
    }
}
