//! The evidence for an interval of each length that ends at each tick, from matched filters.
//!
//! Intervals tile the signal, so no sample counts twice and trains with few and with many beats compare fairly.

use dsp::linear::dot;

use super::noise::Filter;
use super::prior::{INTERVALS, TICKS_PER_STEP, class_lengths};
use super::shape::{Shape, integrate};
use crate::pulse::signal::{Signal, WINDOW_LEN};

/// The window's, and those beyond it at which the next beat may come.
pub const TICKS: usize = WINDOW_LEN * TICKS_PER_STEP + INTERVALS.end;
const STEPS: usize = TICKS / TICKS_PER_STEP;
/// This many steps are filtered at once.
const LANES: usize = 16;
/// More than there are.
const MOST_CLASSES: usize = 56;
const MOST_TAPS: usize = INTERVALS.end.div_ceil(TICKS_PER_STEP);
/// The filters settle on this many steps of the beats before.
const SETTLING: usize = 24;
/// The deviation of a beat's size, and the least, as shares of the usual one.
const SIZE_SCATTER: f32 = 0.35;
const LEAST_SIZE: f32 = 0.3;
/// A spike counts as no more than a beat that is larger by this many usual ones.
const LARGEST_SURPLUS: f32 = 2.0;
/// The interval of an ordinary pulse, in ticks.
const USUAL_LENGTH: usize = 42;

/// A whitened interval, oldest step first.
pub type Taps = heapless::Vec<f32, MOST_TAPS>;

/// A beat of unit size as it appears in the whitened signal, if its peak comes `late` ticks after a step.
pub fn template(shape: Shape, filter: &Filter, length: usize) -> [Taps; TICKS_PER_STEP] {
    let changes = shape.changes(length);
    std::array::from_fn(|late| {
        let backs = (late..length + SETTLING * TICKS_PER_STEP).step_by(TICKS_PER_STEP).rev();
        let mut taps = heapless::Vec::<f32, { MOST_TAPS + SETTLING }>::from_iter(
            backs.map(|back| changes[length - 1 - back % length]),
        );
        integrate(&mut taps);
        filter.apply(&mut taps);
        taps[SETTLING..].iter().copied().collect()
    })
}

/// For each class of length and each tick: how much likelier the signal is with such an interval than as noise.
pub struct Scores(Vec<[f32; TICKS]>);

/// The product of `taps` with the stretch of a padded signal that ends at each step.
fn correlate(padded: &[f32], taps: &[f32], steps: usize) -> [f32; STEPS.next_multiple_of(LANES)] {
    let mut products = [0.0; STEPS.next_multiple_of(LANES)];
    for (start, sums) in (MOST_TAPS + 1 - taps.len()..)
        .step_by(LANES)
        .zip(products.as_chunks_mut().0)
        .take(steps.div_ceil(LANES))
    {
        let stretches = padded[start..].windows(LANES).zip(taps);
        *sums = stretches.fold([0.0; LANES], |sum, (values, tap)| {
            std::array::from_fn(|lane| sum[lane] + tap * values[lane])
        });
    }
    products
}

/// Of a beat that gives `found` where a usual one gives `expected`, summed over its size, which varies about one.
#[inline]
fn odds(found: f32, expected: f32) -> f32 {
    let spread = SIZE_SCATTER * SIZE_SCATTER;
    let (slack, surplus) =
        (1.0 + spread * expected, (found - expected).min(LARGEST_SURPLUS * expected.max(2.0)));
    let growth = (spread * surplus / slack).max(LEAST_SIZE - 1.0);
    let nats = expected / 2.0 + surplus + growth * (surplus - growth * slack / spread / 2.0);
    // Close to its exponential, in a form that vectorises.
    let part = nats.clamp(-48.0, 48.0) / 64.0;
    (0..6).fold(1.0 + part * (1.0 + part * (0.5 + part / 6.0)), |value, _| value * value) / slack.sqrt()
}

impl Scores {
    pub fn new() -> Self {
        Self(class_lengths().map(|_| [1.0; TICKS]).collect())
    }

    /// `weighted` is the whitened signal times `trust`, and `size` that of a usual beat in it.
    pub fn fill(&mut self, shape: Shape, size: f32, filter: &Filter, weighted: &Signal, trust: &Signal) {
        let padded = |signal: &Signal| {
            let mut padded = [0.0; STEPS + 2 * MOST_TAPS];
            padded[MOST_TAPS..][..signal.len()].copy_from_slice(signal);
            padded
        };
        let (steps, weighted, trust) = (trust.len(), padded(weighted), padded(trust));
        for (length, row) in class_lengths().zip(&mut self.0) {
            let [on_step, between] = template(shape, filter, length).map(|taps| {
                let taps: Taps = taps.iter().map(|tap| size * tap).collect();
                let squares: Taps = taps.iter().map(|tap| tap * tap).collect();
                let (found, expected) = (
                    correlate(&weighted, &taps, steps + taps.len()),
                    correlate(&trust, &squares, steps + taps.len()),
                );
                std::array::from_fn::<f32, STEPS, _>(|step| odds(found[step], expected[step]))
            });
            row.as_chunks_mut()
                .0
                .iter_mut()
                .enumerate()
                .for_each(|(step, ticks)| *ticks = [on_step[step], between[step]]);
        }
    }

    pub fn odds(&self, class: usize, tick: usize) -> f64 {
        self.0[class][tick].into()
    }

    /// Those of every class, for a few ticks from `start`.
    pub fn lanes<const N: usize>(&self, start: usize) -> heapless::Vec<[f64; N], MOST_CLASSES> {
        self.0.iter().map(|row| std::array::from_fn(|lane| row[start + lane].into())).collect()
    }
}

/// The evidence that a beat of unit size gives at a usual rate, in nats.
pub fn usual_nats(shape: Shape, filter: &Filter) -> f32 {
    let [taps, _] = template(shape, filter, USUAL_LENGTH);
    dot(&taps, &taps) / 2.0
}
