//! The `pulsecam` program, and the [`pipeline`] that all its commands share.

mod analysis;
mod cli;
mod commands;
mod event_log;
pub mod pipeline;

pub use cli::main;
