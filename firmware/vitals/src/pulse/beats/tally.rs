//! What a set of equally likely trains agrees on.

use dsp::robust::{median, quantile};

use super::scores::TICKS;
use super::train::{LONG_S, Train};
use crate::pulse::tuning::TUNING;
use crate::{RateBounds, tolerance_bpm};

pub const DRAWS: usize = 48;
/// Beats of two trains are the same within this many ticks.
const SAME_BEAT_TICKS: usize = 2;

type Values = heapless::Vec<f32, DRAWS>;

/// One train's mean rates.
#[derive(Clone, Copy)]
struct Means {
    long: f32,
    short: f32,
}

impl Means {
    fn of(train: &Train) -> Option<Self> {
        (train.length_s() >= TUNING.short_mean_s)
            .then_some(Self { long: train.mean_bpm(LONG_S)?, short: train.mean_bpm(TUNING.short_mean_s)? })
    }

    /// How far a number lies from any mean over a span between the two, in tolerances.
    fn miss(self, bpm: f32) -> f32 {
        let nearest = bpm.clamp(self.long.min(self.short), self.long.max(self.short));
        (bpm - nearest).abs() / tolerance_bpm(nearest)
    }
}

pub struct Tally<'a> {
    trains: &'a [Train],
    /// Of the trains that are still beating.
    means: heapless::Vec<Means, DRAWS>,
}

impl<'a> Tally<'a> {
    pub fn of(trains: &'a [Train]) -> Self {
        Self {
            trains,
            means: trains
                .iter()
                .filter_map(Means::of)
                .filter(|means| (means.long + means.short).is_finite())
                .collect(),
        }
    }

    fn share(&self, count: usize) -> f32 {
        count as f32 / self.trains.len() as f32
    }

    /// The rate to show.
    pub fn bpm(&self) -> Option<f32> {
        let middle = |of: fn(&Means) -> f32| median(&mut Values::from_iter(self.means.iter().map(of)));
        let (long, short) = (middle(|means| means.long), middle(|means| means.short));
        let has_left = (short - long).abs() > TUNING.sudden_share * long;
        (!self.means.is_empty()).then_some(if has_left { short } else { long })
    }

    /// The chance that the heart is beating at this rate.
    pub fn confidence(&self, bpm: f32) -> f32 {
        self.share(self.means.iter().filter(|means| means.miss(bpm) <= TUNING.draw_tolerance).count())
    }

    /// The chance that this rate is right and that the last beats have not left it.
    pub fn support(&self, bpm: f32) -> f32 {
        let bears_out = |means: &&Means| {
            means.miss(bpm) <= 1.0 && (means.short - bpm).abs() <= TUNING.departure_share * bpm
        };
        self.share(self.means.iter().filter(bears_out).count())
    }

    /// A train that has stopped bounds nothing, since the pulse may only have faded from sight.
    pub fn recent(&self) -> RateBounds {
        let bound = |side: usize, unknown: f32, share: f32| {
            let rates =
                self.trains.iter().map(|train| train.recent_bpm().map_or(unknown, |rates| rates[side]));
            quantile(&mut rates.collect::<Values>(), share)
        };
        RateBounds {
            at_least: bound(0, 0.0, 1.0 - TUNING.bound_share),
            at_most: bound(1, f32::INFINITY, TUNING.bound_share),
        }
    }

    /// The chance that there has been no beat for this long.
    pub fn silence(&self, span_s: f32) -> f32 {
        self.share(self.trains.iter().filter(|train| train.silence_s() >= span_s).count())
    }

    /// The mean share of uneven intervals in the last 10 s.
    pub fn unevenness(&self) -> Option<f32> {
        let shares = Values::from_iter(self.trains.iter().filter_map(Train::unevenness));
        (self.share(shares.len()) >= TUNING.beating_share).then(|| dsp::linear::mean(&shares))
    }

    /// The train that shares the most of its beats with the others.
    pub fn typical(&self) -> Option<&'a Train> {
        let mut votes = [0u8; TICKS + 2 * SAME_BEAT_TICKS];
        for beat in self.trains.iter().flat_map(|train| &train.beats) {
            votes[usize::from(beat.tick)..][..=2 * SAME_BEAT_TICKS].iter_mut().for_each(|votes| *votes += 1);
        }
        let agreement = |train: &&Train| -> i32 {
            train
                .beats
                .iter()
                .map(|beat| {
                    2 * i32::from(votes[usize::from(beat.tick) + SAME_BEAT_TICKS])
                        - self.trains.len() as i32 / 2
                })
                .sum()
        };
        self.trains.iter().filter(|train| train.length_s() >= TUNING.short_mean_s).max_by_key(agreement)
    }
}
