//! The released paths of what the [`messages`] crate holds.

pub use messages::{Body, Message, SystemStats, SystemStats as Vitality, utc};
