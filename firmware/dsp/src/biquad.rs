//! Second-order Butterworth filters. Coefficients are apart from state, so one set serves many channels.

use core::f32::consts::{PI, SQRT_2};

/// The coefficients of one second-order section.
#[derive(Clone, Copy, Debug)]
pub struct Biquad {
    forward: [f32; 3],
    feedback: [f32; 2],
}

/// What a section remembers of one channel. The default is at rest.
#[derive(Clone, Copy, Debug, Default)]
pub struct BiquadState([f32; 2]);

impl Biquad {
    /// Passes what is below `cutoff`, which is in cycles per sample and under 0.5.
    pub fn low_pass(cutoff: f32) -> Self {
        let warped = libm::tanf(PI * cutoff);
        Self::butterworth(warped, [1.0, 2.0, 1.0].map(|tap| tap * warped * warped))
    }

    /// Passes what is above `cutoff`, which is in cycles per sample and under 0.5.
    pub fn high_pass(cutoff: f32) -> Self {
        Self::butterworth(libm::tanf(PI * cutoff), [1.0, -2.0, 1.0])
    }

    fn butterworth(warped: f32, forward: [f32; 3]) -> Self {
        let (damping, square) = (SQRT_2 * warped, warped * warped);
        let scale = 1.0 / (1.0 + damping + square);
        Self {
            forward: forward.map(|tap| tap * scale),
            feedback: [2.0 * (square - 1.0) * scale, (1.0 - damping + square) * scale],
        }
    }

    /// Filters one sample: five multiplications, in transposed direct form II.
    #[inline]
    pub fn step(&self, state: &mut BiquadState, input: f32) -> f32 {
        let output = self.forward[0] * input + state.0[0];
        state.0 = [
            self.forward[1] * input - self.feedback[0] * output + state.0[1],
            self.forward[2] * input - self.feedback[1] * output,
        ];
        output
    }
}

/// A high-pass and then a low-pass.
#[derive(Clone, Copy, Debug)]
pub struct BandPass([Biquad; 2]);

/// What a [`BandPass`] remembers of one channel.
#[derive(Clone, Copy, Debug, Default)]
pub struct BandPassState([BiquadState; 2]);

impl BandPass {
    /// Passes `low_hz` to `high_hz` of a signal sampled at `rate_hz`.
    pub fn new(low_hz: f32, high_hz: f32, rate_hz: f32) -> Self {
        Self([Biquad::high_pass(low_hz / rate_hz), Biquad::low_pass(high_hz / rate_hz)])
    }

    /// Filters one sample.
    #[inline]
    pub fn step(&self, state: &mut BandPassState, input: f32) -> f32 {
        let high_passed = self.0[0].step(&mut state.0[0], input);
        self.0[1].step(&mut state.0[1], high_passed)
    }

    /// Filters a whole signal in place, starting at rest.
    pub fn apply(&self, signal: &mut [f32]) {
        let mut state = BandPassState::default();
        signal.iter_mut().for_each(|value| *value = self.step(&mut state, *value));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn gain_at(hz: f32) -> f32 {
        let mut wave: Vec<f32> = (0..3000).map(|n| (2.0 * PI * hz * n as f32 / 30.0).sin()).collect();
        BandPass::new(0.5, 5.0, 30.0).apply(&mut wave);
        (2.0 * wave[1500..].iter().map(|value| value * value).sum::<f32>() / 1500.0).sqrt()
    }

    #[test]
    fn the_band_passes_and_its_edges_are_three_decibels_down() {
        for (hz, expected) in [(0.1, 0.04), (0.5, 0.707), (1.6, 0.995), (5.0, 0.707), (10.0, 0.11)] {
            assert!((gain_at(hz) - expected).abs() < 0.005, "{hz} Hz: {}", gain_at(hz));
        }
    }
}
