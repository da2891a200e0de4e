//! The pipeline of one to four cameras.

use memory_layout::{FaceBox, Frame, FrameMarks, SubjectId};
use vision::{Admitted, FaceEvent, IntakeReport, Networks, Region, SubjectIds};
use vitals::breath::BreathMeter;
use vitals::published::{Estimate, Input};
use vitals::{Circumstances, Detail, Meter, Proposal, Reading, Readings, State, Wave};

use crate::breathing::{self, SeenBody};
use crate::camera::Camera;
use crate::identity::Identity;
use crate::method::PublishedMethod;
use crate::output::{Output, PipelineError};
use crate::seconds::Seconds;
use crate::setup::Setup;
use crate::summary::{BedReport, FrameSummary, Presence};

/// Measures everyone whom one camera sees, or one person through several.
pub struct Pipeline {
    setup: Setup,
    networks: Networks,
    seconds: Seconds,
    passed_over: u64,
    stages: Stages,
}

/// All that a second's readings come from.
struct Stages {
    ids: SubjectIds,
    cameras: Vec<Camera>,
    identity: Box<Identity>,
    meter: Meter,
    published: PublishedMethod,
}

impl Pipeline {
    /// Loads the networks and takes all the memory that it will need.
    pub fn new(setup: &Setup) -> Result<Self, PipelineError> {
        setup.check()?;
        let published = PublishedMethod::new(setup);
        published.accepts(if setup.region == Region::Face { Input::Faces } else { Input::Colours })?;
        let stages = Stages {
            ids: SubjectIds::default(),
            cameras: setup
                .zones()
                .into_iter()
                .take(setup.cameras)
                .map(|zone| Camera::new(setup, zone))
                .collect(),
            identity: Box::new(Identity::new(setup)),
            meter: Meter::new(&setup.recipe),
            published,
        };
        Ok(Self {
            setup: setup.clone(),
            networks: Networks::load()?,
            seconds: Seconds::default(),
            passed_over: 0,
            stages,
        })
    }

