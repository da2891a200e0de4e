//! The beats of the last minute, and whether they are irregular.

use dsp::ring::Ring;

use super::beats::TimedBeat;
use super::decision::Evidence;
use super::spread::BeatSpread;

/// A beat is settled once this much signal has followed it.
const SETTLING_S: f64 = 2.0;
/// Two finds of one beat lie within this of each other; two beats never do.
const SAME_BEAT_S: f64 = 0.14;
/// Beats that are only found now reach back this far, as a number does.
const REACH_S: f64 = 10.0;
const RMSSD_S: f64 = 60.0;
/// A minute of the fastest.
const KEPT_BEATS: usize = 320;
/// Irregularity is judged over this many seconds, of which this many must have had beats that could be timed.
const JUDGED_S: usize = 30;
const LEAST_JUDGED_S: usize = 10;
/// The shares of uneven intervals at which the mark comes and goes.
const IRREGULAR_FROM: f32 = 0.4;
const IRREGULAR_UNTIL: f32 = 0.3;
/// Where a smooth rhythm fits about as well, much of the unevenness is noise, and it counts this much.
const WEIGHT_IF_SMOOTH: f32 = 0.6;
/// The share of one second's intervals that count as uneven.
#[derive(Clone, Copy)]
pub struct Unevenness(f32);

impl Unevenness {
    /// `None` unless each beat can be seen.
    pub fn of(evidence: &Evidence<'_>) -> Option<Self> {
        let (beats, grade) = evidence.beats.filter(|(_, grade)| grade.shows_each_beat())?;
        let is_beyond_smooth = grade.outdoes(evidence.rhythm.map(|rhythm| rhythm.origin));
        Some(Self(beats.tally.unevenness()? * if is_beyond_smooth { 1.0 } else { WEIGHT_IF_SMOOTH }))
    }
}

#[derive(Default)]
pub struct Variability {
    beats: Ring<TimedBeat, KEPT_BEATS>,
    new: heapless::Vec<TimedBeat, 64>,
    /// For each of the last seconds, the share of uneven intervals, if a pulse was being followed.
    unevenness: Ring<Option<f32>, JUDGED_S>,
    is_irregular: bool,
}

impl Variability {
    /// Takes the second `t`, with the window's beats if they are sure.
    pub fn note(&mut self, t: f64, beats: impl Iterator<Item = TimedBeat>, unevenness: Option<Unevenness>) {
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
        self.unevenness.push(unevenness.map(|Unevenness(share)| share));
    }

    pub fn new_beats(&self) -> &[TimedBeat] {
        &self.new
    }

    pub fn irregular(&mut self) -> Option<bool> {
        let shares =
            heapless::Vec::<f32, JUDGED_S>::from_iter(self.unevenness.last(JUDGED_S).flatten().copied());
        let share = (shares.len() >= LEAST_JUDGED_S).then(|| dsp::linear::mean(&shares))?;
        self.is_irregular = share >= if self.is_irregular { IRREGULAR_UNTIL } else { IRREGULAR_FROM };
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
