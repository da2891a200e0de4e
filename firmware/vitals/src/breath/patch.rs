//! A patch of the picture that moves as one, and the single wave that it gives.

use std::ops::Range;

use dsp::linear::mean;
use dsp::robust::{deviation, median, middle_of_five};
use memory_layout::BlockGrid;

use super::blocks::Blocks;
use super::history::{History, SERIES, Signal, Tick};
use super::tuning::TUNING;
use super::wave::{SECTORS, Sectors};

/// A patch is fitted over this long.
pub const FIT_S: f32 = 20.0;
/// The best so many series are used.
pub const MOST_TERMS: usize = 60;
const LEAST_BLOCKS: usize = 4;
/// Blocks this far apart are still one patch, as cloth has flat stretches.
const JOINING_REACH: usize = 2;
/// No series is trusted beyond this share of its power, or beyond the noise that an ordinary camera gives a slope of one.
const LEAST_RESIDUAL: f32 = 0.1;
const USUAL_NOISE_PX: f32 = 0.06;
/// A tick beyond this many deviations counts the less in a fit.
const USUAL_DEVIATIONS: f32 = 2.0;

/// How every series goes with one wave.
pub struct Fit {
    /// Pixels for each unit of the wave.
    pub loadings: [f32; SERIES],
    powers: [f32; SERIES],
    /// The share of the power that the wave explains.
    pub explained: [f32; SERIES],
}

impl Fit {
    /// `wave` has a value for each of the history's last ticks. They are weighed `pool` at a time.
    pub fn new(history: &History, wave: &[f32], pool: usize) -> Self {
        let (rows, wave) =
            (history.pooled(wave.len(), pool), wave.rchunks_exact(pool).rev().map(mean).collect::<Signal>());
        let centre = mean(&wave);
        let limit =
            USUAL_DEVIATIONS * deviation(&mut wave.iter().map(|value| value - centre).collect::<Signal>());
        let (mut shared, mut powers, mut own, mut total) =
            ([0.0; SERIES], [0.0; SERIES], f32::MIN_POSITIVE, f32::MIN_POSITIVE);
        for (positions, value) in rows.zip(wave.iter().map(|value| value - centre)) {
            let weight = if value.abs() > limit { (limit / value).powi(4) } else { 1.0 };
            for ((shared, power), position) in shared.iter_mut().zip(&mut powers).zip(&positions) {
                *shared += weight * value * position;
                *power += weight * position * position;
            }
            (own, total) = (own + weight * value * value, total + weight);
        }
        Self {
            loadings: shared.map(|shared| shared / own),
            explained: std::array::from_fn(|n| shared[n] / own * shared[n] / (powers[n] + f32::MIN_POSITIVE)),
            powers: powers.map(|power| power / total),
        }
    }

    /// The blocks that take part in the wave.
    pub fn blocks(&self) -> Blocks {
        (0..SERIES)
            .filter(|&series| self.explained[series] >= TUNING.least_explained)
            .map(|series| series / 2)
            .collect()
    }

    fn term(&self, history: &History, series: usize) -> Term {
        let noise = USUAL_NOISE_PX / history.blocks[series / 2].texture.max(0.01);
        let variance = self.powers[series] * (1.0 + LEAST_RESIDUAL - self.explained[series]) + noise * noise;
        Term { series, loading: self.loadings[series], weight: self.loadings[series] / variance }
    }
}

#[derive(Clone, Copy)]
struct Term {
    series: usize,
    loading: f32,
    weight: f32,
}

type Terms = heapless::Vec<Term, MOST_TERMS>;

impl Term {
    fn worth(&self) -> f32 {
        self.loading * self.weight
    }
}

#[derive(Clone)]
pub struct Patch {
    /// Sector after sector.
    terms: Terms,
    /// Factors by which each sector gives the motion of a series with the usual loading.
    gains: [f32; SECTORS],
    usual_loading: f32,
    pub blocks: Blocks,
    /// All that moved with it, wherever they lie.
    pub followers: Blocks,
}

