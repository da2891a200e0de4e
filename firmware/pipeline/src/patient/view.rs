//! What one camera knows of the patient.

use memory_layout::{FaceBox, SubjectId, Target};

use super::appearance::Appearance;
use super::bystanders::Bystanders;
use crate::summary::{FrameSummary, Sighting};

/// How far a camera's view of someone is taken for the patient's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Trust {
    /// Its pulse is not the patient's. Only their pulse can change that.
    Refuted,
    /// It is not used, unless its pulse proves to be the patient's.
    Doubted,
    /// It is used only while no other camera sees the patient.
    Reserve,
    /// It is used like any other.
    Full,
}

/// The subject whom a camera follows.
#[derive(Clone, Copy)]
pub struct Followed {
    pub subject: SubjectId,
    pub trust: Trust,
    /// They were the first choice, or have shown the patient's pulse. Such a track is not tested again.
    pub is_proven: bool,
    /// Seconds in a row for which their pulse has matched.
    pub matched_s: u32,
    /// They have been the only view, so their signal is in the patient's.
    pub has_stood_in: bool,
}

impl Followed {
    pub fn new(subject: SubjectId, trust: Trust) -> Self {
        Self { subject, trust, is_proven: false, matched_s: 0, has_stood_in: false }
    }

    pub fn is_used(&self) -> bool {
        self.trust >= Trust::Reserve
    }
}

/// A camera's last use as a view of the patient.
#[derive(Clone, Copy)]
pub struct Use {
    pub time_s: f64,
    pub target: Target,
    /// Their size over that of the bed, which can be compared between cameras.
    pub share_of_bed: f32,
}

/// A rate that one camera measured by itself.
#[derive(Clone, Copy)]
pub struct Rate {
    pub bpm: f32,
    pub t: f64,
}

#[derive(Default)]
pub struct View {
    pub zone: Option<FaceBox>,
    pub followed: Option<Followed>,
    pub appearance: Option<Appearance>,
    pub last_use: Option<Use>,
    /// The last in which it saw more than their body.
    pub last_skin: Option<Use>,
    pub rate: Option<Rate>,
    /// Some track of this camera has been proven, so its `appearance` is the patient's.
    pub has_been_proven: bool,
    bystanders: Bystanders,
}

impl View {
    pub fn new(zone: Option<FaceBox>) -> Self {
        Self { zone, ..Self::default() }
    }

    pub fn bed(&self, frame: &FrameSummary) -> FaceBox {
        self.zone.unwrap_or(frame.bounds)
    }

    pub fn is_in_bed(&self, seen: &Sighting) -> bool {
        seen.target == Target::Trace || self.zone.is_none_or(|zone| zone.contains(seen.place.centre()))
    }

    /// The subject followed, wherever in the frame they are.
    pub fn followed_in<'a>(&self, frame: &'a FrameSummary) -> Option<&'a Sighting> {
        frame
            .sightings
            .iter()
            .find(|seen| self.followed.is_some_and(|followed| followed.subject == seen.subject))
    }

    /// Those in the bed who are not known to be someone else.
    pub fn candidates<'a>(&'a self, frame: &'a FrameSummary) -> impl Iterator<Item = &'a Sighting> + Clone {
        frame.sightings.iter().filter(|seen| self.is_in_bed(seen) && !self.bystanders.include(seen))
    }

    /// The one candidate who looks as the patient did. Of several, only one in their very place will do.
    pub fn returning<'a>(&'a self, frame: &'a FrameSummary) -> Option<&'a Sighting> {
        let known = self.appearance?;
        let alike = self.candidates(frame).filter(move |seen| {
            known.has_size_of(seen, frame.time_s) && (self.zone.is_some() || known.is_near(seen))
        });
        let is_in_place = |seen: &&Sighting| known.place(frame.time_s).contains(seen.place.centre());
        only(alike.clone()).or_else(|| only(alike.filter(is_in_place)))
    }

    pub fn follow_bystanders(&mut self, frame: &FrameSummary) {
        let (followed, known) = (self.followed, self.appearance);
        self.bystanders.follow(frame, |seen| {
            followed.is_some_and(|followed| followed.subject == seen.subject)
                || known.is_some_and(|known| known.place(frame.time_s).contains(seen.place.centre()))
        });
    }

    /// Marks the faces and bodies beside the patient. Skin has no owner of its own, and a face of the patient's size
    /// beside their skin or body is likely theirs. So is a body while they show only skin.
    pub fn mark_bystanders(&mut self, frame: &FrameSummary, patient: &Sighting) {
        let known = self.appearance.filter(|known| known.has_face() && patient.target != Target::Face);
        for other in frame.sightings.iter().filter(|seen| seen.subject != patient.subject) {
            let is_other = match other.target {
                Target::Face => !known.is_some_and(|known| known.has_size_of(other, frame.time_s)),
                Target::Body => patient.target != Target::Area,
                Target::Area | Target::Trace => false,
            };
            if is_other {
                self.bystanders.add(other, frame.time_s);
            }
        }
    }
}

/// The item, if there is exactly one.
pub fn only<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|_| items.next().is_none())
}
