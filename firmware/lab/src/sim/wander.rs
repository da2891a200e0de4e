//! Smooth aimless variation.

use std::f64::consts::TAU;

use rand::Rng;

/// Enough waves that none of them stands out as a rhythm.
const WAVES: usize = 24;

/// A sum of waves at random rates and phases, the slow ones largest, with a deviation of one.
pub struct Wander([(f64, f64, f32); WAVES]);

impl Wander {
    pub fn new(rng: &mut impl Rng, slowest_hz: f64, fastest_hz: f64) -> Self {
        let waves: [(f64, f64, f32); WAVES] = std::array::from_fn(|index| {
            let hz = slowest_hz
                * (fastest_hz / slowest_hz).powf((index as f64 + rng.random::<f64>()) / WAVES as f64);
            (hz, rng.random(), (slowest_hz / hz) as f32)
        });
        let deviation = (waves.iter().map(|wave| wave.2 * wave.2).sum::<f32>() / 2.0).sqrt();
        Self(waves.map(|(hz, phase, size)| (hz, phase, size / deviation)))
    }

    pub fn at(&self, time_s: f64) -> f32 {
        self.0.iter().map(|(hz, phase, size)| size * (TAU * (hz * time_s + phase)).sin() as f32).sum()
    }
}
