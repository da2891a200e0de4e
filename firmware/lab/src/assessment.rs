//! Scores the component classifiers on people whom they have not seen.

use vitals::published::Selection;
use vitals::published::learned::Stack;

use crate::report::{Grid, figure};
use crate::stats::classification;
use crate::train::{self, CLASSIFIERS, Features, Split, TrainingWindow};

const FOLDS: usize = 10;

/// A window, and each classifier's chance for each of its components.
type Judged<'a> = (&'a TrainingWindow, Vec<[f32; 4]>);

fn judge<'a>(stack: &Stack, windows: &[&'a TrainingWindow], features: Features) -> Vec<Judged<'a>> {
    windows
        .iter()
        .map(|&window| {
            (
                window,
                window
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
pub fn assess(windows: &[&TrainingWindow], features: Features, in_use: Option<&Stack>) -> String {
    let folds = train::folds(windows, FOLDS);
    let mut trials = vec![
        ("70/30 by person".to_owned(), judge_unseen(&[train::holdout(windows)], features)),
        (format!("{}-fold by person", folds.len()), judge_unseen(&folds, features)),
    ];
    trials.extend(in_use.map(|stack| ("as now in use".to_owned(), judge(stack, windows, features))));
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
            windows
                .iter()
                .map(|window| {
                    Some((
                        window.components[selection.choose(&window.components, None)?].bpm,
                        window.reference_bpm,
                    ))
                })
                .collect(),
        );
    }
    for (trial, judged) in &trials {
        for (index, name) in CLASSIFIERS.iter().enumerate() {
            let marked = judged.iter().flat_map(|(window, chances)| {
                chances
                    .iter()
                    .zip(window.examples(features))
                    .map(|(chances, example)| (chances[index], example.1))
            });
            marks.row(
                name,
                [trial.clone()]
                    .into_iter()
                    .chain(classification(&Vec::from_iter(marked)).map(|share| figure(share, 3))),
            );
        }
        let favourite = |(window, chances): &Judged<'_>| {
            let (component, _) =
                window.components.iter().zip(chances).max_by(|a, b| a.1[3].total_cmp(&b.1[3]))?;
            Some((component.bpm, window.reference_bpm))
        };
        add_choice(format!("stack, {trial}"), judged.iter().map(favourite).collect());
    }
    format!("{marks}\n{choices}")
}
