//! When a heart is expected to beat next.
//!
//! A heart has a tempo, about which its intervals scatter: a little if it is steady, and widely if it is irregular.
//! From beat to beat the tempo drifts, and now and then it leaps, a beat is dropped, or the pulse stops.

use std::ops::Range;

use crate::RATE_HZ;

/// Beats are timed to half a sample, since the fastest are under six samples apart.
pub const TICKS_PER_STEP: usize = 2;
pub const TICKS_PER_S: f32 = RATE_HZ * TICKS_PER_STEP as f32;
/// The intervals that are possible, in ticks: from 400 bpm to a pause of 4 s.
pub const INTERVALS: Range<usize> = 9..240;

/// Tempi of each kind: how many, the factor from one to the next, and the first.
const STEADY_TEMPI: usize = 56;
const STEADY_STEP: f32 = 1.055;
const FASTEST_STEADY_BPM: f32 = 345.0;
const IRREGULAR_TEMPI: usize = 12;
const IRREGULAR_STEP: f32 = 1.17;
const FASTEST_IRREGULAR_BPM: f32 = 200.0;
pub const TEMPI: usize = STEADY_TEMPI + IRREGULAR_TEMPI;

/// The deviation of an interval, as a share of its tempo's.
const STEADY_SCATTER: f32 = 0.045;
const IRREGULAR_SCATTER: f32 = 0.24;
/// Irregular tempi lie further apart, so each weighs this much more.
const IRREGULAR_WEIGHT: f32 = 2.0;
/// A new pulse is likeliest within an octave of this rate.
const USUAL_BPM: f32 = 90.0;
/// Intervals further than this many deviations from their tempo are left out.
const REACH: f32 = 2.6;
/// How many tempi a beat can have come from, a leap aside.
pub const MOVES: usize = 10;

/// Chances at each beat: that the tempo leaps, and that the pulse stops or fades from sight.
pub const LEAP: f64 = 0.01;
pub const STOP: f64 = 1e-3;
/// That a steady tempo moves one step and two, either way, and an irregular tempo one.
const DRIFT: [f32; 2] = [0.08, 0.02];
const IRREGULAR_DRIFT: f32 = 0.04;
/// That the rhythm changes its kind.
const TURNS_IRREGULAR: f32 = 0.004;
const TURNS_STEADY: f32 = 0.03;
/// The chance at each tick that an absent pulse begins.
pub const ONSET: f64 = 1e-5;
/// Lengths within this factor of each other are of one class, and share a template.
const CLASS_RATIO: f32 = 1.06;

/// One interval that a tempo can have.
pub struct Interval {
    /// In ticks.
    pub length: usize,
    pub class: usize,
    /// It spans a dropped beat.
    pub is_double: bool,
    /// Among those of its kind, and in all.
    pub density: f64,
    pub chance: f64,
}

/// The length that stands for each class.
pub fn class_lengths() -> impl Iterator<Item = usize> {
    let next = |&length: &usize| Some((length + 1).max((length as f32 * CLASS_RATIO).round() as usize));
    std::iter::successors(Some(INTERVALS.start), next).take_while(|length| INTERVALS.contains(length))
}

pub struct Tempo {
    /// The usual interval, in ticks.
    pub period: f32,
    /// The usual ones, and those that span a dropped beat.
    pub intervals: Vec<Interval>,
    /// Its chance after a leap.
    pub share: f64,
    /// The tempi from which it can be reached, each with the chance of that move.
    pub moves: heapless::Vec<(usize, f64), MOVES>,
}

fn intervals(period: f32, deviation: f32, is_double: bool) -> impl Iterator<Item = Interval> {
    // The ticks' own rounding adds to the scatter.
    let deviation = deviation.hypot(0.5 / period);
    let edge = |sign: f32| {
        ((period * (sign * REACH * deviation).exp()).round() as usize).clamp(INTERVALS.start, INTERVALS.end)
    };
    let lengths = edge(-1.0)..edge(1.0);
    let density = move |length: usize| {
        (-((length as f32 / period).ln() / deviation).powi(2) / 2.0).exp() / length as f32
    };
    let sum: f32 = lengths.clone().map(density).sum();
    lengths.map(move |length| {
        let class = class_lengths()
            .enumerate()
            .min_by_key(|(_, own)| own.abs_diff(length))
            .map_or(0, |(class, _)| class);
        let density = f64::from(density(length) / sum);
        Interval { length, class, is_double, density, chance: density }
    })
}

fn period(tempo: usize) -> f32 {
    match tempo.checked_sub(STEADY_TEMPI) {
        None => 60.0 * TICKS_PER_S / FASTEST_STEADY_BPM * STEADY_STEP.powi(tempo as i32),
        Some(index) => 60.0 * TICKS_PER_S / FASTEST_IRREGULAR_BPM * IRREGULAR_STEP.powi(index as i32),
    }
}

/// The chance that a beat at one tempo is followed by one at another, a leap aside.
fn move_chance(from: usize, to: usize) -> f32 {
    let distance = (period(to) / period(from)).ln().abs();
    let is_beside = distance < IRREGULAR_STEP.ln() / 2.0;
    match (from < STEADY_TEMPI, to < STEADY_TEMPI, from.abs_diff(to)) {
        (true, true, 0) => 1.0 - 2.0 * (DRIFT[0] + DRIFT[1]) - TURNS_IRREGULAR,
        (true, true, 1) => DRIFT[0],
        (true, true, 2) => DRIFT[1],
        (false, false, 0) => 1.0 - 2.0 * IRREGULAR_DRIFT - TURNS_STEADY,
        (false, false, 1) => IRREGULAR_DRIFT,
        (true, false, _) if is_beside => TURNS_IRREGULAR,
        (false, true, _) if is_beside => TURNS_STEADY * STEADY_STEP.ln() / IRREGULAR_STEP.ln(),
        _ => 0.0,
    }
}

/// Sets the chance that a steady heart drops a beat, which differs from one heart to the next.
pub fn expect_drops(tempi: &mut [Tempo], share: f32) {
    for interval in tempi[..STEADY_TEMPI].iter_mut().flat_map(|tempo| &mut tempo.intervals) {
        interval.chance = interval.density * f64::from(if interval.is_double { share } else { 1.0 - share });
    }
}

pub fn tempi() -> Vec<Tempo> {
    let weight = |tempo: usize| {
        let octaves = (60.0 * TICKS_PER_S / period(tempo) / USUAL_BPM).log2();
        (if tempo < STEADY_TEMPI { 1.0 } else { IRREGULAR_WEIGHT }) / (1.0 + octaves.powi(4))
    };
    let total: f32 = (0..TEMPI).map(weight).sum();
    let tempo = |index: usize| {
        let (period, is_irregular) = (period(index), index >= STEADY_TEMPI);
        let intervals = if is_irregular {
            intervals(period, IRREGULAR_SCATTER, false).collect()
        } else {
            intervals(period, STEADY_SCATTER, false)
                .chain(intervals(2.0 * period, STEADY_SCATTER, true))
                .collect()
        };
        let moves = (0..TEMPI)
            .map(|from| (from, f64::from(move_chance(from, index))))
            .filter(|(_, chance)| *chance > 0.0);
        Tempo { period, intervals, share: (weight(index) / total).into(), moves: moves.take(MOVES).collect() }
    };
    (0..TEMPI).map(tempo).collect()
}