    /// Takes a camera's next frame; one that is not later than that camera's last is skipped and counted.
    /// All cameras' frames must be on one clock, and come in about the order of their times.
    pub fn push(
        &mut self,
        camera: usize,
        frame: &Frame<'_>,
        mut sink: impl FnMut(Output<'_>),
    ) -> Result<(), PipelineError> {
        if camera >= self.stages.cameras.len() {
            return Err(PipelineError::Cameras(camera + 1));
        }
        if !self.seconds.admits(camera, frame.time_s)? {
            return Ok(());
        }
        let Some(Admitted { time_s, marks, .. }) = self.stages.cameras[camera].intake.push(frame) else {
            self.passed_over += 1;
            return Ok(());
        };
        // Seconds go by the stamps, so that a camera whose frames come in bursts closes none early for the others.
        self.seconds.close_before(frame.time_s, |t| self.stages.readings(t), &mut sink);
        let mut retimed = *frame;
        retimed.time_s = time_s;
        self.measure(camera, &retimed, marks, &mut sink)?;
        self.seconds.close_at(frame.time_s, |t| self.stages.readings(t), &mut sink);
        Ok(())
    }

    fn measure(
        &mut self,
        camera: usize,
        frame: &Frame<'_>,
        marks: FrameMarks,
        sink: &mut impl FnMut(Output<'_>),
    ) -> Result<(), PipelineError> {
        let Stages { ids, cameras, identity, meter, published } = &mut self.stages;
        let Camera { liveness, is_frozen, debander, observer, breath, .. } = &mut cameras[camera];
        liveness.push(frame);
        let bodies = breath.as_ref().map(|breath| &breath.meter);
        let is_breathing = |bodies: &BreathMeter| {
            bodies
                .chests()
                .any(|chest| bodies.breathing(chest.subject).is_some_and(|own| own.per_min.is_some()))
        };
        *is_frozen = liveness.is_frozen(identity.places(camera)) && !bodies.is_some_and(is_breathing);
        if *is_frozen {
            identity.see_nothing(camera);
            return Ok(());
        }
        let frame = &debander.push(frame);
        let (patient, sleeper) = identity.hints(camera, bodies, frame.time_s);
        observer.expect_patient_at(patient);
        observer.expect_skin_near(
            sleeper.map(|chest| chest.place),
            sleeper.is_some_and(|chest| !chest.is_followed),
        );
        let tracks = observer.process(frame, &mut self.networks, ids)?;
        tracks.samples.iter_mut().for_each(|sample| sample.camera = camera);
        breath.iter_mut().for_each(|breath| breath.push(frame, marks));
        let summary = FrameSummary {
            camera,
            time_s: frame.time_s,
            bounds: frame.format().bounds(),
            ..FrameSummary::default()
        };
        identity.see(summary, tracks, breath.as_ref().map(|breath| &breath.meter), ids);

        let subjects = &identity.subjects;
        let left = subjects.events.iter().filter_map(|event| match event {
            FaceEvent::Left(subject) => Some(subject),
            FaceEvent::Appeared(_) => None,
        });
        for &subject in left.chain(&subjects.ended_skins) {
            meter.remove(subject);
            published.remove(subject);
        }
        subjects.events.iter().for_each(|&event| sink(Output::Face(event)));
        subjects.bodies.iter().for_each(|&seen| sink(Output::Body(seen)));
        for sample in &subjects.samples {
            meter.push_marked(sample, marks, identity.is_reserve(camera));
            published.push(sample);
            sink(Output::Sample(sample));
        }
        Ok(())
    }

    /// Whether the patient was in the last frame; `None` if one camera keeps no patient.
    pub fn presence(&self) -> Option<Presence> {
        self.stages.identity.presence
    }

    /// Who is in the bed, and what stands in the way of watching the patient.
    pub fn bed(&self) -> BedReport {
        let mut report = self.stages.identity.report();
        for (index, camera) in self.stages.cameras.iter().enumerate() {
            (report.is_frozen[index], report.intake[index]) =
                (camera.is_frozen, camera.intake.recent_report());
        }
        report
    }

    /// Takes a person's word that this one of the bed's occupants is the patient.
    pub fn appoint(&mut self, subject: SubjectId) {
        self.stages.identity.appoint(subject);
    }

    /// Gives no readings for the seconds from now until the next frame, which a live caller has already reported.
    pub fn skip_gap(&mut self) {
        self.seconds.skip_gap();
    }

    /// Takes another setup, and [carries on](Self::succeed) what it can.
    pub fn reconfigure(&mut self, setup: &Setup) -> Result<(), PipelineError> {
        if *setup != self.setup {
            let earlier = std::mem::replace(self, Self::new(setup)?);
            self.succeed(earlier);
        }
        Ok(())
    }

    /// Forgets everyone.
    pub fn restart(&mut self) -> Result<(), PipelineError> {
        let earlier = std::mem::replace(self, Self::new(&self.setup)?);
        self.succeed_afresh(earlier);
        Ok(())
    }

    /// Carries on all that `earlier` knew and that still holds: its numbering of subjects, its patient, and each body's
    /// count of stillness. If only the zones have changed, nothing is lost.
    pub fn succeed(&mut self, mut earlier: Self) {
        let (new, old) = (&self.setup, &earlier.setup);
        if (new.cameras, new.keeps_patient) != (old.cameras, old.keeps_patient) {
            return self.succeed_afresh(earlier);
        }
        let stages = &mut earlier.stages;
        if *new != (Setup { zone: new.zone, other_zones: new.other_zones, ..old.clone() }) {
            for (old, new) in stages.cameras.iter_mut().zip(&mut self.stages.cameras) {
                std::mem::swap(&mut old.observer, &mut new.observer);
                old.breath = new.breath.take().map(|fresh| old.breath.take().unwrap_or(fresh));
            }
            std::mem::swap(&mut stages.meter, &mut self.stages.meter);
            std::mem::swap(&mut stages.published, &mut self.stages.published);
            stages.identity.end_tracks();
        }
        if new.zones() != old.zones() {
            stages.cameras.iter_mut().zip(new.zones()).for_each(|(camera, zone)| camera.set_zone(zone));
            stages.identity.set_zones(new);
        }
        (self.stages, self.seconds) = (earlier.stages, earlier.seconds);
    }

    /// Carries on only `earlier`'s numbering.
    pub fn succeed_afresh(&mut self, earlier: Self) {
        self.stages.ids = earlier.stages.ids;
    }

    /// Frames skipped because their time was missing, repeated, in the past or a lone leap ahead.
    pub fn skipped(&self) -> u64 {
        self.seconds.skipped
    }

    /// Frames that were not measured because they showed nothing new.
    pub fn passed_over(&self) -> u64 {
        self.passed_over
    }

    /// What has been found in each camera's frames so far.
    pub fn intake_reports(&self) -> impl Iterator<Item = IntakeReport> {
        self.stages.cameras.iter().map(|camera| camera.intake.report())
    }

    /// How often a network has run.
    pub fn network_runs(&self) -> u64 {
        self.networks.runs()
    }

    /// The skin being measured, in the pixels of that camera's last frame.
    pub fn skin_areas(&self, camera: usize) -> impl Iterator<Item = FaceBox> {
        self.stages.cameras.get(camera).into_iter().flat_map(|camera| camera.observer.cell_areas())
    }

    /// The last `N` steps of a subject's pulse wave, for drawing.
    pub fn wave<const N: usize>(&self, subject: SubjectId) -> Option<[f32; N]> {
        self.stages.meter.wave(subject)
    }

    /// The blocks in which breathing is being measured, in the pixels of that camera's frames.
    pub fn breath_areas(&self, camera: usize) -> impl Iterator<Item = FaceBox> {
        self.stages.cameras.get(camera).and_then(Camera::bodies).into_iter().flat_map(BreathMeter::areas)
    }

    /// The last 12 s of a subject's breathing, and the time at which they end.
    pub fn breath_wave(&self, subject: SubjectId) -> Option<(Wave, f64)> {
        let body = body_of(&self.stages.cameras, &self.stages.identity, subject)?;
        self.stages.cameras[body.camera].bodies()?.wave(body.chest.subject)
    }

    /// The beats and the wave behind a subject's last reading.
    pub fn detail(&self, subject: SubjectId) -> Option<Detail<'_>> {
        self.stages.meter.detail(subject)
    }

    /// What the breathing's gate makes of each camera's last second. That costs a search.
    pub fn breath_proposals(&self) -> impl Iterator<Item = Proposal> {
        self.stages.cameras.iter().filter_map(Camera::bodies).flat_map(BreathMeter::proposals)
    }

    /// What a published method last made of a subject.
    pub fn estimate(&self, subject: SubjectId) -> Option<&Estimate> {
        self.stages.published.estimate(subject)
    }
}

impl Stages {
    fn readings(&mut self, t: f64) -> Readings {
        let Self { ids, cameras, identity, meter, published } = self;
        if cameras.iter().all(|camera| camera.is_frozen) {
            return Readings::from_iter([Reading::empty(t, State::NoCamera)]);
        }
        let is_one_person = identity.compare_cameras(t);
        let readings = meter.readings_in(t, |subject, camera| {
            let mut known = Circumstances::default();
            known.breaths_per_min =
                body_of(cameras, identity, subject).and_then(|body| body.breathing.per_min);
            known.has_bands = cameras.get(camera).is_some_and(|camera| camera.debander.sees_bands());
            known.expected_bpm = identity.expected_bpm(t);
            known
        });
        for (index, Camera { observer, breath, .. }) in cameras.iter_mut().enumerate() {
            identity.close(t, index, &readings, breath.as_mut().map(|breath| &mut breath.meter), ids);
            for subject in readings.iter().filter_map(|reading| reading.hr_bpm.and(reading.subject)) {
                observer.confirm(identity.track_of(index, subject).unwrap_or(subject), t);
            }
        }
        if !is_one_person {
            return Readings::from_iter([Reading::empty(t, State::NoSubject)]);
        }
        let (mut readings, joined) = (published.amend(readings), identity.joined());
        let own = cameras
            .iter()
            .filter(|_| joined.is_none())
            .filter_map(Camera::bodies)
            .flat_map(BreathMeter::chests);
        let subjects = own.map(|chest| chest.subject).chain(joined.flatten());
        breathing::add(t, &mut readings, subjects, |subject| body_of(cameras, identity, subject));
        readings
    }
}

/// The best sight of a subject's body. A reserve camera's counts only if there is no other.
fn body_of(cameras: &[Camera], identity: &Identity, subject: SubjectId) -> Option<SeenBody> {
    let seen = |(index, camera): (usize, &Camera)| {
        SeenBody::of(camera.bodies()?, index, identity.seen_as(index, subject)?)
    };
    cameras
        .iter()
        .enumerate()
        .filter_map(seen)
        .max_by_key(|body| (!identity.is_reserve(body.camera), body.rank()))
}
