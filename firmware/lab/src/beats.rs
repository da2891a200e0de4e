//! Finds the beats in a contact sensor's PPG or ECG.

use dsp::biquad::BandPass;
use dsp::linear::mean;
use dsp::resample::Resampler;
use dsp::robust::{median, moving_mean};

const RATE_HZ: f32 = 250.0;
const PPG_BAND_HZ: [f32; 2] = [0.5, 5.0];
const QRS_BAND_HZ: [f32; 2] = [8.0, 25.0];
const QRS_REACH_S: f32 = 0.04;
/// No heart beats again sooner.
const REFRACTORY_S: f32 = 0.2;
/// A beat stands at least this high against the usual tallest of the seconds around it. A dicrotic or T wave does not.
const LEAST_SHARE: f32 = 0.4;
const SURROUNDING_S: f32 = 2.0;

/// What the sensor recorded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Waveform {
    Ppg,
    Ecg,
}

/// The times of the beats in samples of (seconds, value), which must be finite and in order.
pub fn find(samples: &[(f64, f64)], waveform: Waveform) -> Vec<f64> {
    let Some(&(start_s, _)) = samples.first() else { return Vec::new() };
    let largest =
        samples.windows(2).map(|pair| (pair[1].1 - pair[0].1).abs()).fold(f64::MIN_POSITIVE, f64::max);
    let (mut resampler, mut slope) = (Resampler::new(RATE_HZ.into(), 0.0), Vec::new());
    for pair in samples.windows(2) {
        resampler.advance(pair[1].0 - start_s, Some(&[((pair[1].1 - pair[0].1) / largest) as f32]), |step| {
            slope.push(step.change[0])
        });
    }
    let [low_hz, high_hz] = if waveform == Waveform::Ppg { PPG_BAND_HZ } else { QRS_BAND_HZ };
    // Forwards and backwards, which delays nothing.
    for _ in 0..2 {
        BandPass::new(low_hz, high_hz, RATE_HZ).apply(&mut slope);
        slope.reverse();
    }
    let steps = |seconds: f32| (seconds * RATE_HZ) as usize;
    if waveform == Waveform::Ecg {
        moving_mean(&Vec::from_iter(slope.iter().map(|value| value.abs())), steps(QRS_REACH_S), &mut slope);
    } else {
        // Blood arrives faster than it leaves, whichever way up the sensor records it.
        let sign = mean(&Vec::from_iter(
            slope
                .chunks(steps(SURROUNDING_S))
                .map(|part| part.iter().map(|value| value.powi(3)).sum::<f32>().signum()),
        ))
        .signum();
        slope.iter_mut().for_each(|value| *value *= sign);
    }
    let tallest = Vec::from_iter(
        slope.chunks(steps(SURROUNDING_S)).map(|part| part.iter().copied().fold(0.0, f32::max)),
    );
    let least = Vec::from_iter((0..tallest.len()).map(|part| {
        LEAST_SHARE * median(&mut tallest[part.saturating_sub(1)..tallest.len().min(part + 2)].to_vec())
    }));
    let is_beat = |&n: &usize| {
        let mut near = n.saturating_sub(steps(REFRACTORY_S))..slope.len().min(n + steps(REFRACTORY_S));
        slope[n] > least[n / steps(SURROUNDING_S)]
            && slope[n] > slope[n - 1]
            && near.all(|other| slope[other] <= slope[n])
    };
    (1..slope.len().saturating_sub(1))
        .filter(is_beat)
        .map(|n| start_s + n as f64 / f64::from(RATE_HZ))
        .collect()
}
