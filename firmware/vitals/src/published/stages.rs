//! The steps that the methods share.

use std::ops::RangeInclusive;

use dsp::biquad::BandPass;
use dsp::linear::{mean, spread};

use super::{Recipe, Stage};
use crate::RATE_HZ;
use crate::spectrum::{Analyser, Spectrum, Taper};

/// Padding to this puts bins 0.2 bpm apart. It only interpolates.
pub const FINE_POINTS: usize = 8192;
const DETRENDING_LAMBDA: f64 = 2000.0;
const FIR_TAPS: usize = 129;

pub type Signal = Vec<f32>;
pub type Band = RangeInclusive<f32>;

pub fn centre(signal: &mut [f32]) {
    let mean = mean(signal);
    signal.iter_mut().for_each(|value| *value -= mean);
}

/// No mean, and a deviation of one unless it is flat.
pub fn standardise(signal: &mut [f32]) {
    centre(signal);
    let spread = spread(signal).max(f32::MIN_POSITIVE);
    signal.iter_mut().for_each(|value| *value /= spread);
}

/// Divided by its mean, less one.
pub fn normalise(signal: &mut [f32]) {
    let mean = mean(signal);
    signal.iter_mut().for_each(|value| *value = *value / mean - 1.0);
}

pub fn detrend(signal: &mut [f32], recipe: &Recipe) {
    if recipe.has(Stage::Detrending) {
        dsp::detrend::detrend(signal, DETRENDING_LAMBDA, &mut vec![[0.0; 3]; signal.len()]);
    }
}

pub fn butterworth(band_bpm: &Band) -> BandPass {
    BandPass::resonant(band_bpm.start() / 60.0, band_bpm.end() / 60.0, RATE_HZ)
}

/// Filters as if the signal had long been at its first value, so that the filter does not ring.
pub fn band_pass(signal: &mut [f32], filter: &BandPass) {
    let first = signal.first().copied().unwrap_or_default();
    signal.iter_mut().for_each(|value| *value -= first);
    filter.apply(signal);
}

pub fn hamming_band_pass(signal: &mut [f32], band_bpm: &Band) {
    let [low, high] = [band_bpm.start(), band_bpm.end()].map(|bpm| bpm / 60.0 / RATE_HZ);
    dsp::fir::convolve(&Vec::from(&*signal), &dsp::fir::hamming_band_pass::<FIR_TAPS>(low, high), signal);
}

/// The independent components; or the signals as they are, if they are copies of fewer.
pub fn independent<const N: usize>(mut signals: [Signal; N]) -> Vec<Signal> {
    let _ = dsp::jade::separate(signals.each_mut().map(Vec::as_mut_slice));
    signals.into()
}

/// The `count` strongest principal components.
pub fn principal(signals: &[Signal], count: usize) -> Vec<Signal> {
    let (views, mut components) = (Vec::from_iter(signals.iter().map(Vec::as_slice)), Vec::new());
    dsp::eigen::principal_axes(&views, &mut vec![0.0; 2 * views.len().pow(2)], |weights| {
        components.extend((components.len() < count).then(|| blend(signals, weights)));
    });
    components
}

pub fn blend(signals: &[Signal], weights: impl Iterator<Item = f32>) -> Signal {
    let mut sum = vec![0.0; signals.first().map_or(0, Vec::len)];
    for (signal, weight) in signals.iter().zip(weights) {
        sum.iter_mut().zip(signal).for_each(|(sum, value)| *sum += weight * value);
    }
    sum
}

pub fn spectrum(signal: &[f32], band_bpm: &Band, analyser: &mut Analyser) -> Spectrum {
    analyser.periodogram(signal, Taper::None, FINE_POINTS, band_bpm)
}

/// The signal with the best SNR.
pub fn clearest(signals: Vec<Signal>, band_bpm: &Band, analyser: &mut Analyser) -> Option<Signal> {
    let rated = signals.into_iter().map(|signal| (spectrum(&signal, band_bpm, analyser).snr(), signal));
    rated.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, signal)| signal)
}
