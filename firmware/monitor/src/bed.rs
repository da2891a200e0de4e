//! The bed: whose reading is the patient's.

use memory_layout::SubjectId;
use pipeline::{FrameSummary, Patient, Presence};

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
    /// Only for frames that come without a pipeline's word on the patient, such as a trace's rows.
    rule: Patient,
    patient: Option<Seen>,
    last_patient: Option<Seen>,
    /// When the latest frame was taken, and the latest with someone in doubt.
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

    /// Takes new zones. The pipeline keeps its patient if it can.
    pub fn set_zones(&mut self, settings: &Settings) {
        self.rule = Self::new(settings).rule;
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

    /// The same, unless their reading for that second was made of the last patient, and was still on its way.
    pub fn owner_of_reading(&self, t: f64) -> Option<SubjectId> {
        let is_last = |subject| {
            self.last_patient.is_some_and(|last| last.subject == subject && t - last.time_s < IN_FLIGHT_S)
        };
        self.subject_at(t).filter(|&subject| !is_last(subject))
    }

    /// Whether the patient is missing, and someone else may be in the bed.
    pub fn is_in_doubt(&self) -> bool {
        self.frame_s - self.doubt_s <= SEEN_S && self.subject_at(self.frame_s).is_none()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reading_is_the_patients_only_within_a_second_of_their_last_sighting() {
        let mut bed = Bed::new(&Settings::default());
        bed.see(&FrameSummary { time_s: 100.0, presence: Some(Presence::Seen(7)), ..Default::default() });
        assert_eq!([101.0, 101.1].map(|t| bed.subject_at(t)), [Some(7), None]);
    }
}