impl Patch {
    /// The part of a fit that is `allowed`, and joined to `start`.
    pub fn new(history: &History, fit: &Fit, start: Blocks, allowed: Blocks) -> Option<Self> {
        let (grid, followers) = (&history.grid, fit.blocks());
        let joined = (followers & allowed).joined_to(start, grid, JOINING_REACH);
        let series = joined.iter().flat_map(|block| [2 * block, 2 * block + 1]);
        let mut all: heapless::Vec<Term, SERIES> = series
            .filter(|&series| fit.explained[series] >= TUNING.least_explained)
            .map(|series| fit.term(history, series))
            .collect();
        all.sort_unstable_by(|a, b| b.worth().total_cmp(&a.worth()));
        let least = TUNING.least_worth * all.get(SECTORS - 1)?.worth();
        let terms: Terms = all.into_iter().take(MOST_TERMS).filter(|term| term.worth() >= least).collect();
        let usual = median(
            &mut terms.iter().map(|term| term.loading.abs()).collect::<heapless::Vec<f32, MOST_TERMS>>(),
        );
        Self::of(grid, terms, usual, followers)
    }

    /// The same without some blocks, such as those that a toy has passed over, if that leaves a third of it.
    pub fn without(&self, history: &History, blocks: Blocks) -> Option<Self> {
        let terms: Terms = self.terms.iter().filter(|term| !blocks.has(term.series / 2)).copied().collect();
        let is_enough = (self.terms.len().div_ceil(3)..self.terms.len()).contains(&terms.len());
        is_enough.then(|| Self::of(&history.grid, terms, self.usual_loading, self.followers)).flatten()
    }

    fn of(grid: &BlockGrid, mut terms: Terms, usual_loading: f32, followers: Blocks) -> Option<Self> {
        let blocks: Blocks = terms.iter().map(|term| term.series / 2).collect();
        let [middle_x, middle_y] = blocks.bounds(grid).centre();
        let bearing = |term: &Term| {
            let [x, y] = grid.place(term.series / 2).centre();
            bearing(x - middle_x, y - middle_y)
        };
        terms.sort_unstable_by(|a, b| bearing(a).total_cmp(&bearing(b)));
        let gains = sectors(terms.len())
            .map(|sector| usual_loading / terms[sector].iter().map(Term::worth).sum::<f32>());
        let is_enough = blocks.count() >= LEAST_BLOCKS && terms.len() >= SECTORS;
        is_enough.then_some(Self { terms, gains, usual_loading, blocks, followers })
    }

    /// Each sector's position at a tick.
    fn at(&self, history: &History, tick: Tick) -> [f32; SECTORS] {
        let positions = &history.row(tick).positions;
        let mut parts = self.gains;
        for (part, sector) in parts.iter_mut().zip(sectors(self.terms.len())) {
            *part *= self.terms[sector].iter().map(|term| term.weight * positions[term.series]).sum::<f32>();
        }
        parts
    }

    pub fn position(&self, history: &History, tick: Tick) -> f32 {
        middle_of_five(self.at(history, tick))
    }

    /// Whether much of it is further than this from rest, whichever way.
    pub fn has_strayed(&self, history: &History, tick: Tick, reach_px: f32) -> bool {
        let positions = history.row(tick).positions.as_chunks::<2>().0;
        let is_far =
            |&block: &usize| positions[block][0].powi(2) + positions[block][1].powi(2) > reach_px * reach_px;
        2 * self.blocks.iter().filter(is_far).count() > self.blocks.count()
    }

    pub fn sectors(&self, history: &History, span: Range<Tick>) -> Sectors {
        let mut sectors = Sectors::default();
        for tick in span {
            sectors
                .0
                .iter_mut()
                .zip(self.at(history, tick))
                .for_each(|(sector, position)| sector.extend([position]));
        }
        sectors
    }

    /// Turns its wave over if need be, so that it rises as the patch does: a chest seen from the front then breathes in.
    pub fn upright(mut self) -> Self {
        if self.terms.iter().filter(|term| term.series % 2 == 1).map(|term| term.weight).sum::<f32>() > 0.0 {
            self.terms
                .iter_mut()
                .for_each(|term| (term.weight, term.loading) = (-term.weight, -term.loading));
        }
        self
    }
}

fn sectors(terms: usize) -> [Range<usize>; SECTORS] {
    std::array::from_fn(|sector| sector * terms / SECTORS..(sector + 1) * terms / SECTORS)
}

/// Rises with the angle, from 0 to 4.
fn bearing(x: f32, y: f32) -> f32 {
    let rightwards = x / (x.abs() + y.abs()).max(f32::EPSILON);
    if y < 0.0 { 3.0 + rightwards } else { 1.0 - rightwards }
}
