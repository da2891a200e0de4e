//! What goes over MQTT and standard output, written and read by the same types. None of it holds a picture.
#![forbid(unsafe_code)]

mod alarm;
mod identifier;
mod message;
mod visit;

pub use alarm::{Alarm, Bound, Class, Kind, Priority};
pub use identifier::{Identifier, name_of};
pub use message::{Body, Message, ReplayLine, SystemStats, Topic, utc};
pub use visit::{Flag, Outcome, VisitResult};
