//! Fits the component classifiers and the regression, and scores them on people whom they have not seen.

mod forest;

use dsp::linear::{covariance, mean, solve, spread};
use rand::SeedableRng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_pcg::Pcg32;
use vitals::published::Component;
use vitals::published::learned::{Example, FORMAT_VERSION, Stack, Trained, logistic};

#[allow(deprecated)]
pub use crate::released::Lesson;

/// K* compares with every example that it keeps, on every use.
const KEPT_EXAMPLES: usize = 400;
const NEIGHBOURS: usize = 5;
/// The stack's last step learns from predictions for people held out in this many turns.
const STACKING_FOLDS: usize = 3;
const STACKING_EXAMPLES: usize = 300;
const RIDGE: f32 = 0.5;
/// The pulse often leaks into several components. Of those that are this nearly as close, the clearest gets the label.
const TIE_BPM: f32 = 3.0;
const TRAINING_SHARE: f32 = 0.7;

/// The classifiers that are compared, in the order of [`chances`].
pub const CLASSIFIERS: [&str; 4] = ["k-NN", "forest", "K*", "stack"];

/// Which features of a component a classifier reads.
pub type Features = fn(&Component) -> &Vec<f32>;
/// `ica-ml`'s five.
pub const SHAPE: Features = |component| &component.shape;
/// The `learned` selection's six.
pub const PEAKS: Features = |component| &component.peaks;

/// One window of one recording.
#[derive(Clone, Debug)]
pub struct TrainingWindow {
    /// Whose it is.
    pub person: String,
    /// The independent components.
    pub components: Vec<Component>,
    /// The true rate.
    pub reference_bpm: f32,
}

impl TrainingWindow {
    /// The components, of which the one nearest to the reference is labelled as the pulse.
    pub fn examples(&self, features: Features) -> impl Iterator<Item = Example> {
        let miss = |component: &Component| (component.bpm - self.reference_bpm).abs();
        let least = self.components.iter().map(miss).fold(f32::MAX, f32::min);
        let nearest = self
            .components
            .iter()
            .filter(|component| miss(component) <= least + TIE_BPM)
            .max_by(|a, b| a.snr.total_cmp(&b.snr));
        self.components
            .iter()
            .map(move |component| Example(features(component).clone(), Some(component) == nearest))
    }
}

/// Windows to learn from, and those of other people to test on.
pub type Split<'a> = (Vec<&'a TrainingWindow>, Vec<&'a TrainingWindow>);

/// The people, in a shuffled order that is always the same.
pub fn people<'a>(windows: &[&'a TrainingWindow]) -> Vec<&'a str> {
    let mut people = Vec::from_iter(windows.iter().map(|window| window.person.as_str()));
    people.sort_unstable();
    people.dedup();
    people.shuffle(&mut Pcg32::seed_from_u64(0));
    people
}

/// Each person is held out in one of up to `count` turns.
pub fn folds<'a>(windows: &[&'a TrainingWindow], count: usize) -> Vec<Split<'a>> {
    let people = people(windows);
    let is_held_out = |fold: usize, window: &TrainingWindow| {
        people.iter().skip(fold).step_by(count).any(|person| *person == window.person)
    };
    (0..count.min(people.len()))
        .map(|fold| windows.iter().partition(|window| !is_held_out(fold, window)))
        .collect()
}

/// 70 % of the people, and the others.
pub fn holdout<'a>(windows: &[&'a TrainingWindow]) -> Split<'a> {
    let mut people = people(windows);
    people.truncate((TRAINING_SHARE * people.len() as f32) as usize);
    windows.iter().partition(|window| people.contains(&window.person.as_str()))
}

fn examples(windows: &[&TrainingWindow], features: Features) -> Vec<Example> {
    windows
        .iter()
        .flat_map(|window| window.examples(features))
        .filter(|example| example.0.iter().all(|value| value.is_finite()))
        .collect()
}

/// Four digits keep the file small, and the same on every machine whose arithmetic differs only in the last bits.
fn tidy(value: f32) -> f32 {
    format!("{value:.3e}").parse().unwrap_or(value)
}

/// The forest and K*, with an even vote.
fn members(examples: &[Example]) -> Stack {
    let mut rng = Pcg32::seed_from_u64(1);
    let kept = examples
        .choose_multiple(&mut rng, KEPT_EXAMPLES)
        .map(|example| Example(example.0.iter().copied().map(tidy).collect(), example.1));
    Stack { examples: kept.collect(), forest: forest::grow(examples, &mut rng), weights: [-3.0, 3.0, 3.0] }
}

/// Fits one classifier.
pub fn stack(windows: &[&TrainingWindow], features: Features) -> Stack {
    let mut votes = Vec::new();
    for (known, unseen) in folds(windows, STACKING_FOLDS).iter().filter(|(known, _)| !known.is_empty()) {
        let (members, unseen) = (members(&examples(known, features)), examples(unseen, features));
        let tried = unseen.choose_multiple(&mut Pcg32::seed_from_u64(2), STACKING_EXAMPLES);
        votes.extend(tried.map(|Example(values, is_pulse)| {
            ([members.by_forest(values), members.by_k_star(values)], *is_pulse)
        }));
    }
    let members = members(&examples(windows, features));
    Stack {
        weights: if votes.is_empty() { members.weights } else { logistic_regression(&votes).map(tidy) },
        ..members
    }
}

