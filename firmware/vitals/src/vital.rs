//! The vital signs, as alarms, trends and screens see them: all alike.

use std::ops::RangeInclusive;

use crate::{MAX_BPM, MIN_BPM, RateBounds, Reading, State};

/// A vital sign. Its value is a rate a minute.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vital {
    /// The heart rate.
    Pulse,
}

/// One vital sign's part of a reading.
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
}

impl Vital {
    /// Every one, in the order of the screen.
    pub const ALL: &[Self] = &[Self::Pulse];

    /// Its part of a reading.
    pub fn of(self, reading: &Reading) -> Measurement {
        match self {
            Self::Pulse => Measurement {
                per_min: reading.hr_bpm,
                confidence: reading.confidence,
                state: reading.state,
                recent: reading.recent_bpm,
                has_stopped: reading.pulse_lost,
            },
        }
    }

    /// The rates that can be measured.
    pub fn range(self) -> RangeInclusive<f32> {
        match self {
            Self::Pulse => MIN_BPM..=MAX_BPM,
        }
    }

    /// Its short name on a monitor's screen.
    pub fn label(self) -> &'static str {
        match self {
            Self::Pulse => "HR",
        }
    }

    /// What to say when it has stopped.
    pub fn absence(self) -> &'static str {
        match self {
            Self::Pulse => "no pulse",
        }
    }

    /// The unit of its rate.
    pub fn unit(self) -> &'static str {
        match self {
            Self::Pulse => "bpm",
        }
    }
}
