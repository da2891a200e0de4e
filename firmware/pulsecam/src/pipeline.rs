//! Frames or trace rows in, readings out. It reads no clock, so a recording always replays to the same readings.

use memory_layout::{FaceBox, Frame, Sample, TracePoint};
use vision::{FaceEvent, FaceTracker, NetworkError, Networks, SubjectIds};
use vitals::{Meter, Reading, Readings, State, TraceMeter};

/// After this long without a frame, a second's reading is `no_camera`.
const NO_PICTURE_S: f64 = 2.0;
/// A longer pause in a source is a broken clock; filling it with readings could take for ever.
const MAX_GAP_S: f64 = 3600.0;
/// Beyond this, a time in seconds has lost the precision to tell frames apart.
const MAX_TIME_S: f64 = 1e11;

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
    /// The source's clock is broken.
    #[error("the time jumps from {0} s to {1} s; times must be in seconds, with no gap over {MAX_GAP_S} s")]
    TimeJump(f64, f64),
}

/// Closes each whole second as soon as the source has moved past it.
#[derive(Default)]
struct Seconds {
    last_s: Option<f64>,
    next_tick_s: f64,
    skipped: u64,
}

impl Seconds {
    /// Whether a frame at `time_s` can be used; if not, it is counted.
    fn admits(&mut self, time_s: f64) -> Result<bool, PipelineError> {
        if time_s.is_nan() || self.last_s.is_some_and(|last_s| time_s <= last_s) {
            self.skipped += 1;
            return Ok(false);
        }
        if time_s.abs() > MAX_TIME_S || self.last_s.is_some_and(|last_s| time_s - last_s > MAX_GAP_S) {
            return Err(PipelineError::TimeJump(self.last_s.unwrap_or_default(), time_s));
        }
        if self.last_s.is_none() {
            self.next_tick_s = time_s.floor() + 1.0;
        }
        Ok(true)
    }

    /// Gives the readings for every second before `time_s`, at which the next frame lies.
    fn close_before(
        &mut self,
        time_s: f64,
        mut read: impl FnMut(f64) -> Readings,
        sink: &mut impl FnMut(Output<'_>),
    ) {
        while self.next_tick_s < time_s {
            let t = self.next_tick_s;
            self.next_tick_s += 1.0;
            let is_blind = self.last_s.is_some_and(|last_s| t - last_s > NO_PICTURE_S);
            let readings =
                if is_blind { Readings::from_iter([Reading::empty(t, State::NoCamera)]) } else { read(t) };
            sink(Output::Readings(&readings));
        }
    }

    /// Notes a frame that has been measured, and closes its second if it fell exactly on one.
    fn close_at(
        &mut self,
        time_s: f64,
        read: impl FnMut(f64) -> Readings,
        sink: &mut impl FnMut(Output<'_>),
    ) {
        self.last_s = Some(time_s);
        self.close_before(time_s.next_up(), read, sink);
    }
}

/// Measures everyone in a camera's frames.
pub struct Pipeline {
    networks: Networks,
    tracker: FaceTracker,
    ids: SubjectIds,
    meter: Meter,
    seconds: Seconds,
}

impl Pipeline {
    /// Loads the networks and takes all the memory that it will need.
    pub fn new() -> Result<Self, PipelineError> {
        let (tracker, ids, meter, seconds) = Default::default();
        Ok(Self { networks: Networks::load()?, tracker, ids, meter, seconds })
    }

    /// Takes the next frame. One that is not later than the last is skipped and counted.
    pub fn push(&mut self, frame: &Frame<'_>, mut sink: impl FnMut(Output<'_>)) -> Result<(), PipelineError> {
        if !self.seconds.admits(frame.time_s)? {
            return Ok(());
        }
        self.seconds.close_before(frame.time_s, |t| self.meter.readings(t), &mut sink);
        let observed = self.tracker.process(frame, &mut self.networks, &mut self.ids)?;
        for &event in &observed.events {
            if let FaceEvent::Left(subject) = event {
                self.meter.remove(subject);
            }
            sink(Output::Face(event));
        }
        for sample in &observed.samples {
            self.meter.push(sample);
            sink(Output::Sample(sample));
        }
        self.seconds.close_at(frame.time_s, |t| self.meter.readings(t), &mut sink);
        Ok(())
    }

    /// Frames skipped because their time was missing, repeated or in the past.
    pub fn skipped(&self) -> u64 {
        self.seconds.skipped
    }

    /// How often a network has run.
    pub fn network_runs(&self) -> u64 {
        self.networks.runs()
    }

    /// The skin being measured, in the last frame's pixels.
    pub fn skin_areas(&self) -> impl Iterator<Item = FaceBox> {
        self.tracker.cell_areas()
    }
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
        if self.seconds.admits(point.time_s)? {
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
