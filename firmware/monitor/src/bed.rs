//! The bed: whose reading is the patient's.

use memory_layout::SubjectId;
use pipeline::{FrameSummary, Patient, Presence};
use vitals::{Reading, State};

use crate::settings::Settings;

/// A second's reading is the patient's only if they were seen within it.
const SEEN_S: f64 = 1.0;
/// After a fresh start, numbers of the last patient may still be on their way for this long.
const IN_FLIGHT_S: f64 = 10.0;

#[derive(Clone, Copy)]
struct Seen {
    subject: SubjectId,
    time_s: f64,
}

pub struct Bed {
    rule: Patient,
    patient: Option<Seen>,
    last_patient: Option<Seen>,
    /// When the latest frame was taken, and the latest with a face in doubt.
    frame_s: f64,
    doubt_s: f64,
}

impl Bed {
    pub fn new(settings: &Settings) -> Self {
        Self {
            rule: Patient::new(&settings.setup(settings.camera.source.0.len())),
            patient: None,
            last_patient: None,
            frame_s: f64::NEG_INFINITY,
            doubt_s: f64::NEG_INFINITY,
        }
    }

    /// Forgets who the patient is.
    pub fn start_afresh(&mut self, settings: &Settings) {
        let last_patient = self.patient.map(|seen| Seen { time_s: self.frame_s, ..seen });
        *self = Self { last_patient, ..Self::new(settings) };
    }

    pub fn see(&mut self, frame: &FrameSummary) {
        self.frame_s = frame.time_s;
        match frame.presence.unwrap_or_else(|| self.rule.see(frame)) {
            Presence::Seen(subject) => self.patient = Some(Seen { subject, time_s: frame.time_s }),
            Presence::InDoubt => self.doubt_s = frame.time_s,
            Presence::Absent => {}
        }
    }

    pub fn subject(&self) -> Option<SubjectId> {
        self.patient.map(|seen| seen.subject)
    }

    /// The patient, if they were in the bed in the second up to `t`.
    pub fn subject_at(&self, t: f64) -> Option<SubjectId> {
        self.patient.filter(|seen| t - seen.time_s <= SEEN_S).map(|seen| seen.subject)
    }

    /// Whether the patient is missing, and someone else may be in the bed.
    pub fn is_in_doubt(&self) -> bool {
        self.frame_s - self.doubt_s <= SEEN_S && self.subject_at(self.frame_s).is_none()
    }

    /// The reading, without all that rests on the last patient's signal.
    pub fn vet(&self, reading: Reading) -> Reading {
        let is_stale =
            |last: &Seen| Some(last.subject) == reading.subject && reading.t - last.time_s < IN_FLIGHT_S;
        self.last_patient
            .filter(is_stale)
            .map_or(reading, |last| Reading::withheld(reading.t, last.subject, State::Acquiring))
    }
}
