//! Turns what the pipeline makes of a frame into the events that a monitor takes.

use memory_layout::Frame;
use monitor::{Event, Glimpse};
use vision::FaceEvent;

use super::{Output, Pipeline, PipelineError};

impl Pipeline {
    /// Takes a frame as [`push`](Self::push) does, and gives the events for a [`monitor::Monitor`], in their order.
    /// Pulse waves are only for drawing, and so are optional.
    pub fn relay(
        &mut self,
        camera: usize,
        frame: &Frame<'_>,
        has_waves: bool,
        mut on_face: impl FnMut(FaceEvent),
    ) -> Result<Vec<Event>, PipelineError> {
        let (bounds, level) = (frame.format().bounds(), vision::scene_level(frame));
        let mut glimpse =
            Box::new(Glimpse { camera, time_s: frame.time_s, bounds, level, ..Glimpse::default() });
        let mut events = Vec::new();
        self.push(camera, frame, |output| match output {
            Output::Readings(readings) => {
                events.push(Event::Readings(Box::new(readings.iter().copied().collect())))
            }
            Output::Face(event) => on_face(event),
            Output::Sample(sample) => glimpse.sightings.extend([sample.into()]),
        })?;
        let drawn = glimpse.sightings.iter().filter(|_| has_waves);
        events.extend(
            drawn.filter_map(|seen| Some(Event::Wave(seen.subject, Box::new(self.wave(seen.subject)?)))),
        );
        // The frame goes first, so that the monitor knows who is there before it takes anyone's number.
        events.insert(0, Event::Frame(glimpse));
        Ok(events)
    }
}
