//! The one shape of what is known of a vital sign.

use crate::State;

/// What one second says of one vital sign. It is made in this crate, and no later stage changes it, calibration aside.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sign {
    /// It was measured.
    Rate {
        /// Beats or breaths a minute.
        per_min: f32,
        /// The estimated chance, 0–1, that the rate is right.
        confidence: f32,
    },
    /// It was clear, and has ended in a picture that would show it. This is a finding.
    Stopped {
        /// For how long; zero if that is not counted.
        seconds: f32,
    },
    /// It cannot be seen, for this reason.
    Unseen(State),
}

impl Sign {
    /// A rate as it is reported: to a tenth, and with a confidence that is never rounded up.
    pub fn rate(per_min: f32, confidence: f32) -> Self {
        Self::Rate { per_min: crate::to_tenth(per_min), confidence: (confidence * 100.0).floor() / 100.0 }
    }

    /// Its rate, if it has one.
    pub fn per_min(self) -> Option<f32> {
        if let Self::Rate { per_min, .. } = self { Some(per_min) } else { None }
    }
}
