//! Weighs every train of beats that the window could hold, and draws trains by their weight.
//!
//! It is the forward pass of a semi-Markov model whose state is the tick of a beat and a tempo:
//!
//! ```text
//! ending(tempo, tick)    = sum over lengths of  beginning(tempo, tick - length) chance(length | tempo) odds(length, tick)
//! beginning(tempo, tick) = sum over others of   ending(other, tick) chance(tempo | other)
//! ```

use super::prior::{INTERVALS, LEAP, ONSET, STOP, TEMPI, Tempo, expect_drops, tempi};
use super::scores::{Scores, TICKS};
use super::train::{Beat, Train};
use crate::pulse::random::SeededRandom;

/// A pulse that has stopped stays away for at least this many ticks.
const LEAST_SILENCE: usize = 180;
/// Odds are scaled down by this before they can overflow.
const RESCALE: f64 = 1e100;

/// This many ticks are weighed at once, as no interval is so short that one of them depends on another.
const LANES: usize = 8;
const _: () = assert!(LANES <= INTERVALS.start && TICKS.is_multiple_of(LANES));

type Lanes = [f64; LANES];

fn lanes(values: &[f64], start: usize) -> Lanes {
    values[start..].first_chunk().copied().unwrap_or_default()
}

/// All odds are against noise alone, and in their tick's `scale`.
pub struct Lattice {
    tempi: Vec<Tempo>,
    /// For each tempo and tick: the odds of a beat there that ends an interval of that tempo, and that begins one.
    ending: Vec<[f64; TICKS]>,
    /// These rows have a margin of zeros before the window.
    beginning: Vec<[f64; INTERVALS.end + TICKS]>,
    /// For each tick: the odds of any beat there, and of there being no pulse.
    any: [f64; TICKS],
    absent: [f64; TICKS],
    /// How many times each tick has been scaled down.
    scale: [i32; TICKS],
    /// The window's ticks.
    len: usize,
}

impl Lattice {
    pub fn new() -> Self {
        Self {
            tempi: tempi(),
            ending: vec![[0.0; TICKS]; TEMPI],
            beginning: vec![[0.0; INTERVALS.end + TICKS]; TEMPI],
            any: [0.0; TICKS],
            absent: [0.0; TICKS],
            scale: [0; TICKS],
            len: 0,
        }
    }

    /// Weighs a window of `len` ticks. Gives the evidence for beats against noise alone, in nats.
    pub fn weigh(&mut self, scores: &Scores, len: usize, dropped_share: f32) -> f32 {
        expect_drops(&mut self.tempi, dropped_share);
        self.len = len;
        self.absent[0] = 1.0;
        (0..len + INTERVALS.end).step_by(LANES).for_each(|start| self.advance(scores, start));
        (self.outcomes().sum::<f64>().ln() + f64::from(self.scale[len - 1]) * RESCALE.ln()) as f32
    }

    /// The odds that there is no pulse at the window's end, and that the next beat comes at each tick beyond it.
    fn outcomes(&self) -> impl Iterator<Item = f64> + Clone {
        [self.absent[self.len - 1]].into_iter().chain(self.any[self.len..][..INTERVALS.end].iter().copied())
    }

    /// The odds that a beat at this tick is the first of its train, before the tempo's share: as the window has just
    /// begun, and as the pulse has.
    fn first(&self, tempo: &Tempo, tick: usize) -> [f64; 2] {
        let is_under_way = (tick as f32) < tempo.period && self.scale[tick] == 0;
        [if is_under_way { f64::from(tempo.period).recip() } else { 0.0 }, self.onset(tick)]
    }

    fn onset(&self, tick: usize) -> f64 {
        let silent = tick.saturating_sub(LEAST_SILENCE);
        if tick < self.len { ONSET * self.absent[silent] * self.rescaling(silent, tick) } else { 0.0 }
    }

