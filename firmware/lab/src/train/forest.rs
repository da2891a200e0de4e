//! Breiman's random forest, grown straight into the plain trees that the firmware stores.

use rand::Rng;
use rand::seq::{IndexedRandom, index};
use vitals::published::learned::{Example, Tree};

const TREES: usize = 30;
const MAX_DEPTH: usize = 7;
const LEAST_LEAF: usize = 6;

pub fn grow(examples: &[Example], rng: &mut impl Rng) -> Vec<Tree> {
    let mut one = |_| {
        let mut sample = Vec::from_iter(examples.iter().filter_map(|_| examples.choose(rng)));
        tree(&mut sample, MAX_DEPTH, rng)
    };
    (0..TREES).map(&mut one).collect()
}

fn tree(examples: &mut [&Example], depth: usize, rng: &mut impl Rng) -> Tree {
    let positives = examples.iter().filter(|example| example.1).count();
    let leaf = Tree::Leaf((100 * positives / examples.len().max(1)) as u8);
    if depth == 0 || positives == 0 || positives == examples.len() {
        return leaf;
    }
    let features = examples[0].0.len();
    let tried = index::sample(rng, features, (features as f32).sqrt().ceil() as usize);
    let splits = tried
        .into_iter()
        .filter_map(|feature| Some((best_threshold(examples, feature, positives)?, feature)));
    let Some(((_, threshold), feature)) = splits.min_by(|a, b| a.0.0.total_cmp(&b.0.0)) else { return leaf };
    examples.sort_by(|a, b| a.0[feature].total_cmp(&b.0[feature]));
    let (low, high) =
        examples.split_at_mut(examples.partition_point(|example| example.0[feature] <= threshold));
    Tree::Split(feature, threshold, Box::new([tree(low, depth - 1, rng), tree(high, depth - 1, rng)]))
}

/// The least Gini impurity that a split on this feature leaves, and its threshold.
fn best_threshold(examples: &mut [&Example], feature: usize, positives: usize) -> Option<(f32, f32)> {
    examples.sort_by(|a, b| a.0[feature].total_cmp(&b.0[feature]));
    let impurity = |positives: usize, count: usize| (positives * (count - positives)) as f32 / count as f32;
    let mut below = 0;
    let splits = (1..).zip(examples.windows(2)).filter_map(|(count, pair)| {
        below += usize::from(pair[0].1);
        let ([low, high], rest) = ([pair[0].0[feature], pair[1].0[feature]], examples.len() - count);
        (low < high && count.min(rest) >= LEAST_LEAF)
            .then(|| (impurity(below, count) + impurity(positives - below, rest), (low + high) / 2.0))
    });
    splits.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(impurity, threshold)| (impurity, super::tidy(threshold)))
}
