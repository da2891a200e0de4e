//! The heart rate.
//!
//! ```text
//! cells -> pooling -> projection -+-> hmm ---+-> witnesses -> features -> decision -> a number, or why not
//!                                 '-> beats -'
//! ```
//!
//! Each second, two models propose a rate from the skin's recent colour: `hmm` as a smooth rhythm, and `beats` as single
//! beats. One gate weighs both. Without a number, `conditions` says why, and `arrest` whether the pulse has stopped.
//! `tuning` has every number that decides.

mod arrest;
mod beats;
mod bursts;
mod cameras;
mod channels;
mod circumstances;
mod conditions;
mod decision;
mod features;
mod history;
mod hmm;
mod mixing;
mod nuisances;
mod pooling;
mod projection;
mod questions;
mod random;
mod signal;
mod spread;
mod subject;
mod tuning;
mod variability;
mod window;
mod witnesses;

pub use beats::TimedBeat;
pub use circumstances::Circumstances;
pub use hmm::Belief;
pub use mixing::Mix;
pub use spread::BeatSpread;
pub use subject::{Detail, Estimator, Subject};
