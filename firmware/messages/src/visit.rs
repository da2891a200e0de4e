//! A kiosk visitor's result.

use serde::{Deserialize, Serialize};
use vitals::State;

/// How a visit ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    /// With a number.
    Measured,
    /// The kiosk gave up.
    TimedOut,
    /// The visitor went away first.
    Left,
}

/// Which side of the set range a rate lies on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Flag {
    /// Below it.
    Low,
    /// Above it.
    High,
}

/// A visitor's result. It says nothing of who they are.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct VisitResult {
    /// How the visit ended.
    pub outcome: Outcome,
    /// The rate, if there is one.
    pub hr_bpm: Option<f32>,
    /// The reading's confidence; zero without a rate.
    pub confidence: f32,
    /// Set if the rate is outside the set range.
    pub flag: Option<Flag>,
    /// Why there was no number, if there was none.
    pub reason: Option<State>,
    /// How long the visitor waited.
    pub duration_s: f32,
    /// Whether a field calibration has been applied.
    pub calibrated: bool,
}

impl VisitResult {
    /// A visit that ended so, with no number and no reason as yet.
    pub fn new(outcome: Outcome, duration_s: f32) -> Self {
        Self {
            outcome,
            hr_bpm: None,
            confidence: 0.0,
            flag: None,
            reason: None,
            duration_s,
            calibrated: false,
        }
    }
}
