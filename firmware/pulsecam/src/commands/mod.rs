//! One module for each command.

pub mod analyze;
pub mod demo;
mod scene;
pub mod simulate;
