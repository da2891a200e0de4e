//! `pulsecam analyze`: measures a recording as fast as it can be read, and drops nothing.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use monitor::settings::Settings;

use crate::analysis::Report;
use crate::config::Common;
use crate::event_log::event;
use crate::pipeline::{Pipeline, Setup, TracePipeline};
use crate::recording;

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
    #[command(flatten)]
    common: Common,
}

pub fn run(options: &Options) -> Result<()> {
    let settings = options.common.settings()?;
    let paths = Vec::from_iter(options.file.iter().chain(&options.camera).cloned());
    let mut report = Report::new(options.json, settings.calibration());
    let (skipped, what) = match &paths[..] {
        [path] if recording::is_trace(path) => (trace(path, &mut report)?, "rows"),
        _ => (videos(&paths, &settings, &mut report)?, "frames"),
    };
    report.finish()?;
    if skipped > 0 {
        event!(warn, "skipped {} {} whose time was missing, repeated or ran backwards", skipped, what);
    }
    Ok(())
}

fn videos(paths: &[PathBuf], settings: &Settings, report: &mut Report) -> Result<u64> {
    ensure!(!paths.iter().any(|path| recording::is_trace(path)), "a trace cannot be one of several cameras");
    let mut pipeline = Pipeline::new(&Setup::of(settings, paths.len()))?;
    recording::each_frame(paths, |camera, frame, share_done| {
        pipeline
            .push(camera, frame, |output| report.take(output))
            .with_context(|| paths[camera].display().to_string())?;
        Ok(report.reached(frame.time_s, share_done)?)
    })?;
    Ok(pipeline.skipped())
}

fn trace(path: &Path, report: &mut Report) -> Result<u64> {
    let mut pipeline = TracePipeline::default();
    recording::each_point(path, |point, share_done| {
        pipeline.push(point, |output| report.take(output)).with_context(|| path.display().to_string())?;
        Ok(report.reached(point.time_s, share_done)?)
    })?;
    Ok(pipeline.skipped())
}
