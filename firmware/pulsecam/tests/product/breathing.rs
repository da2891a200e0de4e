//! Breathing and its alarms, in simulated cots and under simulated faces.

use lab::sim::{Breath, Cot, Curve, Light, Oscillation, Person, Scene};
use messages::Kind;

use crate::night::{NEONATE, cot, in_cot, pausing, play, quick};
use crate::support::small_scene;

const EVER: std::ops::Range<f64> = 0.0..f64::INFINITY;

#[test]
fn a_covered_sleeper_is_counted_from_4_to_120_a_minute_and_from_8_frames_a_second() {
    for (per_min, frames_per_s, seconds) in [
        (4.4, 10.0, 100),
        (9.0, 8.0, 50),
        (45.0, 8.0, 30),
        (85.0, 12.0, 30),
        (116.0, 8.0, 30),
        (116.0, 25.0, 30),
    ] {
        let mut breath = Breath::at(per_min);
        breath.irregularity = 0.04;
        let scene = Scene { frames_per_s, is_mono: true, ..quick([Person::default()]) };
        let night = play(scene, Some(Cot::default()), &[breath], &[], seconds);
        night.assert_rate(1..=seconds as usize, per_min, 0.3);
        night.assert_rate(seconds as usize - 10..=seconds as usize, per_min, 1.0);
    }
}

#[test]
fn an_apnoea_alarms_and_latches_though_a_curtain_a_mobile_or_a_lamp_moves_in_it() {
    let lamp = Light { flicker: Oscillation { per_minute: 30.0, size: 0.08 }, ..Light::default() };
    for (cot, light) in [
        (cot(|cot| cot.curtain_s = 33.0..99.0), Light::default()),
        (cot(|cot| cot.curtain_s = EVER), Light::default()),
        (cot(|cot| cot.mobile_s = EVER), Light::default()),
        (cot(|cot| cot.mobile_s = 33.0..99.0), Light::default()),
        (Cot::default(), lamp),
    ] {
        let scene = Scene { light, ..quick([Person::default()]) };
        let night = play(scene, Some(cot), &[pausing(40.0, 30.0, 35.0)], &[NEONATE], 85);
        night.assert_alarms(&[(Kind::Apnoea, 48..=54)]);
        night.assert_no_rate(39..=65);
        night.assert_rate(80..=85, 40.0, 1.0);
        assert!(night.0[84].alarms[0].latched);
    }
}

#[test]
fn a_pause_of_ten_seconds_is_shown_and_raises_nothing() {
    let night = in_cot(Cot::default(), pausing(40.0, 25.0, 11.0), &[NEONATE], 70);
    night.assert_alarms(&[]);
    assert!(
        night.readings(34..=35).all(|reading| reading.breath_state.name() == "pause"),
        "{}",
        night.story()
    );
}

#[test]
fn breathing_that_fades_away_is_an_apnoea_and_the_hearts_shaking_no_breath() {
    let mut breath = Breath::at(16.0);
    breath.depth = Curve::through([(30.0, 1.5), (90.0, 0.0)]);
    let night = in_cot(Cot::default(), breath, &[], 150);
    night.assert_alarms(&[(Kind::Apnoea, 90..=112)]);
    night.assert_no_rate(95..=150);
}

#[test]
fn turns_and_the_switch_to_infrared_raise_nothing_and_an_apnoea_after_them_does() {
    for (per_min, profile) in [(13.0, ("profile", "adult")), (42.0, NEONATE)] {
        let cot = cot(|cot| {
            (cot.turns_s, cot.infrared_s, cot.curtain_s) = (vec![30.0, 95.0], 70.0..999.0, 34.0..999.0)
        });
        let night = in_cot(cot, pausing(per_min, 135.0, 40.0), &[profile], 165);
        night.assert_rate(1..=135, per_min, 0.5);
        night.assert_alarms(&[(Kind::Apnoea, 153..=161)]);
    }
}

#[test]
fn neither_a_chest_nor_a_curtain_becomes_a_pulse_while_a_newborn_is_sought_after_each_turn() {
    for infrared_s in [EVER, 0.0..0.0] {
        let cot = cot(|cot| {
            (cot.turns_s, cot.infrared_s, cot.curtain_s) = (vec![25.0, 55.0, 85.0], infrared_s, 20.0..999.0)
        });
        let night = in_cot(cot, Breath::at(45.0), &[NEONATE], 110);
        assert!(night.readings(1..=110).all(|reading| reading.hr_bpm.is_none()));
        night.assert_rate(1..=110, 45.0, 0.4);
        night.assert_alarms(&[]);
    }
}

