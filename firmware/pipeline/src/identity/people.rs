//! Makes one subject of a face and the body that breathes under it, so that either can carry on without the other.

use memory_layout::capacity::{MAX_BODIES, MAX_EVENTS, MAX_PULSES};
use memory_layout::{Sample, SubjectId, Target};
use vision::{FaceEvent, Observed, SubjectIds};
use vitals::breath::{BreathMeter, Chest, Owner};
use vitals::{Reading, Readings};

use super::patient::Likeness;
use super::wander::Wander;
use crate::summary::Sighting;

/// What a frame showed of people, each under their subject's number.
#[derive(Default)]
pub struct Subjects {
    pub samples: heapless::Vec<Sample, MAX_PULSES>,
    /// Those who are seen, and have no sample.
    pub bodies: heapless::Vec<Sighting, MAX_BODIES>,
    pub events: heapless::Vec<FaceEvent, MAX_EVENTS>,
    /// Those whose face or skin has been given up.
    pub ended_skins: heapless::Vec<SubjectId, MAX_EVENTS>,
}

impl Subjects {
    pub fn clear(&mut self) {
        self.samples.clear();
        self.bodies.clear();
        self.events.clear();
        self.ended_skins.clear();
    }
}

/// A track of a face or of skin, and whose it is.
struct Link {
    track: SubjectId,
    subject: SubjectId,
    owner: Option<Owner>,
    /// It came in from the picture's edge, as a visitor's does.
    has_entered: bool,
    is_over: bool,
    wander: Wander,
}

/// The people in one camera.
#[derive(Default)]
pub struct People {
    links: heapless::Vec<Link, { MAX_PULSES + MAX_EVENTS }>,
    /// The subjects who are only a body.
    skinless: heapless::Vec<SubjectId, { 2 * MAX_BODIES }>,
}

impl People {
    /// Says in `out` whose each of a frame's `tracks` is. `likeness` says whether a face could be that of a subject.
    pub fn link(
        &mut self,
        tracks: &Observed,
        bodies: Option<&BreathMeter>,
        ids: &mut SubjectIds,
        likeness: impl Fn(SubjectId, &Sighting) -> Likeness,
        out: &mut Subjects,
    ) {
        out.clear();
        self.links.retain(|link| {
            let is_over = link.is_over || tracks.events.contains(&FaceEvent::Left(link.track));
            if is_over {
                out.ended_skins.extend([link.subject]);
                out.events.extend(self.skinless.push(link.subject).err().map(FaceEvent::Left));
            }
            !is_over
        });
        self.announce_bodies(bodies, out);
        for sample in &tracks.samples {
            let (track, owner) = (sample.subject, Owner::from(sample));
            let known = self.links.iter().position(|link| link.track == track);
            let index = known.unwrap_or_else(|| {
                let has_entered = bodies.is_some_and(|bodies| bodies.has_entered(&owner));
                self.links.extend([Link {
                    track,
                    subject: track,
                    owner: None,
                    has_entered,
                    is_over: false,
                    wander: Wander::default(),
                }]);
                self.links.len() - 1
            });
            // A face may show before the body under it has settled, so it is tried for as long as it has none.
            let body = bodies.filter(|_| known.is_none() || owner.has_face());
            match body.and_then(|bodies| self.body_of(&self.links[index], sample, tracks, bodies, &likeness))
            {
                Some(subject) => {
                    let before = known.map(|_| self.links[index].subject);
                    out.events.extend(before.map(FaceEvent::Left));
                    self.release(subject, ids, out);
                    self.links[index].subject = subject;
                }
                None => out.events.extend(known.is_none().then_some(FaceEvent::Appeared(track))),
            }
            let link = &mut self.links[index];
            let sample = Sample { subject: link.subject, ..*sample };
            link.wander.add(sample.motion.shift);
            link.owner = Some(Owner::from(&sample).with_speed(link.wander.widths_per_s));
            out.samples.extend([sample]);
        }
        let is_alone =
            |chest: &Chest| chest.is_seen && out.samples.iter().all(|sample| sample.subject != chest.subject);
        out.bodies.extend(chests(bodies).filter(is_alone).map(|Chest { subject, place, .. }| Sighting {
            subject,
            target: Target::Body,
            place,
            ..Sighting::default()
        }));
    }

    pub fn end_tracks(&mut self) {
        self.links.iter_mut().for_each(|link| link.is_over = true);
    }

    pub fn track_of(&self, subject: SubjectId) -> Option<SubjectId> {
        self.links.iter().find(|link| link.subject == subject).map(|link| link.track)
    }