/// By Newton's method, with a ridge that keeps the weights finite when the classes separate.
fn logistic_regression(votes: &[([f32; 2], bool)]) -> [f32; 3] {
    (0..12).fold([0.0; 3], |weights: [f32; 3], _| {
        let mut curvature: [[f32; 3]; 3] =
            std::array::from_fn(|a| std::array::from_fn(|b| if a == b { RIDGE } else { 0.0 }));
        let mut slope = weights.map(|weight| -RIDGE * weight);
        for &(chances, is_pulse) in votes {
            let (inputs, chance) = ([1.0, chances[0], chances[1]], logistic(weights, chances));
            for (a, row) in curvature.iter_mut().enumerate() {
                slope[a] += (f32::from(is_pulse) - chance) * inputs[a];
                row.iter_mut()
                    .zip(inputs)
                    .for_each(|(value, input)| *value += chance * (1.0 - chance) * inputs[a] * input);
            }
        }
        solve(&curvature, &slope).map_or(weights, |step| [0, 1, 2].map(|a| weights[a] + step[a]))
    })
}

/// What each of the [`CLASSIFIERS`] makes of these features. k-NN uses K*'s examples, standardised.
pub fn chances(stack: &Stack, features: &[f32]) -> [f32; 4] {
    let scales = Vec::from_iter((0..features.len()).map(|index| {
        spread(&Vec::from_iter(stack.examples.iter().filter_map(|example| example.0.get(index).copied())))
    }));
    let distance = |example: &Example| {
        example
            .0
            .iter()
            .zip(features)
            .zip(&scales)
            .map(|((a, b), scale)| ((a - b) / scale.max(f32::MIN_POSITIVE)).powi(2))
            .sum::<f32>()
    };
    let mut near =
        Vec::from_iter(stack.examples.iter().map(|example| (distance(example), f32::from(example.1))));
    near.sort_by(|a, b| a.0.total_cmp(&b.0));
    let members = [stack.by_forest(features), stack.by_k_star(features)];
    [
        mean(&Vec::from_iter(near.iter().take(NEIGHBOURS).map(|neighbour| neighbour.1))),
        members[0],
        members[1],
        logistic(stack.weights, members),
    ]
}

/// Fits everything, from `ica-ml`'s windows and `ica-welch`'s. Gives the line's R² too, if it has one.
///
/// The line is fitted only where the rate was roughly right: a few gross errors would tilt it for all the rest.
pub fn fit(for_shape: &[&TrainingWindow], for_peaks: &[&TrainingWindow]) -> (Trained, Option<f32>) {
    let mut trained = Trained {
        version: FORMAT_VERSION,
        shape: stack(for_shape, SHAPE),
        peaks: stack(for_peaks, PEAKS),
        line: [1.0, 0.0],
    };
    let pairs = for_shape.iter().map(|window| (trained.vote(&window.components), window.reference_bpm));
    let (found, truth): (Vec<f32>, Vec<f32>) =
        pairs.filter(|&(found, truth)| vitals::agree(found, truth)).unzip();
    let slope = covariance(&found, &truth) / covariance(&found, &found);
    if !vitals::calibration::PLAUSIBLE_SLOPES.contains(&slope) {
        return (trained, None);
    }
    trained.line = [tidy(slope), tidy(mean(&truth) - tidy(slope) * mean(&found))];
    (trained, Some(dsp::linear::correlation(&found, &truth).powi(2)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::Rng;

    #[test]
    fn no_person_is_on_both_sides_of_a_split_and_each_is_tested_once() {
        let windows = Vec::from_iter((0..40).map(|n| TrainingWindow {
            person: (n % 13).to_string(),
            components: Vec::new(),
            reference_bpm: 60.0,
        }));
        let windows = Vec::from_iter(&windows);
        let (folds, holdout) = (folds(&windows, 10), holdout(&windows));
        assert!(
            folds
                .iter()
                .chain([&holdout])
                .all(|(known, unseen)| people(known).iter().all(|person| !people(unseen).contains(person)))
        );
        assert_eq!(
            (folds.len(), folds.iter().map(|fold| fold.1.len()).sum::<usize>(), people(&holdout.0).len()),
            (10, 40, 9)
        );
    }

    #[test]
    fn every_classifier_learns_a_band_in_one_feature_beside_a_larger_noisy_one() {
        let mut rng = Pcg32::seed_from_u64(5);
        let mut example = |_| {
            let telling: f32 = rng.random();
            Example(vec![1e3 * rng.random::<f32>(), telling], (0.3..0.7).contains(&telling))
        };
        let (known, unseen) =
            (Vec::from_iter((0..600).map(&mut example)), Vec::from_iter((0..200).map(example)));
        let mut stack = members(&known);
        stack.weights = logistic_regression(&Vec::from_iter(
            known.iter().map(|known| ([stack.by_forest(&known.0), stack.by_k_star(&known.0)], known.1)),
        ));
        for (index, name) in CLASSIFIERS.iter().enumerate() {
            let right = unseen
                .iter()
                .filter(|example| (chances(&stack, &example.0)[index] >= 0.5) == example.1)
                .count();
            assert!(right >= 180, "{name}: {right}");
        }
    }
}
