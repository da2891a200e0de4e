//! The beats of the last minute, and whether they are irregular.

use dsp::ring::Ring;

use super::beats::{Beats, TimedBeat};
use super::features::Evidence;
use super::spread::BeatSpread;
use super::tuning::TUNING;

/// A beat is settled once this much signal has followed it.
const SETTLING_S: f64 = 2.0;
/// Two finds of one beat lie within this of each other; two beats never do.
const SAME_BEAT_S: f64 = 0.14;
/// Beats that are only found now reach back this far, as a number does.
const REACH_S: f64 = 10.0;
const RMSSD_S: f64 = 60.0;
/// A minute of the fastest.
const KEPT_BEATS: usize = 320;

/// The share of one second's intervals that count as uneven; `None` unless each beat can be seen.
pub fn unevenness(evidence: &Evidence, beats: &Beats<'_>) -> Option<f32> {
    let weight = if evidence.do_beats_lead() { 1.0 } else { TUNING.smooth_weight };
    beats.tally.unevenness().filter(|_| evidence.shows_each_beat()).map(|share| weight * share)
}

#[derive(Default)]
pub struct Variability {
    beats: Ring<TimedBeat, KEPT_BEATS>,
    new: heapless::Vec<TimedBeat, 64>,
    /// For each of the last seconds, the share of uneven intervals, if a pulse was being followed.
    unevenness: Ring<Option<f32>, { TUNING.judged_s }>,
    is_irregular: bool,
}

impl Variability {
    /// Takes the second `t`, with the window's beats if they are sure.
    pub fn note(&mut self, t: f64, beats: impl Iterator<Item = TimedBeat>, unevenness: Option<f32>) {
        self.new.clear();
        let mut before_s = f64::NEG_INFINITY;
        for beat in beats.filter(|beat| beat.time_s < t - SETTLING_S) {
            let last_s = self.beats.last(1).fold(f64::NEG_INFINITY, |_, last| last.time_s);
            if beat.time_s >= (t - REACH_S).max(last_s + SAME_BEAT_S) && !self.new.is_full() {
                let follows = (before_s - last_s).abs() < SAME_BEAT_S;
                let beat = TimedBeat { interval_s: follows.then_some((beat.time_s - last_s) as f32), ..beat };
                self.new.extend([beat]);
                self.beats.push(beat);
            }
            before_s = beat.time_s;
        }
        self.unevenness.push(unevenness);
    }

    pub fn new_beats(&self) -> &[TimedBeat] {
        &self.new
    }

    pub fn irregular(&mut self) -> Option<bool> {
        let shares = heapless::Vec::<f32, { TUNING.judged_s }>::from_iter(
            self.unevenness.last(TUNING.judged_s).flatten().copied(),
        );
        let share = (shares.len() >= TUNING.least_judged_s).then(|| dsp::linear::mean(&shares))?;
        self.is_irregular = share
            >= if self.is_irregular { TUNING.irregular_shares.start } else { TUNING.irregular_shares.end };
        Some(self.is_irregular)
    }

    pub fn rmssd_ms(&self, t: f64) -> Option<f32> {
        let mut spread = BeatSpread::default();
        self.beats
            .last(KEPT_BEATS)
            .filter(|beat| beat.time_s > t - RMSSD_S)
            .for_each(|&beat| spread.push(beat));
        spread.rmssd_ms().filter(|_| spread.covers(RMSSD_S))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mark_needs_ten_seconds_and_goes_at_a_lower_share_than_it_comes() {
        let mut variability = Variability::default();
        let mut after = |seconds: u32, share: f32| {
            (0..seconds).for_each(|_| variability.note(0.0, std::iter::empty(), Some(share)));
            variability.irregular()
        };
        let marks = [after(9, 0.35), after(1, 0.35), after(30, 0.45), after(30, 0.35), after(30, 0.25)];
        assert_eq!(marks, [None, Some(false), Some(true), Some(true), Some(false)]);
    }
}
