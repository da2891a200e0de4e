//! The shape of one beat, from peak to peak: the blood runs off the skin, and then rises quickly.

use super::prior::{INTERVALS, TICKS_PER_S, TICKS_PER_STEP};

/// A shape is given for an interval of this length.
const USUAL_INTERVAL_S: f32 = 0.8;
/// A fast heart has less time to rise: at most this share of the interval.
const RISE_SHARE: f32 = 0.4;
/// The peak is rounded over about this long.
const TOP_S: f32 = 0.1;
/// The share of the level that each step keeps. So little stresses the rise, and forgets a drift at once.
pub const KEPT: f32 = 0.35;

/// The change in the step that ends at each tick of an interval, the last of which is the peak.
pub type Changes = heapless::Vec<f32, { INTERVALS.end }>;

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub rise_s: f32,
    /// The time constant of the run-off. A long one makes it straight.
    pub run_off_s: f32,
}

/// Turns changes per step into a level that leaks, in place.
pub fn integrate(changes: &mut [f32]) {
    let mut level = 0.0;
    for value in changes {
        level = KEPT * level + *value;
        *value = level;
    }
}

impl Shape {
    pub const USUAL: Self = Self { rise_s: 0.24, run_off_s: 0.6 };
    pub const SHARP: Self = Self { rise_s: 0.14, run_off_s: 0.12 };

    /// How long the rise takes at the end of an interval of this many ticks.
    pub fn rise_s(self, length: usize) -> f32 {
        let interval_s = length as f32 / TICKS_PER_S;
        (self.rise_s * (interval_s.min(1.0) / USUAL_INTERVAL_S).sqrt()).min(RISE_SHARE * interval_s)
    }

    /// Of a beat of unit size, among others like it.
    pub fn changes(self, length: usize) -> Changes {
        let (rise_s, interval_s) = (self.rise_s(length), length as f32 / TICKS_PER_S);
        let fall_s = interval_s - rise_s;
        let left = |time_s: f32| ((TOP_S - time_s.hypot(TOP_S)) / self.run_off_s).exp();
        let foot = left(fall_s);
        let volume = |tick: usize| match (tick as f32 / TICKS_PER_S - fall_s) / rise_s {
            risen if risen > 0.0 => risen * risen * (3.0 - 2.0 * risen),
            _ => (left(tick as f32 / TICKS_PER_S) - foot) / (1.0 - foot),
        };
        let volumes = Changes::from_iter((1..=length).map(volume));
        (0..length).map(|tick| volumes[tick] - volumes[(tick + length - TICKS_PER_STEP) % length]).collect()
    }
}
