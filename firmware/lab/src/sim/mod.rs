//! A photographed face or a drawn cot, with modelled pulse and breath, before a modelled camera.
//! The same seed gives the same frames.
//!
//! It tests the pipeline's logic. It is far kinder than real skin, so it proves no accuracy.

mod actor;
mod camera;
mod cot;
mod drawn;
mod error;
mod heart;
mod look;
mod lungs;
mod mishap;
mod portrait;
mod rhythm;
mod scene;
mod variety;
mod wander;
mod ward;

pub use camera::Simulator;
pub use cot::Cot;
pub use drawn::DrawnScene;
pub use error::SimError;
pub use heart::Heart;
pub use look::{Covering, Look};
pub use lungs::{Breath, Lungs};
pub use mishap::Mishap;
pub(crate) use mishap::Mishaps;
pub use rhythm::{RecordedPulse, Rhythm};
pub use scene::{Curve, Light, Oscillation, Person, Scene};
pub use variety::Grain;
pub use ward::SimulatedWard;
