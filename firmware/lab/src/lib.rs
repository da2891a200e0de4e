//! The simulator, readers of recorded data, analysis, evaluation, experiments, training and reports.
#![forbid(unsafe_code)]

pub mod analysis;
pub mod assessment;
mod beats;
mod breaths;
mod clock_time;
pub mod dataset;
pub mod evaluation;
pub mod experiments;
pub mod magnify;
pub mod progress;
mod recording;
pub mod reference;
pub mod rehearsal;
mod released;
pub mod report;
pub mod sim;
pub mod stats;
pub mod table;
pub mod trace;
pub mod train;
