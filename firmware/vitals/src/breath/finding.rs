//! What one second says of one person's breathing.

use serde::{Deserialize, Serialize};

use crate::State;

/// Whether there is a breathing rate, and if not, why.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum BreathState {
    /// The breathing was clear and has paused, in a view that is as good as before. This is a finding.
    Pause,
    /// As for the pulse.
    #[serde(untagged)]
    Plain(State),
}

impl Default for BreathState {
    fn default() -> Self {
        Self::Plain(State::NoSubject)
    }
}

impl BreathState {
    /// The state's name in JSON.
    pub fn name(self) -> &'static str {
        if let Self::Plain(state) = self { state.name() } else { "pause" }
    }

    /// The state in a few words, for people.
    pub fn describe(self) -> &'static str {
        match self {
            Self::Pause => "breathing has paused",
            Self::Plain(State::Acquiring) => "finding the breath",
            Self::Plain(State::WeakSignal) => "no clear breathing",
            Self::Plain(state) => state.describe(),
        }
    }
}

/// One person's breathing at one second.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Breathing {
    /// Whether there is a number, and if not, why.
    pub state: BreathState,
    /// The mean of about the last 20 s.
    pub per_min: Option<f32>,
    /// The estimated chance, 0–1, that it is within 3 a minute or 15 %; zero without a number.
    pub confidence: f32,
    /// In a pause, the seconds since the last breath or large movement.
    pub pause_s: Option<f32>,
}

impl Breathing {
    /// No number, for this reason.
    pub fn withheld(state: State) -> Self {
        Self { state: BreathState::Plain(state), per_min: None, confidence: 0.0, pause_s: None }
    }

    /// A number.
    pub fn measured(per_min: f32, confidence: f32) -> Self {
        let (per_min, confidence) = (Some(crate::to_tenth(per_min)), (confidence * 100.0).floor() / 100.0);
        Self { per_min, confidence, ..Self::withheld(State::Measuring) }
    }

    /// A pause that has lasted this long.
    pub fn paused(seconds: f32) -> Self {
        Self {
            state: BreathState::Pause,
            per_min: None,
            confidence: 0.0,
            pause_s: Some(crate::to_tenth(seconds)),
        }
    }
}
