//! The hidden Markov model of a pulse. Its state is a regime, a rate and a phase, or "absent".
//!
//! Following the phase adds the beats up coherently even while the rate swings, which a spectrum cannot, and
//! matching a beat's shape tells a slow pulse from its own second harmonic.
//!
//! ```text
//! from block to block:  phase' = phase + rate x BLOCK_S
//!                       rate'  = rate x RATE_RATIO ^ k,    k from -2 to 2, by the regime's drift
//! within a block:       signal = sum over harmonics h of  a(h) cos(2 pi h phase + lead(h))  +  white noise
//! log likelihood ratio  = sum over steps of  trust x (beat x signal - beat² / 2)
//! ```

use std::f32::consts::TAU;

use dsp::linear::dot;
use rustfft::num_complex::Complex32;

use super::ballistocardiogram::{self, HeadMotion};
use crate::RATE_HZ;
use crate::pulse::signal::{BLOCK_LEN, Signal};

pub const BLOCK_S: f32 = BLOCK_LEN as f32 / RATE_HZ;

/// Rates 3 % apart, reaching a little beyond the band on both sides.
const RATES: usize = 76;
const SLOWEST_HZ: f32 = 28.0 / 60.0;
const RATE_RATIO: f32 = 1.03;
pub const PHASES: usize = 24;
/// A row holds the phases of one rate in one regime.
pub const ROWS: usize = REGIMES.len() * RATES;
/// Into each row there are five moves in rate, and one from the other regime.
pub const MOVES: usize = 6;

/// How freely the rate may drift.
struct Regime {
    /// The chance per block that the rate moves one bin up, and two; the same down.
    drift: [f32; 2],
    /// The share of the measured strength that it assumes, and the least, in nats a second.
    strength_share: f32,
    least_strength: f32,
}

/// A steady heart can be followed far into the noise. One that swings with the breath needs more signal.
const REGIMES: [Regime; 2] = [
    Regime { drift: [0.045, 0.0], strength_share: 0.7, least_strength: 0.35 },
    Regime { drift: [0.2, 0.08], strength_share: 1.0, least_strength: 0.9 },
];
/// Assuming more would punish every beat that is a little off the model's shape.
pub const MAX_STRENGTH: f32 = 3.0;

/// Chances per block: of a change of regime, of a leap to any rate, and of the pulse's disappearing.
const SWITCH: f32 = 7e-3;
const LEAP: f32 = 1.2e-4;
const STOP: f32 = 5.5e-4;

/// A new pulse is likeliest within an octave of this rate; the band's ends get about a fifth of the weight.
const USUAL_HZ: f32 = 1.5;

const HARMONICS: usize = 3;
/// The second harmonic's size in the slope of a slow beat, and the rate by which it has faded to nothing.
const SLOW_HZ: f32 = 0.75;
const SLOW_OVERTONE: f32 = 0.7;
const PURE_HZ: f32 = 2.5;
/// Each harmonic's phase lead over the one below, as measured on real faces.
const OVERTONE_LEAD_RAD: f32 = 0.75;

type Row = [f32; PHASES];
/// The amplitude of each harmonic, in every row.
pub type Shapes = [[f32; HARMONICS]; ROWS];

/// A probability for every state.
#[derive(Clone)]
pub struct StateProbabilities {
    pub present: [Row; ROWS],
    pub absent: f32,
}

impl StateProbabilities {
    pub const ABSENT: Self = Self { present: [[0.0; PHASES]; ROWS], absent: 1.0 };

    /// The chance that there is a pulse. Summed, as `1 - absent` would round a small one away.
    pub fn presence(&self) -> f32 {
        let columns = self
            .present
            .iter()
            .fold([0.0; PHASES], |sums: Row, row| std::array::from_fn(|p| sums[p] + row[p]));
        columns.iter().sum()
    }

    /// The chance that a new course begins in the next block, if an absent pulse appears with chance `onset`.
    pub fn beginning(&self, onset: f32) -> f32 {
        self.absent * onset + (1.0 - self.absent) * LEAP
    }
}