#[test]
fn a_sleeper_who_is_lifted_out_is_no_signal_and_is_found_again_when_put_back() {
    let cot = cot(|cot| (cot.away_s, cot.curtain_s) = (25.0..100.0, EVER));
    let night = in_cot(cot, Breath::at(42.0), &[NEONATE], 130);
    night.assert_alarms(&[(Kind::NoSignal, 44..=60)]);
    night.assert_no_rate(28..=102);
    night.assert_rate(120..=130, 42.0, 1.0);
    assert!(night.0[129].alarms.is_empty());
}

#[test]
fn darkness_is_no_signal_and_not_an_apnoea() {
    for course in [[(25.0, 1.0), (25.0, 0.01)], [(25.0, 1.0), (45.0, 0.0)]] {
        let scene = Scene {
            light: Light { level: Curve::through(course), ..Light::default() },
            ..quick([Person::default()])
        };
        play(scene, Some(Cot::default()), &[Breath::at(20.0)], &[], 80)
            .assert_alarms(&[(Kind::NoSignal, 44..=68)]);
    }
}

#[test]
fn nothing_breathes_in_an_empty_cot_or_in_a_photograph_that_is_rocked() {
    let lamp = Light { flicker: Oscillation { per_minute: 25.0, size: 0.1 }, ..Light::default() };
    let empty = cot(|cot| (cot.away_s, cot.curtain_s, cot.mobile_s) = (-9.0..999.0, EVER, EVER));
    play(Scene { light: lamp, ..quick([Person::default()]) }, Some(empty), &[], &[NEONATE], 60)
        .assert_no_rate(1..=60);
    for (per_minute, size) in [(18.0, 0.01), (40.0, 0.003)] {
        let rocked =
            Person { nod: Oscillation { per_minute, size }, pulse_depth: 0.0.into(), ..Person::default() };
        play(quick([rocked]), None, &[], &[], 45).assert_no_rate(1..=45);
    }
    // These are waved about as well.
    for (seed, until) in [(10, 30), (13, 30), (23, 30), (127, 70), (141, 30)] {
        let mut waved = Scene::drawn(seed);
        waved.people[0].pulse_depth = 0.0.into();
        play(waved, None, &[], &[], until).assert_no_rate(1..=until as usize);
    }
    // On this bare wall, noise happens to swing like slow breaths.
    play(Scene { people: Vec::new(), ..Scene::drawn(31) }, None, &[], &[], 65).assert_no_rate(1..=65);
}

#[test]
fn a_carer_who_leans_over_the_cot_lends_the_patient_neither_breath_nor_pulse() {
    // From the side they leave the chest in view. Over it, the apnoea is found once they have gone.
    let [beside, over] =
        [&[(Kind::Apnoea, 73..=80)][..], &[(Kind::NoSignal, 48..=54), (Kind::Apnoea, 93..=100)]];
    for (across, alarms) in [(0.88, beside), (0.7, over)] {
        let visit = Curve::through([(25.0, 1.4), (28.0, across), (85.0, across), (88.0, 1.4)]);
        let carer = Person { across: visit, down: 0.2.into(), size: 0.2.into(), ..Person::default() };
        let breaths = [pausing(44.0, 55.0, 99.0), Breath::at(14.0)];
        let night = play(quick([Person::default(), carer]), Some(Cot::default()), &breaths, &[NEONATE], 100);
        night.assert_rate(1..=56, 44.0, 0.2);
        night.assert_no_rate(65..=100);
        assert!(night.readings(1..=100).all(|reading| reading.hr_bpm.is_none()));
        night.assert_alarms(alarms);
    }
}

#[test]
fn rates_beyond_the_profiles_limits_alarm_unless_that_is_switched_off() {
    for (per_min, kind, key) in
        [(36.0, Kind::BreathHigh, "alarms.breath_high"), (14.0, Kind::BreathLow, "alarms.breath_low")]
    {
        let profile = if kind == Kind::BreathLow { NEONATE } else { ("profile", "adult") };
        in_cot(Cot::default(), Breath::at(per_min), &[profile], 45).assert_alarms(&[(kind, 28..=42)]);
        in_cot(Cot::default(), Breath::at(per_min), &[profile, (key, "off")], 45).assert_alarms(&[]);
    }
}

