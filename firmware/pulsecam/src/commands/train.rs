//! `pulsecam train`: fits the component classifiers and the regression, and scores them on unseen people.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use lab::assessment::assess;
use lab::sim::Scene;
use lab::train::{self, PEAKS, SHAPE, TrainingWindow};
use vitals::published::learned::Trained;
use vitals::published::{Method, Selection, Stage};

use crate::config::{self, Common};
use crate::storage::Destination;
use lab::evaluation::{Comparison, DataSet, each_recording};
use lab::progress::Progress;

const SIMULATED_S: u32 = 85;
/// Windows a second apart are nearly the same; beyond this many, only every so many are used.
const MAX_WINDOWS: usize = 1500;

#[derive(clap::Args)]
pub struct Options {
    /// Recordings with references, as for eval, of at least two people
    #[arg(value_name = "DIR", required_unless_present = "simulated")]
    folder: Option<PathBuf>,
    /// Train on this many simulated people, as well or instead
    #[arg(long, value_name = "PEOPLE", value_parser = clap::value_parser!(u32).range(2..=1000))]
    simulated: Option<u32>,
    /// Where to write the result, for the setting stages.trained_file
    #[arg(long, value_name = "FILE.json")]
    out: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

pub fn run(options: &Options) -> Result<()> {
    let setup = config::setup(&options.common.settings()?, 1)?;
    let file = options.out.as_deref().map(|path| Destination::check(path, &[])).transpose()?;
    // The adaptive filter would pull all three components to one rate, and leave the labels to chance.
    let recipes = [Method::IcaMl, Method::IcaWelch].map(|method| {
        let mut recipe = setup
            .recipe
            .clone()
            .without(Stage::AdaptiveFilter)
            .without(Stage::Classifier)
            .without(Stage::Regression);
        (recipe.method, recipe.selection) = (method, Selection::Snr);
        recipe
    });
    let mut windows = [Vec::new(), Vec::new()];
    let mut learn = |found: Vec<Vec<TrainingWindow>>| {
        windows.iter_mut().zip(found).for_each(|(all, found)| all.extend(found))
    };
    if let Some(folder) = &options.folder {
        each_recording(
            DataSet { folder, true_fps: None },
            &setup,
            &recipes,
            |recording, comparison, reference| learn(comparison.windows(&recording.person, reference)),
        )?;
    }
    let (progress, people) = (Progress::default(), options.simulated.unwrap_or(0));
    for person in 0..people {
        progress.show(f64::from(person) / f64::from(people));
        let mut comparison = Comparison::new(&recipes);
        let reference = comparison.simulate(&[Scene::drawn(person.into())], SIMULATED_S)?;
        learn(comparison.windows(&format!("simulated {person}"), &reference));
    }
    drop(progress);

    let [for_shape, for_peaks] = windows
        .each_ref()
        .map(|all| Vec::from_iter(all.iter().step_by(all.len().div_ceil(MAX_WINDOWS).max(1))));
    let own = setup.recipe.trained.as_deref();
    let mut out = io::stdout();
    for (recipe, windows, features, in_use) in [
        (&recipes[0], &for_shape, SHAPE, own.map(|trained| &trained.shape)),
        (&recipes[1], &for_peaks, PEAKS, own.or(Trained::shipped()).map(|trained| &trained.peaks)),
    ] {
        let (name, span_s, people) = (recipe.method.name(), recipe.span_s(), train::people(windows).len());
        ensure!(
            people >= 2,
            "{name} has windows of {people} people, and takes two; it needs colour recordings longer than {span_s} s, or a shorter --window"
        );
        writeln!(
            out,
            "{name}: {} windows of {span_s} s from {people} people\n\n{}",
            windows.len(),
            assess(windows, features, in_use)
        )?;
    }
    let (trained, r_squared) = train::fit(&for_shape, &for_peaks);
    let quality =
        r_squared.map_or("no plausible line was found".to_owned(), |value| format!("R2 {value:.3}"));
    writeln!(
        out,
        "Regression: reference = {:.3} * rate {:+.2} bpm; {quality}.",
        trained.line[0], trained.line[1]
    )?;
    let Some((file, path)) = file.zip(options.out.as_ref()) else {
        return Ok(writeln!(out, "Nothing was written; --out FILE keeps the result.")?);
    };
    file.write(serde_json::to_string(&trained).context("cannot store the result")? + "\n")?;
    Ok(writeln!(out, "Wrote {0}; use it with --set stages.trained_file={0}", path.display())?)
}
