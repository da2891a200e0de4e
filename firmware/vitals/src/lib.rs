//! Samples in, one [`Reading`] per subject and second out.
//!
//! A subject's cells are pooled into one colour signal on a uniform time grid (`pooling`). Each second,
//! `auto` looks for a pulse in its recent past, and `conditions` says why if there is no number.
#![forbid(unsafe_code)]

mod auto;
pub mod calibration;
mod conditions;
mod history;
mod meter;
mod pooling;
mod reading;
mod subject;
mod trace;
mod views;

pub use meter::{Meter, Readings, Wave};
pub use reading::{Reading, State};
pub use trace::TraceMeter;

/// The slowest rate measured, in every profile.
pub const MIN_BPM: f32 = 30.0;
/// The fastest rate measured, in every profile.
pub const MAX_BPM: f32 = 240.0;

const RATE_HZ: f32 = memory_layout::capacity::SIGNAL_RATE_HZ as f32;
