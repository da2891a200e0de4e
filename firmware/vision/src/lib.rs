//! Frames in, one small [`Sample`](memory_layout::Sample) per face and frame out.
//!
//! The networks find faces and say where their skin lies, about once a second. In between, KLT tracking
//! carries the skin cells along, because a region that jitters with a network would drown the pulse.
#![forbid(unsafe_code)]

mod area;
mod banding;
mod cells;
mod claim;
mod close_up;
mod crop;
mod detector;
mod flow;
mod geometry;
mod inference;
mod intake;
mod klt;
mod likeness;
mod liveness;
mod mean_colour;
mod mesh;
mod motion;
mod networks;
mod observed;
mod observer;
mod pyramid;
mod scene_change;
mod search;
mod skin_finder;
mod sleeper;
mod survey;
mod track;
mod tracker;

pub use banding::Debander;
pub use inference::NetworkError;
pub use intake::{Admitted, Intake, IntakeReport};
pub use liveness::Liveness;
pub use mean_colour::mean_rgb;
pub use motion::MotionSampler;
pub use networks::Networks;
pub use observed::{FaceEvent, Observed, SubjectIds};
pub use observer::{Observer, Region};
pub use scene_change::scene_level;
pub use survey::Extras;
