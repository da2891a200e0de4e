//! Makes one subject of a face and the body that breathes under it, so that either can carry on without the other.

use memory_layout::capacity::{MAX_BODIES, MAX_EVENTS, MAX_PULSES};
use memory_layout::{FaceBox, Frame, Sample, SubjectId, Target};
use vision::{FaceEvent, MotionSampler, Observed, SubjectIds};
use vitals::breath::{BreathMeter, Chest, Owner};
use vitals::{Reading, Readings};

use crate::patient::Likeness;
use crate::summary::Sighting;

/// The subjects whose face or skin has been given up in one frame.
pub type EndedSkins = heapless::Vec<SubjectId, MAX_EVENTS>;

/// A face or a stretch of skin that the observer follows.
struct Track {
    /// The observer's number for it, which is the subject's too unless their body came first.
    id: SubjectId,
    subject: SubjectId,
    owner: Option<Owner>,
    wander: Wander,
}

/// How fast a head has lately moved. It is taken from second to second, as the tracker's jitter cancels over that.
#[derive(Default)]
struct Wander {
    shift: [f32; 2],
    seconds: f32,
    widths_per_s: f32,
}

impl Wander {
    const MEMORY_S: f32 = 10.0;

    fn add(&mut self, [across, down]: [f32; 2]) {
        self.shift = [self.shift[0] + across, self.shift[1] + down];
    }

    fn close_second(&mut self) {
        let [across, down] = std::mem::take(&mut self.shift);
        self.seconds = (self.seconds + 1.0).min(Self::MEMORY_S);
        self.widths_per_s += (across.hypot(down) - self.widths_per_s) / self.seconds;
    }
}

/// The people in one camera.
pub struct People {
    sampler: MotionSampler,
    pub meter: BreathMeter,
    tracks: heapless::Vec<Track, { MAX_PULSES + MAX_EVENTS }>,
    /// The subjects who are only a body.
    skinless: heapless::Vec<SubjectId, { 2 * MAX_BODIES }>,
}

impl People {
    pub fn new(zone: Option<FaceBox>) -> Self {
        let (tracks, skinless) = Default::default();
        Self { sampler: MotionSampler::default(), meter: BreathMeter::new(zone), tracks, skinless }
    }

    /// Takes a frame and what was observed in it, and rewrites that to speak of people. `likeness` says whether a new
    /// face could be that of a subject.
    pub fn observe(
        &mut self,
        frame: &Frame<'_>,
        observed: &mut Observed,
        ids: &mut SubjectIds,
        likeness: impl Fn(SubjectId, &Sighting) -> Likeness,
    ) -> EndedSkins {
        if let Some(field) = self.sampler.push(frame) {
            self.meter.push(&field);
        }
        let (events, mut ended) = (std::mem::take(&mut observed.events), EndedSkins::new());
        let is_brief =
            |id| events.contains(&FaceEvent::Appeared(id)) && events.contains(&FaceEvent::Left(id));
        for &event in &events {
            if let FaceEvent::Left(id) = event
                && let Some(index) = self.tracks.iter().position(|track| track.id == id)
            {
                let subject = self.tracks.remove(index).subject;
                ended.extend([subject]);
                if self.skinless.push(subject).is_err() {
                    observed.events.extend([FaceEvent::Left(subject)]);
                }
            }
        }
        self.announce_bodies(observed);
        for &event in &events {
            if let FaceEvent::Appeared(id) = event
                && !is_brief(id)
            {
                let sample = observed.samples.iter().find(|sample| sample.subject == id);
                let subject = sample.and_then(|sample| self.body_of(sample, observed, &likeness));
                match subject {
                    Some(subject) => self.hand_over(subject, observed, ids, &mut ended),
                    None => observed.events.extend([FaceEvent::Appeared(id)]),
                }
                let subject = subject.unwrap_or(id);
                self.tracks.extend([Track { id, subject, owner: None, wander: Wander::default() }]);
            }
        }
        for sample in &mut observed.samples {
            if let Some(track) = self.tracks.iter_mut().find(|track| track.id == sample.subject) {
                sample.subject = track.subject;
                track.wander.add(sample.motion.shift);
                track.owner = Some(Owner::from(&*sample).with_speed(track.wander.widths_per_s));
            }
        }
        ended
    }

    /// The bodies that are seen of those who have no sample.
    pub fn sightings<'a>(&'a self, samples: &'a [Sample]) -> impl Iterator<Item = Sighting> + 'a {
        let is_alone =
            |chest: &Chest| chest.is_seen && samples.iter().all(|sample| sample.subject != chest.subject);
        self.meter.chests().filter(is_alone).map(|Chest { subject, place, .. }| Sighting {
            subject,
            target: Target::Body,
            place,
            ..Sighting::default()
        })
    }

