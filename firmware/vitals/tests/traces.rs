//! The estimator on synthetic signals, where the truth is exact and minutes take milliseconds.
#![cfg(test)]

use std::f64::consts::TAU;

use memory_layout::{TracePoint, TraceValue};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg32;
use vitals::{Reading, State, TraceMeter};

fn measure(points: impl IntoIterator<Item = TracePoint>) -> Vec<Reading> {
    let (mut meter, mut readings) = (TraceMeter::default(), Vec::new());
    for point in points {
        while ((readings.len() + 1) as f64) < point.time_s {
            readings.push(meter.reading((readings.len() + 1) as f64));
        }
        meter.push(point);
    }
    readings
}

fn even(seconds: u32, per_s: u32) -> impl Iterator<Item = f64> {
    (0..=seconds * per_s + 1).map(move |n| f64::from(n) / f64::from(per_s))
}

/// A beat with a quick rise, whose second harmonic is as strong in its slope as the first.
fn beat(cycles: f64) -> f64 {
    (TAU * cycles).sin() + 0.5 * (2.0 * TAU * cycles + 0.7).sin()
}

/// Skin with the given pulse in it, and white noise of a fifth of a unit pulse.
fn skin(
    times: impl Iterator<Item = f64>,
    seed: u64,
    pulse: impl Fn(f64) -> f64,
) -> impl Iterator<Item = TracePoint> {
    let mut rng = Pcg32::seed_from_u64(seed);
    times.map(move |time_s| {
        let colour = [(180.0, 0.33), (140.0, 0.77), (120.0, 0.53)].map(|(level, depth)| {
            level * (1.0 + 1e-3 * (0.2 * rng.sample::<f64, _>(StandardNormal) - depth * pulse(time_s)))
        });
        TracePoint { time_s, value: TraceValue::Colour(colour) }
    })
}

fn assert_reads(readings: &[Reading], from_s: f64, bpm: f64) {
    for reading in readings.iter().filter(|reading| reading.t >= from_s) {
        assert!(reading.hr_bpm.is_some_and(|got| (f64::from(got) - bpm).abs() < 2.0), "{bpm}: {reading:?}");
    }
}

#[test]
fn every_rate_in_the_band_is_read_as_itself_and_not_as_a_multiple() {
    for bpm in [31.0, 42.0, 50.0, 60.0, 75.0, 100.0, 130.0, 170.0, 210.0, 238.0] {
        assert_reads(&measure(skin(even(30, 30), 1, |t| beat(t * bpm / 60.0))), 18.0, bpm);
    }
}

#[test]
fn a_frame_rate_that_halves_and_jitters_does_not_move_the_rate() {
    let mut rng = Pcg32::seed_from_u64(2);
    let times = std::iter::successors(Some(0.0), |t| {
        Some(t + rng.random_range(0.5..1.5) / if *t < 20.0 { 30.0 } else { 15.0 })
    });
    assert_reads(&measure(skin(times.take_while(|t| *t < 45.0), 2, |t| beat(t * 1.2))), 12.0, 72.0);
}

#[test]
fn the_number_is_the_mean_of_the_last_ten_seconds() {
    // 60 bpm at the start, and one more each second.
    for reading in &measure(skin(even(50, 30), 3, |t| beat(t + t * t / 120.0)))[14..] {
        assert!((f64::from(reading.hr_bpm.unwrap()) - (60.0 + reading.t - 5.0)).abs() < 1.5, "{reading:?}");
    }
}

#[test]
fn a_reading_does_not_depend_on_what_comes_later() {
    let run = |seconds| measure(skin(even(seconds, 30), 4, |t| beat(t * 1.3)));
    assert_eq!(run(20), run(35)[..20]);
}

#[test]
fn a_pulse_wave_is_read_at_any_scale_and_either_way_up() {
    for scale in [1e-9, -1.0, 4e7] {
        let mut rng = Pcg32::seed_from_u64(5);
        let mut value = |t: f64| scale * (beat(t * 0.8) + 0.4 * rng.sample::<f64, _>(StandardNormal));
        assert_reads(
            &measure(
                even(30, 30).map(|time_s| TracePoint { time_s, value: TraceValue::Pulse(value(time_s)) }),
            ),
            16.0,
            48.0,
        );
    }
}

