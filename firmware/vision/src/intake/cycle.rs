//! Finds a codec's cycle in the pixels: B-frames, a rolling refresh, or the keyframes of an earlier compression.
//!
//! With `x[n]` the step in each band's novelty from frame `n - 1` to frame `n`, the cycle is the shortest lag at which
//!
//! ```text
//! likeness(lag) = x[n] . x[n - lag] / (|x[n]| |x[n - lag]|)      summed over n
//! ```
//!
//! is high. Steps leave out what changes smoothly, as people do, and bands keep a refresh that rolls from averaging out.

use dsp::linear::dot;

use super::novelty::BANDS;

const KEPT_FRAMES: usize = 240;
/// The search is made after every so many frames, and compares at least twice as many.
const SEARCH_FRAMES: usize = 30;
const LEAST_LIKENESS: f32 = 0.4;
/// A multiple of a cycle fits as well as the cycle, so a shorter lag need only come this near to the best.
const SHORTER_SHARE: f32 = 0.8;

pub struct CycleFinder {
    before: [f32; BANDS],
    /// Oldest first.
    steps: Vec<[f32; BANDS]>,
    stamps_s: Vec<f64>,
    cycle_s: Option<f32>,
}

impl Default for CycleFinder {
    fn default() -> Self {
        let (steps, stamps_s) = (Vec::with_capacity(KEPT_FRAMES), Vec::with_capacity(KEPT_FRAMES));
        Self { before: [0.0; BANDS], steps, stamps_s, cycle_s: None }
    }
}

impl CycleFinder {
    /// Takes the next frame, and gives the cycle's length in seconds.
    pub fn push(&mut self, stamp_s: f64, bands: &[f32; BANDS]) -> Option<f32> {
        let before = std::mem::replace(&mut self.before, *bands);
        let step: [f32; BANDS] = std::array::from_fn(|band| bands[band] - before[band]);
        self.steps.push(step);
        self.stamps_s.push(stamp_s);
        if self.steps.len().is_multiple_of(SEARCH_FRAMES) {
            let frame_s = (stamp_s - self.stamps_s[0]) as f32 / (self.steps.len() - 1) as f32;
            // The first frame has nothing before it, which spoils two steps.
            self.cycle_s = cycle_in(&self.steps[2..]).map(|frames| frames as f32 * frame_s);
        }
        if self.steps.len() == KEPT_FRAMES {
            self.steps.drain(..SEARCH_FRAMES);
            self.stamps_s.drain(..SEARCH_FRAMES);
        }
        self.cycle_s
    }
}

fn cycle_in(steps: &[[f32; BANDS]]) -> Option<usize> {
    let powers = heapless::Vec::<f32, KEPT_FRAMES>::from_iter(steps.iter().map(|step| dot(step, step)));
    let likeness = |lag: usize| {
        let count = steps.len() - lag;
        let [earlier, later] = [&powers[..count], &powers[lag..]].map(|part| part.iter().sum::<f32>());
        let shared = dot(steps[..count].as_flattened(), steps[lag..].as_flattened());
        (lag, shared / (earlier * later).sqrt().max(f32::MIN_POSITIVE))
    };
    let longest = (steps.len() / 2).min(steps.len().saturating_sub(2 * SEARCH_FRAMES));
    let all = heapless::Vec::<_, KEPT_FRAMES>::from_iter((2..=longest).map(likeness));
    let best = all.iter().map(|(_, likeness)| *likeness).fold(0.0, f32::max);
    all.iter()
        .find(|(_, likeness)| *likeness >= LEAST_LIKENESS.max(SHORTER_SHARE * best))
        .map(|(lag, _)| *lag)
}
