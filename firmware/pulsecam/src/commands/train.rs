//! `pulsecam train`: fits the component classifiers and the regression, and scores them on unseen people.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use lab::report::{Grid, figure};
use lab::sim::Scene;
use lab::stats::classification;
use lab::train::{self, CLASSIFIERS, Features, Lesson, PEAKS, SHAPE, Split};
use vitals::learned::{Stack, Trained};
use vitals::published::{Method, Selection, Stage};

use crate::analysis::Progress;
use crate::config::{self, Common};
use crate::evaluation::{Contest, each_recording};
use crate::storage::Destination;

const FOLDS: usize = 10;
const SIMULATED_S: u32 = 85;
/// Windows a second apart are nearly the same; beyond this many, only every so many are used.
const MAX_LESSONS: usize = 1500;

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
    let mut lessons = [Vec::new(), Vec::new()];
    let mut learn =
        |found: Vec<Vec<Lesson>>| lessons.iter_mut().zip(found).for_each(|(all, found)| all.extend(found));
    if let Some(folder) = &options.folder {
        each_recording(folder, &setup, &recipes, |recording, contest, reference| {
            learn(contest.lessons(&recording.person, reference))
        })?;
    }
    let (progress, people) = (Progress::new(), options.simulated.unwrap_or(0));
    for person in 0..people {
        progress.show(f64::from(person) / f64::from(people));
        let mut contest = Contest::new(&recipes);
        let reference = contest.simulate(&[Scene::drawn(person.into())], SIMULATED_S)?;
        learn(contest.lessons(&format!("simulated {person}"), &reference));
    }
    drop(progress);

    let [for_shape, for_peaks] = lessons
        .each_ref()
        .map(|all| Vec::from_iter(all.iter().step_by(all.len().div_ceil(MAX_LESSONS).max(1))));
    let in_use = setup.recipe.trained.as_deref().or(Trained::shipped());
    let mut out = io::stdout();
    for (recipe, lessons, features, in_use) in [
        (&recipes[0], &for_shape, SHAPE, in_use.map(|trained| &trained.shape)),
        (&recipes[1], &for_peaks, PEAKS, in_use.map(|trained| &trained.peaks)),
    ] {
        let (name, span_s, people) = (recipe.method.name(), recipe.span_s(), train::people(lessons).len());
        ensure!(
            people >= 2,
            "{name} has windows of {people} people, and takes two; it needs colour recordings longer than {span_s} s, or a shorter --window"
        );
        writeln!(
            out,
            "{name}: {} windows of {span_s} s from {people} people\n\n{}",
            lessons.len(),
            assess(lessons, features, in_use)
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

/// A window, and each classifier's chance for each of its components.
type Judged<'a> = (&'a Lesson, Vec<[f32; 4]>);

fn judge<'a>(stack: &Stack, lessons: &[&'a Lesson], features: Features) -> Vec<Judged<'a>> {
    lessons
        .iter()
        .map(|&lesson| {
            (
                lesson,
                lesson
                    .components
                    .iter()
                    .map(|component| train::chances(stack, features(component)))
                    .collect(),
            )
        })
        .collect()
}

/// Trains afresh for each split.
fn judge_unseen<'a>(splits: &[Split<'a>], features: Features) -> Vec<Judged<'a>> {
    splits
        .iter()
        .flat_map(|(known, unseen)| judge(&train::stack(known, features), unseen, features))
        .collect()
}

/// Two tables: how well each classifier marks components, and how often each way of choosing one is right.
fn assess(lessons: &[&Lesson], features: Features, in_use: Option<&Stack>) -> String {
    let folds = train::folds(lessons, FOLDS);
    let mut trials = vec![
        ("70/30 by person".to_owned(), judge_unseen(&[train::holdout(lessons)], features)),
        (format!("{}-fold by person", folds.len()), judge_unseen(&folds, features)),
    ];
    trials.extend(in_use.map(|stack| ("as now in use".to_owned(), judge(stack, lessons, features))));
    let (mut marks, mut choices) = (
        Grid::new(["classifier", "test", "accuracy", "precision", "recall", "AUC"]),
        Grid::new(["choice of component", "right %"]),
    );
    let mut add_choice = |name: String, rates: Vec<Option<(f32, f32)>>| {
        let right = rates.iter().flatten().filter(|(bpm, truth)| vitals::agree(*bpm, *truth)).count();
        choices.row(name, [figure(Some(100.0 * right as f32 / rates.len() as f32), 1)]);
    };
    for (name, selection) in [
        ("always second", Selection::Second),
        ("always third", Selection::Third),
        ("best SNR", Selection::Snr),
    ] {
        add_choice(
            name.to_owned(),
            lessons
                .iter()
                .map(|lesson| {
                    Some((
                        lesson.components[selection.choose(&lesson.components, None)?].bpm,
                        lesson.reference_bpm,
                    ))
                })
                .collect(),
        );
    }
    for (trial, judged) in &trials {
        for (index, name) in CLASSIFIERS.iter().enumerate() {
            let verdicts = judged.iter().flat_map(|(lesson, chances)| {
                chances
                    .iter()
                    .zip(lesson.examples(features))
                    .map(|(chances, example)| (chances[index], example.1))
            });
            marks.row(
                name,
                [trial.clone()]
                    .into_iter()
                    .chain(classification(&Vec::from_iter(verdicts)).map(|share| figure(share, 3))),
            );
        }
        let favourite = |(lesson, chances): &Judged<'_>| {
            let (component, _) =
                lesson.components.iter().zip(chances).max_by(|a, b| a.1[3].total_cmp(&b.1[3]))?;
            Some((component.bpm, lesson.reference_bpm))
        };
        add_choice(format!("stack, {trial}"), judged.iter().map(favourite).collect());
    }
    format!("{marks}\n{choices}")
}
