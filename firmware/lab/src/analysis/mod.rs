//! Measures a recording as fast as it can be read, and drops nothing.

mod exports;
mod plots;
mod printout;
mod proposals;
mod summary;

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use hal::video::names::{is_standard_input, shown};
use memory_layout::SubjectId;
use messages::Alarm;
use monitor::replay::Replay;
use monitor::{Event, relay};
use pipeline::{Output, Pipeline, Setup, TracePipeline};
use vitals::calibration::Calibration;
use vitals::{Detail, Reading, Vital};

use crate::recording::{self, is_trace};
use exports::Exports;
use plots::Plots;
use printout::Printout;
use proposals::ProposalLog;
use summary::Summary;

pub use exports::ExportPaths;

/// A recording that begins this late, three years in, is on a calendar's clock. People are shown the time since its start.
const LEAST_UNIX_S: f64 = 1e8;

/// What to make of a recording.
pub struct Request {
    /// The pipeline.
    pub setup: Setup,
    /// The correction of the rate.
    pub calibration: Calibration,
    /// The part of the recording to use.
    pub span_s: RangeInclusive<f64>,
    /// The frame rate that overrides the videos' own timing.
    pub true_fps: Option<f64>,
    /// Whether to print JSON lines instead of a table.
    pub is_json: bool,
    /// Whether to gather what [`Analysis::page`] needs.
    pub has_plots: bool,
    /// The tables to write.
    pub exports: ExportPaths,
    /// The monitor whose patient and alarms are printed, instead of everyone's readings.
    pub replay: Option<Replay>,
}

/// An analysis, which prints each second as it goes.
pub struct Analysis {
    request: Request,
    printout: Printout,
    plots: Option<Plots>,
    exports: Exports,
    proposals: Option<ProposalLog>,
    /// The readings that the last frame has closed, with their alarms.
    closed: Vec<(Reading, Vec<Alarm>)>,
    /// What to say of the frames or rows that were skipped, if any were.
    skipped: Option<String>,
    /// The time that is shown as zero, once there has been a frame or a row.
    zero_s: Option<f64>,
}

impl Analysis {
    /// Plays one trace, or videos as the cameras on one person.
    pub fn of(paths: &[PathBuf], request: Request) -> Result<Self> {
        Self::with_proposals(paths, request, None)
    }

    /// The same, and writes each rate that a gate has weighed to a file.
    pub fn with_proposals(paths: &[PathBuf], request: Request, file: Option<&Path>) -> Result<Self> {
        let recipe = &request.setup.recipe;
        let mut analysis = Self {
            printout: Printout::new(request.is_json, Summary::needing(recipe.span_s())),
            plots: request.has_plots.then(|| Plots::new(recipe, request.calibration)),
            exports: Exports::new(&request.exports),
            proposals: file.map(ProposalLog::new),
            closed: Vec::new(),
            skipped: None,
            zero_s: None,
            request,
        };
        let (count, what) = match paths {
            [path] if is_trace(path)? => (analysis.play_trace(path)?, "rows"),
            _ => (analysis.play_videos(paths)?, "frames"),
        };
        analysis.skipped = (count > 0).then(|| format!("{count} {what}"));
        Ok(analysis)
    }

    /// The summary and the plots as HTML, if they were asked for.
    pub fn page(&self, title: &str) -> Result<Option<String>> {
        let (summary, zero_s) = (self.printout.summary(), self.zero_s.unwrap_or(0.0));
        Ok(self.plots.as_ref().map(|plots| plots.page(title, &summary, zero_s)).transpose()?)
    }

    /// Closes the tables, and prints the summary.
    pub fn finish(self) -> Result<()> {
        self.exports.finish()?;
        self.proposals.map_or(Ok(()), ProposalLog::finish)?;
        self.printout.finish()?;
        if let Some(skipped) = self.skipped {
            log::warn!("skipped {skipped} whose time was missing, repeated or out of order");
        }
        Ok(())
    }

    fn play_videos(&mut self, paths: &[PathBuf]) -> Result<u64> {
        for path in paths {
            ensure!(!is_trace(path)?, "a trace cannot be one of several cameras");
        }
        let piped = paths.iter().filter(|path| is_standard_input(path)).count();
        ensure!(piped <= 1, "standard input can be only one of the cameras");
        let mut pipeline = Pipeline::new(&self.request.setup)?;
        recording::each_frame(paths, self.request.true_fps, |camera, frame, share_done| {
            if self.leaves_out(frame.time_s) {
                return Ok(());
            }
            let events = if self.request.replay.is_some() {
                relay::frame(&mut pipeline, camera, frame, false, |output| self.take(output))
            } else {
                pipeline.push(camera, frame, |output| self.take(output)).map(|()| Vec::new())
            };
            self.replay(events.with_context(|| shown(&paths[camera]))?);
            if let Some(plots) = &mut self.plots {
                plots.look(|subject| (pipeline.estimate(subject), pipeline.wave(subject)));
            }
            self.add_breathing(&pipeline)?;
            self.add_details(|subject| pipeline.detail(subject))?;
            Ok(self.printout.reached(frame.time_s, share_done)?)
        })?;
        for (path, report) in paths.iter().zip(pipeline.intake_reports()) {
            self.printout
                .advise(report.advice().iter().map(|advice| format!("In {}, {advice}.", shown(path))));
        }
        Ok(pipeline.skipped())
    }

