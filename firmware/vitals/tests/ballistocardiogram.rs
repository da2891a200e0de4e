//! The head's recoil as a witness, on a synthetic face.
#![cfg(test)]

use std::f32::consts::TAU;

use memory_layout::{HeadMotion, Patch, Sample, Target};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg32;
use vitals::Meter;

const SECONDS: u16 = 60;
const NOISE: f32 = 1e-3;

/// A heart that swings with the breath, about 96 bpm.
fn beats_at(time_s: f32) -> f32 {
    1.6 * time_s + 0.3 * (TAU * time_s / 9.0).sin()
}

/// Each number's time and error in bpm. The colour's size and the recoil's are in deviations of their noise, and `late` is
/// how many beats later than on most faces the recoil comes.
fn errors(seed: u64, sizes: impl Fn(f32) -> [f32; 2], late: f32) -> Vec<(f32, f32)> {
    let (mut meter, mut rng, mut errors) = (Meter::default(), Pcg32::seed_from_u64(seed), Vec::new());
    for frame in 0..=30 * SECONDS {
        let (time_s, mut noise) = (f32::from(frame) / 30.0, || rng.sample::<f32, _>(StandardNormal));
        let (phase, nod) = (TAU * beats_at(time_s), TAU * (beats_at(time_s) - late));
        let [colour, recoil] = sizes(time_s);
        let blood = colour * (phase.cos() + 0.35 * (2.0 * phase + 0.75).cos()) / 28f32.sqrt();
        let mut cell = |blood: f32| {
            let change = [0.26, 1.0, 0.58].map(|depth| NOISE * (noise() - depth * blood));
            Some(Patch { rgb: [150.0, 110.0, 90.0], change })
        };
        let (skin, background) = (std::array::from_fn(|_| cell(blood)), std::array::from_fn(|_| cell(0.0)));
        let down = recoil * ((nod + 2.3).cos() + (2.0 * nod + 0.9).cos());
        let motion =
            HeadMotion { shift: [noise(), noise() + down].map(|size| 2e-4 * size), ..HeadMotion::default() };
        let face = Sample { subject: 1, target: Target::Face, continues: frame > 0, ..Sample::default() };
        meter.push(&Sample { time_s: time_s.into(), skin, background, motion, ..face });
        if frame > 0 && frame % 30 == 0 {
            let span_s = time_s.min(10.0);
            let truth = 60.0 * (beats_at(time_s) - beats_at(time_s - span_s)) / span_s;
            errors.extend(meter.readings(time_s.into())[0].hr_bpm.map(|bpm| (time_s, (bpm - truth).abs())));
        }
    }
    errors
}

#[test]
fn a_faint_pulse_is_answered_more_often_with_a_recoil_and_one_of_another_phase_does_little_harm() {
    let trials = [(0.0, 0.0), (0.3, 0.0), (0.3, 0.5)]
        .map(|(recoil, late)| Vec::from_iter((0..10).flat_map(|seed| errors(seed, |_| [0.4, recoil], late))));
    let [without, usual, contrary] = trials.each_ref().map(Vec::len);
    let wrong = trials.iter().flatten().filter(|(_, error)| *error > 9.6).count();
    assert!(50 * wrong <= without + usual + contrary, "{wrong} wrong");
    assert!(usual > without * 5 / 4 && contrary > without / 2, "{without}, {usual}, {contrary}");
}

#[test]
fn a_recoil_alone_starts_no_number_and_does_not_keep_one_that_has_lost_its_colour() {
    for (seed, recoil) in (0..8).zip([0.2, 0.35, 0.6, 2.0].into_iter().cycle()) {
        assert_eq!(errors(seed, |_| [0.0, recoil], 0.0), []);
        let last_s =
            errors(seed, |time_s| [if time_s < 25.0 { 0.6 } else { 0.0 }, recoil], 0.0).last().unwrap().0;
        assert!((24.0..=45.0).contains(&last_s), "{seed}, {recoil}: {last_s}");
    }
}
