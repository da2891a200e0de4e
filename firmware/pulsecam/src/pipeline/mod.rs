//! Frames or trace rows in, readings out. It reads no clock, so a recording always replays to the same readings.

mod method;
mod one_person;
mod relay;
mod seconds;

use memory_layout::capacity::MAX_CAMERAS;
use memory_layout::{FaceBox, Frame, Sample, SubjectId, TracePoint, TraceValue};
use monitor::settings::{self, Settings};
use vision::{FaceEvent, NetworkError, Networks, Observer, SubjectIds};
use vitals::published::{Estimate, Input, Method, Recipe};
use vitals::{Meter, Reading, Readings, TraceMeter};

use method::Layer;
use one_person::OnePerson;
use seconds::{MAX_GAP_S, Seconds};

pub use vision::{Extras, Region};

/// What a [`Pipeline`] measures. Start from the default: one camera, and every face.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Setup {
    /// How many cameras there are. Several are taken as views of one person.
    pub cameras: usize,
    /// Where to look for a pulse.
    pub region: Region,
    /// The part of the first camera's picture in which the patient lies.
    pub zone: Option<FaceBox>,
    /// The method.
    pub recipe: Recipe,
    /// Whether a published method's number is withheld unless `auto` bears it out.
    pub is_checked: bool,
    /// What to measure beyond the method's own needs, for whoever reads the samples.
    pub extras: Extras,
}

impl Default for Setup {
    fn default() -> Self {
        Self {
            cameras: 1,
            region: Region::Face,
            zone: None,
            recipe: Recipe::new(Method::Auto),
            is_checked: false,
            extras: Extras::default(),
        }
    }
}

impl Setup {
    /// What the settings ask for, with this many cameras.
    pub fn of(settings: &Settings, cameras: usize) -> Self {
        let region = match settings.unit.region {
            settings::Region::Auto
                if settings.unit.profile == settings::Profile::Neonate
                    && !settings.unit.method.uses_motion() =>
            {
                Region::FaceOrSkin
            }
            settings::Region::Auto | settings::Region::Face => Region::Face,
            settings::Region::Skin => Region::Skin,
            settings::Region::Fixed(area) => Region::Fixed(area),
        };
        let zone = settings.bedside.zone.filter(|_| settings.unit.mode == settings::Mode::Bedside);
        Self { cameras, region, zone, recipe: settings.recipe(), ..Self::default() }
    }
}

/// What the pipeline has to tell, in the order in which it happened.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Output<'a> {
    /// A whole second's readings; never empty.
    Readings(&'a [Reading]),
    /// Someone came or left.
    Face(FaceEvent),
    /// A face was measured in a frame.
    Sample(&'a Sample),
}

/// Why the pipeline cannot go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PipelineError {
    /// A face network failed.
    #[error(transparent)]
    Network(#[from] NetworkError),
    /// There is no such camera, or no room for it.
    #[error("{0} cameras cannot be used; the limit is {MAX_CAMERAS}")]
    Cameras(usize),
    /// The method cannot work on this input.
    #[error("{0}")]
    Method(String),
    /// The source's clock is broken.
    #[error("the time jumps from {0} s to {1} s; times must be in seconds, with no gap over {MAX_GAP_S} s")]
    TimeJump(f64, f64),
}

/// Measures everyone whom one camera sees, or one person through several.
pub struct Pipeline {
    networks: Networks,
    observers: Vec<Observer>,
    /// Only with several cameras.
    one_person: Option<OnePerson>,
    ids: SubjectIds,
    meter: Meter,
    layer: Layer,
    seconds: Seconds,
}

impl Pipeline {
    /// Loads the networks and takes all the memory that it will need.
    pub fn new(setup: &Setup) -> Result<Self, PipelineError> {
        if !(1..=MAX_CAMERAS).contains(&setup.cameras) {
            return Err(PipelineError::Cameras(setup.cameras));
        }
        let (layer, method) = (Layer::new(setup), setup.recipe.method);
        layer.accepts(if setup.region == Region::Face { Input::Faces } else { Input::Colours })?;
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
        Ok(Self { networks: Networks::load()?, observers, one_person, ids, meter, layer, seconds })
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
        let Self { networks, observers, one_person, ids, meter, layer, seconds } = self;
        seconds.close_before(frame.time_s, |t| layer.amend(read(meter, observers, t)), &mut sink);
        let observed = observers[camera].process(frame, networks, ids)?;
        observed.samples.iter_mut().for_each(|sample| sample.camera = camera);
        if let Some(one_person) = one_person {
            one_person.merge(camera, frame.time_s, observed);
        }
        for &event in &observed.events {
            if let FaceEvent::Left(subject) = event {
                meter.remove(subject);
                layer.remove(subject);
            }
            sink(Output::Face(event));
        }
        for sample in &observed.samples {
            meter.push(sample);
            layer.push(sample);
            sink(Output::Sample(sample));
        }
        seconds.close_at(frame.time_s, |t| layer.amend(read(meter, observers, t)), &mut sink);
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
        self.layer.estimate(subject)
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

/// Measures the one subject of a trace.
pub struct TracePipeline {
    meter: TraceMeter,
    layer: Layer,
    seconds: Seconds,
}

impl TracePipeline {
    /// Only the setup's method counts.
    pub fn new(setup: &Setup) -> Self {
        Self { meter: TraceMeter::default(), layer: Layer::new(setup), seconds: Seconds::default() }
    }

    /// Takes the next row. One that is not later than the last is skipped and counted.
    pub fn push(&mut self, point: TracePoint, mut sink: impl FnMut(Output<'_>)) -> Result<(), PipelineError> {
        let Self { meter, layer, seconds } = self;
        layer.accepts(input_of(&point))?;
        if seconds.admits(0, point.time_s)? {
            seconds.close_before(
                point.time_s,
                |t| layer.amend(Readings::from_iter([meter.reading(t)])),
                &mut sink,
            );
            let sample = meter.push(point);
            layer.push(&sample);
            sink(Output::Sample(&sample));
            seconds.close_at(
                point.time_s,
                |t| layer.amend(Readings::from_iter([meter.reading(t)])),
                &mut sink,
            );
        }
        Ok(())
    }

    /// The last `N` steps of the pulse wave, for drawing.
    pub fn wave<const N: usize>(&self) -> Option<[f32; N]> {
        self.meter.wave()
    }

    /// What a published method last made of the subject.
    pub fn estimate(&self, subject: SubjectId) -> Option<&Estimate> {
        self.layer.estimate(subject)
    }

    /// Rows skipped because their time was missing, repeated, in the past or a lone leap ahead.
    pub fn skipped(&self) -> u64 {
        self.seconds.skipped
    }
}

/// The kind of input that a trace with this row is.
pub fn input_of(point: &TracePoint) -> Input {
    if matches!(point.value, TraceValue::Pulse(_)) { Input::Wave } else { Input::Colours }
}
