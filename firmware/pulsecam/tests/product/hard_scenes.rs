//! Simulated scenes of the kinds in which camera pulse meters go wrong. The number must be right or absent.

use std::process::Command;

use lab::sim::{Covering, Curve, Light, Look, Oscillation, Person, Scene, Simulator};

use crate::scenes::measure;
use crate::support::{filtered, is_near, person, pulsecam, readings, simulate, small_scene, succeeds};

const LENGTH_S: u32 = 36;
const SETTLED_S: f64 = 12.0;

/// No number is off by 5 bpm and 10 %, and at least this share of the settled seconds has one.
fn assert_right(name: &str, scene: Scene, least_answered: f64) {
    assert_within(name, scene, least_answered, |truth| (truth / 10.0).max(5.0));
}

fn assert_within(name: &str, scene: Scene, least_answered: f64, tolerance_bpm: fn(f64) -> f64) {
    let mut heart = Simulator::new(scene.clone()).unwrap().hearts().remove(0);
    let beats = Vec::from_iter((0..=LENGTH_S).map(|second| heart.beats_at(second.into())));
    let readings = measure(scene, LENGTH_S.into());
    let (mut answered, mut wrong) = (0.0, Vec::new());
    for (t, bpm) in readings.iter().filter_map(|reading| Some((reading.t, f64::from(reading.hr_bpm?)))) {
        let span_s = t.min(10.0);
        let truth = 60.0 * (beats[t as usize] - beats[(t - span_s) as usize]) / span_s;
        wrong.extend(((bpm - truth).abs() > tolerance_bpm(truth)).then_some((t, bpm, truth)));
        answered += f64::from(t >= SETTLED_S) / (f64::from(LENGTH_S) - SETTLED_S + 1.0);
    }
    assert!(
        wrong.is_empty() && answered >= least_answered,
        "{name}: {answered:.2} answered, wrong: {wrong:?}"
    );
}

fn wave(per_minute: f32, size: f32) -> Oscillation {
    Oscillation { per_minute, size }
}

fn lit(light: Light, who: Person) -> Scene {
    Scene { light, ..small_scene([who]) }
}

/// Holds each value for `hold_s`, over and over.
fn steps(hold_s: f64, values: &[f32]) -> Curve {
    Curve::through((0..40).flat_map(|step| {
        [step, step + 1].map(|edge| (0.51 + hold_s * edge as f64, values[step % values.len()]))
    }))
}

fn walker(bpm: f32, steps_per_minute: f32) -> Person {
    let across = Curve::through([(0.0, 0.3), (12.0, 0.7), (24.0, 0.3), (36.0, 0.7)]);
    Person {
        nod: wave(steps_per_minute, 0.12),
        sway: wave(steps_per_minute / 2.0, 0.15),
        across,
        restlessness: 2.0,
        ..person(bpm)
    }
}

fn sloped() -> Light {
    Light { slope: 0.4, ..Light::default() }
}

#[test]
fn walking_and_nodding_at_another_rate_are_taken_out() {
    assert_right("walking", lit(sloped(), walker(88.0, 112.0)), 0.8);
    assert_right("strolling", lit(sloped(), walker(120.0, 90.0)), 0.8);
    assert_right("nodding", lit(sloped(), Person { nod: wave(100.0, 0.05), ..person(70.0) }), 0.9);
    assert_right("slow nodding", lit(sloped(), Person { nod: wave(45.0, 0.08), ..person(72.0) }), 0.9);
}

#[test]
fn a_lamp_or_a_screen_that_flickers_at_another_rate_is_taken_out() {
    for (name, per_minute, size, flicker_colour) in [
        ("lamp", 100.0, 0.03, [1.0; 3]),
        ("slow lamp", 50.0, 0.1, [1.0, 0.8, 0.5]),
        ("screen", 95.0, 0.01, [0.3, 1.0, 0.6]),
    ] {
        assert_right(
            name,
            lit(Light { flicker: wave(per_minute, size), flicker_colour, ..Light::default() }, person(72.0)),
            0.9,
        );
    }
}

#[test]
fn so_is_one_that_counts_for_more_on_the_darker_parts_of_the_face() {
    let folder = tempfile::tempdir().unwrap();
    let video = simulate(folder.path(), "--seconds 24 --bpm 84");
    let lit = filtered(&video, "lit.mkv", "eq=brightness=0.06*sin(2*PI*2*t):eval=frame");
    let all = readings(pulsecam().arg("analyze").arg(lit));
    assert!(all[9..].iter().all(|reading| is_near(reading, 84.0)), "{all:?}");
}

#[test]
fn a_face_that_recedes_to_30_pixels_is_followed_and_measured() {
    let size = Curve::through([(10.0, 0.4), (22.0, 30.0 / 240.0)]);
    assert_right("receding", small_scene([Person { size, ..person(75.0) }]), 0.8);
    assert_right(
        "far",
        Scene {
            width: 640,
            height: 480,
            frames_per_s: 20.0,
            ..small_scene([Person { size: (30.0 / 480.0).into(), ..person(75.0) }])
        },
        0.7,
    );
}

#[test]
fn a_mask_a_beard_or_a_passing_hand_leaves_enough_skin() {
    for (name, covering) in [("mask", Covering::Mask), ("beard", Covering::Beard)] {
        assert_right(
            name,
            small_scene([Person { look: Look { covering, ..Look::default() }, ..person(66.0) }]),
            0.9,
        );
    }
    for (name, height, least) in [("hand on mouth", 1.0, 0.7), ("hand on eyes", 1.5, 0.3)] {
        let hand = Curve::through([(14.0, 0.0), (15.0, height), (20.0, height), (21.0, 0.0)]);
        assert_right(name, small_scene([Person { hand, ..person(66.0) }]), least);
    }
}

