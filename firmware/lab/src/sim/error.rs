//! What can go wrong in the simulator.

use memory_layout::FormatError;

/// Why a scene cannot be simulated.
#[derive(Debug, thiserror::Error)]
pub enum SimError {
    /// The frame size is unusable.
    #[error(transparent)]
    Format(#[from] FormatError),
    /// I420 needs even sides.
    #[error("a simulated frame's width and height must be even")]
    OddSize,
    /// The embedded photograph is damaged.
    #[error("cannot decode the simulator's photograph: {0}")]
    Photograph(#[from] png::DecodingError),
}