    /// The observer's number for a subject's skin.
    pub fn track_of(&self, subject: SubjectId) -> Option<SubjectId> {
        self.tracks.iter().find(|track| track.subject == subject).map(|track| track.id)
    }

    pub fn chest(&self, subject: SubjectId) -> Option<Chest> {
        self.meter.chests().find(|chest| chest.subject == subject)
    }

    /// A body that has no face: the `preferred` subject's, if theirs is such.
    pub fn sleeper(&self, preferred: Option<SubjectId>) -> Option<Chest> {
        let has_face = |subject| {
            self.tracks
                .iter()
                .any(|track| track.subject == subject && track.owner.is_some_and(|owner| owner.has_face()))
        };
        let sleepers = self.meter.chests().filter(|chest| !has_face(chest.subject));
        sleepers.min_by_key(|chest| (Some(chest.subject) != preferred, !chest.is_followed))
    }

    /// Closes the second `t`, whose `pulses` have been read, and in which this subject is taken for the `patient`.
    pub fn close(&mut self, t: f64, pulses: &Readings, patient: Option<SubjectId>, ids: &mut SubjectIds) {
        self.tracks.iter_mut().for_each(|track| track.wander.close_second());
        let with_pulse = |owner: Owner| {
            let is_theirs = |reading: &&Reading| reading.subject == Some(owner.subject);
            owner.with_pulse(pulses.iter().find(is_theirs).and_then(|reading| reading.hr_bpm))
        };
        let owners: heapless::Vec<Owner, { MAX_PULSES + MAX_EVENTS }> =
            self.tracks.iter().filter_map(|track| track.owner).map(with_pulse).collect();
        let patients = owners.iter().filter(|owner| owner.has_face() && Some(owner.subject) == patient);
        patients.for_each(|patient| self.meter.make_way_for(patient));
        self.meter.close(t, &owners, || ids.fresh());
    }

    /// Tells of those who have come as a body alone, and of those who have neither skin nor a body any more.
    fn announce_bodies(&mut self, observed: &mut Observed) {
        let (meter, events) = (&self.meter, &mut observed.events);
        self.skinless.retain(|&subject| {
            let has_body = meter.breathing(subject).is_some();
            events.extend((!has_body).then_some(FaceEvent::Left(subject)));
            has_body
        });
        for Chest { subject, .. } in meter.chests() {
            if self.tracks.iter().all(|track| track.subject != subject) && !self.skinless.contains(&subject) {
                self.skinless.extend([subject]);
                events.extend([FaceEvent::Appeared(subject)]);
            }
        }
    }

    /// The subject whose body a new face or skin belongs to. In doubt it is nobody's, as a carer's must never be taken
    /// for the patient's.
    fn body_of(
        &self,
        sample: &Sample,
        observed: &Observed,
        likeness: impl Fn(SubjectId, &Sighting) -> Likeness,
    ) -> Option<SubjectId> {
        let owner = Owner::from(sample);
        let is_taken = |subject| {
            self.track_of(subject).is_some_and(|id| observed.samples.iter().any(|other| other.subject == id))
        };
        let is_theirs = |chest: &Chest| match likeness(chest.subject, &sample.into()) {
            _ if is_taken(chest.subject) || !owner.adjoins(&chest.place) => false,
            _ if !owner.has_face() => !self.meter.has_entered(&owner),
            Likeness::Alike => chest.is_seen,
            Likeness::Unknown => chest.is_seen && owner.fits(&chest.place) && !self.meter.has_entered(&owner),
            Likeness::Unlike => false,
        };
        let remoteness = |chest: &Chest| chest.place.distance(&sample.place);
        self.meter
            .chests()
            .filter(is_theirs)
            .min_by(|a, b| remoteness(a).total_cmp(&remoteness(b)))
            .map(|chest| chest.subject)
    }

    /// Frees a subject for a new track. Their old one may not have ended yet, and is someone else's if it comes back.
    fn hand_over(
        &mut self,
        subject: SubjectId,
        observed: &mut Observed,
        ids: &mut SubjectIds,
        ended: &mut EndedSkins,
    ) {
        self.skinless.retain(|&other| other != subject);
        if let Some(old) = self.tracks.iter_mut().find(|track| track.subject == subject) {
            (old.subject, old.owner) = (ids.fresh(), None);
            observed.events.extend([FaceEvent::Appeared(old.subject)]);
            ended.extend([subject]);
        }
    }
}
