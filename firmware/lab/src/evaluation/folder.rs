//! Goes through the recordings of a data set, where one that fails costs only itself.

use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::dataset::{self, Recording};
use crate::progress::Progress;

/// Recordings to score.
#[derive(Clone, Copy)]
pub struct DataSet<'a> {
    /// Where they are.
    pub folder: &'a Path,
    /// The frame rate that overrides the videos' own timing.
    pub true_fps: Option<f64>,
}

/// Hands each recording under `folder` to `play`, with a way to tell the share done. Gives those that failed, each with
/// its fault.
pub fn play_all(
    folder: &Path,
    mut play: impl FnMut(&Recording, &dyn Fn(f64)) -> Result<()>,
) -> Result<Vec<(String, String)>> {
    let mut failures = Vec::new();
    let recordings = dataset::discover(folder, &mut |path, error| {
        failures.push((path.display().to_string(), error.to_string()))
    });
    let recordings = recordings.with_context(|| format!("cannot list {}", folder.display()))?;
    ensure!(!recordings.is_empty(), "{} holds no video, trace or folder of pictures", folder.display());
    let (progress, mut has_any) = (Progress::default(), false);
    for (index, recording) in recordings.iter().enumerate() {
        progress.note(&format!("[{}/{}] {}", index + 1, recordings.len(), recording.name));
        match play(recording, &|share_done| {
            progress.show((index as f64 + share_done) / recordings.len() as f64)
        }) {
            Ok(()) => has_any = true,
            Err(error) => {
                let why = format!("{error:#}");
                progress.aside(|| log::warn!("left out {}: {}", recording.name, why));
                failures.push((recording.name.clone(), why));
            }
        }
    }
    ensure!(has_any, "none of the recordings in {} could be used", folder.display());
    Ok(failures)
}
