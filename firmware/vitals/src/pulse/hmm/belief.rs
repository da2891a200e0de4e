//! What one subject's signal has shown so far: the model's odds after each recent block.
//!
//! Each block is weighed as it arrives and then stays weighed. Weighing the past afresh would let a pulse that
//! has stopped be mistaken for a burst of noise, and so come back.

use std::ops::Range;

use memory_layout::capacity::SIGNAL_RATE_HZ;

use super::ballistocardiogram::{Bcg, HeadMotion};
use super::model::{MAX_STRENGTH, Model, StateProbabilities};
use super::whitening::Whitened;
use crate::pulse::signal::BLOCK_LEN;
use crate::pulse::window::Window;

const BLOCKS_PER_S: usize = SIGNAL_RATE_HZ / BLOCK_LEN;
/// A reading is the mean of the last 10 s.
pub const AVERAGED_BLOCKS: usize = 10 * BLOCKS_PER_S;
const KEPT_BLOCKS: usize = AVERAGED_BLOCKS + 1;
/// Filters are unsure at a signal's end, so this many blocks are weighed again once more is known.
const PROVISIONAL_BLOCKS: i64 = 8;
/// After a longer pause in weighing, the course is lost.
const MAX_PAUSE_BLOCKS: i64 = 4 * BLOCKS_PER_S as i64;
/// However strong the past, the last 7 s must themselves speak for a pulse.
const FRESH_BLOCKS: usize = 7 * BLOCKS_PER_S;
/// The expected strength falls by no more than this a second, so that a pulse that stops is missed at once.
const STRENGTH_MEMORY: f32 = 0.88;
/// The recoil counts for no more than this, so that colour which speaks against a pulse has the last word.
const MOST_BCG_NATS: f32 = 4.0;
/// It counts for nothing once its last 2 s speak against the course, as when the rate has just leapt.
const LATEST_BCG_BLOCKS: usize = 2 * BLOCKS_PER_S;
const LEAST_LATEST_BCG_NATS: f32 = -0.5;

/// The chances of a visible pulse before any evidence.
struct Priors {
    on_arrival: f32,
    after_pause: f32,
    /// Per block, where there has been none. This sets the rate of false numbers.
    onset: f32,
}

/// A face's regions give a second test that noise must pass. A trace has this one alone, so it is stricter.
const FACE_PRIORS: Priors = Priors { on_arrival: 0.25, after_pause: 3e-3, onset: 2.5e-4 };
const TRACE_PRIORS: Priors = Priors { on_arrival: 2e-3, after_pause: 5e-5, onset: 2e-5 };

#[derive(Clone)]
struct WeighedBlock {
    odds: StateProbabilities,
    /// In nats against noise alone: this block's, supposing that there is a pulse; and all blocks' so far.
    support: f32,
    evidence: f64,
    /// The same as `support`, from the head's motion.
    bcg_support: f32,
}

pub struct Belief {
    /// A ring, indexed by block. It is filled at its first use, so that a spare one is not resident.
    recent: Vec<WeighedBlock>,
    /// The blocks weighed in one unbroken run.
    known: Range<i64>,
    strength: f32,
    onset: f32,
    /// The slowest and fastest rate on the course last found.
    pub span_hz: Option<[f32; 2]>,
    pub(super) bcg: Bcg,
}

impl Default for Belief {
    fn default() -> Self {
        let recent = Vec::with_capacity(KEPT_BLOCKS);
        Self { recent, known: 0..0, strength: 0.0, onset: 0.0, span_hz: None, bcg: Bcg::default() }
    }
}

fn slot(block: i64) -> usize {
    block.rem_euclid(KEPT_BLOCKS as i64) as usize
}

impl Belief {
    pub fn forget(&mut self) {
        (self.known, self.strength, self.span_hz, self.bcg) = (0..0, 0.0, None, Bcg::default());
    }

    /// Weighs the window's new blocks.
    pub(super) fn update(
        &mut self,
        model: &Model,
        white: &Whitened,
        head: Option<&HeadMotion>,
        window: &Window,
    ) {
        self.recent.resize_with(KEPT_BLOCKS, || WeighedBlock {
            odds: StateProbabilities::ABSENT,
            support: 0.0,
            evidence: 0.0,
            bcg_support: 0.0,
        });
        let priors = if window.has_regions() { FACE_PRIORS } else { TRACE_PRIORS };
        let Range { start, end } = window.blocks;
        // While the window still reaches back to the subject's arrival, all of it is weighed again, since the
        // noise is known better each second.
        let (from, mut odds, mut evidence) = if self.known.is_empty() || self.known.start >= start {
            self.known.start = start;
            (start, model.prior(priors.on_arrival), 0.0)
        } else if end - self.known.end <= MAX_PAUSE_BLOCKS {
            let from = self.known.end - PROVISIONAL_BLOCKS;
            let before = &self.recent[slot(from - 1)];
            (from, before.odds.clone(), before.evidence)
        } else {
            (start, model.prior(priors.after_pause), self.evidence())
        };
        (self.known.end, self.onset) = (end, priors.onset);
        self.strength = white.strength.min(1.5 * MAX_STRENGTH).max(STRENGTH_MEMORY * self.strength);
        let shapes = model.shapes(self.strength);
        let blocks = (start..).zip(white.signal.as_chunks().0.iter().zip(white.trust.as_chunks().0));
        for (block, (signal, trust)) in blocks.skip_while(|(block, _)| *block < from) {
            model.predict(&mut odds, self.onset);
            let step = (block - start) as usize * BLOCK_LEN;
            let bcg_support = head.map_or(0.0, |head| model.consult(&mut odds, head, step));
            let expected = odds.presence();
            let likelihood = model.observe(&mut odds, signal, trust, &shapes);
            evidence += f64::from(likelihood.ln());
            let support = (odds.presence() * likelihood / expected).ln();
            self.recent[slot(block)] = WeighedBlock { odds: odds.clone(), support, evidence, bcg_support };
        }
    }

    /// The odds after each recent block, newest first.
    pub fn odds(&self) -> impl Iterator<Item = &StateProbabilities> {
        self.newest_first().map(|weighed| &weighed.odds)
    }

    /// The chance per block with which an absent pulse was taken to appear.
    pub fn onset(&self) -> f32 {
        self.onset
    }

    /// How far the last seconds, taken alone, bear a pulse out, in nats.
    pub fn freshness(&self) -> f32 {
        self.support(FRESH_BLOCKS)
    }

    /// How far the head has gone on recoiling in step through the last seconds, in nats.
    pub(super) fn bcg_freshness(&self) -> f32 {
        let over = |blocks| self.newest_first().take(blocks).map(|weighed| weighed.bcg_support).sum::<f32>();
        let nats = over(FRESH_BLOCKS);
        if nats > 0.0 && over(LATEST_BCG_BLOCKS) >= LEAST_LATEST_BCG_NATS {
            nats.min(MOST_BCG_NATS)
        } else {
            0.0
        }
    }

    /// How far this many of the last blocks bear a pulse out, in nats.
    pub fn support(&self, blocks: usize) -> f32 {
        self.newest_first().take(blocks).map(|weighed| weighed.support).sum()
    }

    /// How much better than noise alone the model has explained the signal, in nats.
    pub fn evidence(&self) -> f64 {
        self.newest_first().next().map_or(0.0, |weighed| weighed.evidence)
    }

    fn newest_first(&self) -> impl Iterator<Item = &WeighedBlock> {
        self.known.clone().rev().take(KEPT_BLOCKS).map(|block| &self.recent[slot(block)])
    }
}
