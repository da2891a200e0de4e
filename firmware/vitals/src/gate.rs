//! What the gates of both vital signs share.
//!
//! A model proposes a rate, and a gate asks a few questions about it. Each is answered by a logistic fit:
//!
//! ```text
//! chance of yes = 1 / (1 + exp(-sum of weight x feature))
//! chance        = the product of those chances
//! ```
//!
//! So much evidence on one question cannot make up for a doubt on another. `make gates` fits the weights. It
//! counts a wrong number as worse than a missing one, so it also measures how far that puts the chance out.

/// No number is ever called certain.
const MOST_CONFIDENCE: f32 = 0.99;
/// No gate has more features.
const MOST_FEATURES: usize = 48;
/// Chances come from a few dozen draws, so none is taken for nearer to 0 or 1 than this.
const LEAST_DOUBT: f32 = 0.02;

/// A rate that a gate has weighed, whether or not it was shown.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Proposal {
    /// Beats or breaths a minute.
    pub per_min: f32,
    /// What the gate made of it, 0–1.
    pub chance: f32,
    /// What the gate was given, each named `question.feature`.
    pub features: heapless::Vec<(&'static str, f32), MOST_FEATURES>,
}

impl Proposal {
    pub(crate) fn new(
        per_min: f32,
        chance: f32,
        features: impl IntoIterator<Item = (&'static str, f32)>,
    ) -> Self {
        Self { per_min, chance, features: features.into_iter().collect() }
    }
}

/// The log odds of a chance, from about -4 to 4.
pub fn log_odds(chance: f32) -> f32 {
    ((chance + LEAST_DOUBT) / (1.0 - chance + LEAST_DOUBT)).ln()
}

/// The share of such numbers that were right, on people who were left out of the fit.
pub fn confidence(chance: f32, shift_nats: f32) -> f32 {
    let right = chance * shift_nats.exp();
    (right / (right + 1.0 - chance)).min(MOST_CONFIDENCE)
}

/// A value held between zero and `most`. One that is no number counts as zero.
pub fn up_to(most: f32, value: f32) -> f32 {
    if value > 0.0 { value.min(most) } else { 0.0 }
}

pub fn flag(is_true: bool) -> f32 {
    f32::from(is_true)
}

/// Declares one question's features. The same type holds their weights.
macro_rules! question {
    ($(#[$doc:meta])* $name:ident as $prefix:literal { $($(#[$field_doc:meta])* $field:ident,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default)]
        pub struct $name {
            /// One as a feature.
            pub bias: f32,
            $($(#[$field_doc])* pub $field: f32,)+
        }

        impl $name {
            pub fn chance(&self, weights: &Self) -> f32 {
                let log_odds = self.bias * weights.bias $(+ self.$field * weights.$field)+;
                $crate::gate::up_to(1.0, (1.0 + (-log_odds).exp()).recip())
            }

            pub fn named(self) -> impl Iterator<Item = (&'static str, f32)> {
                [(concat!($prefix, ".bias"), self.bias), $((concat!($prefix, ".", stringify!($field)), self.$field)),+].into_iter()
            }
        }
    };
}

/// Declares a vital sign's `Tuning` and its one value, `TUNING`, so that each number stands beside its meaning.
macro_rules! tuning {
    ($($(#[$doc:meta])* $field:ident: $kind:ty = $value:expr,)+) => {
        pub struct Tuning {
            $($(#[$doc])* pub $field: $kind,)+
        }

        pub const TUNING: Tuning = Tuning { $($field: $value,)+ };
    };
}

pub(crate) use {question, tuning};

#[cfg(test)]
mod tests {
    use super::*;

    question!(Test as "test" { first, second, });

    #[test]
    fn confidence_shifts_the_odds_and_is_never_certain() {
        assert_eq!([confidence(0.5, 0.0), confidence(0.0, 1.0), confidence(1.0, -1.0)], [0.5, 0.0, 0.99]);
        assert!((confidence(0.5, 3f32.ln()) - 0.75).abs() < 1e-6);
    }

    #[test]
    fn a_chance_is_the_logistic_of_the_weighted_sum_and_zero_if_that_is_no_number() {
        let weights = Test { bias: -1.0, first: 2.0, second: -0.5 };
        let chance = |first, second| Test { bias: 1.0, first, second }.chance(&weights);
        assert_eq!([chance(1.0, 2.0), chance(f32::NAN, 0.0)], [0.5, 0.0]);
        assert!((chance(1.5, 0.0) - 0.8808).abs() < 1e-4);
        assert_eq!(
            Vec::from_iter(weights.named()),
            [("test.bias", -1.0), ("test.first", 2.0), ("test.second", -0.5)]
        );
    }
}
