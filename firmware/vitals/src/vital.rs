//! The vital signs, as alarms, trends and screens see them: all alike.

use std::ops::RangeInclusive;

use crate::{MAX_BPM, MIN_BPM, Reading, State};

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
}

impl Vital {
    /// Every one, in the order of the screen.
    pub const ALL: &[Self] = &[Self::Pulse];

    /// Its part of a reading.
    pub fn of(self, reading: &Reading) -> Measurement {
        match self {
            Self::Pulse => {
                Measurement { per_min: reading.hr_bpm, confidence: reading.confidence, state: reading.state }
            }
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

    /// The unit of its rate.
    pub fn unit(self) -> &'static str {
        match self {
            Self::Pulse => "bpm",
        }
    }
}
