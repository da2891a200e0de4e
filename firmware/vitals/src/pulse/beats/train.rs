//! One train of beats through the window, and the rates that it has.

use super::prior::{TICKS_PER_S, TICKS_PER_STEP};
use crate::pulse::signal::Signal;
use crate::pulse::tuning::TUNING;

/// A window of the fastest.
pub const MAX_BEATS: usize = 100;
/// The span of a usual number.
pub const LONG_S: f32 = 10.0;
/// Beats this near the window's start are little more than guessed.
const SETTLING_S: f32 = 1.0;
/// "The last few beats" are at least this many intervals, and last at least this long.
const RECENT_INTERVALS: usize = 3;
const RECENT_S: f32 = 2.5;
/// A dropped beat doubles an interval to within this share.
const DOUBLE_TOLERANCE: f32 = 0.1;

#[derive(Clone, Copy)]
pub struct Beat {
    /// From the window's start.
    pub tick: u16,
    /// There was no pulse before it, or no window.
    pub is_first: bool,
}

#[derive(Clone)]
pub struct Train {
    /// Newest first. Unless the pulse has stopped, the newest is still to come.
    pub beats: heapless::Vec<Beat, MAX_BEATS>,
    /// The window's ticks.
    len: usize,
}

impl Train {
    pub fn new(len: usize) -> Self {
        Self { beats: heapless::Vec::new(), len }
    }

    pub fn is_beating(&self) -> bool {
        self.beats.first().is_some_and(|beat| usize::from(beat.tick) >= self.len)
    }

    /// How long ago each beat of the present run came, newest first.
    fn ages_s(&self) -> impl Iterator<Item = f32> + Clone {
        let count =
            self.beats.iter().position(|beat| beat.is_first).map_or(self.beats.len(), |first| first + 1);
        self.beats[..count].iter().map(|beat| (self.len as f32 - f32::from(beat.tick)) / TICKS_PER_S)
    }

    /// The time since the last beat, or since the window began.
    pub fn silence_s(&self) -> f32 {
        self.ages_s().find(|&age_s| age_s > 0.0).unwrap_or(self.len as f32 / TICKS_PER_S)
    }

    /// How long the present run has lasted; zero if it has stopped.
    pub fn length_s(&self) -> f32 {
        self.ages_s().last().filter(|_| self.is_beating()).unwrap_or(0.0)
    }

    /// The beats since this long ago, with their fractions.
    fn count_since(&self, age_s: f32) -> Option<f32> {
        let ages = || self.ages_s();
        let shares = ages()
            .zip(ages().skip(1))
            .map(|(end_s, start_s)| (start_s.min(age_s) - end_s.max(0.0)).max(0.0) / (start_s - end_s));
        self.is_beating().then(|| shares.sum())
    }

    /// The mean rate over this long, or over the run if that is shorter.
    pub fn mean_bpm(&self, span_s: f32) -> Option<f32> {
        let span_s = span_s.min(self.length_s()).min(self.len as f32 / TICKS_PER_S - SETTLING_S);
        Some(60.0 * self.count_since(span_s)? / span_s)
    }

    /// The rate of the last few beats, counting the wait for the next once it is the longer. One odd interval
    /// cannot make it: the result is the mean and the median, the lesser first.
    pub fn recent_bpm(&self) -> Option<[f32; 2]> {
        let ages = self.ages_s().skip(1);
        let intervals = ages.clone().zip(ages.skip(1)).map(|(end_s, start_s)| start_s - end_s);
        let of = |wait_s: Option<f32>| {
            let mut taken = heapless::Vec::<f32, MAX_BEATS>::new();
            for interval_s in wait_s.into_iter().chain(intervals.clone()) {
                taken.extend([interval_s]);
                let span_s: f32 = taken.iter().sum();
                if taken.len() >= RECENT_INTERVALS && span_s >= RECENT_S {
                    return Some([
                        60.0 * taken.len() as f32 / span_s,
                        60.0 / dsp::robust::median(&mut taken),
                    ]);
                }
            }
            None
        };
        let (closed, open) = (of(None)?, of(Some(self.silence_s()))?);
        let [mean, median] = if open[0] < closed[0] { open } else { closed };
        self.is_beating().then_some([mean.min(median), mean.max(median)])
    }

    /// The share of the intervals of the last [`LONG_S`] that differ plainly from the one before.
    pub fn unevenness(&self) -> Option<f32> {
        let past = self.ages_s().filter(|&age_s| age_s >= 0.0).enumerate();
        let ages = past
            .take_while(|&(count, age_s)| age_s < LONG_S || count <= RECENT_INTERVALS)
            .map(|(_, age_s)| age_s);
        let ages = heapless::Vec::<f32, MAX_BEATS>::from_iter(ages);
        let is_uneven = |three: &&[f32]| {
            ((three[2] - three[1]) / (three[1] - three[0])).ln().abs() > TUNING.uneven_ratio.ln()
        };
        (self.is_beating() && ages.len() > RECENT_INTERVALS)
            .then(|| ages.windows(3).filter(is_uneven).count() as f32 / (ages.len() - 2) as f32)
    }

    /// The share of the intervals that are twice as long as one beside them, as when a beat is dropped.
    pub fn doubled_share(&self) -> f32 {
        let ages = heapless::Vec::<f32, MAX_BEATS>::from_iter(self.ages_s().skip(1));
        let is_doubled = |four: &&[f32]| {
            let is_half = |other_s: f32| ((four[2] - four[1]) / other_s / 2.0).ln().abs() < DOUBLE_TOLERANCE;
            is_half(four[1] - four[0]) || is_half(four[3] - four[2])
        };
        ages.windows(4).filter(is_doubled).count() as f32 / ages.windows(4).len().max(1) as f32
    }

    /// The phase in cycles at each of the window's last steps, for up to [`LONG_S`].
    pub fn phases(&self) -> Signal {
        let steps = (LONG_S.min(self.length_s()) * TICKS_PER_S) as usize / TICKS_PER_STEP;
        let ages = heapless::Vec::<f32, MAX_BEATS>::from_iter(self.ages_s());
        let phase = |back: usize| {
            let age_s = (back * TICKS_PER_STEP) as f32 / TICKS_PER_S;
            let later = ages.partition_point(|&beat_s| beat_s <= age_s).clamp(1, ages.len() - 1) - 1;
            -(later as f32) - (age_s - ages[later]) / (ages[later + 1] - ages[later])
        };
        (0..if ages.len() < 2 { 0 } else { steps }).rev().map(phase).collect()
    }
}
