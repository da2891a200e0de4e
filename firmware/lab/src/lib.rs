//! The simulator, and readers of recorded data.
#![forbid(unsafe_code)]

pub mod sim;
pub mod trace;
