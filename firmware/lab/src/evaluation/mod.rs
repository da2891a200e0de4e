//! Scores methods against the references of recordings and simulated scenes.

mod comparison;
mod results;

pub use comparison::{Comparison, each_recording};
pub use results::Results;
