//! Power spectra of signals on the uniform grid, and their peaks.

use std::f32::consts::TAU;
use std::ops::RangeInclusive;

use rustfft::FftPlanner;
use rustfft::num_complex::Complex32;

use crate::RATE_HZ;

/// How a stretch is weighted before its transform.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Taper {
    /// Evenly.
    None,
    /// By a Hamming window.
    Hamming,
}

/// A power density within a band of rates.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Spectrum {
    /// The rate of the first bin.
    pub first_bpm: f32,
    /// From one bin to the next.
    pub step_bpm: f32,
    /// Per hertz, one-sided.
    pub power: Vec<f32>,
}

/// A local maximum of a [`Spectrum`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Peak {
    /// Its rate.
    pub bpm: f32,
    /// Its height.
    pub power: f32,
}

/// Computes spectra, and keeps the plans of their transforms.
pub struct Analyser(FftPlanner<f32>);

impl Default for Analyser {
    fn default() -> Self {
        Self(FftPlanner::new())
    }
}

impl Analyser {
    /// The spectrum of the whole signal, padded to at least `points`.
    pub fn periodogram(
        &mut self,
        signal: &[f32],
        taper: Taper,
        points: usize,
        band_bpm: &RangeInclusive<f32>,
    ) -> Spectrum {
        self.averaged(signal, signal.len(), taper, points, band_bpm)
    }

    /// Welch's mean of Hamming-weighted segments that overlap by half.
    pub fn welch(
        &mut self,
        signal: &[f32],
        segment: usize,
        points: usize,
        band_bpm: &RangeInclusive<f32>,
    ) -> Spectrum {
        self.averaged(signal, segment.min(signal.len()), Taper::Hamming, points, band_bpm)
    }

    fn averaged(
        &mut self,
        signal: &[f32],
        segment: usize,
        taper: Taper,
        points: usize,
        band_bpm: &RangeInclusive<f32>,
    ) -> Spectrum {
        let points = points.max(segment).max(1);
        let (fft, step_bpm) = (self.0.plan_fft_forward(points), 60.0 * RATE_HZ / points as f32);
        let bin = |bpm: f32| ((bpm / step_bpm).ceil() as usize).min(points / 2);
        let first = bin(*band_bpm.start());
        let weight = |n: usize| {
            if taper == Taper::None { 1.0 } else { 0.54 - 0.46 * (TAU * n as f32 / segment as f32).cos() }
        };
        let weights = Vec::from_iter((0..segment).map(weight));
        let segments = signal.windows(segment.max(1)).step_by((segment / 2).max(1));
        let scale = 2.0 / (RATE_HZ * dsp::linear::dot(&weights, &weights) * segments.len() as f32);
        let mut power = vec![0.0; bin(*band_bpm.end()).saturating_sub(first)];
        for values in segments {
            let mean = dsp::linear::mean(values);
            let mut buffer = Vec::from_iter(
                values.iter().zip(&weights).map(|(value, weight)| Complex32::from((value - mean) * weight)),
            );
            buffer.resize(points, Complex32::ZERO);
            fft.process(&mut buffer);
            power.iter_mut().zip(&buffer[first..]).for_each(|(sum, value)| *sum += scale * value.norm_sqr());
        }
        Spectrum { first_bpm: first as f32 * step_bpm, step_bpm, power }
    }
}

impl Spectrum {
    /// The rate of a bin.
    pub fn bpm(&self, bin: usize) -> f32 {
        self.first_bpm + bin as f32 * self.step_bpm
    }

    /// Every peak, highest first. A slope that ends at the band's edge is none.
    pub fn peaks(&self) -> Vec<Peak> {
        let tops = self
            .power
            .windows(3)
            .enumerate()
            .filter(|(_, near)| near[1].is_normal() && near[1] > near[0] && near[1] >= near[2]);
        let mut peaks =
            Vec::from_iter(tops.map(|(bin, near)| Peak { bpm: self.bpm(bin + 1), power: near[1] }));
        peaks.sort_by(|a, b| b.power.total_cmp(&a.power));
        peaks
    }

    /// The highest bin over the sum of all the others.
    pub fn snr(&self) -> f32 {
        let most = self.power.iter().copied().fold(0.0, f32::max);
        most / (self.power.iter().sum::<f32>() - most).max(f32::MIN_POSITIVE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn welch_agrees_with_scipy_and_its_peak_is_the_sines() {
        let wave =
            |n: f64| ((0.3 * n).sin() + 0.5 * (0.041 * n).cos() + 0.01 * n + 0.3 * (1.7 * n).sin()) as f32;
        let spectrum = Analyser::default().welch(
            &Vec::from_iter((0..300).map(f64::from).map(wave)),
            128,
            4096,
            &(0.0..=240.0),
        );
        for (bin, expected) in [(100, 1.82141e-4), (196, 1.54254), (300, 4.29301e-5), (500, 4.6612e-5)] {
            assert!((spectrum.power[bin] / expected - 1.0).abs() < 1e-3, "{bin}: {}", spectrum.power[bin]);
        }
        assert!((spectrum.peaks()[0].bpm - 0.3 / TAU * 1800.0).abs() < 0.3);
    }
}
