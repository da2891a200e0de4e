//! Cuts a wave into swings, of which two make a breath, and counts them.

use dsp::robust::median;

use super::history::RATE_HZ;
use super::tuning::TUNING;

/// Enough for the fastest breathing over the whole history.
const MOST_SWINGS: usize = 256;
/// A swing's time is that of its steepest part, within these shares of its way.
const TIMED_PART: [f32; 2] = [0.15, 0.85];
/// The last swing is as good as finished at this share of the one before.
const FINISHED_SHARE: f32 = 0.85;

/// How much one breath's interval and depth differ from the usual, as logarithms: in breathing, and in aimless motion.
const INTERVAL_SPREADS: [f32; 2] = [0.16, 0.5];
const DEPTH_SPREADS: [f32; 2] = [0.35, 0.7];
/// The most that one odd interval or depth counts against a rhythm, in nats.
const WORST_NATS: f32 = -1.5;

type Values = heapless::Vec<f32, MOST_SWINGS>;

/// A breath in, or one out.
#[derive(Clone, Copy, Debug)]
pub struct Swing {
    /// The seconds from its middle, and from its start, to the wave's end.
    pub age_s: f32,
    pub start_age_s: f32,
    pub size: f32,
}

/// Oldest first. The last may be unfinished.
#[derive(Default)]
pub struct Swings(heapless::Vec<Swing, MOST_SWINGS>);

impl Swings {
    /// Those of at least this size.
    pub fn of(wave: &[f32], least_size: f32) -> Self {
        let (mut swings, mut start) = (Self::default(), None);
        let (mut lowest, mut highest, mut is_rising) = (0, 0, None);
        for (now, &value) in wave.iter().enumerate() {
            lowest = if value < wave[lowest] { now } else { lowest };
            highest = if value > wave[highest] { now } else { highest };
            let turn = match is_rising {
                Some(false) | None if value - wave[lowest] > least_size => Some((lowest, true)),
                Some(true) | None if wave[highest] - value > least_size => Some((highest, false)),
                _ => None,
            };
            if let Some((extreme, rises)) = turn {
                // A swing that began before the wave did has no known middle.
                swings.add(wave, start.filter(|&start| start > 0), extreme);
                (start, is_rising, lowest, highest) = (Some(extreme), Some(rises), now, now);
            }
        }
        swings.add(wave, start, if is_rising == Some(true) { highest } else { lowest });
        swings
    }

    fn add(&mut self, wave: &[f32], start: Option<usize>, end: usize) {
        let Some(start) = start else { return };
        let way = |at: usize| (wave[at] - wave[start]) / (wave[end] - wave[start]);
        let last = (start + 1..=end).find(|&at| way(at) > TIMED_PART[1]).unwrap_or(end);
        let first = (start..last).rfind(|&at| way(at) < TIMED_PART[0]).unwrap_or(start);
        let weight = |at: usize| (way(at + 1) - way(at)).max(0.0).powi(2);
        let middle = (first..last).map(|at| weight(at) * (at as f32 + 0.5)).sum::<f32>()
            / (first..last).map(weight).sum::<f32>();
        if self.0.is_full() {
            self.0.remove(0);
        }
        self.0.extend([Swing {
            age_s: ((wave.len() - 1) as f32 - middle) / RATE_HZ,
            start_age_s: (wave.len() - 1 - start) as f32 / RATE_HZ,
            size: (wave[end] - wave[start]).abs(),
        }]);
    }

    pub fn last(&self) -> Option<Swing> {
        self.0.last().copied()
    }

    pub fn count_within(&self, age_s: f32) -> usize {
        self.0.iter().filter(|swing| swing.age_s < age_s).count()
    }

    /// Whether a run has had a swing of its own size within its last interval. Ripple after its end does not count.
    pub fn goes_on(&self, run: &Run) -> bool {
        self.0
            .iter()
            .any(|swing| swing.age_s < run.interval_s && swing.size >= TUNING.large_swing * run.depth)
    }

    /// Whether its last two intervals lie within this age, and are like those of the run.
    pub fn ends_like(&self, run: &Run, age_s: f32) -> bool {
        let is_like = |(swing, interval_s): &(Swing, f32)| {
            swing.age_s + interval_s < age_s
                && (interval_s / run.interval_s).ln().abs() < 2.0 * INTERVAL_SPREADS[0]
                && (swing.size / run.depth).ln().abs() < 2.0 * DEPTH_SPREADS[0]
        };
        self.intervals().rev().take(2).filter(is_like).count() == 2
    }

    /// The median size of those within this age.
    pub fn depth(&self, age_s: f32) -> f32 {
        median(
            &mut self
                .finished()
                .iter()
                .filter(|swing| swing.age_s < age_s)
                .map(|swing| swing.size)
                .collect::<Values>(),
        )
    }

    fn finished(&self) -> &[Swing] {
        match &self.0[..] {
            all @ [.., before, last] if last.size >= FINISHED_SHARE * before.size => all,
            [others @ .., _] => others,
            [] => &[],
        }
    }

