//! How much the intervals between beats vary, less what the timing noise adds.

use dsp::linear::dot;
use dsp::ring::Ring;
use dsp::robust::median;

use super::beats::TimedBeat;
use super::tuning::TUNING;

/// The values that are weighed: how many, the least, and the factor from one to the next.
const CANDIDATES: usize = 128;
const LEAST_MS: f32 = 2.0;
const CANDIDATE_STEP: f32 = 1.045;
/// A figure is right within this much or this share.
const TOLERANCE_MS: f32 = 10.0;
const TOLERANCE_SHARE: f32 = 0.25;
const LEAST_STEPS: f64 = 10.0;
/// The usual interval is the median of this many.
const USUAL_INTERVALS: usize = 9;

/// Takes any number of beats in fixed memory. Intervals around a premature, dropped or missed beat are left out.
#[derive(Default)]
pub struct BeatSpread {
    beats: Ring<TimedBeat, USUAL_INTERVALS>,
    /// The time from beat to beat, without the gaps in the signal.
    timed_s: f64,
    /// Over the ordinary intervals: their number and sum, and the sums of their squares, of their steps' squares and
    /// of what the timing noise adds to those.
    count: f64,
    sum_s: f64,
    squares: f64,
    step_squares: f64,
    noise: f64,
}

impl BeatSpread {
    /// Takes the next beat.
    pub fn push(&mut self, beat: TimedBeat) {
        self.beats.push(beat);
        self.timed_s += f64::from(beat.interval_s.unwrap_or(0.0));
        let mut newest = self.beats.last(2).map(|beat| beat.interval_s);
        let Some((before_s, last_s)) = newest.next().flatten().zip(newest.next().flatten()) else { return };
        let intervals = self.beats.last(USUAL_INTERVALS).filter_map(|beat| beat.interval_s);
        let (usual_s, step_s) =
            (median(&mut heapless::Vec::<f32, USUAL_INTERVALS>::from_iter(intervals)), last_s - before_s);
        if step_s.abs() < TUNING.largest_step_share * usual_s && last_s < TUNING.longest_interval * usual_s {
            // A step is a second difference of three times.
            let noise =
                self.beats.last(3).zip([1.0, 4.0, 1.0]).map(|(beat, weight)| weight * beat.error_s.powi(2));
            self.noise += f64::from(noise.sum::<f32>());
            self.count += 1.0;
            self.sum_s += f64::from(last_s);
            self.squares += f64::from(last_s).powi(2);
            self.step_squares += f64::from(step_s).powi(2);
        }
    }

    /// Whether the ordinary intervals fill most of a time this long.
    pub(super) fn covers(&self, span_s: f64) -> bool {
        self.sum_s > TUNING.ordinary_share * span_s
    }

    /// The root mean square of the steps from one interval to the next. `None` where the timing noise would decide
    /// it, or where the rhythm is too irregular to have ordinary intervals.
    pub fn rmssd_ms(&self) -> Option<f32> {
        self.without_noise(self.step_squares / self.count, self.noise / self.count)
    }

    /// The intervals' standard deviation, or `None` for the same reasons.
    pub fn sdnn_ms(&self) -> Option<f32> {
        // An interval has the noise of two times, where a step has that of six.
        self.without_noise(
            self.squares / self.count - (self.sum_s / self.count).powi(2),
            self.noise / self.count / 3.0,
        )
    }

    /// Weighs each deviation by how well its square and the noise add up to what was found.
    fn without_noise(&self, variance: f64, noise: f64) -> Option<f32> {
        if self.count < LEAST_STEPS || !self.covers(self.timed_s) {
            return None;
        }
        let (variance, noise) = (variance as f32, noise as f32);
        let doubt = noise * (4.0 / self.count as f32 + TUNING.timing_doubt.powi(2)).sqrt()
            + TUNING.square_doubt * variance;
        let candidates_ms: [f32; CANDIDATES] =
            std::array::from_fn(|n| LEAST_MS * CANDIDATE_STEP.powi(n as i32));
        let misfit =
            |ms: f32| ((1e-3 * ms).powi(2) + noise - variance) / doubt.max((1e-3 * LEAST_MS).powi(2));
        // The root keeps the many small candidates from outweighing the few large ones.
        let weights = candidates_ms.map(|ms| (-misfit(ms).powi(2) / 2.0).exp() * ms.sqrt());
        let total: f32 = weights.iter().sum();
        let mean_ms = dot(&weights, &candidates_ms) / total;
        let is_near = |ms: f32| (ms - mean_ms).abs() < TOLERANCE_MS.max(TOLERANCE_SHARE * ms);
        let near = dot(&weights, &candidates_ms.map(|ms| f32::from(u8::from(is_near(ms)))));
        (near / total >= TUNING.spread_confidence).then(|| crate::to_tenth(mean_ms))
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_distr::StandardNormal;

    use super::*;

    /// 300 beats with these intervals in turn, each timed with this error.
    fn spread(intervals_s: &[f64], error_s: f32) -> BeatSpread {
        let (mut spread, mut time_s, mut rng) =
            (BeatSpread::default(), 0.0, rand_pcg::Pcg32::seed_from_u64(1));
        let mut last_s = 0.0;
        for interval_s in intervals_s.iter().cycle().take(300) {
            time_s += interval_s;
            let error: f64 = rng.sample(StandardNormal);
            let found_s = time_s + f64::from(error_s) * error;
            let interval_s = Some((found_s - std::mem::replace(&mut last_s, found_s)) as f32);
            spread.push(TimedBeat { time_s: found_s, interval_s: interval_s.filter(|s| *s < 4.0), error_s });
        }
        spread
    }

    fn is_about(found_ms: Option<f32>, ms: f32) -> bool {
        found_ms.is_some_and(|found_ms| (found_ms - ms).abs() < 0.12 * ms)
    }

    #[test]
    fn the_timing_noise_is_taken_out() {
        for error_s in [0.0, 0.012] {
            let spread = spread(&[0.8, 0.85, 0.8, 0.75], error_s);
            assert!(is_about(spread.rmssd_ms(), 50.0) && is_about(spread.sdnn_ms(), 35.4), "{error_s}");
        }
    }

    #[test]
    fn a_premature_beat_and_a_gap_are_left_out() {
        let mut intervals_s = [0.8, 0.85, 0.8, 0.75].repeat(10);
        intervals_s.extend([0.5, 1.1, 0.8, 0.85, 0.8, 30.0]);
        assert!(is_about(spread(&intervals_s, 0.0).rmssd_ms(), 50.0));
    }

    #[test]
    fn there_is_no_figure_where_noise_would_decide_it_or_no_interval_is_ordinary() {
        assert_eq!([spread(&[0.8, 0.81], 0.03).rmssd_ms(), spread(&[0.5, 1.1], 0.0).sdnn_ms()], [None; 2]);
    }
}
