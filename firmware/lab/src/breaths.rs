//! Finds the breaths in a belt's waveform. It shares nothing with the estimator that it is to judge.

use dsp::robust::moving_mean;

const RATE_HZ: f64 = 20.0;
/// The wave is smoothed over this reach, and its level and size are those of this reach.
const SMOOTHING_S: f64 = 0.1;
const SURROUNDINGS_S: f64 = 10.0;
/// A breath goes from this many mean deviations under the level to as many over it.
const SWING: f32 = 0.4;

/// The time at which each breath is under way. The samples are times and values, in order.
pub fn find(samples: &[(f64, f64)]) -> Vec<f64> {
    let (Some(&(start_s, first)), Some(&(end_s, _))) = (samples.first(), samples.last()) else {
        return Vec::new();
    };
    let time_of = |step: usize| start_s + step as f64 / RATE_HZ;
    let index_of =
        |step: usize| samples.partition_point(|sample| sample.0 < time_of(step)).min(samples.len() - 1);
    let even = Vec::from_iter((0..((end_s - start_s) * RATE_HZ) as usize).map(|step| {
        let within = &samples[index_of(step)..index_of(step + 1).max(index_of(step) + 1)];
        (within.iter().map(|sample| sample.1 - first).sum::<f64>() / within.len() as f64) as f32
    }));
    let mean = |values: &[f32], reach_s: f64| {
        let mut means = vec![0.0; values.len()];
        moving_mean(values, (reach_s * RATE_HZ) as usize, &mut means);
        means
    };
    let wave =
        Vec::from_iter(mean(&even, SMOOTHING_S).iter().zip(mean(&even, SURROUNDINGS_S)).map(|(a, b)| a - b));
    let sizes = mean(&Vec::from_iter(wave.iter().map(|value| value.abs())), SURROUNDINGS_S);
    let (mut breaths, mut was_low) = (Vec::new(), false);
    for (step, (value, size)) in wave.into_iter().zip(sizes).enumerate() {
        if was_low && value > SWING * size {
            breaths.push(time_of(step));
        }
        was_low = value < -SWING * size || (was_low && value <= SWING * size);
    }
    breaths
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_drifting_belt_is_counted_at_slow_and_fast_rates() {
        for per_min in [6.0, 20.0, 100.0] {
            let value = |time_s: f64| {
                5000.0 + 0.02 * time_s + (std::f64::consts::TAU * per_min / 60.0 * time_s).sin()
            };
            let breaths = find(&Vec::from_iter(
                (0..7500).map(|n| f64::from(n) / 62.5).map(|time_s| (time_s, value(time_s))),
            ));
            assert!((breaths.len() as f64 - 2.0 * per_min).abs() <= 1.0, "{} at {per_min}", breaths.len());
        }
    }
}
