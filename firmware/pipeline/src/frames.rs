//! The pipeline of one to four cameras.

use memory_layout::{FaceBox, Frame, SubjectId, Target};
use vision::{Debander, Extras, FaceEvent, Networks, Observer, Region, SubjectIds};
use vitals::published::{Estimate, Input};
use vitals::{Detail, Meter, Reading, Readings, State, Wave};

use crate::breathing::{self, View};
use crate::join::Join;
use crate::method::PublishedMethod;
use crate::output::{Output, PipelineError};
use crate::patient::Patient;
use crate::people::People;
use crate::seconds::Seconds;
use crate::setup::Setup;
use crate::summary::{FrameSummary, Presence, Sighting};

/// Measures everyone whom one camera sees, or one person through several.
pub struct Pipeline {
    networks: Networks,
    seconds: Seconds,
    stages: Stages,
    /// What the joining of several cameras made of the last frame.
    presence: Option<Presence>,
}

/// All that a second's readings come from.
struct Stages {
    ids: SubjectIds,
    debanders: Vec<Debander>,
    observers: Vec<Observer>,
    /// One for each camera, or none if breathing is not measured.
    people: Vec<People>,
    /// Says which face a tracker must keep, and which faces of several cameras are one.
    patient: Box<Patient>,
    /// Only with several cameras.
    join: Option<Box<Join>>,
    meter: Meter,
    published: PublishedMethod,
}

impl Pipeline {
    /// Loads the networks and takes all the memory that it will need.
    pub fn new(setup: &Setup) -> Result<Self, PipelineError> {
        setup.check()?;
        let (published, method) = (PublishedMethod::new(setup), setup.recipe.method);
        published.accepts(if setup.region == Region::Face { Input::Faces } else { Input::Colours })?;
        let extras = Extras {
            regions: setup.extras.regions || (method.uses_regions() && !setup.recipe.is_tracked()),
            points: setup.extras.points || method.uses_motion(),
        };
        let zones = setup.zones().into_iter().take(setup.cameras);
        let observer = |zone| {
            let observer = Observer::new(setup.region, zone, extras);
            if setup.has_breathing && setup.seeks_sleepers_skin { observer.with_sleepers() } else { observer }
        };
        let stages = Stages {
            ids: SubjectIds::default(),
            debanders: zones.clone().map(|_| Debander::default()).collect(),
            observers: zones.clone().map(observer).collect(),
            people: zones.filter(|_| setup.has_breathing).map(People::new).collect(),
            patient: Box::new(Patient::new(setup)),
            join: (setup.cameras > 1).then(Box::default),
            meter: Meter::new(&setup.recipe),
            published,
        };
        Ok(Self { networks: Networks::load()?, seconds: Seconds::default(), stages, presence: None })
    }

