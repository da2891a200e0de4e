//! Frames or trace rows in, readings out. It reads no clock, so a recording always replays to the same readings.
#![forbid(unsafe_code)]

mod frames;
mod method;
mod one_person;
mod output;
mod patient;
mod seconds;
mod setup;
mod summary;
mod trace;

pub use frames::Pipeline;
pub use output::{Output, PipelineError};
pub use patient::Patient;
pub use setup::Setup;
pub use summary::{FrameSummary, Sighting};
pub use trace::{TracePipeline, input_of};
pub use vision::{Extras, FaceEvent, Region};
