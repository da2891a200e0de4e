//! The result for one subject at one second.

use memory_layout::{FaceBox, SubjectId};
use serde::Serialize;

/// Whether there is a number, and if not, why.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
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
    /// The state in a few words, for people.
    pub fn describe(self) -> &'static str {
        match self {
            Self::Measuring => "measuring",
            Self::NoSubject => "no face in view",
            Self::Acquiring => "finding the pulse",
            Self::Motion => "too much movement",
            Self::TooDark => "too dark",
            Self::TooBright => "too bright",
            Self::Flicker => "the light flickers",
            Self::WeakSignal => "no clear pulse",
            Self::LowFrameRate => "frame rate too low",
            Self::NoCamera => "no picture",
        }
    }
}

/// One line of `analyze --json`. It depends only on frames up to `t`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reading {
    /// A whole second of the source's time.
    pub t: f64,
    /// Who this is about; `None` while nobody is there.
    pub subject: Option<SubjectId>,
    /// Whether there is a number, and if not, why.
    pub state: State,
    /// The mean rate of about the last 10 s, to 0.1 bpm. `None` unless the state is [`State::Measuring`].
    pub hr_bpm: Option<f32>,
    /// The estimated chance, 0–1, that `hr_bpm` is within 5 bpm or 10 %; zero without a number.
    pub confidence: f32,
    /// The face's x, y, width and height in source pixels.
    pub face: Option<[i32; 4]>,
}

impl Reading {
    /// A reading that has no subject: [`State::NoSubject`] or [`State::NoCamera`].
    pub fn empty(t: f64, state: State) -> Self {
        Self { t, subject: None, state, hr_bpm: None, confidence: 0.0, face: None }
    }

    /// A reading that gives the reason why `subject` has no number.
    pub fn withheld(t: f64, subject: SubjectId, state: State) -> Self {
        Self { subject: Some(subject), ..Self::empty(t, state) }
    }

    /// A reading with a number.
    pub fn measured(t: f64, subject: SubjectId, hr_bpm: f32, confidence: f32) -> Self {
        let (hr_bpm, confidence) =
            (Some((hr_bpm * 10.0).round() / 10.0), (confidence * 100.0).floor() / 100.0);
        Self { hr_bpm, confidence, ..Self::withheld(t, subject, State::Measuring) }
    }

    /// The same reading with the face's place, if the source has pictures.
    pub fn with_face(self, face: FaceBox) -> Self {
        let whole = [face.x, face.y, face.width, face.height].map(|px| px.round() as i32);
        Self { face: (face.area() > 0.0).then_some(whole), ..self }
    }
}
