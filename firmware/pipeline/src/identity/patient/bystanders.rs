//! The faces and bodies that were seen beside the patient, and are therefore someone else's.

use memory_layout::capacity::MAX_SUBJECTS;
use memory_layout::{FaceBox, SubjectId, Target};

use super::appearance::{SIZE_TOLERANCE, is_within};
use crate::summary::{FrameSummary, Sighting};

/// Longer than the tracker keeps the identity of a face that it has lost.
const FORGET_S: f64 = 2.5;

struct Bystander {
    subject: SubjectId,
    place: FaceBox,
    seen_s: f64,
}

#[derive(Default)]
pub struct Bystanders(heapless::Vec<Bystander, { 4 * MAX_SUBJECTS }>);

impl Bystanders {
    pub fn include(&self, seen: &Sighting) -> bool {
        self.0.iter().any(|known| known.subject == seen.subject)
    }

    pub fn add(&mut self, seen: &Sighting, time_s: f64) {
        self.0.retain(|known| known.subject != seen.subject);
        if self.0.is_full() {
            self.0.remove(0);
        }
        self.0.extend([Bystander { subject: seen.subject, place: seen.place, seen_s: time_s }]);
    }

    /// Follows them into the next frame. One whose track has broken is still a bystander under their new number,
    /// unless that face `may_be_patient`.
    pub fn follow(&mut self, frame: &FrameSummary, may_be_patient: impl Fn(&Sighting) -> bool) {
        self.0.retain(|known| frame.time_s - known.seen_s < FORGET_S);
        for seen in frame.sightings.iter().filter(|seen| matches!(seen.target, Target::Face | Target::Body)) {
            let carries_on = |known: &Bystander| {
                known.place.contains(seen.place.centre())
                    && is_within(seen.place.size() / known.place.size(), SIZE_TOLERANCE)
            };
            if self.include(seen) || (self.0.iter().any(carries_on) && !may_be_patient(seen)) {
                self.add(seen, frame.time_s);
            }
        }
    }
}
