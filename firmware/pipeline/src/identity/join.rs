//! Joins several cameras' views of the patient into one subject.

use memory_layout::capacity::MAX_CAMERAS;
use memory_layout::{Sample, SubjectId, Target};
use vision::{FaceEvent, SubjectIds};
use vitals::Meter;

use super::patient::{HAND_OVER_S, Patient};
use super::people::Subjects;
use crate::summary::{FrameSummary, Presence, Sighting};

/// Another camera that saw the patient this recently bridges a break in this one's track.
const BRIDGE_S: f64 = 0.5;

#[derive(Clone, Copy)]
struct Joined {
    subject: SubjectId,
    seen_s: f64,
    /// The camera that last saw them.
    camera: usize,
}

#[derive(Default)]
pub struct Join {
    joined: Option<Joined>,
    /// The last number that a joined subject was given.
    newest: SubjectId,
    /// The signal has turned out to hold someone else's.
    is_tainted: bool,
    /// Measures each camera's subject by itself, for the patient's rule to compare.
    separate: Meter,
    /// The subject that each camera has in `separate`.
    measured: [Option<SubjectId>; MAX_CAMERAS],
    /// The subject that each camera last gave to the joined one.
    used: [Option<SubjectId>; MAX_CAMERAS],
    /// The subject who was the patient in each camera's last frame, by their skin or their body.
    seen: [Option<SubjectId>; MAX_CAMERAS],
}

impl Join {
    /// Leaves only the patient among a camera's `subjects`, under the joined number, and gives their presence as that.
    pub fn merge(
        &mut self,
        frame: &FrameSummary,
        presence: Presence,
        patient: &Patient,
        subjects: &mut Subjects,
        ids: &mut SubjectIds,
    ) -> Presence {
        let (camera, time_s, followed) = (frame.camera, frame.time_s, patient.followed(frame.camera));
        let sample = subjects.samples.iter().find(|sample| Some(sample.subject) == followed).copied();
        self.measure_separately(camera, sample.as_ref(), subjects);
        self.used[camera].take_if(|subject| subjects.ended_skins.contains(subject));
        self.seen[camera] = followed.filter(|&subject| presence == Presence::Seen(subject));
        let seen = frame.sightings.iter().find(|seen| Some(seen.subject) == self.seen[camera]).copied();
        let sample = sample.filter(|sample| presence == Presence::Seen(sample.subject));
        subjects.clear();

        let is_new_track =
            sample.is_some_and(|sample| self.used[camera].replace(sample.subject) != Some(sample.subject));
        let has_ended = |joined: &mut Joined| {
            // A new track where this camera alone last saw them may be someone else's, and must not inherit a rate.
            let is_bridged = joined.camera != camera
                || patient.seen_elsewhere_s(camera).is_some_and(|other_s| joined.seen_s - other_s < BRIDGE_S);
            self.is_tainted || (is_new_track && !is_bridged) || time_s - joined.seen_s > HAND_OVER_S
        };
        subjects.events.extend(self.joined.take_if(has_ended).map(|joined| FaceEvent::Left(joined.subject)));
        self.is_tainted = false;

        let Some(seen) = seen else { return presence };
        let Joined { subject, seen_s, .. } = self.joined.unwrap_or_else(|| {
            self.newest = if seen.subject > self.newest { seen.subject } else { ids.fresh() };
            subjects.events.extend([FaceEvent::Appeared(self.newest)]);
            Joined { subject: self.newest, seen_s: time_s, camera }
        });
        self.joined = Some(Joined { subject, seen_s: seen_s.max(time_s), camera });
        subjects.samples.extend(sample.map(|sample| Sample { subject, ..sample }));
        subjects.bodies.extend((seen.target == Target::Body).then_some(Sighting { subject, ..seen }));
        Presence::Seen(subject)
    }

    pub fn subject(&self) -> Option<SubjectId> {
        self.joined.map(|joined| joined.subject)
    }

    /// A camera's own number for the joined `subject`, if it sees them.
    pub fn seen_as(&self, camera: usize, subject: SubjectId) -> Option<SubjectId> {
        self.seen[camera].filter(|_| self.subject() == Some(subject))
    }

    pub fn lose_sight(&mut self, camera: usize) {
        self.seen[camera] = None;
    }

    /// Ends the joined subject at the next frame.
    pub fn end(&mut self) {
        self.is_tainted = true;
    }

    /// Closes the second `t`. False if the joined subject's rate must not be shown.
    pub fn close(&mut self, t: f64, patient: &mut Patient) -> bool {
        for reading in self.separate.readings(t) {
            let is_followed = |camera: &usize| patient.followed(*camera) == reading.subject;
            if let Some((camera, bpm)) = reading.camera.filter(is_followed).zip(reading.hr_bpm) {
                patient.note_rate(camera, bpm, t);
            }
        }
        self.is_tainted |= patient.compare_rates(t);
        !self.is_tainted
    }

    fn measure_separately(&mut self, camera: usize, sample: Option<&Sample>, subjects: &Subjects) {
        let is_over = |subject: &mut SubjectId| {
            subjects.ended_skins.contains(subject) || sample.is_some_and(|new| new.subject != *subject)
        };
        if let Some(subject) = self.measured[camera].take_if(is_over) {
            self.separate.remove(subject);
        }
        if let Some(sample) = sample {
            self.measured[camera] = Some(sample.subject);
            self.separate.push(sample);
        }
    }
}
