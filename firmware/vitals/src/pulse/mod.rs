//! The heart rate.
//!
//! A subject's cells are pooled into one colour signal on a uniform time grid (`pooling`). Each second,
//! two rivals look for a pulse in its recent past: `auto` as a smooth rhythm, and `beats` as single beats. `decision`
//! chooses between them. Without a number, `conditions` says why, and `arrest` whether the pulse has stopped.

mod arrest;
mod auto;
mod beats;
mod bursts;
mod channels;
mod circumstances;
mod conditions;
mod decision;
mod grade;
mod history;
mod mixing;
mod nuisances;
mod origin;
mod pooling;
mod projection;
mod random;
mod signal;
mod spread;
mod subject;
mod suspicion;
mod variability;
mod views;
mod window;

pub use auto::Belief;
pub use beats::TimedBeat;
pub use circumstances::Circumstances;
pub use mixing::Mix;
pub use spread::BeatSpread;
pub use subject::{Detail, Estimator, Subject};
