//! `pulsecam analyze`: measures a recording as fast as it can be read, and drops nothing.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use lab::analysis::{Analysis, ExportPaths, Request};
use monitor::replay::Replay;

use crate::config::{self, Common, Timing};
use crate::event_log::Logged;
use crate::storage::Destination;

#[derive(clap::Args)]
pub struct Options {
    /// Any video that ffmpeg reads, a folder of numbered images, or a .csv trace (t,r,g,b or t,pulse); - is standard input
    #[arg(required_unless_present = "camera", conflicts_with = "camera")]
    file: Option<PathBuf>,
    /// One of up to four videos of one person that start at the same moment
    #[arg(long, value_name = "FILE")]
    camera: Vec<PathBuf>,
    /// Print one JSON line per subject and second instead of a table
    #[arg(long)]
    json: bool,
    /// Play it through the bedside monitor: one reading a second, the patient's, with the alarms in force
    #[arg(long)]
    alarms: bool,
    /// Also write a page with the trace, the rate, the beats, the spectra and the breathing
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Also write the readings as a table
    #[arg(long, value_name = "FILE.csv")]
    csv: Option<PathBuf>,
    /// Also write the pulse wave, 30 rows a second
    #[arg(long, value_name = "FILE.csv")]
    wave: Option<PathBuf>,
    /// Also write the time of each beat
    #[arg(long, value_name = "FILE.csv")]
    beats: Option<PathBuf>,
    /// Also write the breathing wave, 10 rows a second
    #[arg(long, value_name = "FILE.csv")]
    breath_wave: Option<PathBuf>,
    /// Also write each rate that was weighed, with its chance and the features behind that
    #[arg(long, value_name = "FILE.jsonl")]
    proposals: Option<PathBuf>,
    /// Leave out what comes before this time
    #[arg(long, value_name = "SECONDS")]
    start: Option<f64>,
    /// Leave out what comes after this time
    #[arg(long, value_name = "SECONDS")]
    end: Option<f64>,
    #[command(flatten)]
    timing: Timing,
    #[command(flatten)]
    common: Common,
}

pub fn run(options: &Options) -> Result<()> {
    let mut overrides = options.common.overrides()?;
    if options.alarms {
        overrides.set("mode", "bedside")?;
    }
    let (settings, paths) =
        (overrides.resolve()?, Vec::from_iter(options.file.iter().chain(&options.camera).cloned()));
    let span_s = options.start.unwrap_or(f64::NEG_INFINITY)..=options.end.unwrap_or(f64::INFINITY);
    ensure!(span_s.start() < span_s.end(), "--start must be before --end");
    let mut setup =
        if options.alarms { settings.box_setup(paths.len()) } else { settings.setup(paths.len()) };
    (setup.recipe.trained, setup.keeps_patient) = (config::trained(&settings)?, options.alarms);
    setup.check()?;
    Destination::check_all(
        [
            &options.report,
            &options.csv,
            &options.wave,
            &options.beats,
            &options.breath_wave,
            &options.proposals,
        ]
        .into_iter()
        .flatten(),
        &paths,
    )?;
    let page = options.report.as_deref().map(|path| Destination::check(path, &paths)).transpose()?;
    if let Some(warning) = settings.calibration().warning() {
        Logged::Warning(&warning).log();
    }
    let request = Request {
        setup,
        calibration: settings.calibration(),
        span_s,
        true_fps: options.timing.fps,
        is_json: options.json,
        has_plots: page.is_some(),
        exports: ExportPaths {
            readings: options.csv.clone(),
            wave: options.wave.clone(),
            beats: options.beats.clone(),
            breath_wave: options.breath_wave.clone(),
        },
        replay: options.alarms.then(|| Replay::new(overrides, paths.len())).transpose()?,
    };
    let analysis = Analysis::with_proposals(&paths, request, options.proposals.as_deref())?;
    let title = paths[0].file_name().unwrap_or_default().to_string_lossy();
    if let Some((page, html)) = page.zip(analysis.page(&title)?) {
        page.write(html)?;
    }
    analysis.finish()
}
