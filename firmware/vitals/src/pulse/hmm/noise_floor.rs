//! Fits a smooth curve through a spectrum's noise that passes under its peaks.

use dsp::linear::solve;
use dsp::robust::{median, moving_mean};

use crate::RATE_HZ;
use crate::pulse::signal::WINDOW_LEN;

/// Twice the window, so that filtering does not wrap round.
pub const FFT_LEN: usize = (2 * WINDOW_LEN).next_power_of_two();
pub const BIN_HZ: f32 = RATE_HZ / FFT_LEN as f32;
/// The band runs from below the slowest pulse to the second harmonic of a fast one.
pub const LOW_BIN: usize = (0.4 / BIN_HZ) as usize;
pub const BINS: usize = (5.0 / BIN_HZ) as usize - LOW_BIN;

/// A power density in each bin of the band.
pub type Spectrum = [f32; BINS];

/// The curve is straight, on logarithmic axes, between this many evenly spaced knots.
const KNOTS: usize = 6;
/// Penalties on its bends and its slope, each worth this many independent bins.
const STIFFNESS: f32 = 3.0;
const LEVELNESS: f32 = 0.3;
/// A bin pulls the curve up no harder than one this many times above it.
const RATIO_CAP: f32 = 2.0;
/// After some passes, a stretch this wide to each side and this many times above the curve counts half.
const HUMP_REACH_HZ: f32 = 0.2;
const HUMP_RATIO: f32 = 4.0;
const PLAIN_PASSES: usize = 3;
const PASSES: usize = 7;
/// Bins within this of a known pulse or its second harmonic count this little. A swinging rate makes a broad
/// hump, which would otherwise lift the floor and hide itself.
const PULSE_MARGIN_HZ: f32 = 0.1;
const PULSE_WEIGHT: f32 = 0.1;

/// The noise under `power`, the spectrum of `signal_len` samples; `None` if there is no power.
pub fn fit(power: &Spectrum, signal_len: usize, pulse_hz: Option<[f32; 2]>) -> Option<Spectrum> {
    let start = Some(median(&mut power.clone())).filter(|level| level.is_normal())?;
    let octaves = |bin: usize| ((LOW_BIN + bin) as f32 / LOW_BIN as f32).log2();
    let places: [(usize, f32); BINS] = std::array::from_fn(|bin| {
        let position = octaves(bin) / octaves(BINS) * (KNOTS - 1) as f32;
        (position as usize, position.fract())
    });
    let curve = |knots: &[f32; KNOTS]| {
        places.map(|(knot, share)| start * (knots[knot] + share * (knots[knot + 1] - knots[knot])).exp())
    };
    let weights: Spectrum = std::array::from_fn(|bin| {
        let hz = (LOW_BIN + bin) as f32 * BIN_HZ;
        let is_near = |[low, high]: [f32; 2], harmonic: f32| {
            (harmonic * low - PULSE_MARGIN_HZ..harmonic * high + PULSE_MARGIN_HZ).contains(&hz)
        };
        let is_pulse = pulse_hz.is_some_and(|span| is_near(span, 1.0) || is_near(span, 2.0));
        // Padding makes neighbouring bins repeat each other.
        signal_len as f32 / FFT_LEN as f32 * if is_pulse { PULSE_WEIGHT } else { 1.0 }
    });
    // Noise power is exponentially distributed, which gives the capped ratio this mean.
    let expected = 1.0 - (-RATIO_CAP).exp();
    let mut knots = [0.0; KNOTS];
    for pass in 0..PASSES {
        let floor = curve(&knots);
        let ratios: Spectrum = std::array::from_fn(|bin| power[bin] / floor[bin]);
        let mut humps = [0.0; BINS];
        if pass >= PLAIN_PASSES {
            moving_mean(&ratios, (HUMP_REACH_HZ / BIN_HZ) as usize, &mut humps);
        }
        let mut step = LeastSquares::default();
        for (bin, &(knot, share)) in places.iter().enumerate() {
            let weight = weights[bin] / (1.0 + (humps[bin] / HUMP_RATIO).powi(4));
            step.ask(
                &[(knot, 1.0 - share), (knot + 1, share)],
                ratios[bin].min(RATIO_CAP) - expected,
                weight,
            );
        }
        for (knot, pair) in knots.windows(2).enumerate() {
            step.ask(&[(knot, -1.0), (knot + 1, 1.0)], pair[0] - pair[1], LEVELNESS);
        }
        for (knot, three) in knots.windows(3).enumerate() {
            step.ask(
                &[(knot, 1.0), (knot + 1, -2.0), (knot + 2, 1.0)],
                2.0 * three[1] - three[0] - three[2],
                STIFFNESS,
            );
        }
        knots.iter_mut().zip(solve(&step.normal, &step.pull)?).for_each(|(knot, change)| *knot += change);
    }
    Some(curve(&knots))
}

/// The normal equations for one step of the knots.
#[derive(Default)]
struct LeastSquares {
    normal: [[f32; KNOTS]; KNOTS],
    pull: [f32; KNOTS],
}

impl LeastSquares {
    /// Asks that a weighted sum of knots change by `target`.
    fn ask(&mut self, terms: &[(usize, f32)], target: f32, weight: f32) {
        for &(row, a) in terms {
            self.pull[row] += weight * a * target;
            terms.iter().for_each(|&(column, b)| self.normal[row][column] += weight * a * b);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::SeedableRng;
    use rand_distr::{Distribution, Exp1};

    #[test]
    fn the_floor_follows_sloping_noise_and_ignores_a_tall_peak() {
        let mut rng = rand_pcg::Pcg32::seed_from_u64(1);
        let truth: Spectrum = std::array::from_fn(|bin| ((LOW_BIN + bin) as f32).powf(1.5));
        let mut power = truth.map(|level| level * Distribution::<f32>::sample(&Exp1, &mut rng));
        power[26..31].iter_mut().for_each(|level| *level = 500.0 * truth[28]);
        let floor = fit(&power, FFT_LEN, None).unwrap();
        assert!((10..BINS).all(|bin| (0.5..2.0).contains(&(floor[bin] / truth[bin]))));
        assert_eq!(fit(&[0.0; BINS], FFT_LEN, None), None);
    }
}