pub struct Model {
    /// Phase bins per block, in each row.
    pub advances: [f32; ROWS],
    /// For each row, the rows from which it can be reached and the chance of each such move.
    pub moves: [[(usize, f32); MOVES]; ROWS],
    /// The chance of each state in a row, given that a course has just begun.
    pub shares: [f32; ROWS],
    /// The cosine and sine of each harmonic: across a block at each rate, and at each phase.
    waves: [[[[f32; BLOCK_LEN]; 2]; HARMONICS]; RATES],
    phases: [[Row; 2]; HARMONICS],
    /// The same for the recoil.
    late_waves: [[[[f32; BLOCK_LEN]; 2]; HARMONICS]; RATES],
    plain_phases: [[Row; 2]; HARMONICS],
}

fn hz_of(row: usize) -> f32 {
    SLOWEST_HZ * RATE_RATIO.powi((row % RATES) as i32)
}

fn harmonics<const N: usize>(cycles: impl Fn(usize) -> f32, lead_rad: f32) -> [[[f32; N]; 2]; HARMONICS] {
    std::array::from_fn(|index| {
        let angle = |n| TAU * (index + 1) as f32 * cycles(n) + index as f32 * lead_rad;
        [std::array::from_fn(|n| angle(n).cos()), std::array::from_fn(|n| angle(n).sin())]
    })
}

fn moves_into(row: usize) -> [(usize, f32); MOVES] {
    let [one, two] = REGIMES[row / RATES].drift;
    let drifts = [two, one, 1.0 - 2.0 * (one + two) - SWITCH, one, two];
    std::array::from_fn(|way| match drifts.get(way) {
        Some(&chance) if (2..RATES + 2).contains(&(row % RATES + way)) => (row + way - 2, chance),
        Some(_) => (row, 0.0),
        None => ((row + RATES) % ROWS, SWITCH),
    })
}

impl Model {
    pub fn new() -> Self {
        let weights: [f32; ROWS] =
            std::array::from_fn(|row| 1.0 / (1.0 + (hz_of(row) / USUAL_HZ).log2().powi(4)));
        let total = weights.iter().sum::<f32>() * PHASES as f32;
        let before_middle_s = |n: usize| ((BLOCK_LEN - 1) as f32 / 2.0 - n as f32) / RATE_HZ;
        Self {
            advances: std::array::from_fn(|row| hz_of(row) * BLOCK_S * PHASES as f32),
            moves: std::array::from_fn(moves_into),
            shares: weights.map(|weight| weight / total),
            waves: std::array::from_fn(|rate| harmonics(|n| hz_of(rate) * before_middle_s(n), 0.0)),
            phases: harmonics(|phase| phase as f32 / PHASES as f32, OVERTONE_LEAD_RAD),
            late_waves: std::array::from_fn(|rate| {
                harmonics(|n| hz_of(rate) * (before_middle_s(n) + ballistocardiogram::DELAY_S), 0.0)
            }),
            plain_phases: harmonics(|phase| phase as f32 / PHASES as f32, 0.0),
        }
    }

    /// The odds when all that is known is the chance of a pulse.
    pub fn prior(&self, presence: f32) -> StateProbabilities {
        StateProbabilities {
            present: self.shares.map(|share| [presence * share; PHASES]),
            absent: 1.0 - presence,
        }
    }

    /// The beats to look for, given the strongest rhythm's `strength` in nats a second.
    pub fn shapes(&self, strength: f32) -> Shapes {
        std::array::from_fn(|row| {
            let regime = &REGIMES[row / RATES];
            let assumed = (regime.strength_share * strength).clamp(regime.least_strength, MAX_STRENGTH);
            let overtone = SLOW_OVERTONE * ((PURE_HZ - hz_of(row)) / (PURE_HZ - SLOW_HZ)).clamp(0.0, 1.0);
            let first = (4.0 * assumed / RATE_HZ / (1.0 + overtone * overtone)).sqrt();
            [first, first * overtone, first * overtone * overtone / 2.0]
        })
    }

