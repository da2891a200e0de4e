//! The vital signs, as alarms, trends and screens see them: all alike.

use std::ops::RangeInclusive;

use crate::breath::{self, BreathState, FASTEST_PER_MIN, SLOWEST_PER_MIN};
use crate::{MAX_BPM, MIN_BPM, RateBounds, Reading, Sign, State};

/// A vital sign. Its value is a rate a minute.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vital {
    /// The heart rate.
    Pulse,
    /// The breathing rate.
    Breath,
}

/// A [`Sign`] laid out for a screen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Measurement {
    /// `None` unless the state is [`State::Measuring`].
    pub per_min: Option<f32>,
    /// The estimated chance, 0–1, that the number is right; zero without one.
    pub confidence: f32,
    /// Whether there is a number, and if not, why.
    pub state: State,
    /// What is sure of its rate just now, with or without a number.
    pub recent: Option<RateBounds>,
    /// It was clear, and has ended in a view that is as good as before.
    pub has_stopped: bool,
    /// For how long it has; zero if that is not counted.
    pub stopped_s: f32,
}

impl Vital {
    /// Every one, in the order of the screen.
    pub const ALL: &[Self] = &[Self::Pulse, Self::Breath];

    /// What a reading says of it.
    pub fn sign(self, reading: &Reading) -> Sign {
        let Measurement { per_min, confidence, state, has_stopped, stopped_s, .. } = self.of(reading);
        match per_min {
            Some(per_min) => Sign::Rate { per_min, confidence },
            None if has_stopped => Sign::Stopped { seconds: stopped_s },
            None => Sign::Unseen(state),
        }
    }

    /// Its fields of a reading.
    pub fn of(self, reading: &Reading) -> Measurement {
        match self {
            Self::Pulse => Measurement {
                per_min: reading.hr_bpm,
                confidence: reading.confidence,
                state: reading.state,
                recent: reading.recent_bpm,
                has_stopped: reading.pulse_lost,
                stopped_s: 0.0,
            },
            Self::Breath => Measurement {
                per_min: reading.breaths_per_min,
                confidence: reading.breath_confidence,
                state: if let BreathState::Plain(state) = reading.breath_state {
                    state
                } else {
                    State::WeakSignal
                },
                recent: None,
                has_stopped: reading.breath_state == BreathState::Pause,
                stopped_s: reading.breath_pause_s.unwrap_or(0.0),
            },
        }
    }

    /// The rates that can be measured.
    pub fn range(self) -> RangeInclusive<f32> {
        match self {
            Self::Pulse => MIN_BPM..=MAX_BPM,
            Self::Breath => SLOWEST_PER_MIN..=FASTEST_PER_MIN,
        }
    }

    /// Its short name on a monitor's screen.
    pub fn label(self) -> &'static str {
        match self {
            Self::Pulse => "HR",
            Self::Breath => "RESP",
        }
    }

    /// Why a reading has no number of it, in a few words.
    pub fn reason(self, reading: &Reading) -> &'static str {
        match self {
            Self::Pulse if reading.pulse_lost => "no pulse",
            Self::Pulse => reading.state.describe(),
            Self::Breath => reading.breath_state.describe(),
        }
    }

    /// Whether a rate is near enough to the true one to be right.
    pub fn agrees(self, per_min: f32, true_per_min: f32) -> bool {
        match self {
            Self::Pulse => crate::agree(per_min, true_per_min),
            Self::Breath => breath::agree(per_min, true_per_min),
        }
    }

    /// The unit of its rate.
    pub fn unit(self) -> &'static str {
        match self {
            Self::Pulse => "bpm",
            Self::Breath => "br/min",
        }
    }
}
