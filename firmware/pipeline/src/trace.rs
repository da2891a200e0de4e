//! The pipeline of a trace.

use memory_layout::{SubjectId, TracePoint, TraceValue};
use vitals::published::{Estimate, Input};
use vitals::{Detail, Readings, TraceMeter};

use crate::method::PublishedMethod;
use crate::output::{Output, PipelineError};
use crate::seconds::Seconds;
use crate::setup::Setup;

/// Measures the one subject of a trace.
pub struct TracePipeline {
    meter: TraceMeter,
    published: PublishedMethod,
    seconds: Seconds,
}

impl TracePipeline {
    /// Only the setup's method counts.
    pub fn new(setup: &Setup) -> Self {
        Self {
            meter: TraceMeter::new(&setup.recipe),
            published: PublishedMethod::new(setup),
            seconds: Seconds::default(),
        }
    }

    /// Takes the next row. One that is not later than the last is skipped and counted.
    pub fn push(&mut self, point: TracePoint, mut sink: impl FnMut(Output<'_>)) -> Result<(), PipelineError> {
        let Self { meter, published, seconds } = self;
        published.accepts(input_of(&point))?;
        if seconds.admits(0, point.time_s)? {
            seconds.close_before(
                point.time_s,
                |t| published.amend(Readings::from_iter([meter.reading(t)])),
                &mut sink,
            );
            let sample = meter.push(point);
            published.push(&sample);
            sink(Output::Sample(&sample));
            seconds.close_at(
                point.time_s,
                |t| published.amend(Readings::from_iter([meter.reading(t)])),
                &mut sink,
            );
        }
        Ok(())
    }

    /// The last `N` steps of the pulse wave, for drawing.
    pub fn wave<const N: usize>(&self) -> Option<[f32; N]> {
        self.meter.wave()
    }

    /// The beats and the wave behind the last reading.
    pub fn detail(&self) -> Option<Detail<'_>> {
        self.meter.detail()
    }

    /// What a published method last made of the subject.
    pub fn estimate(&self, subject: SubjectId) -> Option<&Estimate> {
        self.published.estimate(subject)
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
