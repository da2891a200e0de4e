//! Finds out whether there are bands, and how many.

use std::f32::consts::TAU;

use dsp::linear::{dot, mean};

use super::profile::{LINES, place_of};

/// From half a band to ten in the picture.
const FEWEST_CYCLES: f32 = 0.5;
const CYCLES_STEP: f32 = 0.125;
const CANDIDATES: usize = 77;
/// The evidence is a mean over this many frames, and counts from this many on.
const FRAMES: f32 = 45.0;
const LEAST_FRAMES: f32 = 10.0;
/// No frame counts for more than this many times the usual, so that a passing shadow does not hide the bands.
const BURST_RATIO: f32 = 3.0;

struct Bar {
    /// The lines' RMS change in a frame.
    change: f32,
    /// The share of its power that the wave explains.
    share: f32,
    /// Bands keep moving one way, and so pass through every phase. Striped cloth that rises and falls keeps to two: this
    /// is one for those, and zero for bands.
    lopsidedness: f32,
}

const TO_START: Bar = Bar { change: 2e-3, share: 0.7, lopsidedness: 0.3 };
const TO_CARRY_ON: Bar = Bar { change: 1e-3, share: 0.4, lopsidedness: 0.7 };

pub struct Search {
    /// For each candidate, a cosine and a sine without their means, at right angles and of unit length.
    waves: Vec<[[f32; LINES]; 2]>,
    /// The mean products of the lines' change along those: cosine², sine² and the two together.
    moments: [[f32; 3]; CANDIDATES],
    power: f32,
    frames: f32,
    is_found: bool,
}

fn cycles_of(candidate: f32) -> f32 {
    FEWEST_CYCLES + CYCLES_STEP * candidate
}

fn centred(values: [f32; LINES]) -> [f32; LINES] {
    let middle = mean(&values);
    values.map(|value| value - middle)
}

impl Search {
    pub fn new() -> Self {
        // About the picture's middle, the one is even and the other odd.
        let wave = |candidate: usize, shape: fn(f32) -> f32| {
            let cycles = cycles_of(candidate as f32);
            let values = centred(std::array::from_fn(|line| shape(TAU * cycles * (place_of(line) - 0.5))));
            let length = dot(&values, &values).sqrt();
            values.map(|value| value / length)
        };
        let waves = (0..CANDIDATES)
            .map(|candidate| [f32::cos, f32::sin].map(|shape| wave(candidate, shape)))
            .collect();
        Self { waves, moments: [[0.0; 3]; CANDIDATES], power: 0.0, frames: 0.0, is_found: false }
    }

    pub fn forget(&mut self) {
        (self.frames, self.is_found) = (0.0, false);
    }

    /// Takes the lines' change in one frame. Gives the number of bands in the picture, if there are any.
    pub fn push(&mut self, changes: &[f32; LINES]) -> Option<f32> {
        let changes = centred(*changes);
        let (power, least_power) = (dot(&changes, &changes), LINES as f32 * TO_CARRY_ON.change.powi(2));
        if power < least_power / 4.0 && self.power < least_power {
            self.forget();
            return None;
        }
        self.frames = (self.frames + 1.0).min(FRAMES);
        let weight =
            if self.frames < LEAST_FRAMES { 1.0 } else { (BURST_RATIO * self.power / power).min(1.0) };
        self.power += (weight * power - self.power) / self.frames;
        for (moments, waves) in self.moments.iter_mut().zip(&self.waves) {
            let [cos, sin] = waves.each_ref().map(|wave| dot(wave, &changes));
            for (moment, new) in moments.iter_mut().zip([cos * cos, sin * sin, cos * sin]) {
                *moment += (weight * new - *moment) / self.frames;
            }
        }
        let explained = |candidate: usize| self.moments[candidate][0] + self.moments[candidate][1];
        let best = (1..CANDIDATES - 1).max_by(|&a, &b| explained(a).total_cmp(&explained(b)))?;
        let ([cos, sin, both], bar) =
            (self.moments[best], if self.is_found { TO_CARRY_ON } else { TO_START });
        self.is_found = self.frames >= LEAST_FRAMES
            && self.power > LINES as f32 * bar.change.powi(2)
            && cos + sin > bar.share * self.power
            && (cos - sin).hypot(2.0 * both) < bar.lopsidedness * (cos + sin);
        let [before, peak, after] = [best - 1, best, best + 1].map(explained);
        let offset = (after - before) / (2.0 * (2.0 * peak - before - after).max(f32::MIN_POSITIVE));
        self.is_found.then(|| cycles_of(best as f32 + offset.clamp(-1.0, 1.0)))
    }
}
