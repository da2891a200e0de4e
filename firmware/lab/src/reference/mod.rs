//! A contact sensor's rate for each second, from the forms in which data sets give it.

mod data_sets;

use std::collections::BTreeMap;
use std::io::Read;
use std::ops::RangeInclusive;

use dsp::linear::mean;
use dsp::robust::median;

use crate::beats::{self, Waveform};
use crate::breaths;
use crate::table::{Header, Table, TableError, unix_unit_s, usual_step};

/// An hour of ECG at 2 kHz, or a day of PPG at 100 Hz.
const MAX_SAMPLES: usize = 10_000_000;
const MAX_LENGTH_S: f64 = 24.0 * 3600.0;
/// For the forms that are read whole.
const MAX_BYTES: u64 = 256 << 20;
const PLAUSIBLE_BPM: RangeInclusive<f64> = 20.0..=320.0;
const PLAUSIBLE_BREATHS: RangeInclusive<f64> = 1.0..=150.0;
/// A beat that differs by more than this share from its neighbours was probably missed or doubled.
const BEAT_TOLERANCE: f32 = 0.35;
/// A rate holds for this long at most, back from its own time.
const LONGEST_HOLD_S: f64 = 10.0;
/// A mean needs this share of its seconds.
const LEAST_KNOWN: f32 = 0.8;

/// Why there is no reference.
#[derive(Debug, thiserror::Error)]
pub enum ReferenceError {
    /// A table is malformed, or the file cannot be read.
    #[error(transparent)]
    Table(#[from] TableError),
    /// It is not in the form that its name promises.
    #[error("{0}")]
    Malformed(String),
    /// It is beyond the limits.
    #[error("it is longer than a day, {MAX_SAMPLES} samples or {MAX_BYTES} bytes; are its times in seconds?")]
    TooLong,
    /// It holds no usable rate.
    #[error("it has no clear beats or breaths, and no plausible rates")]
    Empty,
}

/// The rate within each second that is known, by the time at which that second ends.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reference(BTreeMap<i64, f32>);

/// Those that are finite, in order of time.
fn ordered(samples: impl Iterator<Item = (f64, f64)>) -> Result<Vec<(f64, f64)>, ReferenceError> {
    let mut samples =
        Vec::from_iter(samples.filter(|(time_s, value)| time_s.abs() < 1e11 && value.abs() < 1e30));
    samples.sort_by(|a, b| a.0.total_cmp(&b.0));
    let length_s = samples.last().zip(samples.first()).map_or(0.0, |(last, first)| last.0 - first.0);
    if length_s > MAX_LENGTH_S || samples.len() > MAX_SAMPLES {
        Err(ReferenceError::TooLong)
    } else {
        Ok(samples)
    }
}

/// A column's values with their times, and the kind of wave that it is, unless it holds rates.
type Samples<W> = (Vec<(f64, f64)>, Option<W>);

fn samples_of<W>(
    source: impl Read,
    clock_zero_s: f64,
    expected: &'static str,
    column: impl Fn(&Header) -> Option<(usize, Option<W>)>,
) -> Result<Samples<W>, ReferenceError> {
    let (mut table, (column, waveform)) = Table::open(source, expected, column)?;
    let mut samples = Vec::new();
    while let Some(time) = table.advance()?.filter(|_| samples.len() <= MAX_SAMPLES) {
        samples.push((time, table.number(column)?));
    }
    let slowest_step_s = if waveform.is_some() { 0.2 } else { LONGEST_HOLD_S };
    let is_milliseconds = usual_step(samples.iter().map(|sample| sample.0)) > slowest_step_s;
    let unit_s = table.unit_s.or_else(|| unix_unit_s(samples.first()?.0));
    let unit_s = unit_s.unwrap_or(if is_milliseconds { 1e-3 } else { 1.0 });
    let zero_s = if table.has_clock_times() { clock_zero_s } else { 0.0 };
    Ok((ordered(samples.into_iter().map(|(time, value)| (time / unit_s.recip() - zero_s, value)))?, waveform))
}

impl Reference {
    /// From the rate within each second, starting with the one that ends at 1 s.
    pub fn each_second(rates: impl Iterator<Item = f32>) -> Self {
        Self((1..).zip(rates).collect())
    }

    /// A table with the columns `t,bpm`, `t,ppg` or `t,ecg`. Times that only make sense as milliseconds are taken so.
    pub fn from_table(source: impl Read) -> Result<Self, ReferenceError> {
        Self::from_table_since(source, 0.0)
    }

