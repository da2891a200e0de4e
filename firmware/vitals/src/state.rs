//! Why a vital sign has no number.

use serde::{Deserialize, Serialize};

/// Whether there is a number, and if not, why.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    /// There is a number.
    Measuring,
    /// Nobody is in view.
    NoSubject,
    /// Someone has just come into view, and the evidence is still building.
    Acquiring,
    /// The head moves too much, or in step with what looks like a pulse.
    Motion,
    /// The skin gets too little light.
    TooDark,
    /// The skin is overexposed.
    TooBright,
    /// The light changes too much, or in step with what looks like a pulse.
    Flicker,
    /// No pulse stands out from the noise.
    WeakSignal,
    /// Frames come too slowly to tell a fast pulse from a slow one.
    LowFrameRate,
    /// No frames come.
    NoCamera,
}

impl State {
    /// The state's name in JSON.
    pub fn name(self) -> &'static str {
        self.words().0
    }

    /// The state in a few words, for people.
    pub fn describe(self) -> &'static str {
        self.words().1
    }

    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Measuring => ("measuring", "measuring"),
            Self::NoSubject => ("no_subject", "nobody in view"),
            Self::Acquiring => ("acquiring", "finding the pulse"),
            Self::Motion => ("motion", "too much movement"),
            Self::TooDark => ("too_dark", "too dark"),
            Self::TooBright => ("too_bright", "too bright"),
            Self::Flicker => ("flicker", "the light flickers"),
            Self::WeakSignal => ("weak_signal", "no clear pulse"),
            Self::LowFrameRate => ("low_frame_rate", "frame rate too low"),
            Self::NoCamera => ("no_camera", "no camera"),
        }
    }
}

impl Serialize for State {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}
