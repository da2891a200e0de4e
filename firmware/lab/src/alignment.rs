//! Finds how far a monitor's clock is from the box's, by where their rates rise and fall together.
//!
//! Slow changes are taken out of both, and their correlation `r` is found at every shift. A shift counts if
//!
//! ```text
//! z = atanh(r) sqrt(shared seconds / 30)
//! ```
//!
//! is beyond what chance gives among so many. Each two hours then get their own shift near that, as clocks drift.

use std::ops::RangeInclusive;

use anyhow::{Result, ensure};
use rustfft::FftPlanner;
use rustfft::num_complex::Complex32;

use crate::clock::{Clock, FARTHEST_ZONE_S, HOUR_S, Kind, overlap_s};
use crate::reference::{Reference, Timed};
use crate::timeline::Timeline;

/// Each rate is taken less its mean within this reach.
const LEVEL_REACH_S: usize = 150;
/// Rates this far apart tell different things.
const INDEPENDENT_S: f64 = 30.0;
const LEAST_Z: f64 = 4.5;
const LEAST_R: f64 = 0.2;
/// Beyond this, one `r` is as good as another.
const MOST_R: f64 = 0.99;
/// Of shifts that reach this share of the best `atanh(r)`, as in a rhythm that repeats, the nearest to the written is taken.
const NEARLY: f64 = 0.9;
const BLOCK_S: usize = 7200;
const DRIFT_S: i64 = 180;
/// A smaller offset cannot be told from a monitor's own averaging, so the clocks are believed.
const BELIEVED_S: i64 = 5;

pub type Rates = Timeline<Option<f32>>;

/// How a reference lies on the box's clock.
#[derive(Clone, Debug)]
pub struct Alignment {
    /// From each of the reference's seconds on, what to add to them.
    shifts: Vec<(i64, i64)>,
    /// How far the reference's clock is ahead, as a median.
    pub offset_s: i64,
    /// Whether the rates themselves have shown that.
    pub is_found: bool,
    /// What was found and what was assumed, each as a phrase.
    pub notes: Vec<String>,
}

/// Rates less their level, with NaN where there is none.
struct Wiggles {
    first: i64,
    values: Vec<f32>,
}

impl Wiggles {
    fn of(rates: &Rates) -> Self {
        let mut sums = vec![(0.0, 0u32)];
        for (_, rate) in rates.iter() {
            let (sum, count) = sums[sums.len() - 1];
            sums.push((sum + f64::from(rate.unwrap_or(0.0)), count + u32::from(rate.is_some())));
        }
        let wiggle = |(index, (_, rate)): (usize, (i64, Option<f32>))| {
            let (from, to) = (
                sums[index.saturating_sub(LEVEL_REACH_S)],
                sums[(index + LEVEL_REACH_S + 1).min(sums.len() - 1)],
            );
            rate.map_or(f32::NAN, |rate| rate - ((to.0 - from.0) / f64::from(to.1 - from.1)) as f32)
        };
        Self { first: *rates.seconds().start(), values: rates.iter().enumerate().map(wiggle).collect() }
    }

    fn within(&self, seconds: RangeInclusive<i64>) -> Self {
        let index = |second: i64| (second - self.first).clamp(0, self.values.len() as i64) as usize;
        let (from, to) = (index(*seconds.start()), index(seconds.end() + 1));
        Self { first: self.first + from as i64, values: self.values[from..to.max(from)].to_vec() }
    }

    fn last(&self) -> i64 {
        self.first + self.values.len() as i64 - 1
    }