    /// Times that are written as on a clock count from this many seconds after midnight.
    pub(crate) fn from_table_since(source: impl Read, clock_zero_s: f64) -> Result<Self, ReferenceError> {
        let column = |header: &Header| {
            let kinds: [(&[&str], _); 3] = [
                (&["bpm", "hr", "heart rate", "heartrate", "pulse rate", "pulserate", "rate"], None),
                (&["ppg", "bvp", "pleth", "pulse", "waveform"], Some(Waveform::Ppg)),
                (&["ecg", "ekg"], Some(Waveform::Ecg)),
            ];
            kinds.into_iter().find_map(|(names, waveform)| Some((header.find(names)?, waveform)))
        };
        let (samples, waveform) = samples_of(source, clock_zero_s, "t,bpm, t,ppg or t,ecg", column)?;
        waveform.map_or_else(
            || Self::from_rates(&samples, PLAUSIBLE_BPM),
            |waveform| Self::from_waveform(&samples, waveform),
        )
    }

    /// A table of breathing, with the columns `t,breaths_per_min`, or `t,chest` from a belt.
    pub fn from_breath_table(source: impl Read) -> Result<Self, ReferenceError> {
        let column = |header: &Header| {
            let rate = header.find(&["breaths per min", "breaths_per_min", "breaths", "bpm", "rr", "rate"]);
            let wave = || header.find(&["chest", "resp", "respiration", "breath", "belt", "waveform"]);
            rate.map(|column| (column, None)).or_else(|| Some((wave()?, Some(()))))
        };
        match samples_of(source, 0.0, "t,breaths_per_min or t,chest", column)? {
            (samples, None) => Self::from_rates(&samples, PLAUSIBLE_BREATHS),
            (samples, Some(())) => Self::from_belt(&samples),
        }
    }

    /// The mean rate over the `span_s` seconds up to `t`, if enough of them are known.
    pub fn mean(&self, t: f64, span_s: u32) -> Option<f32> {
        let known = Vec::from_iter(
            self.0.range(t as i64 + 1 - i64::from(span_s.max(1))..=t as i64).map(|(_, &bpm)| bpm),
        );
        (known.len() as f32 >= LEAST_KNOWN * span_s.max(1) as f32).then(|| mean(&known))
    }

    fn from_rates(samples: &[(f64, f64)], plausible: RangeInclusive<f64>) -> Result<Self, ReferenceError> {
        let step_s = usual_step(samples.iter().map(|sample| sample.0)).clamp(1e-3, LONGEST_HOLD_S);
        let before = [f64::NEG_INFINITY].into_iter().chain(samples.iter().map(|sample| sample.0));
        let start = |before_s: f64, end_s: f64| {
            if end_s - before_s < 1.9 * step_s { before_s } else { end_s - step_s }
        };
        Self::from_spans(
            before.zip(samples).map(|(before_s, &(end_s, bpm))| (start(before_s, end_s), end_s, bpm)),
            plausible,
        )
    }

    fn from_belt(samples: &[(f64, f64)]) -> Result<Self, ReferenceError> {
        let breaths = breaths::find(samples);
        let spans = breaths.windows(2).map(|pair| (pair[0], pair[1], 60.0 / (pair[1] - pair[0])));
        Self::from_spans(spans, PLAUSIBLE_BREATHS)
    }

    fn from_waveform(samples: &[(f64, f64)], waveform: Waveform) -> Result<Self, ReferenceError> {
        let beats = beats::find(samples, waveform);
        let lengths = Vec::from_iter(beats.windows(2).map(|pair| (pair[1] - pair[0]) as f32));
        let is_clear = |&index: &usize| {
            let usual = median(&mut lengths[index.saturating_sub(5)..lengths.len().min(index + 6)].to_vec());
            (lengths[index] - usual).abs() <= BEAT_TOLERANCE * usual
        };
        Self::from_spans(
            (0..lengths.len())
                .filter(is_clear)
                .map(|index| (beats[index], beats[index + 1], 60.0 / f64::from(lengths[index]))),
            PLAUSIBLE_BPM,
        )
    }