    /// Each finished swing, with the time since the last one of its direction.
    fn intervals(&self) -> impl DoubleEndedIterator<Item = (Swing, f32)> + Clone {
        self.finished().windows(3).map(|three| (three[2], three[0].age_s - three[2].age_s))
    }

    /// Breaths a minute, and how many it rests on. An interval counts only if `is_seen` holds between its two ages.
    pub fn rate(&self, is_seen: impl Fn(f32, f32) -> bool) -> Option<(f32, f32)> {
        let seen = self
            .intervals()
            .rev()
            .filter(|(swing, interval_s)| is_seen(swing.age_s + interval_s, swing.age_s));
        let (mut halves, mut total_s) = (0.0, 0.0);
        for (swing, interval_s) in seen {
            let share = ((TUNING.mean_s - swing.age_s) / interval_s)
                .max(2.0 * TUNING.mean_breaths - 1.0 - halves)
                .clamp(0.0, 1.0);
            (halves, total_s) = (halves + share, total_s + share * interval_s);
        }
        let waited_s =
            self.0.iter().nth_back(1).map(|swing| swing.age_s).filter(|&age_s| is_seen(age_s, 0.0));
        let overdue_s =
            waited_s.map_or(0.0, |waited_s| (waited_s - TUNING.overdue * total_s / halves).max(0.0));
        (halves > 0.0).then(|| (60.0 * halves / (total_s + 2.0 * overdue_s), (halves + 1.0) / 2.0))
    }

    /// The run of the latest breaths that is most surely a rhythm, if any is at least this long.
    pub fn likest_run(&self, least_s: f32) -> Option<Run> {
        let latest = || self.intervals().rev();
        let lengths = std::iter::successors(Some(3), |count| Some(count + 1 + count / 4));
        let lengths = lengths.take_while(|&count| count <= latest().count());
        let runs = lengths.map(|count| Run::of(latest().take(count)));
        runs.filter(|run| run.age_s >= least_s).max_by(|a, b| a.nats.total_cmp(&b.nats))
    }
}

/// Some breaths in a row, up to the latest.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    /// When it began.
    pub age_s: f32,
    pub interval_s: f32,
    pub depth: f32,
    /// How much likelier they are as breaths than as aimless motion.
    pub nats: f32,
}

impl Run {
    fn of(breaths: impl Iterator<Item = (Swing, f32)> + Clone) -> Self {
        let usual =
            |part: fn((Swing, f32)) -> f32| median(&mut breaths.clone().map(part).collect::<Values>());
        let (interval_s, depth) = (usual(|(_, interval_s)| interval_s), usual(|(swing, _)| swing.size));
        let misses =
            breaths.clone().map(|(swing, own_s)| [(own_s / interval_s).ln(), (swing.size / depth).ln()]);
        let nats_of = |miss: f32, [like, aimless]: [f32; 2]| {
            ((aimless / like).ln() - miss * miss / 2.0 * (like.powi(-2) - aimless.powi(-2))).max(WORST_NATS)
        };
        Self {
            age_s: breaths.last().map_or(0.0, |(swing, interval_s)| swing.age_s + interval_s),
            interval_s,
            depth,
            nats: misses.map(|[a, b]| nats_of(a, INTERVAL_SPREADS) + nats_of(b, DEPTH_SPREADS)).sum(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::breath::{history::Signal, wave::range_of};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    #[test]
    fn ripple_does_not_keep_a_run_going() {
        let goes_on = |stop_s: f32| {
            let depth = |time_s: f32| if time_s < stop_s { 1.0 } else { 0.15 };
            let times_s = (0..300).map(|tick| tick as f32 / RATE_HZ);
            let wave = Signal::from_iter(times_s.map(|time_s| depth(time_s) * (2.1 * time_s).sin()));
            let swings = Swings::of(&wave, 0.1);
            swings.goes_on(&swings.likest_run(20.0).unwrap())
        };
        assert_eq!([30.0, 24.0].map(goes_on), [true, false]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_rate_in_the_range_is_counted_though_breaths_are_lopsided_and_the_heart_ripples(
            per_min in 4f32..120.0, phase in 0f32..6.3, lopsided in 0f32..0.3,
        ) {
            let wave = Signal::from_iter((0..480).map(|tick| {
                let angle = std::f32::consts::TAU * per_min / 60.0 * tick as f32 / RATE_HZ + phase;
                angle.sin() + lopsided * (2.0 * angle).sin() + 0.08 * (1.5 * tick as f32).sin()
            }));
            let swings = Swings::of(&wave, TUNING.least_swing * range_of(&wave));
            let (counted, _) = swings.rate(|_, _| true).unwrap();
            prop_assert!((counted / per_min - 1.0).abs() < 0.03, "{counted}");
        }

        #[test]
        fn no_wave_gives_a_time_outside_itself(wave in prop::collection::vec(-1f32..1.0, 0..480), least in 0f32..1.0) {
            let swings = Swings::of(&wave, least);
            prop_assert!(swings.0.iter().all(|swing| (0.0..=wave.len() as f32 / RATE_HZ).contains(&swing.age_s)));
            prop_assert!(swings.0.is_sorted_by(|a, b| a.age_s > b.age_s));
        }
    }
}