    /// A body that has no face: the `preferred` subject's, if theirs is such.
    pub fn sleeper(&self, bodies: &BreathMeter, preferred: Option<SubjectId>) -> Option<Chest> {
        let has_face = |subject| {
            self.links
                .iter()
                .any(|link| link.subject == subject && link.owner.is_some_and(|owner| owner.has_face()))
        };
        let sleepers = bodies.chests().filter(|chest| !has_face(chest.subject));
        sleepers.min_by_key(|chest| (Some(chest.subject) != preferred, !chest.is_followed))
    }

    /// Closes the second `t`, whose `pulses` have been read, and in which this subject is taken for the `patient`.
    pub fn close(
        &mut self,
        t: f64,
        pulses: &Readings,
        patient: Option<SubjectId>,
        bodies: &mut BreathMeter,
        ids: &mut SubjectIds,
    ) {
        self.links.iter_mut().for_each(|link| link.wander.close_second());
        let with_pulse = |owner: Owner| {
            let is_theirs = |reading: &&Reading| reading.subject == Some(owner.subject);
            owner.with_pulse(pulses.iter().find(is_theirs).and_then(|reading| reading.hr_bpm))
        };
        let owners: heapless::Vec<Owner, { MAX_PULSES + MAX_EVENTS }> =
            self.links.iter().filter_map(|link| link.owner).map(with_pulse).collect();
        let patients = owners.iter().filter(|owner| owner.has_face() && Some(owner.subject) == patient);
        patients.for_each(|patient| bodies.make_way_for(patient));
        bodies.close(t, &owners, || ids.fresh());
    }

    /// Tells of those who have come as a body alone, and of those who have neither skin nor a body any more.
    fn announce_bodies(&mut self, bodies: Option<&BreathMeter>, out: &mut Subjects) {
        self.skinless.retain(|&subject| {
            let has_body = chests(bodies).any(|chest| chest.subject == subject);
            out.events.extend((!has_body).then_some(FaceEvent::Left(subject)));
            has_body
        });
        for Chest { subject, .. } in chests(bodies) {
            if self.track_of(subject).is_none() && !self.skinless.contains(&subject) {
                self.skinless.extend([subject]);
                out.events.extend([FaceEvent::Appeared(subject)]);
            }
        }
    }

    /// The subject whose body a face or skin without one belongs to. In doubt it is nobody's, as a carer's must never be
    /// taken for the patient's.
    fn body_of(
        &self,
        link: &Link,
        sample: &Sample,
        tracks: &Observed,
        bodies: &BreathMeter,
        likeness: impl Fn(SubjectId, &Sighting) -> Likeness,
    ) -> Option<SubjectId> {
        let (owner, seen) = (Owner::from(sample), Sighting { subject: link.subject, ..sample.into() });
        let is_taken = |subject| {
            self.track_of(subject)
                .is_some_and(|track| tracks.samples.iter().any(|other| other.subject == track))
        };
        // The landmarks of a half-hidden face point anywhere, so its place counts for more than where its chin points.
        let is_in_place =
            |chest: &Chest| owner.has_face() && likeness(chest.subject, &seen) == Likeness::InPlace;
        let is_theirs = |chest: &Chest| match likeness(chest.subject, &seen) {
            _ if is_taken(chest.subject) || !(is_in_place(chest) || owner.adjoins(&chest.place)) => false,
            _ if !owner.has_face() => !link.has_entered,
            Likeness::InPlace | Likeness::Alike => chest.is_seen,
            Likeness::Unknown => chest.is_seen && owner.fits(&chest.place) && !link.has_entered,
            Likeness::Unlike => false,
        };
        let remoteness =
            |chest: &Chest| if is_in_place(chest) { 0.0 } else { chest.place.distance(&sample.place) };
        let free = bodies.chests().filter(|_| bodies.breathing(link.subject).is_none());
        free.filter(is_theirs)
            .min_by(|a, b| remoteness(a).total_cmp(&remoteness(b)))
            .map(|chest| chest.subject)
    }

    /// Frees a subject for a new track. Their old one may not have ended yet, and is someone else's if it comes back.
    fn release(&mut self, subject: SubjectId, ids: &mut SubjectIds, out: &mut Subjects) {
        self.skinless.retain(|&other| other != subject);
        if let Some(old) = self.links.iter_mut().find(|link| link.subject == subject) {
            (old.subject, old.owner) = (ids.fresh(), None);
            out.events.extend([FaceEvent::Appeared(old.subject)]);
            out.ended_skins.extend([subject]);
        }
    }
}

fn chests(bodies: Option<&BreathMeter>) -> impl Iterator<Item = Chest> {
    bodies.into_iter().flat_map(BreathMeter::chests)
}