    /// From stretches of time, each with its rate.
    fn from_spans(
        spans: impl Iterator<Item = (f64, f64, f64)>,
        plausible: RangeInclusive<f64>,
    ) -> Result<Self, ReferenceError> {
        let mut sums = BTreeMap::<i64, (f64, f64)>::new();
        for (start_s, end_s, bpm) in spans.filter(|span| plausible.contains(&span.2)) {
            for second in start_s.floor() as i64 + 1..=end_s.ceil() as i64 {
                let (shared_s, sum) = (
                    end_s.min(second as f64) - start_s.max((second - 1) as f64),
                    sums.entry(second).or_default(),
                );
                *sum = (sum.0 + shared_s * bpm, sum.1 + shared_s);
            }
        }
        let known = sums
            .into_iter()
            .filter(|(_, (_, covered_s))| *covered_s >= 0.5)
            .map(|(second, (sum, covered_s))| (second, (sum / covered_s) as f32));
        Some(Self(known.collect())).filter(|reference| !reference.0.is_empty()).ok_or(ReferenceError::Empty)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::Heart;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    fn table(header: &str, rows: impl Iterator<Item = (f64, f32)>) -> Reference {
        Reference::from_table(
            rows.fold(format!("{header}\n"), |text, (t, value)| format!("{text}{t},{value}\n")).as_bytes(),
        )
        .unwrap()
    }

    /// A narrow QRS complex and a T wave of a third its height.
    fn ecg(heart: &mut Heart, time_s: f64, beat_s: f64) -> f32 {
        let phase = heart.beats_at(time_s).fract();
        let bump = |at: f64, width_s: f64| (-((phase - at) * beat_s / width_s).powi(2)).exp();
        (bump(0.1, 0.012) + 0.35 * bump(0.45, 0.06) + 0.5 * time_s.sin()) as f32
    }

    #[test]
    fn a_rate_a_ppg_either_way_up_and_an_ecg_all_give_the_hearts_own_rate() {
        for bpm in [42.0, 75.0, 130.0, 210.0] {
            let heart = || Heart::new(bpm.into(), 0.03, 7);
            let truth = Reference::each_second(heart().rates().take(30));
            let times = |rate_hz: u32| (0..30 * rate_hz).map(move |n| f64::from(n) / f64::from(rate_hz));
            let (mut upright, mut inverted, mut electric) = (heart(), heart(), heart());
            for found in [
                table("t,bpm", (1..).map(f64::from).zip(heart().rates().take(30))),
                table("time,HR", (1..).map(|second| 1e3 * f64::from(second)).zip(heart().rates().take(30))),
                table("t,ppg", times(30).map(|t| (t, upright.volume_at(t)))),
                table("t,ppg", times(60).map(|t| (1e3 * t, 500.0 - 90.0 * inverted.volume_at(t)))),
                table("t,ecg", times(256).map(|t| (t, ecg(&mut electric, t, 60.0 / f64::from(bpm))))),
            ] {
                assert!(
                    (13..28).all(|t| (found.mean(t.into(), 10).unwrap() - truth.mean(t.into(), 10).unwrap())
                        .abs()
                        < 0.7),
                    "{bpm}: {found:?}"
                );
            }
        }
    }

    #[test]
    fn seconds_that_are_left_out_or_implausible_stay_unknown() {
        let found = table(
            "t,bpm",
            (1..=30).filter(|t| !(11..14).contains(t)).map(|t| (t.into(), if t > 25 { 7.0 } else { 60.0 })),
        );
        assert_eq!([10.0, 15.0, 24.0, 30.0].map(|t| found.mean(t, 10)), [Some(60.0), None, Some(60.0), None]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 500, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_text_gives_an_error_or_plausible_rates(
            header in "t,bpm\n|t,ppg\n|t_ns;ecg\n|", body in "((-?[0-9]{1,2}(\\.[0-9])?|1e[0-9]{2,3}|NaN|inf|\"|é)[,\n ;]){0,60}",
        ) {
            let text = header + &body;
            let (bytes, times) = (text.as_bytes(), Vec::from_iter((0..60).map(f64::from)));
            for found in [Reference::from_table(bytes), Reference::from_ubfc_dump(bytes), Reference::from_ubfc_rows(bytes, &times), Reference::from_pure(bytes, 0), Reference::from_ubfc_phys(bytes), Reference::from_vipl(bytes, &times)] {
                prop_assert!(found.iter().flat_map(|found| found.0.values()).all(|bpm| (19.9..320.1).contains(bpm)));
            }
        }
    }
}
