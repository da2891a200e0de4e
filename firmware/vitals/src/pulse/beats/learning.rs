//! Learns one person's beat, and the noise around it, from the trains that are found.

use dsp::linear::{dot, mean, spread};

use super::noise::{Filter, Noise};
use super::prior::{INTERVALS, TICKS_PER_STEP};
use super::shape::{KEPT, Shape, integrate};
use super::train::Train;
use crate::pulse::signal::{Signal, in_band, product};

/// Each second tries a rise and a run-off this many times longer and shorter.
const RISE_STEP: f32 = 1.15;
const RUN_OFF_STEP: f32 = 1.4;
const RISES_S: [f32; 2] = [0.1, 0.34];
const RUN_OFFS_S: [f32; 2] = [0.1, 2.0];
/// How far people differ in the logarithm of each.
const RISE_SCATTER: f32 = 0.2;
const RUN_OFF_SCATTER: f32 = 0.8;
/// Fewer beats than this teach nothing, so a pulse that has stopped is still looked for at its old size.
const LEAST_BEATS: usize = 4;
/// The chance of a dropped beat stays between these.
const DROPPED_SHARES: [f32; 2] = [0.01, 0.4];
/// Only beats with this much evidence each show which are missing. In fainter ones, weak beats would pass for dropped.
const DROPS_SEEN_NATS: f32 = 3.5;
/// A first wave is about this many times the mean of both.
const SHARP_GROWTH: f32 = 1.5;
/// The first guess, in the signal's variance and deviation.
const GUESSED_NOISE: f32 = 3.0;
const GUESSED_SIZE: f32 = 8.0;
/// White noise of this share of the power is assumed, for what the shape cannot fit.
const FLOOR_SHARE: f32 = 0.02;

#[derive(Clone, Copy)]
pub struct Learned {
    pub shape: Shape,
    /// A usual beat's, on the scale of the signal.
    pub size: f32,
    pub noise: Noise,
    /// The variance of the beats.
    pub power: f32,
    /// The chance that a beat is dropped.
    pub dropped_share: f32,
}

/// The changes per step that a train of beats of unit size would give.
pub fn changes(train: &Train, shape: Shape, len: usize) -> Signal {
    let mut level = Signal::from_iter(std::iter::repeat_n(0.0, len));
    for pair in train.beats.windows(2).filter(|pair| !pair[0].is_first) {
        let (end, start) = (usize::from(pair[0].tick), usize::from(pair[1].tick));
        for (tick, change) in (start + 1..)
            .zip(shape.changes(end.saturating_sub(start).clamp(INTERVALS.start, INTERVALS.end)))
            .filter(|(tick, _)| tick % TICKS_PER_STEP == 0)
        {
            level.get_mut(tick / TICKS_PER_STEP).into_iter().for_each(|value| *value = change);
        }
    }
    level
}

/// The same as a level.
pub fn synthesise(train: &Train, shape: Shape, len: usize) -> Signal {
    let mut level = changes(train, shape, len);
    integrate(&mut level);
    level
}

impl Learned {
    /// A first guess from a signal's changes per step: that it is about half beats.
    pub fn guess(changes: &Signal) -> Self {
        let deviation = spread(&in_band(changes));
        let variance = GUESSED_NOISE * deviation * deviation / (1.0 - KEPT * KEPT);
        let noise = Noise(std::array::from_fn(|lag| variance * KEPT.powi(lag as i32)));
        Self {
            shape: Shape::USUAL,
            size: GUESSED_SIZE * deviation,
            noise,
            power: 0.0,
            dropped_share: DROPPED_SHARES[0],
        }
    }

    /// Starts again from a tall, sharp beat, since no small step leads there from one that counts second waves.
    pub fn sharpen(&mut self) {
        (self.shape, self.size) = (Shape::SHARP, SHARP_GROWTH * self.size);
    }

    pub fn filter(&self) -> Option<Filter> {
        self.noise.filter(FLOOR_SHARE * (self.power + self.noise.0[0]))
    }

    /// Moves this share of the way to the train's own share of dropped beats.
    pub fn learn_drops(&mut self, train: &Train, evidence: f32, share: f32) {
        let seen =
            if evidence >= DROPS_SEEN_NATS * train.beats.len() as f32 { train.doubled_share() } else { 0.0 };
        let moved = self.dropped_share + share * (seen - self.dropped_share);
        self.dropped_share = moved.clamp(DROPPED_SHARES[0], DROPPED_SHARES[1]);
    }

    /// Moves this share of the way to what fits the train best.
    pub fn update(&mut self, level: &Signal, trust: &Signal, train: &Train, filter: &Filter, share: f32) {
        let mut white = level.clone();
        filter.apply(&mut white);
        let weighted = product(&white, trust);
        let fit = |shape: Shape| {
            let beats = synthesise(train, shape, level.len());
            let mut white = beats.clone();
            filter.apply(&mut white);
            let (found, energy) = (
                dot(&weighted, &white).max(0.0),
                dot(&product(&white, trust), &white).max(f32::MIN_POSITIVE),
            );
            let oddness = (shape.rise_s / Shape::USUAL.rise_s).ln().powi(2) / RISE_SCATTER.powi(2)
                + (shape.run_off_s / Shape::USUAL.run_off_s).ln().powi(2) / RUN_OFF_SCATTER.powi(2);
            (found * (found / energy) - oddness, shape, found / energy, beats)
        };
        let steps = [
            [1.0, 1.0],
            [RISE_STEP, 1.0],
            [RISE_STEP.recip(), 1.0],
            [1.0, RUN_OFF_STEP],
            [1.0, RUN_OFF_STEP.recip()],
        ];
        let tried = steps.into_iter().map(|[rise, run_off]| Shape {
            rise_s: (rise * self.shape.rise_s).clamp(RISES_S[0], RISES_S[1]),
            run_off_s: (run_off * self.shape.run_off_s).clamp(RUN_OFFS_S[0], RUN_OFFS_S[1]),
        });
        let Some((_, shape, size, beats)) = tried.map(fit).max_by(|a, b| a.0.total_cmp(&b.0)) else { return };
        if train.beats.len() >= LEAST_BEATS && size > 0.0 {
            (self.shape, self.size) = (shape, self.size + share * (size - self.size));
            self.power = (self.size * spread(&beats)).powi(2);
        }
        let left: Signal = level.iter().zip(&beats).map(|(level, beat)| level - size * beat).collect();
        let middle = mean(&left);
        let left = left.iter().zip(trust).map(|(value, trust)| (value - middle) * trust.sqrt()).collect();
        self.noise = self.noise.blend(Noise::of(&left, trust), share);
    }
}
