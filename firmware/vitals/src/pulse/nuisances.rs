//! Subtracts what the background and the head's motion explain, by ridge regression.

use dsp::linear::{dot, moments, solve};

use super::signal::{Signal, in_band, product};
use super::tuning::TUNING;
use super::window::Window;

/// Three colours of the background, then four motions.
const COUNT: usize = 7;

pub struct Nuisances<'a> {
    raw: [&'a Signal; COUNT],
    /// The weight of each step in the fit.
    calm: Signal,
    /// Within the band, and weighted.
    fitted: [Signal; COUNT],
    covariance: [[f32; COUNT]; COUNT],
}

impl<'a> Nuisances<'a> {
    pub fn of(window: &'a Window, calm: Signal) -> Self {
        let lights = window.background.len();
        let raw: [&Signal; COUNT] = std::array::from_fn(|index| {
            window.background.get(index).unwrap_or_else(|| &window.motion[index - lights])
        });
        let fitted = raw.map(|nuisance| product(&in_band(nuisance), &calm));
        let mut covariance = moments(fitted.each_ref().map(Signal::as_slice));
        for (index, row) in covariance.iter_mut().enumerate() {
            let harmless = if index < lights { TUNING.harmless_light } else { TUNING.harmless_motion };
            // The relative part keeps three colours that flicker as one from making the matrix singular.
            row[index] += harmless.powi(2) + 1e-4 * row[index];
        }
        Self { raw, calm, fitted, covariance }
    }

    /// What is left of each colour.
    pub fn taken_from(&self, colours: &[Signal; 3]) -> Option<[Signal; 3]> {
        let mut left = colours.clone();
        for colour in &mut left {
            let target = product(&in_band(colour), &self.calm);
            let shared = self.fitted.each_ref().map(|nuisance| dot(nuisance, &target) / target.len() as f32);
            for (gain, nuisance) in solve(&self.covariance, &shared)?.into_iter().zip(self.raw) {
                colour.iter_mut().zip(nuisance).for_each(|(value, part)| *value -= gain * part);
            }
        }
        Some(left)
    }
}
