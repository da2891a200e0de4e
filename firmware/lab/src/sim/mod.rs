//! A photographed face with a modelled pulse, before a modelled camera. The same seed gives the same frames.
//!
//! It tests the pipeline's logic. It is far kinder than real skin, so it proves no accuracy.

mod camera;
mod error;
mod heart;
mod look;
mod portrait;
mod rhythm;
mod scene;
mod variety;
mod wander;

pub use camera::Simulator;
pub use error::SimError;
pub use heart::Heart;
pub use look::{Covering, Look};
pub use rhythm::{RecordedPulse, Rhythm};
pub use scene::{Curve, Light, Oscillation, Person, Scene};
pub use variety::Grain;
