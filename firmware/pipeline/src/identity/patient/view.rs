//! What one camera knows of the patient.

use memory_layout::{FaceBox, SubjectId, Target};

use super::appearance::{Appearance, is_within};
use super::bystanders::Bystanders;
use super::rivals::Rivals;
use crate::summary::{FrameSummary, Presence, Sighting};

/// A face that takes the place of the patient's within this time must have its size within this factor.
const AT_ONCE_S: f64 = 0.5;
const AT_ONCE_TOLERANCE: f32 = 1.15;
/// Someone is aside at this many times the patient's distance from the bed's middle.
const ASIDE_TIMES: f32 = 2.0;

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
    /// Those of the whole picture.
    pub bounds: FaceBox,
}

/// A rate that one camera measured by itself.
#[derive(Clone, Copy)]
pub struct Rate {
    pub bpm: f32,
    pub t: f64,
}

#[derive(Default)]
pub struct CameraSight {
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
    pub rivals: Rivals,
    pub last_frame: FrameSummary,
    /// Where and when the patient's face was last seen, and another that took its place at once.
    pub last_face: Option<(FaceBox, f64)>,
    usurper: Option<SubjectId>,
}

impl CameraSight {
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
            // A place in a picture of another shape says nothing.
            let is_reshaped = self.last_use.is_some_and(|used| used.bounds != frame.bounds);
            known.has_size_of(seen, frame.time_s)
                && !self.is_usurper(seen, frame.time_s)
                && (self.zone.is_some() || is_reshaped || known.is_near(seen))
        });
        only(alike.clone()).or_else(|| only(alike.filter(|seen| known.is_in_place(seen, frame.time_s))))
    }

    pub fn is_bystander(&self, seen: &Sighting) -> bool {
        self.bystanders.include(seen)
    }

    /// Whether a face took the place of the patient's at once, and still has neither its last size nor its usual one.
    pub fn is_usurper(&self, seen: &Sighting, now_s: f64) -> bool {
        let usual = self.appearance.and_then(|known| known.usual_face());
        self.last_face.is_some_and(|(face, seen_s)| {
            (now_s - seen_s <= AT_ONCE_S || self.usurper == Some(seen.subject))
                && seen.target == Target::Face
                && !usual
                    .iter()
                    .chain([&face])
                    .any(|own| is_within(seen.place.size() / own.size(), AT_ONCE_TOLERANCE))
        })
    }

    /// Whether a patient who is missing, and was contested, looked more like a carer than all who have stayed.
    pub fn has_lost_a_carer(&self, frame: &FrameSummary) -> bool {
        let is_smaller =
            |face: FaceBox, seen: &Sighting| seen.target != Target::Face || seen.place.size() < face.size();
        let mut stayed = frame.sightings.iter().filter(|seen| self.is_in_bed(seen));
        self.rivals.is_contested
            && self.last_face.is_some_and(|(face, _)| stayed.all(|seen| is_smaller(face, seen)))
    }

    pub fn follow_rivals(&mut self, frame: &FrameSummary, presence: Presence) {
        let patient = self.followed_in(frame).filter(|seen| presence == Presence::Seen(seen.subject));
        let remoteness = |seen: &Sighting| seen.place.distance(&self.zone.unwrap_or(frame.bounds));
        for other in &frame.sightings {
            let nearer = patient.filter(|patient| remoteness(other) > ASIDE_TIMES * remoteness(patient));
            if self.is_bystander(other) && self.is_in_bed(other) {
                self.rivals.see(other, nearer, self.zone.is_some(), frame.time_s);
            }
        }
        self.rivals.close_frame(patient.map(|seen| seen.subject), frame.time_s);
        self.last_frame.clone_from(frame);
    }

    /// Follows those who are known not to be the patient into the next frame.
    pub fn follow_others(&mut self, frame: &FrameSummary) {
        let (followed, known) = (self.followed, self.appearance);
        let is_new = |seen: &&Sighting| {
            !self.is_bystander(seen) && followed.is_none_or(|own| own.subject != seen.subject)
        };
        let usurper = frame.sightings.iter().filter(is_new).find(|seen| self.is_usurper(seen, frame.time_s));
        self.usurper = usurper.map(|seen| seen.subject).or(self.usurper);
        self.bystanders.follow(frame, |seen| {
            followed.is_some_and(|followed| followed.subject == seen.subject)
                || known.is_some_and(|known| known.is_in_place(seen, frame.time_s))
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
