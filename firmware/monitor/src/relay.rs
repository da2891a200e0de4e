//! Turns what a pipeline makes of its input into the events that a [`Monitor`](crate::Monitor) takes.

use memory_layout::{Frame, TracePoint};
use pipeline::{FrameSummary, Output, Pipeline, PipelineError, Sighting, TracePipeline};

use crate::event::Event;

/// Gives a camera's frame to the pipeline. `also` sees every output. Waves are only for drawing, and so are
/// optional.
pub fn frame(
    pipeline: &mut Pipeline,
    camera: usize,
    frame: &Frame<'_>,
    has_waves: bool,
    mut also: impl FnMut(Output<'_>),
) -> Result<Vec<Event>, PipelineError> {
    let unused = |pipeline: &Pipeline| (pipeline.skipped(), pipeline.passed_over());
    let (mut gathered, before) = (Gathered::new(FrameSummary::of(camera, frame)), unused(pipeline));
    pipeline.push(camera, frame, |output| also(gathered.note(output)))?;
    gathered.summary.presence = pipeline.presence();
    if !gathered.events.is_empty() {
        gathered.events.insert(0, Event::Bed(Box::new(pipeline.bed())));
    }
    let drawn = gathered.summary.sightings.iter().filter(|_| has_waves);
    for Sighting { subject, .. } in drawn.copied() {
        gathered.events.extend(pipeline.wave(subject).map(|wave| Event::Wave(subject, Box::new(wave))));
        gathered.events.extend(
            pipeline.breath_wave(subject).map(|(wave, _)| Event::BreathWave(subject, Box::new(wave))),
        );
    }
    let after = unused(pipeline);
    Ok(gathered.finish(after.0 > before.0 || after.1 > before.1))
}

/// The same for a row of a trace, which stands in for a camera's frame.
pub fn point(
    pipeline: &mut TracePipeline,
    point: TracePoint,
    mut also: impl FnMut(Output<'_>),
) -> Result<Vec<Event>, PipelineError> {
    let summary = FrameSummary { time_s: point.time_s, ..FrameSummary::default() };
    let (mut gathered, skipped) = (Gathered::new(summary), pipeline.skipped());
    pipeline.push(point, |output| also(gathered.note(output)))?;
    Ok(gathered.finish(pipeline.skipped() > skipped))
}

struct Gathered {
    summary: Box<FrameSummary>,
    events: Vec<Event>,
}

impl Gathered {
    fn new(summary: FrameSummary) -> Self {
        Self { summary: Box::new(summary), events: Vec::new() }
    }

    fn note<'a>(&mut self, output: Output<'a>) -> Output<'a> {
        match output {
            Output::Readings(readings) => {
                self.events.push(Event::Readings(Box::new(readings.iter().copied().collect())))
            }
            Output::Sample(sample) => self.summary.sightings.extend([sample.into()]),
            Output::Body(seen) => self.summary.sightings.extend([seen]),
            _ => {}
        }
        output
    }

    /// The frame goes first, so that the monitor knows who is there before it takes anyone's number. One that
    /// was not measured is no sign of a working camera.
    fn finish(self, was_skipped: bool) -> Vec<Event> {
        (!was_skipped).then_some(Event::Frame(self.summary)).into_iter().chain(self.events).collect()
    }
}
