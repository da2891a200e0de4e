//! The pipeline, with the real networks, on simulated scenes.

use std::f32::consts::{FRAC_PI_2, PI};

use lab::sim::{Curve, Light, Oscillation, Person, Scene, Simulator};
use pipeline::{Output, Pipeline, Setup};
use vitals::{Reading, State};

use crate::support::{person, small_scene};

pub fn measure(scene: Scene, seconds: f64) -> Vec<Reading> {
    let (mut simulator, mut pipeline, mut all) =
        (Simulator::new(scene).unwrap(), Pipeline::new(&Setup::default()).unwrap(), Vec::new());
    while simulator.time_s() <= seconds {
        let keep = |output: Output<'_>| {
            if let Output::Readings(readings) = output {
                all.extend_from_slice(readings);
            }
        };
        pipeline.push(0, &simulator.next_frame().unwrap(), keep).unwrap();
    }
    all
}

/// No number is wrong, and from `from_s` on there always is one.
pub fn assert_reads<'a>(readings: impl IntoIterator<Item = &'a Reading>, from_s: f64, bpm: f32) {
    let mut checked = 0;
    for reading in readings {
        assert!(
            reading.hr_bpm.map_or(reading.t < from_s, |got| (got - bpm).abs() < 3.0),
            "{bpm}: {reading:?}"
        );
        checked += usize::from(reading.t >= from_s);
    }
    assert!(checked > 0, "no readings from {from_s} s on");
}

fn of(readings: &[Reading], subject: u32) -> impl Iterator<Item = &Reading> {
    readings.iter().filter(move |reading| reading.subject == Some(subject))
}

fn photograph() -> Person {
    Person { pulse_depth: 0.0.into(), ..Person::default() }
}

#[test]
fn a_sitter_gets_the_right_rate_within_ten_seconds_and_a_box_on_the_face() {
    for bpm in [48.0, 72.0, 160.0] {
        let readings = measure(small_scene([person(bpm)]), 20.0);
        assert_eq!(of(&readings, 1).count(), 20);
        assert_reads(&readings, 10.0, bpm);
        let [x, y, width, height] = readings[10].face.unwrap();
        assert!(
            (x + width / 2 - 160).abs() < 12
                && (y + height / 2 - 101).abs() < 12
                && (55..90).contains(&width)
        );
    }
}

#[test]
fn a_face_is_measured_lying_on_either_side_or_upside_down() {
    for roll_rad in [FRAC_PI_2, -FRAC_PI_2, PI] {
        assert_reads(&measure(small_scene([Person { roll_rad, ..person(84.0) }]), 14.0), 12.0, 84.0);
    }
}

#[test]
fn four_people_each_keep_their_own_identity_and_rate() {
    let rates = [58.0, 77.0, 103.0, 131.0];
    let people = (0u8..)
        .zip(rates)
        .map(|(n, bpm)| Person { across: (0.14 + 0.24 * f32::from(n)).into(), ..person(bpm) });
    let readings = measure(Scene { width: 800, ..small_scene(people) }, 15.0);
    assert_eq!(readings.len(), 4 * 15);
    for subject in 1..=4 {
        let column = of(&readings, subject).next().unwrap().face.unwrap()[0] / 200;
        assert_reads(of(&readings, subject), 12.0, rates[column as usize]);
    }
}

#[test]
fn someone_who_crosses_the_room_and_comes_closer_stays_one_subject() {
    let across = Curve::through([(12.0, 0.25), (15.0, 0.7)]);
    let walker = Person { across, size: Curve::through([(12.0, 0.25), (15.0, 0.45)]), ..person(66.0) };
    let readings = measure(small_scene([walker]), 26.0);
    assert_eq!(of(&readings, 1).count(), 26);
    assert_reads(&readings, 24.0, 66.0);
}

#[test]
fn a_number_leaves_with_its_owner_and_the_next_person_starts_afresh() {
    let first = Person { present_s: 0.0..14.2, ..person(65.0) };
    let readings = measure(small_scene([first, Person { present_s: 18.0..99.0, ..person(110.0) }]), 30.0);
    assert_reads(&readings[..14], 10.0, 65.0);
    assert!(
        readings[14..17].iter().all(|reading| reading.state == State::NoSubject && reading.face.is_none())
    );
    assert_eq!(readings[16].subject, None);
    assert_reads(of(&readings, 2), 29.0, 110.0);
}

#[test]
fn another_face_in_the_same_place_does_not_inherit_the_number() {
    let first = Person { present_s: 0.0..14.2, restlessness: 0.0, ..person(65.0) };
    let second = Person { present_s: 14.2..99.0, restlessness: 0.0, is_mirrored: true, ..person(110.0) };
    let readings = measure(small_scene([first, second]), 26.0);
    assert!(of(&readings, 1).all(|reading| reading.t < 15.0 || reading.hr_bpm.is_none()));
    assert_reads(of(&readings, 2), 25.0, 110.0);
}

#[test]
fn a_photograph_has_no_pulse_whether_still_swayed_or_under_a_flickering_lamp() {
    let swayed = Person { nod: Oscillation { per_minute: 75.0, size: 0.03 }, ..photograph() };
    let light = Light { flicker: Oscillation { per_minute: 90.0, size: 0.02 }, ..Light::default() };
    for scene in
        [small_scene([photograph()]), small_scene([swayed]), Scene { light, ..small_scene([photograph()]) }]
    {
        let readings = measure(scene, 40.0);
        assert_eq!(of(&readings, 1).count(), 40);
        assert_eq!(readings.iter().find(|reading| reading.hr_bpm.is_some()), None);
    }
}

#[test]
fn each_obstacle_is_named() {
    let lit = |level: f32| Light { level: Curve::through([(1.0, 1.0), (3.0, level)]), ..Light::default() };
    let flicker = Light { flicker: Oscillation { per_minute: 90.0, size: 0.05 }, ..Light::default() };
    for (scene, state) in [
        (small_scene([]), State::NoSubject),
        (Scene { light: lit(0.06), noise: 0.5, ..small_scene([person(70.0)]) }, State::TooDark),
        (Scene { light: lit(1.8), ..small_scene([photograph()]) }, State::TooBright),
        (Scene { light: flicker, ..small_scene([photograph()]) }, State::Flicker),
        (small_scene([Person { restlessness: 12.0, ..photograph() }]), State::Motion),
        (Scene { frames_per_s: 5.0, ..small_scene([person(70.0)]) }, State::LowFrameRate),
        (small_scene([photograph()]), State::WeakSignal),
    ] {
        assert_eq!(measure(scene, 14.0).last().unwrap().state, state);
    }
}

#[test]
fn stepping_up_to_the_camera_is_not_blamed_on_the_light() {
    let size = Curve::through([(2.0, 0.14), (3.0, 0.3)]);
    let readings =
        measure(Scene { frames_per_s: 15.0, ..small_scene([Person { size, ..person(72.0) }]) }, 10.0);
    assert_eq!(readings.iter().find(|reading| reading.state == State::Flicker), None);
}

#[test]
fn a_pulse_that_stops_loses_its_number_within_ten_seconds() {
    let pulse_depth = Curve::through([(20.0, Person::USUAL_PULSE_DEPTH), (20.0, 0.0)]);
    let readings = measure(small_scene([Person { pulse_depth, ..person(75.0) }]), 50.0);
    assert_reads(&readings[..20], 10.0, 75.0);
    assert!(readings[29..].iter().all(|reading| reading.state == State::WeakSignal));
}
