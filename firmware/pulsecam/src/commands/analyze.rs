//! `pulsecam analyze`: measures a recording as fast as it can be read, and drops nothing.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::analysis::{Plots, Report};
use crate::config::{self, Common};
use crate::event_log::event;
use crate::pipeline::{Output, Pipeline, Setup, TracePipeline};
use crate::recording;
use crate::storage::Destination;

#[derive(clap::Args)]
pub struct Options {
    /// Any video that ffmpeg reads, or a .csv trace with the columns t,r,g,b or t,pulse
    #[arg(required_unless_present = "camera", conflicts_with = "camera")]
    file: Option<PathBuf>,
    /// One of up to four videos of one person that start at the same moment
    #[arg(long, value_name = "FILE")]
    camera: Vec<PathBuf>,
    /// Print one JSON line per subject and second instead of a table
    #[arg(long)]
    json: bool,
    /// Also write a page with the trace, the rate, the spectrogram and the spectra
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Leave out what comes before this time
    #[arg(long, value_name = "SECONDS")]
    start: Option<f64>,
    /// Leave out what comes after this time
    #[arg(long, value_name = "SECONDS")]
    end: Option<f64>,
    #[command(flatten)]
    common: Common,
}

/// Where the pipeline's output goes.
struct Audience<'a> {
    options: &'a Options,
    report: Report,
    plots: Option<Plots>,
}

impl Audience<'_> {
    fn wants(&self, time_s: f64) -> bool {
        !(self.options.start.is_some_and(|start_s| time_s < start_s)
            || self.options.end.is_some_and(|end_s| time_s > end_s))
    }

    fn take(&mut self, output: Output<'_>) {
        self.report.take(output);
        self.plots.iter_mut().for_each(|plots| plots.take(output));
    }
}

pub fn run(options: &Options) -> Result<()> {
    let settings = options.common.settings()?;
    let paths = Vec::from_iter(options.file.iter().chain(&options.camera).cloned());
    ensure!(
        options.start.unwrap_or(f64::MIN) < options.end.unwrap_or(f64::MAX),
        "--start must be before --end"
    );
    let (setup, calibration) = (config::setup(&settings, paths.len())?, settings.calibration());
    let page = options.report.as_deref().map(|path| Destination::check(path, &paths)).transpose()?;
    let (report, plots) = (
        Report::new(options.json, calibration, setup.recipe.span_s()),
        page.as_ref().map(|_| Plots::new(&setup.recipe, calibration)),
    );
    let mut audience = Audience { options, report, plots };
    let (skipped, what) = match &paths[..] {
        [path] if recording::is_trace(path) => (trace(path, &setup, &mut audience)?, "rows"),
        _ => (videos(&paths, &setup, &mut audience)?, "frames"),
    };
    if let Some((page, plots)) = page.zip(audience.plots) {
        page.write(plots.page(
            &paths[0].file_name().unwrap_or_default().to_string_lossy(),
            &audience.report.summary(),
        )?)?;
    }
    audience.report.finish()?;
    if skipped > 0 {
        event!(warn, "skipped {} {} whose time was missing, repeated or out of order", skipped, what);
    }
    Ok(())
}

fn videos(paths: &[PathBuf], setup: &Setup, audience: &mut Audience<'_>) -> Result<u64> {
    ensure!(!paths.iter().any(|path| recording::is_trace(path)), "a trace cannot be one of several cameras");
    let mut pipeline = Pipeline::new(setup)?;
    recording::each_frame(paths, |camera, frame, share_done| {
        if audience.wants(frame.time_s) {
            pipeline
                .push(camera, frame, |output| audience.take(output))
                .with_context(|| paths[camera].display().to_string())?;
            audience
                .plots
                .iter_mut()
                .for_each(|plots| plots.look(|subject| (pipeline.estimate(subject), pipeline.wave(subject))));
            audience.report.reached(frame.time_s, share_done)?;
        }
        Ok(())
    })?;
    Ok(pipeline.skipped())
}

fn trace(path: &Path, setup: &Setup, audience: &mut Audience<'_>) -> Result<u64> {
    let mut pipeline = TracePipeline::new(setup);
    recording::each_point(path, |point, share_done| {
        if audience.wants(point.time_s) {
            pipeline
                .push(point, |output| audience.take(output))
                .with_context(|| path.display().to_string())?;
            audience
                .plots
                .iter_mut()
                .for_each(|plots| plots.look(|subject| (pipeline.estimate(subject), pipeline.wave())));
            audience.report.reached(point.time_s, share_done)?;
        }
        Ok(())
    })?;
    Ok(pipeline.skipped())
}
