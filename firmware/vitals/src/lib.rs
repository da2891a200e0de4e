//! Samples in, one [`Reading`] per subject and second out.
//!
//! Each vital sign has a folder of its own, and so have the [`published`] methods.
#![forbid(unsafe_code)]

pub mod breath;
pub mod calibration;
mod gate;
mod meter;
pub mod published;
mod pulse;
mod reading;
mod released;
mod sign;
pub mod spectrum;
mod state;
mod trace;
mod vital;

pub use gate::Proposal;
pub use meter::{Meter, Readings};
pub use pulse::{BeatSpread, Circumstances, Detail, TimedBeat};
pub use reading::{RateBounds, Reading};
#[allow(deprecated)]
pub use released::learned;
pub use sign::Sign;
pub use state::State;
pub use trace::TraceMeter;
pub use vital::{Measurement, Vital};

/// The last seconds of a pulse or of breathing, oldest first, on no particular scale.
pub type Wave = [f32; memory_layout::capacity::WAVE_LEN];

/// The slowest rate measured, in every profile.
pub const MIN_BPM: f32 = 20.0;
/// The fastest rate measured, in every profile, if the frame rate allows.
pub const MAX_BPM: f32 = 320.0;

/// Whether a rate is right: within 5 bpm or 10 % of the true one.
pub fn agree(bpm: f32, true_bpm: f32) -> bool {
    (bpm - true_bpm).abs() <= tolerance_bpm(true_bpm)
}

fn tolerance_bpm(true_bpm: f32) -> f32 {
    (true_bpm / 10.0).max(5.0)
}

/// A figure as it is reported: to one decimal.
pub fn to_tenth(value: f32) -> f32 {
    (value * 10.0).round() / 10.0
}

const RATE_HZ: f32 = memory_layout::capacity::SIGNAL_RATE_HZ as f32;
