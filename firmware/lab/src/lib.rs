//! The simulator, readers of recorded data, statistics, training and reports.
#![forbid(unsafe_code)]

mod beats;
pub mod dataset;
pub mod magnify;
pub mod reference;
pub mod report;
pub mod sim;
pub mod stats;
pub mod table;
pub mod trace;
pub mod train;
