//! The pipeline of one to four cameras.

use memory_layout::{FaceBox, Frame, SubjectId};
use vision::{Extras, FaceEvent, Networks, Observer, Region, SubjectIds};
use vitals::published::{Estimate, Input};
use vitals::{Meter, Readings};

use crate::method::PublishedMethod;
use crate::one_person::OnePerson;
use crate::output::{Output, PipelineError};
use crate::seconds::Seconds;
use crate::setup::Setup;

/// Measures everyone whom one camera sees, or one person through several.
pub struct Pipeline {
    networks: Networks,
    observers: Vec<Observer>,
    /// Only with several cameras.
    one_person: Option<OnePerson>,
    ids: SubjectIds,
    meter: Meter,
    published: PublishedMethod,
    seconds: Seconds,
}

impl Pipeline {
    /// Loads the networks and takes all the memory that it will need.
    pub fn new(setup: &Setup) -> Result<Self, PipelineError> {
        setup.check()?;
        let (published, method) = (PublishedMethod::new(setup), setup.recipe.method);
        published.accepts(if setup.region == Region::Face { Input::Faces } else { Input::Colours })?;
        let extras = Extras {
            regions: setup.extras.regions || method.uses_regions(),
            points: setup.extras.points || method.uses_motion(),
        };
        let observer = |camera| Observer::new(setup.region, setup.zone.filter(|_| camera == 0), extras);
        let (observers, one_person) = (
            (0..setup.cameras).map(observer).collect(),
            (setup.cameras > 1).then(|| OnePerson::new(setup.zone)),
        );
        let (ids, meter, seconds) = Default::default();
        Ok(Self { networks: Networks::load()?, observers, one_person, ids, meter, published, seconds })
    }

    /// Takes a camera's next frame; one that is not later than that camera's last is skipped and counted.
    /// All cameras' frames must be on one clock, and come in about the order of their times.
    pub fn push(
        &mut self,
        camera: usize,
        frame: &Frame<'_>,
        mut sink: impl FnMut(Output<'_>),
    ) -> Result<(), PipelineError> {
        if camera >= self.observers.len() {
            return Err(PipelineError::Cameras(camera + 1));
        }
        if !self.seconds.admits(camera, frame.time_s)? {
            return Ok(());
        }
        let Self { networks, observers, one_person, ids, meter, published, seconds } = self;
        seconds.close_before(frame.time_s, |t| published.amend(read(meter, observers, t)), &mut sink);
        let observed = observers[camera].process(frame, networks, ids)?;
        observed.samples.iter_mut().for_each(|sample| sample.camera = camera);
        if let Some(one_person) = one_person {
            one_person.merge(camera, frame.time_s, observed);
        }
        for &event in &observed.events {
            if let FaceEvent::Left(subject) = event {
                meter.remove(subject);
                published.remove(subject);
            }
            sink(Output::Face(event));
        }
        for sample in &observed.samples {
            meter.push(sample);
            published.push(sample);
            sink(Output::Sample(sample));
        }
        seconds.close_at(frame.time_s, |t| published.amend(read(meter, observers, t)), &mut sink);
        Ok(())
    }

    /// Gives no readings for the seconds from now until the next frame, which a live caller has already reported.
    pub fn skip_gap(&mut self) {
        self.seconds.skip_gap();
    }

    /// Carries on `earlier`'s numbering of subjects, so that no number is used twice.
    pub fn succeed(&mut self, earlier: Self) {
        self.ids = earlier.ids;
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
        self.observers.get(camera).into_iter().flat_map(Observer::cell_areas)
    }

    /// The last `N` steps of a subject's pulse wave, for drawing.
    pub fn wave<const N: usize>(&self, subject: SubjectId) -> Option<[f32; N]> {
        self.meter.wave(subject)
    }

    /// What a published method last made of a subject.
    pub fn estimate(&self, subject: SubjectId) -> Option<&Estimate> {
        self.published.estimate(subject)
    }
}

fn read(meter: &mut Meter, observers: &mut [Observer], t: f64) -> Readings {
    let readings = meter.readings(t);
    for subject in
        readings.iter().filter(|reading| reading.hr_bpm.is_some()).filter_map(|reading| reading.subject)
    {
        observers.iter_mut().for_each(|observer| observer.confirm(subject, t));
    }
    readings
}
