//! Scales a signal so that its noise is equally strong at every rate, and marks the times when it is stronger.

use std::f32::consts::FRAC_PI_2;
use std::sync::Arc;

use dsp::robust::moving_mean;
use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::noise_floor::{self, BIN_HZ, BINS, FFT_LEN, LOW_BIN, Spectrum};
use crate::RATE_HZ;
use crate::pulse::bursts;
use crate::pulse::signal::{Signal, product};
use crate::pulse::window::Window;

/// How far above the usual the signal's own power, and the cells' scatter, may go before trust falls.
const POWER_SLACK: f32 = 1.25;
const SCATTER_SLACK: f32 = 1.8;
const TAPER_S: f32 = 1.0;
/// The band fades in and out over these widths, so that a burst does not ring.
const FADE_HZ: [f32; 2] = [0.12, 0.8];
/// A rhythm's energy is gathered from this far to each side of its rate.
const RHYTHM_REACH_HZ: f32 = 0.15;

/// A signal whose noise, where `trust` is one, has the density of white noise of unit variance.
pub struct Whitened {
    pub signal: Signal,
    /// The usual noise power over the noise power at each time, at most one; zero where nothing was seen.
    pub trust: Signal,
    /// The strongest rhythm's evidence against noise, in nats a second.
    pub strength: f32,
}

pub struct Whitener {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    spectrum: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Whitener {
    pub fn new() -> Self {
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(FFT_LEN), planner.plan_fft_inverse(FFT_LEN));
        let scratch_len = forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len());
        let zeros = |len| vec![Complex32::ZERO; len];
        Self { forward, inverse, spectrum: zeros(FFT_LEN), scratch: zeros(scratch_len) }
    }

    /// `pulse_hz` is the span of rates in which a pulse is known to lie. `None` if the signal is flat.
    pub fn whiten(
        &mut self,
        signal: &Signal,
        window: &Window,
        pulse_hz: Option<[f32; 2]>,
    ) -> Option<Whitened> {
        let mean = signal.iter().sum::<f32>() / signal.len() as f32;
        let signal = signal.iter().map(|value| value - mean).collect();
        let by_scatter = bursts::trust(&window.band_scatter, &window.seen, SCATTER_SLACK);
        let trust_in = |signal: &Signal| -> Signal {
            let by_power = bursts::trust(&product(signal, signal), &window.seen, POWER_SLACK);
            by_power.iter().zip(&by_scatter).map(|(a, b)| a.min(*b)).collect()
        };
        // Bursts are found first, so that they do not shape the floor that the quiet times are judged by.
        let rough_trust = trust_in(&self.filtered(&signal, &[1.0; BINS]));
        let power = self.power(&signal, &rough_trust);
        let floor = noise_floor::fit(&power, signal.len(), pulse_hz)?;
        let white = self.filtered(&signal, &floor);
        let (trust, strength) = (trust_in(&white), strength(&power, &floor));
        white.iter().chain(&trust).all(|value| value.is_finite()).then_some(Whitened {
            signal: white,
            trust,
            strength,
        })
    }

    fn transform(&mut self, values: &Signal) {
        self.spectrum.fill(Complex32::ZERO);
        self.spectrum.iter_mut().zip(values).for_each(|(slot, value)| slot.re = *value);
        self.forward.process_with_scratch(&mut self.spectrum, &mut self.scratch);
    }

    /// The power density of the signal's quiet times.
    fn power(&mut self, signal: &Signal, trust: &Signal) -> Spectrum {
        let taper = |n: usize| edge((n.min(signal.len() - 1 - n) as f32 + 0.5) / (TAPER_S * RATE_HZ));
        let weights: Signal = trust.iter().enumerate().map(|(n, trust)| trust * taper(n)).collect();
        self.transform(&product(signal, &weights));
        let length: f32 = weights
            .iter()
            .zip(trust)
            .filter(|(_, trust)| **trust > 0.0)
            .map(|(w, trust)| w * w / trust)
            .sum();
        std::array::from_fn(|bin| self.spectrum[LOW_BIN + bin].norm_sqr() / length)
    }

    /// The part of the signal within the band, divided by the root of `floor`, with no shift in time.
    fn filtered(&mut self, signal: &Signal, floor: &Spectrum) -> Signal {
        self.transform(signal);
        self.spectrum[..LOW_BIN].fill(Complex32::ZERO);
        self.spectrum[LOW_BIN + BINS..].fill(Complex32::ZERO);
        for (bin, (value, floor)) in self.spectrum[LOW_BIN..].iter_mut().zip(floor).enumerate() {
            let fade = edge((bin + 1) as f32 * BIN_HZ / FADE_HZ[0])
                * edge((BINS - bin) as f32 * BIN_HZ / FADE_HZ[1]);
            // Doubled, because the negative frequencies were dropped.
            *value *= 2.0 * fade / (floor.sqrt() * FFT_LEN as f32);
        }
        self.inverse.process_with_scratch(&mut self.spectrum, &mut self.scratch);
        self.spectrum[..signal.len()].iter().map(|value| value.re).collect()
    }
}

/// Rises smoothly from zero at 0 to one at 1 and beyond.
fn edge(position: f32) -> f32 {
    if position >= 1.0 { 1.0 } else { (FRAC_PI_2 * position).sin().powi(2) }
}

fn strength(power: &Spectrum, floor: &Spectrum) -> f32 {
    let excess: Spectrum = std::array::from_fn(|bin| power[bin] / floor[bin] - 1.0);
    let (mut gathered, reach) = (excess, (RHYTHM_REACH_HZ / BIN_HZ) as usize);
    moving_mean(&excess, reach, &mut gathered);
    gathered.into_iter().fold(0.0, f32::max) * (2 * reach + 1) as f32 * BIN_HZ
}