    /// Moves the odds on by one block.
    pub fn predict(&self, odds: &mut StateProbabilities, onset: f32) {
        let mut advanced = [[0.0; PHASES]; ROWS];
        for ((to, from), advance) in advanced.iter_mut().zip(&odds.present).zip(self.advances) {
            let twice = [*from, *from];
            let (whole, part) = (advance as usize % PHASES, advance.fract());
            let earlier = &twice.as_flattened()[PHASES - whole - 1..][..=PHASES];
            *to = std::array::from_fn(|phase| {
                earlier[phase + 1] + part * (earlier[phase] - earlier[phase + 1])
            });
        }
        let beginning = odds.beginning(onset);
        for ((row, moves), share) in odds.present.iter_mut().zip(&self.moves).zip(self.shares) {
            *row = [beginning * share; PHASES];
            for &(source, chance) in moves {
                row.iter_mut().zip(&advanced[source]).for_each(|(sum, from)| *sum += chance * from);
            }
        }
        odds.absent += (1.0 - odds.absent) * STOP;
    }

    /// Shifts the odds among the rates and phases by the head's motion from step `start` on. The chance of a pulse stays.
    /// Gives how much better than noise the recoil explains that motion, in nats.
    pub fn consult(&self, odds: &mut StateProbabilities, head: &HeadMotion, start: usize) -> f32 {
        let before = odds.presence();
        for (rate, waves) in self.late_waves.iter().enumerate() {
            let mut evidence = [0.0; PHASES];
            for (h, [cos, sin]) in self.plain_phases.iter().enumerate().take(ballistocardiogram::HARMONICS) {
                let matched = |(signal, shape): (&Signal, &ballistocardiogram::Shape)| {
                    let [along_cos, along_sin] =
                        waves[h].each_ref().map(|wave| dot(wave, &signal[start..][..BLOCK_LEN]));
                    shape[h] * Complex32::new(along_cos, -along_sin)
                };
                let sum: Complex32 = head.signals.iter().zip(&head.bcg.0).map(matched).sum();
                (0..PHASES).for_each(|phase| evidence[phase] += sum.re * cos[phase] - sum.im * sin[phase]);
            }
            let factors = evidence.map(likelihood);
            for row in odds.present[rate..].iter_mut().step_by(RATES) {
                row.iter_mut().zip(factors).for_each(|(chance, factor)| *chance *= factor);
            }
        }
        let scale = before / odds.presence().max(f32::MIN_POSITIVE);
        odds.present.as_flattened_mut().iter_mut().for_each(|chance| *chance *= scale);
        -scale.ln()
            - BLOCK_LEN as f32 * head.bcg.0.as_flattened().iter().map(Complex32::norm_sqr).sum::<f32>() / 4.0
    }

    /// Weighs the odds by one block of whitened signal. Gives the block's likelihood over that of noise alone.
    pub fn observe(
        &self,
        odds: &mut StateProbabilities,
        signal: &[f32; BLOCK_LEN],
        trust: &[f32; BLOCK_LEN],
        shapes: &Shapes,
    ) -> f32 {
        let exposure: f32 = trust.iter().sum();
        let matched =
            |wave: &[f32; BLOCK_LEN]| (0..BLOCK_LEN).map(|n| wave[n] * signal[n] * trust[n]).sum::<f32>();
        for (rate, waves) in self.waves.iter().enumerate() {
            let [first, second, third]: [Row; HARMONICS] = std::array::from_fn(|h| {
                let ([cos, sin], [along_cos, along_sin]) =
                    (&self.phases[h], waves[h].each_ref().map(matched));
                std::array::from_fn(|phase| along_cos * cos[phase] + along_sin * sin[phase])
            });
            for row in (rate..ROWS).step_by(RATES) {
                let [a, b, c] = shapes[row];
                let cost = exposure * (a * a + b * b + c * c) / 4.0;
                for (phase, chance) in odds.present[row].iter_mut().enumerate() {
                    *chance *= likelihood(a * first[phase] + b * second[phase] + c * third[phase] - cost);
                }
            }
        }
        let total = odds.presence() + odds.absent;
        let scale = total.recip();
        odds.present.as_flattened_mut().iter_mut().for_each(|chance| *chance *= scale);
        odds.absent *= scale;
        total
    }
}

/// Close to e to the power of `evidence`, in a form that vectorises. It levels off, so no one block can decide.
#[inline]
fn likelihood(evidence: f32) -> f32 {
    let sixteenth = evidence.clamp(-4.0, 4.0) / 16.0;
    (0..4).fold(1.0 + sixteenth + sixteenth * sixteenth / 2.0, |value, _| value * value)
}
