//! Looks for several like breaths in one compact patch.

use super::blocks::Blocks;
use super::history::{History, SERIES, Signal, Tick, ticks};
use super::patch::{FIT_S, Fit, Patch};
use super::swings::{Run, Swings};
use super::tuning::TUNING;
use super::wave::{SMOOTHINGS, Sectors, Wave, last, range_of};
use super::{FASTEST_PER_MIN, SLOWEST_PER_MIN};

/// Searches take turns: each pools this many ticks, and compares neighbours over this long. The second is for slow breaths.
const SCALES: [(usize, f32); 2] = [(2, 10.0), (6, 20.0)];
/// Patches tried in one search.
const TRIES: usize = 3;
/// Rates this far outside the range are still followed, so that they alarm.
const RANGE_SLACK: f32 = 1.08;

/// A patch that is breathing now, or seems to be.
pub struct Find {
    pub patch: Patch,
    pub run: Run,
    pub swings: Swings,
    pub sectors: Sectors,
    /// The smoothing that shows the run best.
    pub wave: Wave,
}

/// How much each series shares with the same series of the blocks beside and below it, from -1 to 1.
pub struct Coherence {
    shares: [f32; SERIES],
    pool: usize,
}

impl Coherence {
    pub fn of(history: &History, start: Tick) -> Self {
        let (below, [mut powers, mut right, mut down]) = (2 * history.grid.columns, [[0.0f32; SERIES]; 3]);
        let (pool, span_s) =
            SCALES[(history.span.end + ticks(0.5)).div_euclid(ticks(1.0)).rem_euclid(2) as usize];
        for positions in
            history.pooled(history.since(start.max(history.span.end - ticks(span_s))).count(), pool)
        {
            for (sums, offset) in [(&mut powers, 0), (&mut right, 2), (&mut down, below)] {
                let pairs = positions.iter().zip(&positions[offset.min(SERIES)..]);
                sums.iter_mut().zip(pairs).for_each(|(sum, (a, b))| *sum += a * b);
            }
        }
        let shared = |sums: &[f32; SERIES], first: Option<usize>, offset: usize| {
            let first = first.filter(|first| first + offset < SERIES);
            first.map_or(0.0, |n| sums[n] / (powers[n] * powers[n + offset]).sqrt().max(f32::MIN_POSITIVE))
        };
        // An edge has like neighbours only along itself, and a patch at the rim has fewer.
        let shares = std::array::from_fn(|n| {
            let along =
                |sums, offset| shared(sums, Some(n), offset).max(shared(sums, n.checked_sub(offset), offset));
            (along(&right, 2) + along(&down, below)) / 2.0
        });
        Self { shares, pool }
    }
}

/// The first patch within `allowed` that has breathed for `least_s` since `start`, and that `accepts` takes.
pub fn find(
    history: &History,
    coherence: &Coherence,
    (start, allowed): (Tick, Blocks),
    least_s: f32,
    mut accepts: impl FnMut(&Find) -> bool,
) -> Option<Find> {
    if history.since(start).count() < ticks(least_s) as usize {
        return None;
    }
    let (fitted, mut worth) = (history.since(start.max(history.span.end - ticks(FIT_S))), coherence.shares);
    for _ in 0..TRIES {
        let series = allowed.iter().flat_map(|block| [2 * block, 2 * block + 1]);
        let seed = series
            .max_by(|&a, &b| worth[a].total_cmp(&worth[b]))
            .filter(|&seed| worth[seed] >= TUNING.least_coherence)?;
        let fit = Fit::new(
            history,
            &fitted.clone().map(|tick| history.row(tick).positions[seed]).collect::<Signal>(),
            coherence.pool,
        );
        worth
            .iter_mut()
            .zip(fit.explained)
            .filter(|(_, explained)| *explained > 0.4)
            .for_each(|(worth, _)| *worth = 0.0);
        worth[seed] = 0.0;
        let Some(rough) = Patch::new(history, &fit, Blocks::from_iter([seed / 2]), allowed) else { continue };
        let fit = Fit::new(
            history,
            &fitted.clone().map(|tick| rough.position(history, tick)).collect::<Signal>(),
            coherence.pool,
        );
        let found = Patch::new(history, &fit, rough.blocks, allowed)
            .and_then(|patch| last_run(history, patch, start, least_s));
        if let Some(found) = found.filter(&mut accepts) {
            return Some(found);
        }
    }
    None
}

fn last_run(history: &History, patch: Patch, start: Tick, least_s: f32) -> Option<Find> {
    let start = history.since(start).rfind(|&tick| history.has_moved(patch.blocks, tick)).unwrap_or(start);
    let sectors = patch.sectors(history, history.since(start));
    let smoothed = |reach: usize| {
        let wave = sectors.smoothed(reach);
        let swings = Swings::of(&wave.positions, TUNING.least_swing * range_of(last(&wave.positions, FIT_S)));
        let noise = |run: &Run| wave.noise(run.age_s).max(wave.noise(TUNING.again_run_s));
        Some((swings.likest_run(least_s).filter(|run| run.depth >= noise(run))?, swings, wave))
    };
    let (run, swings, wave) =
        SMOOTHINGS.into_iter().filter_map(smoothed).max_by(|a, b| a.0.nats.total_cmp(&b.0.nats))?;
    // What has just covered the patch must not inherit the breaths from before.
    let is_current = swings.goes_on(&run)
        && !history
            .is_replaced(patch.blocks, history.span.end - ticks(TUNING.fresh_breaths * run.interval_s));
    let is_in_range =
        (SLOWEST_PER_MIN / RANGE_SLACK..FASTEST_PER_MIN * RANGE_SLACK).contains(&(60.0 / run.interval_s));
    (is_current && is_in_range).then_some(Find { patch, run, swings, sectors, wave })
}