    /// The shift within `reach` of the `expected` one that lays it on the `other`, if one does.
    fn shift_onto(
        &self,
        other: &Self,
        expected: i64,
        reach: i64,
        planner: &mut FftPlanner<f32>,
    ) -> Option<i64> {
        let other = other.within(self.first + expected - reach..=self.last() + expected + reach);
        let size = (self.values.len() + other.values.len()).next_power_of_two();
        let (forward, backward) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
        let spectrum = |values: &[f32], power: i32| {
            let term = |value: &f32| Complex32::from(if value.is_nan() { 0.0 } else { value.powi(power) });
            let mut terms =
                Vec::from_iter(values.iter().map(term).chain(std::iter::repeat(Complex32::ZERO)).take(size));
            forward.process(&mut terms);
            terms
        };
        // The sum, at each lag, of one's values to a power times the other's.
        let sums = |[own_power, other_power]: [i32; 2]| {
            let mut products = spectrum(&other.values, other_power);
            products
                .iter_mut()
                .zip(spectrum(&self.values, own_power))
                .for_each(|(product, own)| *product *= own.conj());
            backward.process(&mut products);
            Vec::from_iter(products.iter().map(|sum| sum.re / size as f32))
        };
        let [counts, shared, own, others] = [[0, 0], [1, 1], [2, 0], [0, 2]].map(sums);
        let shifts = (expected - reach).max(other.first - self.last())
            ..=(expected + reach).min(other.last() - self.first);
        let lag = |shift: i64| (shift + self.first - other.first).rem_euclid(size as i64) as usize;
        let least_count = shifts.clone().map(|shift| counts[lag(shift)]).fold(0.0, f32::max) / 2.0;
        let z_of = |at: usize| {
            // A rate that hardly varies has only rounding errors to go by.
            let r = f64::from(
                shared[at] / (own[at].max(0.01 * counts[at]) * others[at].max(0.01 * counts[at])).sqrt(),
            );
            let z = r.min(MOST_R).atanh() * (f64::from(counts[at]) / INDEPENDENT_S).sqrt();
            if counts[at] >= least_count && r >= LEAST_R && z >= LEAST_Z { r } else { 0.0 }
        };
        let fits = Vec::from_iter(shifts.map(|shift| (shift, z_of(lag(shift)))));
        let best = fits.iter().map(|fit| fit.1).fold(f64::MIN_POSITIVE, f64::max);
        let nearly = (NEARLY * best.min(MOST_R).atanh()).tanh();
        let peaks = fits
            .split(|fit| fit.1 < nearly)
            .filter_map(|hill| hill.iter().max_by(|a, b| a.1.total_cmp(&b.1)));
        peaks.map(|peak| peak.0).min_by_key(|shift| shift.abs_diff(expected))
    }
}

impl Alignment {
    /// By the clocks as they are written, of which the reference's is `offset_s` ahead.
    pub fn written(reference: &Timed, own: &Rates, clock: &Clock, offset_s: i64) -> Self {
        let shift = reference.clock.against(&reference.rates.0.span_s(), clock, &own.span_s());
        let notes = reference.notes.iter().cloned().chain(shift.assumption).collect();
        Self {
            shifts: vec![(i64::MIN, shift.seconds.round() as i64 - offset_s)],
            offset_s,
            is_found: false,
            notes,
        }
    }

    /// By the box's `own` numbers, each of which is a mean over `window_s`; or failing that, as it is written.
    pub fn found(reference: &Timed, own: &Rates, clock: &Clock, window_s: u32) -> Self {
        let mut alignment = Self::written(reference, own, clock, 0);
        let (written, kinds, rates) =
            (alignment.shifts[0].1, [reference.clock.kind, clock.kind], &reference.rates);
        let means = Timeline::starting_at(
            *rates.0.seconds().start(),
            rates.0.seconds().map(|second| rates.around(second, window_s)),
        );
        let (theirs, own, planner) = (Wiggles::of(&means), Wiggles::of(own), &mut FftPlanner::new());
        let is_undated = kinds.contains(&Kind::Elapsed) || kinds.contains(&Kind::TimeOfDay);
        let reach = if is_undated { 1 << 41 } else { (FARTHEST_ZONE_S + HOUR_S) as i64 };
        let Some(usual) = theirs.shift_onto(&own, written, reach, planner) else {
            alignment.notes.push(
                "the rates do not show the clocks' offset, so it is taken as none; --offset gives it"
                    .to_owned(),
            );
            return alignment;
        };
        let starts = (theirs.first..=theirs.last()).step_by(BLOCK_S);
        let of_block = |start: i64| {
            let block = theirs.within(start..=start + BLOCK_S as i64 - 1);
            let mut tries = [0, 1, -1].into_iter().map(|hours| usual + hours * HOUR_S as i64);
            Some((start, tries.find_map(|expected| block.shift_onto(&own, expected, DRIFT_S, planner))?))
        };
        let mut shifts =
            Vec::from_iter(starts.filter(|_| theirs.values.len() > 2 * BLOCK_S).filter_map(of_block));
        shifts.extend(shifts.is_empty().then_some((i64::MIN, usual)));
        let mut offsets_s = Vec::from_iter(shifts.iter().map(|(_, shift)| written - shift));
        offsets_s.sort_unstable();
        let [least_s, middle_s, most_s] =
            [0, offsets_s.len() / 2, offsets_s.len() - 1].map(|index| offsets_s[index]);
        alignment.is_found = true;
        if middle_s.abs() <= BELIEVED_S && most_s - least_s <= BELIEVED_S {
            alignment.notes.push(format!("the clocks agree to {BELIEVED_S} s"));
            return alignment;
        }
        let drift = (most_s - least_s > BELIEVED_S).then(|| {
            format!(
                ", going from {} to {}",
                lead(written - shifts[0].1),
                lead(written - shifts[shifts.len() - 1].1)
            )
        });
        alignment.notes.push(format!(
            "the reference's clock is found to be {}{}",
            lead(middle_s),
            drift.unwrap_or_default()
        ));
        Self { shifts, offset_s: middle_s, ..alignment }
    }

