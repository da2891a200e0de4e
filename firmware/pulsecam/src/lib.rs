//! The `pulsecam` program, and the [`pipeline`] that all its commands share.

mod analysis;
mod cli;
mod commands;
mod config;
mod evaluation;
mod event_log;
mod experiments;
mod live;
mod mqtt;
pub mod pipeline;
mod recording;
mod storage;

pub use cli::main;
