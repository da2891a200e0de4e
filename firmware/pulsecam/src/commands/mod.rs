//! One module for each command.

pub mod analyze;
pub mod demo;
pub mod doctor;
pub mod export;
pub mod run;
mod scene;
pub mod settings;
pub mod simulate;