#[test]
fn noise_and_a_flat_line_get_no_number() {
    let flat = even(40, 30).map(|time_s| TracePoint { time_s, value: TraceValue::Colour([9.0; 3]) });
    for readings in (0..10).map(|seed| measure(skin(even(120, 30), seed, |_| 0.0))).chain([measure(flat)]) {
        assert!(readings.iter().all(|reading| reading.hr_bpm.is_none()));
        assert_eq!((readings[3].state, readings[30].state), (State::Acquiring, State::WeakSignal));
    }
}

#[test]
fn a_pulse_that_stops_loses_its_number_and_does_not_get_it_back() {
    for (seed, bpm, size) in
        [(1, 55.0, 0.3), (2, 80.0, 1.0), (3, 150.0, 0.3), (4, 60.0, 5.0), (5, 150.0, 5.0)]
    {
        let readings =
            measure(skin(even(70, 30), seed, |t| if t < 30.0 { size * beat(t * bpm / 60.0) } else { 0.0 }));
        assert_reads(&readings[..30], 20.0, bpm);
        assert_eq!(readings[38..].iter().find(|reading| reading.hr_bpm.is_some()), None);
    }
}

#[test]
fn a_ripple_that_is_left_when_the_pulse_has_gone_is_no_pulse() {
    let value = |t: f64| if t < 25.0 { beat(t * 1.5) } else { 1e-7 * beat(t * 0.97) };
    let readings =
        measure(even(90, 30).map(|time_s| TracePoint { time_s, value: TraceValue::Pulse(value(time_s)) }));
    assert_reads(&readings[..25], 15.0, 90.0);
    assert_eq!(readings[33..].iter().find(|reading| reading.hr_bpm.is_some()), None);
}

#[test]
fn a_fingertip_is_read_though_its_red_is_clipped_and_its_blue_holds_a_codecs_rhythm() {
    let mut rng = Pcg32::seed_from_u64(9);
    let points = even(30, 30).map(|time_s| {
        let [red, green, blue] = [(); 3].map(|()| rng.sample::<f64, _>(StandardNormal));
        let codec = (TAU * time_s * 200.0 / 60.0).sin();
        let colour = [
            253.9 + 0.002 * red,
            27.0 - 0.5 * beat(time_s * 1.7) + 0.1 * green,
            35.0 + 0.03 * codec + 0.002 * blue,
        ];
        TracePoint { time_s, value: TraceValue::Colour(colour) }
    });
    assert_reads(&measure(points), 14.0, 102.0);
}

#[test]
fn too_few_frames_a_second_are_named_rather_than_aliased() {
    let readings = measure(skin(even(30, 5), 6, |t| beat(t * 3.5)));
    assert!(readings[4..].iter().all(|reading| reading.state == State::LowFrameRate));
}

#[test]
fn a_gap_has_no_number_and_measuring_resumes_after_it() {
    let readings =
        measure(skin(even(50, 30), 7, |t| if (20.0..26.0).contains(&t) { f64::NAN } else { beat(t * 1.5) }));
    assert!(readings[20..26].iter().all(|reading| reading.hr_bpm.is_none()));
    assert_reads(&readings, 38.0, 90.0);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn wild_values_give_the_right_number_or_none(wild in prop::collection::vec((0usize..700, prop::num::f64::ANY), 1..12)) {
        let mut points: Vec<_> = skin(even(25, 30), 8, |t| beat(t * 1.1)).collect();
        wild.into_iter().for_each(|(index, value)| points[index].value = TraceValue::Colour([value, value.abs(), 1.0]));
        for reading in measure(points) {
            prop_assert!((0.0..=1.0).contains(&reading.confidence));
            prop_assert_eq!(reading.hr_bpm.is_some(), reading.state == State::Measuring);
            prop_assert!(reading.hr_bpm.is_none_or(|bpm| (bpm - 66.0).abs() < 6.6), "{:?}", reading);
        }
    }
}
