//! Explains the signal beat by beat, which follows a heart that leaps, stumbles or stops.
//!
//! 1. `learning` keeps a person's beat (`shape`) and what is left without it (`noise`).
//! 2. `scores` matches that beat to the signal at every time and interval.
//! 3. `lattice` weighs all trains of beats, by those scores and by how hearts behave (`prior`), and draws some.
//! 4. `tally` says what the drawn trains agree on, and `timing` when exactly each beat came.

mod lattice;
mod learning;
mod noise;
mod prior;
mod scores;
mod shape;
mod tally;
mod timing;
mod train;

use dsp::linear::mean;
use dsp::robust::moving_mean;
use memory_layout::capacity::SIGNAL_RATE_HZ;

use super::bursts;
use super::random::SeededRandom;
use super::signal::{Signal, product};
use super::window::Window;
use crate::RATE_HZ;
use lattice::Lattice;
use noise::Filter;
use prior::TICKS_PER_STEP;
use scores::Scores;

pub use learning::Learned;
use tally::DRAWS;
pub use tally::Tally;
pub use timing::TimedBeat;
use train::Train;

/// A new subject is learned in this many rounds, and one that is known in one a second.
const FIRST_ROUNDS: usize = 3;
/// The share of the way that a round moves what is learned: in the first steps, and from then on.
const EARLY_STEPS: usize = 8 * SIGNAL_RATE_HZ;
const EARLY_SHARE: f32 = 0.7;
const LATER_SHARE: f32 = 0.3;
/// No smaller beat is looked for than gives this many nats, as it would fit any noise.
const LEAST_NATS: f32 = 0.5;
/// The noise is overstated by its floors, so evidence counts this many times; but however clean the signal, no beat is
/// quite like the last, and none gives more than this many nats.
const EVIDENCE_GAIN: f32 = 1.4;
const MOST_NATS: f32 = 14.0;
/// A stretch weighs less once it has this many times the power of the noise and the beats, which have this much per nat.
const POWER_SLACK: f32 = 1.5;
const POWER_PER_NAT: f32 = 0.2;
/// A stretch in which the cells are calmer than usual weighs up to this many times more.
const MOST_TRUST: f32 = 3.0;
/// A trace's scatter holds its own beats, so it counts only beyond this many times the usual.
const TRACE_SCATTER_SLACK: f32 = 1.8;

/// What the window holds, beat by beat.
pub struct Beats<'a> {
    pub tally: Tally<'a>,
    pub typical: Option<&'a Train>,
    /// The evidence that one usual beat gives, in nats.
    pub nats_per_beat: f32,
    /// The weight of each step.
    pub trust: Signal,
    learned: Learned,
    filter: Filter,
    white: Signal,
}

impl Beats<'_> {
    /// The typical train's beats, oldest first, in a window whose first step ends at `start_s`.
    pub fn times(&self, start_s: f64) -> impl Iterator<Item = TimedBeat> {
        let times = self.typical.map(|train| timing::times(train, &self.learned, &self.filter, &self.white));
        times.into_iter().flatten().map(move |beat| TimedBeat { time_s: start_s + beat.time_s, ..beat })
    }

    /// The typical train's own changes per step.
    pub fn wave(&self) -> Option<Signal> {
        let wave = learning::changes(self.typical?, self.learned.shape, self.white.len());
        Some(wave.iter().map(|change| self.learned.size * change).collect())
    }
}

/// One weighing of the window, with fields as in [`Beats`].
struct Round {
    /// For beats against the noise that is left without them, in nats.
    evidence: f32,
    nats_per_beat: f32,
    trust: Signal,
    filter: Filter,
    white: Signal,
}

/// Tables and working memory, shared by all subjects.
pub struct BeatFinder {
    lattice: Box<Lattice>,
    scores: Scores,
    trains: Vec<Train>,
}

impl BeatFinder {
    pub fn new() -> Self {
        Self { lattice: Box::new(Lattice::new()), scores: Scores::new(), trains: Vec::with_capacity(DRAWS) }
    }

    /// `pulse` holds the changes per step. `None` if it is flat.
    pub fn find(
        &mut self,
        pulse: &Signal,
        window: &Window,
        learned: &mut Option<Learned>,
    ) -> Option<Beats<'_>> {
        let drift = mean(pulse);
        let mut level: Signal =
            pulse.iter().zip(&window.seen).map(|(change, seen)| seen * (change - drift)).collect();
        let guess = Learned::guess(&level);
        shape::integrate(&mut level);
        let rounds = if learned.is_some() { 1 } else { FIRST_ROUNDS };
        let share = if rounds > 1 || level.len() < EARLY_STEPS { EARLY_SHARE } else { LATER_SHARE };
        let mut known = learned.take().unwrap_or(guess);
        let (mut random, mut last) = (SeededRandom::default(), None);
        for _ in 0..rounds {
            let round = self.weigh(&level, window, &mut known)?;
            let train = self.lattice.draw(&self.scores, &mut random);
            known.update(&level, &round.trust, &train, &round.filter, share);
            known.learn_drops(&train, round.evidence, share);
            last = Some(round);
        }
        let Round { nats_per_beat, trust, filter, white, .. } =
            last.filter(|round| round.evidence.is_finite())?;
        *learned = Some(known);
        self.trains.clear();
        self.trains.extend((0..DRAWS).map(|_| self.lattice.draw(&self.scores, &mut random)));
        let tally = Tally::of(&self.trains);
        Some(Beats { typical: tally.typical(), tally, nats_per_beat, trust, learned: known, filter, white })
    }

    fn weigh(&mut self, level: &Signal, window: &Window, known: &mut Learned) -> Option<Round> {
        let (filter, mut white) = (known.filter()?, level.clone());
        filter.apply(&mut white);
        let unit_nats = scores::usual_nats(known.shape, &filter);
        known.size = known.size.max((LEAST_NATS / unit_nats).sqrt());
        let nats_per_beat = known.size.powi(2) * unit_nats;
        let trust = trust(&white, window, nats_per_beat);
        let gain = EVIDENCE_GAIN.min(MOST_NATS / nats_per_beat).sqrt();
        let weighted = white.iter().zip(&trust).map(|(value, trust)| gain * value * trust).collect();
        self.scores.fill(known.shape, gain * known.size, &filter, &weighted, &trust);
        let evidence = self.lattice.weigh(&self.scores, TICKS_PER_STEP * level.len(), known.dropped_share);
        Some(Round { evidence, nats_per_beat, trust, filter, white })
    }
}

/// The weight of each step: less in a burst of noise, and none while the filter settles at the window's start.
fn trust(white: &Signal, window: &Window, nats_per_beat: f32) -> Signal {
    let (power, mut once, mut local) = (product(white, white), white.clone(), white.clone());
    moving_mean(&power, SIGNAL_RATE_HZ / 3, &mut once);
    moving_mean(&once, SIGNAL_RATE_HZ / 6, &mut local);
    let limit = POWER_SLACK * (1.0 + POWER_PER_NAT * nats_per_beat);
    let (slack, most) =
        if window.has_regions() { (MOST_TRUST.recip(), MOST_TRUST) } else { (TRACE_SCATTER_SLACK, 1.0) };
    let by_scatter = bursts::trust(&window.band_scatter, &window.seen, slack);
    let settled = |step: usize| (step as f32 / RATE_HZ - 0.3).clamp(0.0, 1.0);
    let steps = local.iter().zip(by_scatter).enumerate();
    steps.map(|(step, (power, by_scatter))| settled(step) * (most * by_scatter).min(limit / power)).collect()
}
