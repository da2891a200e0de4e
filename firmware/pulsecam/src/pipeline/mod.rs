//! Frames or trace rows in, readings out. It reads no clock, so a recording always replays to the same readings.

mod one_person;
mod seconds;

use memory_layout::capacity::MAX_CAMERAS;
use memory_layout::{FaceBox, Frame, Sample, SubjectId, TracePoint};
use monitor::settings::{self, Settings};
use vision::{FaceEvent, NetworkError, Networks, Observer, SubjectIds};
use vitals::{Meter, Reading, Readings, TraceMeter, Wave};

use one_person::OnePerson;
use seconds::{MAX_GAP_S, Seconds};

pub use vision::Region;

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
}

impl Default for Setup {
    fn default() -> Self {
        Self { cameras: 1, region: Region::Face, zone: None }
    }
}

impl Setup {
    /// What the settings ask for, with this many cameras.
    pub fn of(settings: &Settings, cameras: usize) -> Self {
        let region = match settings.unit.region {
            settings::Region::Auto if settings.unit.profile == settings::Profile::Neonate => {
                Region::FaceOrSkin
            }
            settings::Region::Auto | settings::Region::Face => Region::Face,
            settings::Region::Skin => Region::Skin,
            settings::Region::Fixed(area) => Region::Fixed(area),
        };
        Self {
            cameras,
            region,
            zone: settings.bedside.zone.filter(|_| settings.unit.mode == settings::Mode::Bedside),
        }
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
    seconds: Seconds,
}

impl Pipeline {
    /// Loads the networks and takes all the memory that it will need.
    pub fn new(setup: &Setup) -> Result<Self, PipelineError> {
        if !(1..=MAX_CAMERAS).contains(&setup.cameras) {
            return Err(PipelineError::Cameras(setup.cameras));
        }
        let observer = |camera| Observer::new(setup.region, setup.zone.filter(|_| camera == 0));
        let (observers, one_person) = (
            (0..setup.cameras).map(observer).collect(),
            (setup.cameras > 1).then(|| OnePerson::new(setup.zone)),
        );
        let (ids, meter, seconds) = Default::default();
        Ok(Self { networks: Networks::load()?, observers, one_person, ids, meter, seconds })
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
        let Self { networks, observers, one_person, ids, meter, seconds } = self;
        seconds.close_before(frame.time_s, |t| read(meter, observers, t), &mut sink);
        let observed = observers[camera].process(frame, networks, ids)?;
        observed.samples.iter_mut().for_each(|sample| sample.camera = camera);
        if let Some(one_person) = one_person {
            one_person.merge(camera, frame.time_s, observed);
        }
        for &event in &observed.events {
            if let FaceEvent::Left(subject) = event {
                meter.remove(subject);
            }
            sink(Output::Face(event));
        }
        for sample in &observed.samples {
            meter.push(sample);
            sink(Output::Sample(sample));
        }
        seconds.close_at(frame.time_s, |t| read(meter, observers, t), &mut sink);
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

    /// Frames skipped because their time was missing, repeated or in the past.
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

    /// A subject's pulse wave, for drawing.
    pub fn wave(&self, subject: SubjectId) -> Option<Wave> {
        self.meter.wave(subject)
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
#[derive(Default)]
pub struct TracePipeline {
    meter: TraceMeter,
    seconds: Seconds,
}

impl TracePipeline {
    /// Takes the next row. One that is not later than the last is skipped and counted.
    pub fn push(&mut self, point: TracePoint, mut sink: impl FnMut(Output<'_>)) -> Result<(), PipelineError> {
        if self.seconds.admits(0, point.time_s)? {
            self.seconds.close_before(
                point.time_s,
                |t| Readings::from_iter([self.meter.reading(t)]),
                &mut sink,
            );
            self.meter.push(point);
            self.seconds.close_at(point.time_s, |t| Readings::from_iter([self.meter.reading(t)]), &mut sink);
        }
        Ok(())
    }

    /// Rows skipped because their time was missing, repeated or in the past.
    pub fn skipped(&self) -> u64 {
        self.seconds.skipped
    }
}