    fn play_trace(&mut self, path: &Path) -> Result<u64> {
        ensure!(self.request.true_fps.is_none(), "--fps is for videos; a trace has its times in a column");
        let mut pipeline = TracePipeline::new(&self.request.setup);
        recording::each_point(path, |point, share_done| {
            if self.leaves_out(point.time_s) {
                return Ok(());
            }
            let events = relay::point(&mut pipeline, point, |output| self.take(output));
            self.replay(events.with_context(|| shown(path))?);
            if let Some(plots) = &mut self.plots {
                plots.look(|subject| (pipeline.estimate(subject), pipeline.wave()));
            }
            self.add_details(|_| pipeline.detail())?;
            Ok(self.printout.reached(point.time_s, share_done)?)
        })?;
        Ok(pipeline.skipped())
    }

    /// A missing time is not left out here, so that the pipeline counts it.
    fn leaves_out(&mut self, time_s: f64) -> bool {
        if self.zero_s.is_none() && time_s.is_finite() {
            let zero_s = *self.zero_s.insert(if time_s >= LEAST_UNIX_S { time_s.floor() } else { 0.0 });
            let on_own_clock =
                |bound_s: &f64| if *bound_s < LEAST_UNIX_S { zero_s + bound_s } else { *bound_s };
            self.request.span_s =
                on_own_clock(self.request.span_s.start())..=on_own_clock(self.request.span_s.end());
            self.printout.count_from(zero_s);
        }
        time_s < *self.request.span_s.start() || time_s > *self.request.span_s.end()
    }

    fn take(&mut self, output: Output<'_>) {
        match output {
            Output::Readings(readings) if self.request.replay.is_none() => {
                for reading in readings.iter().map(|&reading| self.request.calibration.apply(reading)) {
                    self.printout.reading(&reading);
                    self.closed.push((reading, Vec::new()));
                }
            }
            Output::Face(event) => self.printout.face(event),
            _ => {}
        }
        self.plots.iter_mut().for_each(|plots| plots.take(output));
    }

    fn replay(&mut self, events: Vec<Event>) {
        if let Some(replay) = &mut self.request.replay {
            replay.take(events, |line| {
                self.printout.replayed(&line);
                self.closed.push((line.reading, line.alarms));
            });
        }
    }

    fn add_breathing(&mut self, pipeline: &Pipeline) -> Result<()> {
        if let Some((log, (last, _))) = self.proposals.as_mut().zip(self.closed.last()) {
            pipeline
                .breath_proposals()
                .try_for_each(|proposal| log.add(last.t, Vital::Breath, None, &proposal))?;
        }
        for (subject, reading) in
            self.closed.iter().filter_map(|(reading, _)| Some((reading.subject?, reading)))
        {
            if let Some((wave, end_s)) = pipeline.breath_wave(subject) {
                self.plots.iter_mut().for_each(|plots| plots.add_breath(subject, &wave, end_s));
                self.exports.add_breath(subject, &wave, end_s, reading.breaths_per_min.is_some())?;
            }
        }
        Ok(())
    }

    fn add_details<'a>(&mut self, detail_of: impl Fn(SubjectId) -> Option<Detail<'a>>) -> Result<()> {
        // After a gap, the pipeline knows only what lies behind a subject's last reading.
        let is_last = |index: usize, subject| {
            self.closed[index + 1..].iter().all(|(later, _)| later.subject != Some(subject))
        };
        for (index, (reading, alarms)) in self.closed.iter().enumerate() {
            let subject = reading.subject.filter(|&subject| is_last(index, subject));
            let detail = subject.and_then(&detail_of);
            if let Some((subject, detail)) = subject.zip(detail.as_ref()) {
                if let Some(log) = &mut self.proposals {
                    detail
                        .proposals
                        .iter()
                        .try_for_each(|proposal| log.add(reading.t, Vital::Pulse, Some(subject), proposal))?;
                }
                self.printout.beats(subject, detail.beats);
                self.plots.iter_mut().for_each(|plots| plots.add_beats(subject, detail.beats));
            }
            self.exports.add(reading, alarms, detail.as_ref())?;
        }
        self.closed.clear();
        Ok(())
    }
}