    /// Takes a camera's next frame; one that is not later than that camera's last is skipped and counted.
    /// All cameras' frames must be on one clock, and come in about the order of their times.
    pub fn push(
        &mut self,
        camera: usize,
        frame: &Frame<'_>,
        mut sink: impl FnMut(Output<'_>),
    ) -> Result<(), PipelineError> {
        if camera >= self.stages.observers.len() {
            return Err(PipelineError::Cameras(camera + 1));
        }
        if self.seconds.admits(camera, frame.time_s)? {
            self.seconds.close_before(frame.time_s, |t| self.stages.readings(t), &mut sink);
            self.measure(camera, frame, &mut sink)?;
            self.seconds.close_at(frame.time_s, |t| self.stages.readings(t), &mut sink);
        }
        Ok(())
    }

    fn measure(
        &mut self,
        camera: usize,
        frame: &Frame<'_>,
        sink: &mut impl FnMut(Output<'_>),
    ) -> Result<(), PipelineError> {
        let Stages { ids, debanders, observers, people, patient, join, meter, published } = &mut self.stages;
        let frame = &debanders[camera].push(frame);
        let mut people = people.get_mut(camera);
        observers[camera].expect_patient_at(patient.place(camera, frame.time_s));
        let sleeper = people.as_ref().and_then(|people| people.sleeper(patient.followed(camera)));
        observers[camera].expect_skin_near(
            sleeper.map(|chest| chest.place),
            sleeper.is_some_and(|chest| !chest.is_followed),
        );
        let observed = observers[camera].process(frame, &mut self.networks, ids)?;
        observed.samples.iter_mut().for_each(|sample| sample.camera = camera);
        let likeness = |subject, face: &Sighting| patient.likeness(camera, subject, face, frame.time_s);
        let mut ended =
            people.as_mut().map(|people| people.observe(frame, observed, ids, likeness)).unwrap_or_default();
        let bodies = people.iter().flat_map(|people| people.sightings(&observed.samples));
        let mut summary = FrameSummary {
            camera,
            time_s: frame.time_s,
            bounds: frame.format().bounds(),
            sightings: observed.samples.iter().map(Sighting::from).chain(bodies).collect(),
            ..FrameSummary::default()
        };
        match join {
            Some(join) => self.presence = Some(join.merge(&mut summary, patient, observed, &mut ended, ids)),
            None => _ = patient.see(&summary),
        }
        let left = observed.events.iter().filter_map(|event| match event {
            FaceEvent::Left(subject) => Some(subject),
            FaceEvent::Appeared(_) => None,
        });
        for &subject in left.chain(&ended) {
            meter.remove(subject);
            published.remove(subject);
        }
        observed.events.iter().for_each(|&event| sink(Output::Face(event)));
        summary
            .sightings
            .iter()
            .filter(|seen| seen.target == Target::Body)
            .for_each(|&seen| sink(Output::Body(seen)));
        for sample in &observed.samples {
            if patient.is_reserve(camera) {
                meter.push_reserve(sample)
            } else {
                meter.push(sample)
            }
            published.push(sample);
            sink(Output::Sample(sample));
        }
        Ok(())
    }

    /// With several cameras, whether the patient was in the last frame.
    pub fn presence(&self) -> Option<Presence> {
        self.presence
    }

    /// Gives no readings for the seconds from now until the next frame, which a live caller has already reported.
    pub fn skip_gap(&mut self) {
        self.seconds.skip_gap();
    }

    /// Carries on `earlier`'s numbering of subjects, so that no number is used twice, and its choice of patient.
    pub fn succeed(&mut self, earlier: Self) {
        self.stages.ids = earlier.stages.ids;
        if self.stages.patient.has_setup_of(&earlier.stages.patient) {
            self.stages.patient = earlier.stages.patient;
        }
    }

    /// Carries on only `earlier`'s numbering.
    pub fn succeed_afresh(&mut self, earlier: Self) {
        self.stages.ids = earlier.stages.ids;
    }

    /// Frames skipped because their time was missing, repeated, in the past or a lone leap ahead.
    pub fn skipped(&self) -> u64 {
        self.seconds.skipped
    }

    /// How often a network has run.
    pub fn network_runs(&self) -> u64 {
        self.networks.runs()
    }

    /// The skin being measured, in the pixels of that camera's last frame.
    pub fn skin_areas(&self, camera: usize) -> impl Iterator<Item = FaceBox> {
        self.stages.observers.get(camera).into_iter().flat_map(Observer::cell_areas)
    }

    /// The last `N` steps of a subject's pulse wave, for drawing.
    pub fn wave<const N: usize>(&self, subject: SubjectId) -> Option<[f32; N]> {
        self.stages.meter.wave(subject)
    }

    /// The blocks in which breathing is being measured, in the pixels of that camera's frames.
    pub fn breath_areas(&self, camera: usize) -> impl Iterator<Item = FaceBox> {
        self.stages.people.get(camera).into_iter().flat_map(|people| people.meter.areas())
    }

    /// The last 12 s of a subject's breathing, and the time at which they end.
    pub fn breath_wave(&self, subject: SubjectId) -> Option<(Wave, f64)> {
        let view = self.stages.view_of(subject)?;
        self.stages.people[view.camera].meter.wave(view.chest.subject)
    }

    /// The beats and the wave behind a subject's last reading.
    pub fn detail(&self, subject: SubjectId) -> Option<Detail<'_>> {
        self.stages.meter.detail(subject)
    }

    /// What a published method last made of a subject.
    pub fn estimate(&self, subject: SubjectId) -> Option<&Estimate> {
        self.stages.published.estimate(subject)
    }
}

impl Stages {
    fn readings(&mut self, t: f64) -> Readings {
        let mut readings = self.meter.readings(t);
        for (camera, people) in self.people.iter_mut().enumerate() {
            people.close(t, &readings, self.patient.followed(camera), &mut self.ids);
        }
        if self.join.as_mut().is_some_and(|join| !join.close(t, &mut self.patient)) {
            return Readings::from_iter([Reading::empty(t, State::NoSubject)]);
        }
        for reading in readings.iter_mut().filter(|reading| self.patient.is_unconfirmed(reading.hr_bpm, t)) {
            let state = if reading.hr_bpm.is_some() { State::Acquiring } else { reading.state };
            (reading.state, reading.hr_bpm, reading.confidence, reading.recent_bpm) =
                (state, None, 0.0, None);
        }
        self.blame_bands(&mut readings);
        self.confirm(&readings, t);
        let mut readings = self.published.amend(readings);
        let own = self.people.iter().flat_map(|people| people.meter.chests()).map(|chest| chest.subject);
        let joined = self.join.as_ref().and_then(|join| join.subject());
        breathing::add(t, &mut readings, own.filter(|_| self.join.is_none()).chain(joined), |subject| {
            self.view_of(subject)
        });
        readings
    }

    /// Bands are never taken out wholly, so they are the likely cause where no other is known.
    fn blame_bands(&self, readings: &mut Readings) {
        for reading in
            readings.iter_mut().filter(|reading| reading.state == State::WeakSignal && !reading.pulse_lost)
        {
            if self.debanders.get(reading.camera.unwrap_or(0)).is_some_and(Debander::sees_bands) {
                reading.state = State::Flicker;
            }
        }
    }

    /// Tells the observers whose skin has had a number.
    fn confirm(&mut self, readings: &Readings, t: f64) {
        for subject in
            readings.iter().filter(|reading| reading.hr_bpm.is_some()).filter_map(|reading| reading.subject)
        {
            for (camera, observer) in self.observers.iter_mut().enumerate() {
                let track = self.people.get(camera).and_then(|people| people.track_of(subject));
                observer.confirm(track.unwrap_or(subject), t);
            }
        }
    }

    /// The best view of a subject's body. A reserve camera's counts only if there is no other.
    fn view_of(&self, subject: SubjectId) -> Option<View> {
        let Some(join) = &self.join else { return View::of(&self.people, 0, subject) };
        let views = join.views(subject).filter_map(|(camera, own)| View::of(&self.people, camera, own));
        views
            .filter(|view| view.chest.is_seen)
            .max_by_key(|view| (!self.patient.is_reserve(view.camera), view.rank()))
    }
}