#[test]
fn steps_in_exposure_and_white_balance_make_no_beat() {
    assert_right(
        "exposure",
        lit(Light { level: steps(2.7, &[1.0, 0.8, 1.1, 0.6]), ..Light::default() }, person(72.0)),
        0.9,
    );
    assert_right(
        "hunting",
        lit(Light { level: steps(0.55, &[1.0, 0.97]), ..Light::default() }, person(80.0)),
        0.9,
    );
    let tint = [steps(3.1, &[1.0, 0.9, 1.08]), steps(3.1, &[1.0, 1.15, 0.88])];
    assert_right("white balance", lit(Light { tint, ..Light::default() }, person(72.0)), 0.9);
}

#[test]
fn coloured_light_and_a_camera_without_colour_still_show_the_pulse() {
    for (name, red, blue) in [("warm", 1.15, 0.35), ("blue", 0.35, 1.4), ("green", 0.25, 0.25)] {
        assert_right(
            name,
            lit(Light { tint: [red.into(), blue.into()], ..Light::default() }, person(72.0)),
            0.9,
        );
    }
    assert_right("mono", Scene { is_mono: true, ..small_scene([person(72.0)]) }, 0.9);
    // Blood absorbs about a third as much infrared as green.
    let faint = Person { pulse_depth: (Person::USUAL_PULSE_DEPTH / 3.0).into(), ..person(72.0) };
    assert_right("infrared", Scene { is_mono: true, ..small_scene([faint]) }, 0.7);
}

#[test]
fn the_ends_of_the_band_read_as_neither_half_nor_double() {
    for bpm in [32.0, 40.0, 200.0, 235.0] {
        assert_right(&format!("{bpm} bpm"), small_scene([person(bpm)]), 0.8);
    }
}

#[test]
fn an_irregular_rhythm_gives_no_multiple_and_is_at_most_two_beats_out_in_ten_seconds() {
    for (seed, bpm) in (1..).zip([55.0, 75.0, 100.0, 130.0]) {
        assert_within(
            &format!("irregular {bpm}"),
            Scene { seed, ..small_scene([Person { irregularity: 0.2, ..person(bpm) }]) },
            0.5,
            |_| 12.0,
        );
    }
}

#[test]
fn darker_skin_may_be_answered_less_but_is_not_answered_wrongly() {
    for (tone, least) in [(1, 0.9), (4, 0.9), (5, 0.7), (6, 0.0)] {
        assert_right(
            &format!("tone {tone}"),
            small_scene([Person { look: Look { tone, ..Look::default() }, ..person(78.0) }]),
            least,
        );
    }
}

#[test]
fn no_motion_or_lamp_brings_a_photograph_to_life() {
    let dead = |who: Person| Person { pulse_depth: 0.0.into(), ..who };
    let blood_red = Light { flicker: wave(66.0, 0.004), flicker_colour: [0.4, 1.0, 0.7], ..Light::default() };
    let hunting = Light { level: steps(0.45, &[1.0, 0.99]), ..Light::default() };
    let zooming =
        Curve::through((0..90).map(|step| (0.42 * f64::from(step), if step % 2 == 0 { 0.3 } else { 0.31 })));
    for (name, scene) in [
        ("carried", lit(sloped(), dead(walker(72.0, 110.0)))),
        (
            "trembling",
            lit(sloped(), dead(Person { nod: wave(80.0, 0.004), restlessness: 0.0, ..person(72.0) })),
        ),
        ("zooming", lit(sloped(), dead(Person { size: zooming, ..person(72.0) }))),
        ("blood-coloured lamp", lit(blood_red.clone(), dead(person(72.0)))),
        ("close-up lamp", lit(blood_red.clone(), dead(Person { size: 0.75.into(), ..person(72.0) }))),
        ("mono lamp", Scene { is_mono: true, ..lit(blood_red, dead(person(72.0))) }),
        (
            "mono nod",
            Scene { is_mono: true, ..lit(sloped(), dead(Person { nod: wave(70.0, 0.02), ..person(72.0) })) },
        ),
        ("hunting exposure", lit(hunting, dead(person(72.0)))),
    ] {
        let numbers = measure(scene, 30.0).iter().filter(|reading| reading.hr_bpm.is_some()).count();
        assert_eq!(numbers, 0, "{name}");
    }
}

#[test]
fn a_codecs_keyframes_are_no_pulse() {
    let folder = tempfile::tempdir().unwrap();
    for (pulse, keyframes) in [("0", "30"), ("0", "18"), ("2", "30")] {
        let (video, coded) = (
            simulate(folder.path(), &format!("--seconds 30 --bpm 84 --pulse {pulse}")),
            folder.path().join("coded.mp4"),
        );
        succeeds(
            Command::new("ffmpeg")
                .args(["-y", "-i"])
                .arg(video)
                .args(["-preset", "veryfast", "-crf", "20", "-g", keyframes])
                .arg(&coded),
        );
        let all = readings(pulsecam().arg("analyze").arg(coded));
        let rates = Vec::from_iter(all.iter().filter_map(|reading| reading["hr_bpm"].as_f64()));
        assert!(
            rates.is_empty() == (pulse == "0") && rates.iter().all(|bpm| (bpm - 84.0).abs() < 5.0),
            "{pulse}, {keyframes}: {rates:?}"
        );
    }
}
