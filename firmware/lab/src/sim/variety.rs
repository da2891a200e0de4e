//! Scenes drawn at random, to train on, and a flat picture with noise.

use rand::{Rng, SeedableRng};
use rand_distr::{Distribution, StandardNormal};
use rand_pcg::Pcg32;

use super::{Curve, Light, Look, Oscillation, Person, Scene};

impl Scene {
    /// A small scene of one sitter, with the rate, pulse, skin, movement, light and noise all drawn from `seed`.
    pub fn drawn(seed: u64) -> Self {
        let mut rng = Pcg32::seed_from_u64(seed);
        let mut between = |least: f32, most: f32| least * (most / least).powf(rng.random());
        let bpm = between(50.0, 145.0);
        let person = Person {
            bpm: Curve::through([(0.0, bpm), (90.0, bpm * between(0.92, 1.08))]),
            pulse_depth: (Person::USUAL_PULSE_DEPTH * between(0.15, 1.2)).into(),
            irregularity: between(0.01, 0.05),
            restlessness: between(0.5, 4.0),
            nod: Oscillation { per_minute: between(15.0, 90.0), size: between(0.001, 0.03) },
            look: Look { tone: between(1.0, 5.0) as u8, ..Look::default() },
            size: 0.4.into(),
            ..Person::default()
        };
        let flicker = Oscillation { per_minute: between(40.0, 200.0), size: between(2e-5, 2e-3) };
        let light =
            Light { level: between(0.7, 1.1).into(), slope: between(0.1, 0.8), flicker, ..Light::default() };
        Self {
            width: 240,
            height: 180,
            noise: between(1.0, 5.0),
            seed,
            light,
            people: vec![person],
            ..Self::default()
        }
    }
}

/// A sensor's Gaussian noise, drawn afresh for every pixel.
pub struct Grain(f64, Pcg32);

impl Grain {
    /// With this deviation in code values.
    pub fn new(deviation: f32, seed: u64) -> Self {
        Self(deviation.into(), Pcg32::seed_from_u64(seed))
    }

    /// Fills the pixels with one level, with noise, rounded.
    pub fn expose(&mut self, level: f64, pixels: &mut [u8]) {
        let noise = StandardNormal.sample_iter(&mut self.1);
        pixels
            .iter_mut()
            .zip(noise)
            .for_each(|(pixel, noise): (_, f64)| *pixel = (level + self.0 * noise + 0.5) as u8);
    }
}
