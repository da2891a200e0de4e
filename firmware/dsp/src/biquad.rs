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
        Self::bilinear(forward, SQRT_2 * warped, warped * warped)
    }

    /// For the analogue denominator s² + damping·s + square.
    fn bilinear(forward: [f32; 3], damping: f32, square: f32) -> Self {
        let scale = 1.0 / (1.0 + damping + square);
        Self {
            forward: forward.map(|tap| tap * scale),
            feedback: [2.0 * (square - 1.0) * scale, (1.0 - damping + square) * scale],
        }
    }

    /// The three forward and the two feedback coefficients.
    pub fn taps(&self) -> [f32; 5] {
        [self.forward[0], self.forward[1], self.forward[2], self.feedback[0], self.feedback[1]]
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

/// Two sections that pass a band.
#[derive(Clone, Copy, Debug)]
pub struct BandPass([Biquad; 2]);

/// What a [`BandPass`] remembers of one channel.
#[derive(Clone, Copy, Debug, Default)]
pub struct BandPassState([BiquadState; 2]);

impl BandPass {
    /// Passes `low_hz` to `high_hz` of a signal sampled at `rate_hz`, by a high-pass and then a low-pass.
    pub fn new(low_hz: f32, high_hz: f32, rate_hz: f32) -> Self {
        Self([Biquad::high_pass(low_hz / rate_hz), Biquad::low_pass(high_hz / rate_hz)])
    }

    /// The second-order Butterworth band-pass proper, which has unit gain in the middle however narrow it is.
    pub fn resonant(low_hz: f32, high_hz: f32, rate_hz: f32) -> Self {
        let [low, high] = [low_hz, high_hz].map(|hz| libm::tanf(PI * hz / rate_hz));
        let (width, centre_squared) = (high - low, low * high);
        // The prototype's pole p becomes the two roots of s² - p·width·s + centre² = 0.
        let (real, imaginary) = (-centre_squared, -width * width / 4.0);
        let size = libm::hypotf(real, imaginary);
        let root = [libm::sqrtf((size + real) / 2.0), -libm::sqrtf((size - real) / 2.0)];
        Self([1.0, -1.0].map(|sign| {
            let (x, y) = (sign * root[0] - width / (2.0 * SQRT_2), sign * root[1] + width / (2.0 * SQRT_2));
            Biquad::bilinear([width, 0.0, -width], -2.0 * x, x * x + y * y)
        }))
    }

    /// The sections, in their order.
    pub fn sections(&self) -> &[Biquad; 2] {
        &self.0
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
    fn both_band_passes_agree_with_scipys_butter() {
        crate::assert_like_scipy(
            |signal| BandPass::new(0.7, 4.0, 30.0).apply(signal),
            [0.0488834, 0.50503, 0.928761, 0.861366],
        );
        crate::assert_like_scipy(
            |signal| BandPass::resonant(0.75, 2.5, 30.0).apply(signal),
            [0.0132478, 0.540173, 0.791909, 0.985508],
        );
    }

    #[test]
    fn the_band_passes_and_its_edges_are_three_decibels_down() {
        for (hz, expected) in [(0.1, 0.04), (0.5, 0.707), (1.6, 0.995), (5.0, 0.707), (10.0, 0.11)] {
            assert!((gain_at(hz) - expected).abs() < 0.005, "{hz} Hz: {}", gain_at(hz));
        }
    }
}
