//! Looks for several like breaths in one compact patch.

use std::f32::consts::TAU;

use dsp::linear::correlation;

use super::blocks::Blocks;
use super::history::{History, RATE_HZ, Row, SERIES, Signal, Tick, ticks};
use super::patch::{FIT_S, Fit, Patch};
use super::swings::{LEAST_SWING, Run, Swings};
use super::wave::{SMOOTHINGS, Sectors, last, range_of, smoothing_for};
use super::{FASTEST_PER_MIN, SLOWEST_PER_MIN};

/// Searches take turns: each pools this many ticks, and compares neighbours over this long. The second is for slow breaths.
const SCALES: [(usize, f32); 2] = [(2, 10.0), (6, 20.0)];
/// A place to start from shares this much of its motion with its neighbours.
const LEAST_COHERENCE: f32 = 0.35;
/// Patches tried in one search.
const TRIES: usize = 3;
/// Breaths are deeper than this many pixels.
const LEAST_DEPTH_PX: f32 = 0.01;
/// A wave keeps step with the camera or the light from this correlation on.
const IN_STEP: f32 = 0.5;
/// The pixels of false motion for each of the camera's, of which some is always left; and for a change in the light by
/// the factor e. The second of each pair holds if the wave keeps step.
const SHAKE_LEFT: [f32; 2] = [0.08, 4.0];
const LIGHT_PX: [f32; 2] = [0.0, 3.0];
/// Purity is that of this many breaths, over which a pendulum's rate need not be known well.
const PURITY_BREATHS: f32 = 4.0;
/// This many breaths must have followed the last change in a patch's picture.
const FRESH_BREATHS: f32 = 1.5;
/// Rates this far outside the range are still followed, so that they alarm.
const RANGE_SLACK: f32 = 1.08;

/// What a patch must show.
#[derive(Clone, Copy)]
pub struct Demand {
    /// The run of breaths lasts this long, and is this much likelier than aimless motion.
    pub least_s: f32,
    pub nats: f32,
}

/// Of someone unknown, and of someone who was breathing here a moment ago.
pub const FIRST_TIME: Demand = Demand { least_s: 9.0, nats: 7.0 };
pub const AGAIN: Demand = Demand { least_s: 5.0, nats: 2.5 };

pub struct Find {
    pub patch: Patch,
    pub run: Run,
    pub swings: Swings,
    pub fit: Fit,
    /// The share of the last breaths' power that one sine wave explains.
    pub purity: f32,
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

/// The first patch within `allowed` that has breathed since `start`, and that `accepts` takes.
pub fn find(
    history: &History,
    coherence: &Coherence,
    (start, allowed): (Tick, Blocks),
    demand: Demand,
    accepts: impl Fn(&Find) -> bool,
) -> Option<Find> {
    if history.since(start).count() < ticks(demand.least_s) as usize {
        return None;
    }
    let (fitted, mut worth) = (history.since(start.max(history.span.end - ticks(FIT_S))), coherence.shares);
    for _ in 0..TRIES {
        let series = allowed.iter().flat_map(|block| [2 * block, 2 * block + 1]);
        let seed = series
            .max_by(|&a, &b| worth[a].total_cmp(&worth[b]))
            .filter(|&seed| worth[seed] >= LEAST_COHERENCE)?;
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
            .and_then(|patch| judge(history, patch, fit, start, demand));
        if let Some(found) = found.filter(&accepts) {
            return Some(found);
        }
    }
    None
}

fn judge(history: &History, patch: Patch, fit: Fit, start: Tick, demand: Demand) -> Option<Find> {
    let start = history.since(start).rfind(|&tick| history.has_moved(patch.blocks, tick)).unwrap_or(start);
    let sectors = patch.sectors(history, history.since(start));
    let view = |reach: usize| {
        let wave = sectors.smoothed(reach);
        let swings = Swings::of(&wave.positions, LEAST_SWING * range_of(last(&wave.positions, FIT_S)));
        let run = swings
            .likest_run(demand.least_s)
            .filter(|run| run.depth >= wave.noise(run.age_s).max(wave.noise(AGAIN.least_s)))?;
        Some((run, swings, wave))
    };
    let (run, swings, wave) =
        SMOOTHINGS.into_iter().filter_map(view).max_by(|a, b| a.0.nats.total_cmp(&b.0.nats))?;
    let positions = last(&wave.positions, run.age_s);
    let rows = history.since(history.span.end - positions.len() as Tick).map(|tick| history.row(tick));
    // The share of the depth that a disturbance could make, which is far more if it keeps step.
    let share_of = |part: &dyn Fn(&Row) -> f32, [by_chance, in_step]: [f32; 2]| {
        let course: Signal = rows.clone().map(part).collect();
        let is_in_step = correlation(&course, positions).abs() > IN_STEP;
        range_of(&course) * if is_in_step { in_step } else { by_chance } / run.depth
    };
    let shaken = (0..4).map(|part| share_of(&|row| row.shake[part], SHAKE_LEFT)).fold(0.0, f32::max);
    let lit = share_of(&|row| row.light, LIGHT_PX);
    // What has just covered the patch must not inherit the breaths from before.
    let is_breathing = !history
        .is_replaced(patch.blocks, history.span.end - ticks(FRESH_BREATHS * run.interval_s))
        && !history.is_bare(patch.blocks)
        && run.nats >= demand.nats
        && run.depth >= LEAST_DEPTH_PX
        && shaken.max(lit) < 1.0
        && !sectors.smoothed(0).is_stepped(run.age_s)
        && (SLOWEST_PER_MIN / RANGE_SLACK..FASTEST_PER_MIN * RANGE_SLACK).contains(&(60.0 / run.interval_s))
        && swings.goes_on(&run);
    is_breathing.then(|| Find { patch, run, swings, fit, purity: purity(&sectors, run) })
}

fn purity(sectors: &Sectors, Run { interval_s, age_s, .. }: Run) -> f32 {
    let smooth = sectors.smoothed(smoothing_for(interval_s));
    let wave = last(&smooth.positions, (age_s - interval_s).min(PURITY_BREATHS * interval_s));
    let explained = |share: f32| {
        let step = TAU * share / (RATE_HZ * interval_s);
        let sine =
            |phase: f32| (0..wave.len()).map(|tick| (step * tick as f32 + phase).sin()).collect::<Signal>();
        [0.0, TAU / 4.0].map(|phase| correlation(wave, &sine(phase)).powi(2)).iter().sum()
    };
    (-6..=6i8).map(|step| explained(1.0 + 0.01 * f32::from(step))).fold(0.0, f32::max)
}
