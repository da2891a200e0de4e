//! `pulsecam analyze`: measures a recording as fast as it can be read, and drops nothing.

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use hal::video::VideoReader;
use lab::trace::TraceReader;

use crate::analysis::Report;
use crate::cli::Common;
use crate::event_log::event;
use crate::pipeline::{Pipeline, Setup, TracePipeline};

const TRACE_ENDINGS: [&str; 3] = ["csv", "tsv", "txt"];

#[derive(clap::Args)]
pub struct Options {
    /// Any video that ffmpeg reads, or a .csv trace with the columns t,r,g,b or t,pulse
    file: PathBuf,
    /// Print one JSON line per subject and second instead of a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    common: Common,
}

pub fn run(options: &Options) -> Result<()> {
    let path = &options.file;
    let is_trace =
        path.extension().is_some_and(|ending| TRACE_ENDINGS.iter().any(|e| ending.eq_ignore_ascii_case(e)));
    let mut report = Report::new(options.json);
    let skipped = if is_trace { trace(path, &mut report)? } else { video(path, &mut report)? };
    report.finish()?;
    if skipped > 0 {
        let what = if is_trace { "rows" } else { "frames" };
        event!(warn, "skipped {} {} whose time was missing, repeated or ran backwards", skipped, what);
    }
    Ok(())
}

fn video(path: &Path, report: &mut Report) -> Result<u64> {
    let mut reader = VideoReader::open(path)?;
    let mut pipeline = Pipeline::new(&Setup::default())?;
    while let Some(frame) = reader.next_frame()? {
        pipeline.push(0, &frame, |output| report.take(output)).with_context(|| path.display().to_string())?;
        let time_s = frame.time_s;
        report.reached(time_s, reader.duration_s().map(|duration_s| time_s / duration_s))?;
    }
    if let Some(damage) = reader.damage() {
        event!(warn, "part of the video is damaged or cut off; ffmpeg says: {}", damage.as_str());
    }
    Ok(pipeline.skipped())
}

fn trace(path: &Path, report: &mut Report) -> Result<u64> {
    let name = || path.display().to_string();
    let file = File::open(path).with_context(|| format!("cannot open {}", name()))?;
    let size = file.metadata().map_or(0, |metadata| metadata.len());
    let mut reader = TraceReader::new(file).with_context(name)?;
    let mut pipeline = TracePipeline::default();
    while let Some(point) = reader.next_point().with_context(name)? {
        pipeline.push(point, |output| report.take(output)).with_context(name)?;
        report.reached(point.time_s, (size > 0).then(|| reader.bytes_read() as f64 / size as f64))?;
    }
    Ok(pipeline.skipped())
}
