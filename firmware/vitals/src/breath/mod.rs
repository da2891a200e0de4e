//! Breathing, from the motion of a picture's blocks. It needs no face, skin or daylight.
//!
//! `search` finds a patch that has made several like breaths. Its `body` then follows that one patch and counts its
//! breaths. If the picture changes, `stir` looks for a breath wherever the body can now be. Both feed one count of
//! `stillness`, which only the body's own breath or movement restarts.
//!
//! A gate weighs each patch and each count by its `features`. `tuning` has every number that decides.

mod blocks;
mod body;
mod count;
mod features;
mod finding;
mod history;
mod look;
mod meter;
mod owner;
mod patch;
mod questions;
mod room;
mod search;
mod shake;
mod stillness;
mod stir;
mod swings;
mod tuning;
mod wave;

pub use finding::{BreathState, Breathing};
pub use meter::{BreathMeter, Chest};
pub use owner::Owner;

/// The slowest breathing that is measured.
pub const SLOWEST_PER_MIN: f32 = 4.0;
/// The fastest.
pub const FASTEST_PER_MIN: f32 = 120.0;

/// Whether a breathing rate is right: within 3 a minute or 15 % of the true one.
pub fn agree(per_min: f32, true_per_min: f32) -> bool {
    (per_min - true_per_min).abs() <= (0.15 * true_per_min).max(3.0)
}
