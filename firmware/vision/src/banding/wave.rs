//! The bands' shape down the picture, and its fit to one frame's change.

use std::f32::consts::TAU;

use dsp::linear::{dot, solve};

use super::profile::{LINES, Profile, STRIPS, place_of};

/// A constant, and two harmonics: a lamp's flicker is no pure sine.
const TERMS: usize = 5;
/// A tile counts by the inverse of its misfit over this many frames, so that a wall outweighs a person.
const MISFIT_FRAMES: f32 = 60.0;
const LEAST_MISFIT: f32 = 1e-7;
/// A tile with this many times its usual misfit counts half in that frame.
const OUTLIER_RATIO: f32 = 25.0;
/// With few bands, the terms are hard to tell apart; this share keeps them small then.
const RIDGE: f32 = 1e-4;

#[derive(Clone, Copy, Default)]
pub struct Wave {
    cycles: f32,
    sizes: [f32; TERMS],
}

fn terms(cycles: f32, down: f32) -> [f32; TERMS] {
    let (sin, cos) = (TAU * cycles * (down - 0.5)).sin_cos();
    [1.0, cos, sin, cos * cos - sin * sin, 2.0 * sin * cos]
}

impl Wave {
    /// At this share of the picture's height. The constant is left out: what the whole picture does may be the pulse's
    /// rival, and must stay for the estimator to see.
    pub fn at(&self, down: f32) -> f32 {
        dot(&self.sizes[1..], &terms(self.cycles, down)[1..])
    }

    /// Keeps a share of itself, and adds a change.
    pub fn advance(&mut self, kept: f32, change: &Self) {
        *self = Self {
            sizes: std::array::from_fn(|term| kept * self.sizes[term] + change.sizes[term]),
            ..*change
        };
    }
}

pub struct Fit {
    misfits: [[f32; STRIPS]; LINES],
    frames: f32,
}

impl Default for Fit {
    fn default() -> Self {
        Self { misfits: [[1.0; STRIPS]; LINES], frames: 0.0 }
    }
}

impl Fit {
    /// The wave of so many `cycles` that best explains the last frame's change.
    pub fn change(&mut self, profile: &Profile, cycles: f32) -> Option<Wave> {
        let terms: [[f32; TERMS]; LINES] = std::array::from_fn(|line| terms(cycles, place_of(line)));
        let misfit = |sizes: &[f32; TERMS], line: usize, strip: usize| {
            (profile.changes[line][strip] - dot(sizes, &terms[line])).powi(2)
        };
        let usual = |line: usize, strip: usize| self.misfits[line][strip] + LEAST_MISFIT;
        let rough = fitted(profile, &terms, |line, strip| usual(line, strip).recip())?;
        let sizes = fitted(profile, &terms, |line, strip| {
            (usual(line, strip) + misfit(&rough, line, strip) / OUTLIER_RATIO).recip()
        })?;
        self.frames = (self.frames + 1.0).min(MISFIT_FRAMES);
        for (index, mean) in self.misfits.as_flattened_mut().iter_mut().enumerate() {
            *mean += (misfit(&sizes, index / STRIPS, index % STRIPS) - *mean) / self.frames;
        }
        Some(Wave { cycles, sizes })
    }
}

fn fitted(
    profile: &Profile,
    terms: &[[f32; TERMS]; LINES],
    weight_of: impl Fn(usize, usize) -> f32,
) -> Option<[f32; TERMS]> {
    let (mut normal, mut pull) = ([[0.0; TERMS]; TERMS], [0.0; TERMS]);
    for (line, (terms, changes)) in terms.iter().zip(&profile.changes).enumerate() {
        let weights: [f32; STRIPS] = std::array::from_fn(|strip| weight_of(line, strip));
        let (weight, change) = (weights.iter().sum::<f32>(), dot(&weights, changes));
        for ((row, pull), term) in normal.iter_mut().zip(&mut pull).zip(terms) {
            *pull += term * change;
            row.iter_mut().zip(terms).for_each(|(sum, other)| *sum += weight * term * other);
        }
    }
    let ridge = RIDGE * normal[0][0];
    (1..TERMS).for_each(|term| normal[term][term] += ridge);
    solve(&normal, &pull)
}
