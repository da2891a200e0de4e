//! Where pulsecam's memory goes: every capacity, the frame formats and their pool, and the sample record.
#![forbid(unsafe_code)]

pub mod budget;
pub mod capacity;
mod colour;
mod frame;
mod marks;
mod motion;
mod picture;
mod pool;
mod resize;
mod sample;

pub use colour::{Colorimetry, Matrix, Range, luma_of, to_i420};
pub use frame::{CAMERA_TIMEOUT_S, FormatError, Frame, FrameFormat, PixelLayout, Plane};
pub use marks::{Coding, FrameMarks};
pub use motion::{BLOCK_SIDE, BlockGrid, BlockMotion, MotionField};
pub use picture::Picture;
pub use pool::{FramePool, PooledBuffer};
pub use resize::{LANES, Resizer};
pub use sample::{
    FaceBox, HeadMotion, HeadPose, Patch, Sample, SubjectId, Survey, SurveyRegion, Target, TracePoint,
    TraceValue,
};
