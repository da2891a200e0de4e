//! What a pipeline gives: its outputs, or the reason why it cannot go on.

use memory_layout::Sample;
use memory_layout::capacity::MAX_CAMERAS;
use vision::{FaceEvent, NetworkError};
use vitals::Reading;

use crate::summary::Sighting;

/// A longer pause in a source is a broken clock; filling it with readings could take for ever.
pub const MAX_GAP_S: f64 = 3600.0;

/// What the pipeline has to tell, in the order in which it happened.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Output<'a> {
    /// A whole second's readings; never empty.
    Readings(&'a [Reading]),
    /// Someone came or left.
    Face(FaceEvent),
    /// A face was measured in a frame.
    Sample(&'a Sample),
    /// The body of someone whose skin was not in the frame.
    Body(Sighting),
}

/// Why the pipeline cannot go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PipelineError {
    /// A face network failed.
    #[error(transparent)]
    Network(#[from] NetworkError),
    /// There is no such camera, or no room for it.
    #[error("{0} cameras cannot be used; the limit is {MAX_CAMERAS}")]
    Cameras(usize),
    /// The method cannot work on this input.
    #[error("{0}")]
    Method(String),
    /// The source's clock is broken.
    #[error("the time jumps from {0} s to {1} s; times must be in seconds, with no gap over {MAX_GAP_S} s")]
    TimeJump(f64, f64),
}