#[test]
fn a_face_and_its_torso_are_one_subject_whichever_is_hidden() {
    let hand = Curve::through([(30.0, 0.0), (31.0, 1.35), (50.0, 1.35), (51.0, 0.0)]);
    let night =
        play(quick([Person { hand, ..Person::default() }]), None, &[pausing(17.0, 75.0, 99.0)], &[], 100);
    night.assert_rate(20..=75, 17.0, 0.6);
    night.assert_alarms(&[(Kind::Apnoea, 93..=100)]);
    assert!(night.readings(65..=100).all(|reading| reading.hr_bpm.is_some()), "{:?}", night.0[70]);
}

#[test]
fn a_sleepers_bare_head_gives_a_pulse_in_daylight_and_its_loss_at_dusk_is_no_arrest() {
    let cot = cot(|cot| (cot.has_bare_head, cot.infrared_s) = (true, 45.0..999.0));
    let scene = Scene { frames_per_s: 15.0, ..small_scene([Person::default()]) };
    let night = play(scene, Some(cot), &[Breath::at(14.0)], &[], 80);
    let pulses = Vec::from_iter(night.readings(1..=80).filter_map(|reading| reading.hr_bpm));
    assert!(pulses.len() > 10 && pulses.iter().all(|bpm| (bpm - 72.0).abs() < 4.0), "{pulses:?}");
    night.assert_alarms(&[]);
}

#[test]
fn a_carer_who_breathes_at_the_sleepers_rate_leaves_no_apnoea_behind() {
    for across in [0.95, 0.88, 0.75] {
        let visit = Curve::through([(30.0, 1.4), (34.0, across), (116.0, across), (120.0, 1.4)]);
        let carer = Person { across: visit, down: 0.25.into(), size: 0.22.into(), ..Person::default() };
        let breaths = [Breath::at(14.0), Breath::at(12.3)];
        let night = play(quick([Person::default(), carer]), Some(Cot::default()), &breaths, &[], 160);
        night.assert_rate(145..=160, 14.0, 1.0);
        assert!(
            night.0.iter().flat_map(|second| &second.alarms).all(|alarm| alarm.kind == Kind::NoSignal),
            "{}",
            night.story()
        );
    }
}

#[test]
fn a_sleeper_who_is_hidden_for_a_moment_in_an_apnoea_still_raises_it() {
    let level = Curve::through([(36.0, 1.0), (36.0, 0.01), (39.0, 0.01), (39.0, 1.0)]);
    let scene = Scene { light: Light { level, ..Light::default() }, ..quick([Person::default()]) };
    let night = play(scene, Some(Cot::default()), &[pausing(40.0, 30.0, 99.0)], &[NEONATE], 65);
    assert!(night.0[64].alarms.iter().any(|alarm| alarm.kind == Kind::Apnoea), "{}", night.story());
}

#[test]
fn someone_who_vanishes_from_before_a_bare_wall_takes_their_breathing_along() {
    for (per_min, gone_s) in [(44.0, 25.0), (16.0, 30.6)] {
        let sitter = Person { present_s: 0.0..gone_s, ..Person::default() };
        let night = play(quick([sitter]), None, &[Breath::at(per_min)], &[("alarms.breath_high", "off")], 60);
        night.assert_rate(20..=25, per_min, 1.0);
        assert!(
            night.readings(gone_s as usize + 3..=60).all(|reading| reading.subject.is_none()),
            "{}",
            night.story()
        );
        night.assert_alarms(&[(Kind::NoSignal, 44..=54)]);
    }
}

#[test]
fn breaths_from_before_the_dark_make_no_body_in_it() {
    for dark_s in [6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 12.0] {
        let light = Light { level: Curve::through([(dark_s, 1.0), (dark_s, 0.0)]), ..Light::default() };
        let scene = Scene { light, noise: 0.0, ..quick([Person::default()]) };
        let night = play(scene, Some(Cot::default()), &[Breath::at(16.0)], &[], 25);
        assert!(
            night.readings(dark_s as usize + 3..=25).all(|reading| reading.subject.is_none()),
            "{}",
            night.story()
        );
    }
}