    fn advance(&mut self, scores: &Scores, start: usize) {
        let scale = start.checked_sub(1).map_or(0, |before| self.scale[before]);
        self.scale[start..][..LANES].fill(scale);
        let (odds, onset): (_, Lanes) =
            (scores.lanes::<LANES>(start), std::array::from_fn(|lane| self.onset(start + lane)));
        // Other intervals would begin outside the window.
        let reach = start.saturating_sub(self.len)..start + LANES;
        let (mut ending, mut any) = ([[0.0; LANES]; TEMPI], [0.0; LANES]);
        for ((tempo, sums), beginning) in self.tempi.iter().zip(&mut ending).zip(&self.beginning) {
            let first = |lane| {
                if start < INTERVALS.end { self.first(tempo, start + lane).iter().sum() } else { onset[lane] }
            };
            let mut sum: Lanes = std::array::from_fn(|lane| tempo.share * first(lane));
            for way in tempo.intervals.iter().filter(|way| reach.contains(&way.length)) {
                let (before, odds) = (lanes(beginning, INTERVALS.end + start - way.length), &odds[way.class]);
                sum = std::array::from_fn(|lane| sum[lane] + way.chance * before[lane] * odds[lane]);
            }
            (*sums, any) = (sum, std::array::from_fn(|lane| any[lane] + sum[lane]));
        }
        let is_seen: Lanes = std::array::from_fn(|lane| f64::from(u8::from(start + lane < self.len)));
        for (index, tempo) in self.tempi.iter().enumerate() {
            let leapt = any.map(|any| LEAP * tempo.share * any);
            let moved = tempo.moves.iter().fold(leapt, |sum, &(from, chance)| {
                std::array::from_fn(|lane| sum[lane] + chance * ending[from][lane])
            });
            let beginning: Lanes = std::array::from_fn(|lane| moved[lane] * is_seen[lane]);
            self.beginning[index][INTERVALS.end + start..][..LANES].copy_from_slice(&beginning);
            self.ending[index][start..][..LANES].copy_from_slice(&ending[index]);
        }
        self.any[start..][..LANES].copy_from_slice(&any);
        for tick in start.max(1)..start + LANES {
            self.absent[tick] = self.absent[tick - 1] + STOP * self.any[tick - 1];
        }
        if any.iter().sum::<f64>() > RESCALE && start + LANES < self.len {
            self.rescale(start + LANES);
        }
    }

    /// Scales down all that the ticks from `end` on can depend on.
    fn rescale(&mut self, end: usize) {
        let reach = end.saturating_sub(INTERVALS.end)..end;
        let beginnings = self.beginning.iter_mut().map(|row| &mut row[INTERVALS.end..]);
        let others = self.ending.iter_mut().chain([&mut self.any, &mut self.absent]).map(|row| &mut row[..]);
        beginnings
            .chain(others)
            .for_each(|row| row[reach.clone()].iter_mut().for_each(|odds| *odds /= RESCALE));
        self.scale[reach].iter_mut().for_each(|scale| *scale += 1);
    }

    /// What turns odds of the tick `from` into the scale of the tick `to`.
    fn rescaling(&self, from: usize, to: usize) -> f64 {
        if self.scale[from] == self.scale[to] { 1.0 } else { RESCALE.powi(self.scale[from] - self.scale[to]) }
    }

    /// One train, by its chance.
    pub fn draw(&self, scores: &Scores, random: &mut SeededRandom) -> Train {
        let mut train = Train::new(self.len);
        let mut next = match random.pick_from(self.outcomes()) {
            0 => self.last_before_silence(self.len - 1, random),
            later => Some((self.len + later.min(INTERVALS.end) - 1, None)),
        };
        while let Some((tick, following)) = next.filter(|_| !train.beats.is_full()) {
            let tempo = self.tempo_before(tick, following, random);
            next = self.beat_before(scores, tick, tempo, random);
            let is_first = next.is_none_or(|(_, following)| following.is_none());
            train.beats.extend([Beat { tick: tick as u16, is_first }]);
        }
        train
    }

    /// The tempo of the interval that a beat ended, given that of the one that it began, if any.
    fn tempo_before(&self, tick: usize, following: Option<usize>, random: &mut SeededRandom) -> usize {
        if let Some(following) = following.map(|index| &self.tempi[index]) {
            let moved = following.moves.iter().map(|&(from, chance)| chance * self.ending[from][tick]);
            let way = random.pick_from(moved.chain([LEAP * self.any[tick] * following.share]));
            if let Some(&(from, _)) = following.moves.get(way) {
                return from;
            }
        }
        random.pick_from(self.ending.iter().map(|row| row[tick]))
    }

    fn beat_before(
        &self,
        scores: &Scores,
        tick: usize,
        tempo: usize,
        random: &mut SeededRandom,
    ) -> Option<(usize, Option<usize>)> {
        let own = &self.tempi[tempo];
        let odds = own.intervals.iter().map(|way| {
            let before = self.beginning[tempo][INTERVALS.end + tick - way.length];
            way.chance
                * scores.odds(way.class, tick)
                * before
                * self.rescaling(tick.saturating_sub(way.length), tick)
        });
        match random.pick_from(self.first(own, tick).map(|odds| odds * own.share).into_iter().chain(odds)) {
            0 => None,
            1 => self.last_before_silence(tick.saturating_sub(LEAST_SILENCE), random),
            way => Some((tick.checked_sub(own.intervals.get(way - 2)?.length)?, Some(tempo))),
        }
    }

    /// The beat with which the pulse stopped, unless there has been none, given that it is absent at `end`.
    fn last_before_silence(&self, end: usize, random: &mut SeededRandom) -> Option<(usize, Option<usize>)> {
        let stops = (0..end).map(|tick| STOP * self.any[tick] * self.rescaling(tick, end));
        let tick = random.pick_from(stops.chain([RESCALE.powi(-self.scale[end])]));
        (tick < end).then_some((tick, None))
    }
}
