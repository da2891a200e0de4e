//! The classifiers that say which independent component is the pulse, as `pulsecam train` stores them.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::component::Component;

/// The `version` of the file.
pub const FORMAT_VERSION: u32 = 1;
/// K*'s blend: an attribute's scale is set so that this share of the examples count.
const BLEND: f32 = 0.2;
const SCALE_STEPS: usize = 10;

/// A component's features, and whether it was the pulse.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Example(pub Vec<f32>, pub bool);

/// A decision tree.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Tree {
    /// The percentage of the examples here that were the pulse.
    Leaf(u8),
    /// A feature, a threshold, and the trees for values up to it and above it.
    Split(usize, f32, Box<[Tree; 2]>),
}

impl Tree {
    fn chance(&self, features: &[f32]) -> f32 {
        match self {
            Self::Leaf(percent) => f32::from(*percent) / 100.0,
            Self::Split(feature, threshold, sides) => {
                sides[usize::from(features.get(*feature) > Some(threshold))].chance(features)
            }
        }
    }
}

/// A random forest and K*, under a logistic regression on their two chances.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stack {
    /// The trees.
    pub forest: Vec<Tree>,
    /// What K* compares with.
    pub examples: Vec<Example>,
    /// A constant, and the weights of the forest and of K*.
    pub weights: [f32; 3],
}

impl Stack {
    /// The chance that a component with these features is the pulse.
    pub fn chance(&self, features: &[f32]) -> f32 {
        logistic(self.weights, [self.by_forest(features), self.by_k_star(features)])
    }

    /// The same, by the forest alone.
    pub fn by_forest(&self, features: &[f32]) -> f32 {
        self.forest.iter().map(|tree| tree.chance(features)).sum::<f32>() / self.forest.len().max(1) as f32
    }

    /// The same, by K* (Cleary and Trigg 1995): each example counts by the chance of turning into this one, which
    /// falls exponentially with the distance in each attribute.
    pub fn by_k_star(&self, features: &[f32]) -> f32 {
        let mut exponents = vec![0.0; self.examples.len()];
        for (feature, value) in features.iter().enumerate() {
            let distances = Vec::from_iter(
                self.examples
                    .iter()
                    .map(|example| example.0.get(feature).map_or(0.0, |other| (other - value).abs())),
            );
            let scale = k_star_scale(&distances);
            exponents.iter_mut().zip(distances).for_each(|(sum, distance)| *sum += distance / scale);
        }
        let least = exponents.iter().copied().fold(f32::MAX, f32::min);
        let weighed = || {
            self.examples
                .iter()
                .zip(&exponents)
                .map(|(example, exponent)| (example.1, (least - exponent).exp()))
        };
        let total: f32 = weighed().map(|(_, weight)| weight).sum();
        weighed().filter(|(is_pulse, _)| *is_pulse).map(|(_, weight)| weight).sum::<f32>()
            / total.max(f32::MIN_POSITIVE)
    }
}

/// The scale at which the effective number of examples, (Σp)² / Σp², is the blend's share of them; by bisection.
fn k_star_scale(distances: &[f32]) -> f32 {
    let nearest = distances.iter().copied().fold(f32::MAX, f32::min);
    let ties = distances.iter().filter(|&&distance| distance == nearest).count() as f32;
    let wanted = ties + BLEND * (distances.len() as f32 - ties);
    let widest = (distances.iter().copied().fold(0.0, f32::max) - nearest).max(1e-20);
    let mut bounds = [1e-5 * widest, widest];
    for _ in 0..SCALE_STEPS {
        let scale = bounds[0].sqrt() * bounds[1].sqrt();
        let weights = distances
            .iter()
            .map(|distance| (nearest - distance) / scale)
            .filter(|&exponent| exponent > -12.0)
            .map(f32::exp);
        let (sum, squares) =
            weights.fold((0.0, 0.0), |(sum, squares), weight| (sum + weight, squares + weight * weight));
        bounds[usize::from(sum * sum > wanted * squares)] = scale;
    }
    bounds[1]
}

/// The stack's last step.
pub fn logistic(weights: [f32; 3], [forest, k_star]: [f32; 2]) -> f32 {
    1.0 / (1.0 + (-weights[0] - weights[1] * forest - weights[2] * k_star).exp())
}

/// All that training gives.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trained {
    /// See [`FORMAT_VERSION`].
    pub version: u32,
    /// `ica-ml`'s classifier, on [`Component::shape`].
    pub shape: Stack,
    /// The `learned` selection's, on [`Component::peaks`].
    pub peaks: Stack,
    /// The slope and the intercept that correct `ica-ml`'s rate.
    pub line: [f32; 2],
}

impl Trained {
    /// What `make models` trained on simulated scenes: [`peaks`](Self::peaks) alone.
    pub fn shipped() -> Option<&'static Self> {
        static SHIPPED: LazyLock<Option<Trained>> =
            LazyLock::new(|| Trained::parse(models::CLASSIFIERS_JSON).ok());
        SHIPPED.as_ref()
    }

    /// Reads the file's text, or says what is wrong with it.
    pub fn parse(json: &str) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u32,
        }
        let refused = |error: serde_json::Error| format!("it is not from `pulsecam train`: {error}");
        match serde_json::from_str::<Versioned>(json).map_err(refused)?.version {
            FORMAT_VERSION => serde_json::from_str(json).map_err(refused),
            other => Err(format!("its version is {other}, and this firmware reads version {FORMAT_VERSION}")),
        }
    }

    /// The mean rate of the components that are marked as the pulse, or of all if none is.
    pub fn vote(&self, components: &[Component]) -> f32 {
        let marked = Vec::from_iter(
            components
                .iter()
                .filter(|component| self.shape.chance(&component.shape) >= 0.5)
                .map(|component| component.bpm),
        );
        dsp::linear::mean(&if marked.is_empty() {
            components.iter().map(|component| component.bpm).collect()
        } else {
            marked
        })
    }

    /// The rate after the regression.
    pub fn correct(&self, bpm: f32) -> f32 {
        self.line[0] * bpm + self.line[1]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shipped_file_loads_and_another_version_is_named() {
        assert!(
            Trained::shipped()
                .is_some_and(|trained| trained.shape.forest.is_empty() && !trained.peaks.examples.is_empty())
        );
        assert!(Trained::parse("{\"version\":2}").unwrap_err().contains("its version is 2"));
    }

    #[test]
    fn k_stars_scale_makes_a_fifth_of_the_examples_count_whatever_the_unit() {
        // With evenly spread examples, the effective number is twice the scale over their spacing.
        for unit in [1e-6, 1.0, 1e6] {
            let scale = k_star_scale(&Vec::from_iter((0..500).map(|n| unit * n as f32)));
            assert!((scale / unit - 50.4).abs() < 1.0, "{scale}");
        }
    }
}
