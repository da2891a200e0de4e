//! The heart rate.
//!
//! A subject's cells are pooled into one colour signal on a uniform time grid (`pooling`). Each second,
//! `auto` looks for a pulse in its recent past, and `conditions` says why if there is no number.

mod auto;
mod conditions;
mod history;
mod pooling;
mod subject;
mod views;

pub use auto::{Belief, Estimator};
pub use subject::Subject;