    /// The box's time at one of the reference's.
    pub fn time_at(&self, second: i64) -> i64 {
        second + self.shifts[self.shifts.partition_point(|(from, _)| *from <= second).saturating_sub(1)].1
    }

    /// The reference on the box's clock, as far as the box's `own` seconds go.
    pub fn apply(&self, reference: &Reference, own: &Rates) -> Result<Reference> {
        let (mut moved, shift_s) = (own.map(|_| None), self.shifts[0].1 as f64);
        ensure!(
            overlap_s(&reference.0.span_s(), &own.span_s(), shift_s) > 0.0,
            "the times of its reference do not overlap its own; if one clock was wrong, --offset says by how much"
        );
        for (second, rate) in reference.0.iter().filter(|(_, rate)| rate.is_some()) {
            // A mean at the start reaches back.
            if (own.seconds().start() - 60..=*own.seconds().end()).contains(&self.time_at(second)) {
                *moved.at(self.time_at(second))? = rate;
            }
        }
        Ok(Reference(moved))
    }
}

fn lead(offset_s: i64) -> String {
    let (seconds, way) = (offset_s.abs(), if offset_s < 0 { "behind" } else { "ahead" });
    match [seconds / 3600, seconds / 60 % 60, seconds % 60] {
        [0, 0, seconds] => format!("{seconds} s {way}"),
        [0, minutes, seconds] => format!("{minutes} min {seconds} s {way}"),
        [hours, minutes, seconds] => format!("{hours} h {minutes} min {seconds} s {way}"),
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_pcg::Pcg32;

    use super::*;

    const START: i64 = 1_800_000_000;

    fn heart(seed: u64, seconds: usize) -> Vec<f32> {
        let (mut rng, mut bpm) = (Pcg32::seed_from_u64(seed), 0.0);
        std::iter::repeat_with(|| {
            bpm = 0.97 * bpm + rng.random_range(-1.5..1.5);
            130.0 + bpm
        })
        .take(seconds)
        .collect()
    }

    /// Of a box that answers in two of three minutes, and a monitor whose clock is ahead by `offset_s`.
    fn aligned(seen: &[f32], monitored: &[f32], offset_s: impl Fn(i64) -> i64) -> Alignment {
        let truth = Reference::each_second(seen.iter().copied());
        let own = (1..=seen.len() as i64)
            .map(|second| truth.mean(second as f64, 10).filter(|_| second % 180 < 120));
        let mut rates = Rates::default();
        for (second, bpm) in (1..).zip(monitored) {
            *rates.at(START + second + offset_s(second)).unwrap() = Some(bpm.round());
        }
        let clock = Clock::new(Kind::Utc, 0.0);
        let reference = Timed { rates: Reference(rates), clock: clock.clone(), notes: Vec::new() };
        Alignment::found(&reference, &Timeline::starting_at(START + 1, own), &clock, 10)
    }

    #[test]
    fn any_offset_within_a_zones_is_found_and_none_between_two_patients() {
        for (seed, offset_s) in (0..).zip([0, 37, -83, 3600, -5 * 3600 - 12, 13 * 3600]) {
            let (own, other) = (heart(seed, 1200), heart(seed + 100, 1200));
            let found = aligned(&own, &own, |_| offset_s);
            assert_eq!((found.is_found, found.offset_s), (true, offset_s), "{found:?}");
            assert!(!aligned(&own, &other, |_| offset_s).is_found);
        }
        assert!(!aligned(&[70.0; 1200], &[70.0; 1200], |_| 30).is_found);
    }

    #[test]
    fn a_spell_in_each_half_hour_does_not_put_the_clock_half_an_hour_out() {
        let mut own = heart(3, 54_000);
        own.chunks_exact_mut(1800).flat_map(|half| &mut half[900..930]).for_each(|bpm| *bpm -= 110.0);
        assert_eq!(aligned(&own, &own, |_| 1110).offset_s, 1110);
    }

    #[test]
    fn a_clock_that_drifts_and_is_then_put_forward_an_hour_is_followed() {
        let (own, offset_s) =
            (heart(7, 100_000), |second: i64| 200 + second / 2500 + 3600 * i64::from(second > 72_000));
        let found = aligned(&own, &own, offset_s);
        for second in [100, 30_000, 60_000, 99_000] {
            assert!(
                (found.time_at(START + second + offset_s(second)) - START - second).abs() <= 3,
                "{second}: {found:?}"
            );
        }
    }
}
