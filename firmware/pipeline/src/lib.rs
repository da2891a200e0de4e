//! Frames or trace rows in, readings out. It reads no clock, so a recording always replays to the same readings.
#![forbid(unsafe_code)]

mod breathing;
mod frames;
mod join;
mod method;
mod output;
mod patient;
mod people;
mod seconds;
mod setup;
mod summary;
mod trace;

pub use frames::Pipeline;
pub use output::{Output, PipelineError};
pub use patient::Patient;
pub use setup::{Setup, Zones};
pub use summary::{FrameSummary, Presence, Sighting};
pub use trace::{TracePipeline, input_of};
pub use vision::{Extras, FaceEvent, Region};
