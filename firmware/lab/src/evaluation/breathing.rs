//! Scores the breathing of one video against its reference.

use std::fs::File;

use anyhow::{Context, Result, ensure};
use pipeline::{Output, Pipeline, Setup};
use vitals::Reading;

use crate::dataset::{Recording, Source, is_table};
use crate::recording;
use crate::reference::Reference;
use crate::stats::Second;

/// A number is the mean of about this long, and seconds without one are scored from then on.
pub const WINDOW_S: u32 = 20;

/// The seconds that have a reference. Of several people, the largest chest counts.
pub fn score(
    recording: &Recording,
    true_fps: Option<f64>,
    setup: &Setup,
    progress: &dyn Fn(f64),
) -> Result<Vec<Second>> {
    let Source::Video(video) = &recording.source else { anyhow::bail!("only a video shows breathing") };
    let path = recording.breath_reference().context("no NAME.breath.csv lies beside it")?;
    let parse = if is_table(&path) { Reference::from_breath_table } else { Reference::from_cohface_belt };
    let read = || Ok::<_, anyhow::Error>(parse(File::open(&path)?)?);
    let reference = read().with_context(|| path.display().to_string())?;
    let (mut pipeline, mut readings) = (Pipeline::new(setup)?, Vec::<Reading>::new());
    recording::each_frame(std::slice::from_ref(video), true_fps, |_, frame, share_done| {
        share_done.map(progress);
        Ok(pipeline.push(0, frame, |output| {
            if let Output::Readings(all) = output {
                readings.extend(
                    all.iter().max_by_key(|reading| reading.chest.map(|[.., width, height]| width * height)),
                );
            }
        })?)
    })?;
    let start_s = readings.first().map_or(0.0, |first| first.t - 1.0);
    let second = |&Reading { t, breaths_per_min, breath_confidence, .. }: &Reading| {
        let age_s = (t - start_s) as u32;
        let reference_bpm = reference.mean(t, WINDOW_S.min(age_s))?;
        let second = Second { t, hr_bpm: breaths_per_min, reference_bpm, confidence: breath_confidence };
        (breaths_per_min.is_some() || age_s >= WINDOW_S).then_some(second)
    };
    let seconds = Vec::from_iter(readings.iter().filter_map(second));
    ensure!(!seconds.is_empty(), "breathing needs more than {WINDOW_S} s with a reference");
    Ok(seconds)
}
