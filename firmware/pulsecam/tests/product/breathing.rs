//! Breathing and its alarms, in simulated cots and under simulated faces.

use std::ops::RangeInclusive;

use lab::rehearsal::{Rehearsal, Second};
use lab::sim::{Breath, Cot, Curve, Light, Oscillation, Person, Scene, Simulator};
use messages::{Kind, name_of};
use vitals::Reading;

use crate::support::small_scene;

const EVER: std::ops::Range<f64> = 0.0..f64::INFINITY;
const EITHER: (&str, &str) = ("alarms.signs", "either");
const NEONATE: (&str, &str) = ("profile", "neonate");

struct Night(Vec<Second>);

fn quick(people: impl IntoIterator<Item = Person>) -> Scene {
    Scene { frames_per_s: 10.0, ..small_scene(people) }
}

fn cot(change: impl FnOnce(&mut Cot)) -> Cot {
    let mut cot = Cot::default();
    change(&mut cot);
    cot
}

fn pausing(per_min: f32, start_s: f64, length_s: f64) -> Breath {
    let mut breath = Breath::at(per_min);
    breath.pauses_s.push(start_s..start_s + length_s);
    breath
}

/// Each of `breaths` is that of one of the scene's people.
fn play(
    scene: Scene,
    cot: Option<Cot>,
    breaths: &[Breath],
    settings: &[(&str, &str)],
    seconds: u32,
) -> Night {
    let (mut simulator, mut all) = (Simulator::new(scene).unwrap(), Vec::new());
    cot.into_iter().for_each(|cot| simulator.set_cot(cot));
    breaths.iter().enumerate().for_each(|(person, breath)| _ = simulator.set_breath(person, breath.clone()));
    Rehearsal::new(simulator, settings)
        .unwrap()
        .play(seconds.into(), |second| all.push(second.clone()))
        .unwrap();
    Night(all)
}

fn in_cot(cot: Cot, breath: Breath, settings: &[(&str, &str)], seconds: u32) -> Night {
    play(quick([Person::default()]), Some(cot), &[breath], settings, seconds)
}

impl Night {
    fn readings(&self, span_s: RangeInclusive<usize>) -> impl Iterator<Item = &Reading> {
        self.0[span_s.start() - 1..*span_s.end()].iter().map(|second| &second.reading)
    }

    fn story(&self) -> String {
        let told = |Second { reading, raised, .. }: &Second| {
            let rate = reading
                .breaths_per_min
                .map_or(reading.breath_state.name().to_owned(), |rate| rate.to_string());
            let raised = String::from_iter(raised.iter().map(|alarm| format!(" !{}", name_of(alarm.kind))));
            format!("{}:{rate}{raised} ", reading.t)
        };
        self.0.iter().map(told).collect()
    }

    /// At least this share of the seconds has a number, and each is right.
    #[track_caller]
    fn assert_rate(&self, span_s: RangeInclusive<usize>, per_min: f32, least_answered: f32) {
        let numbers =
            Vec::from_iter(self.readings(span_s.clone()).filter_map(|reading| reading.breaths_per_min));
        let is_right = numbers.iter().all(|number| (number - per_min).abs() < (0.15 * per_min).max(1.0));
        assert!(
            is_right && numbers.len() as f32 >= least_answered * span_s.count() as f32,
            "{per_min}: {}",
            self.story()
        );
    }

    #[track_caller]
    fn assert_no_rate(&self, span_s: RangeInclusive<usize>) {
        assert!(self.readings(span_s).all(|reading| reading.breaths_per_min.is_none()), "{}", self.story());
    }

    /// These alarms were raised, each within its seconds, and no others.
    #[track_caller]
    fn assert_alarms(&self, due: &[(Kind, RangeInclusive<u32>)]) {
        let raised = self
            .0
            .iter()
            .flat_map(|second| second.raised.iter().map(|alarm| (alarm.kind, second.reading.t as u32)));
        let is_due = |((kind, t), (due, span_s)): ((Kind, u32), &(Kind, RangeInclusive<u32>))| {
            kind == *due && span_s.contains(&t)
        };
        assert!(raised.clone().count() == due.len() && raised.zip(due).all(is_due), "{}", self.story());
    }
}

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
        let night = play(scene, Some(cot), &[pausing(40.0, 30.0, 35.0)], &[NEONATE, EITHER], 85);
        night.assert_alarms(&[(Kind::Apnoea, 48..=54)]);
        night.assert_no_rate(39..=65);
        night.assert_rate(80..=85, 40.0, 1.0);
        assert!(night.0[84].alarms[0].latched);
    }
}

#[test]
fn a_pause_of_ten_seconds_is_shown_and_raises_nothing() {
    let night = in_cot(Cot::default(), pausing(40.0, 25.0, 11.0), &[NEONATE, EITHER], 70);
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
    let night = in_cot(Cot::default(), breath, &[EITHER], 150);
    night.assert_alarms(&[(Kind::Apnoea, 90..=112)]);
    night.assert_no_rate(95..=150);
}

#[test]
fn turns_and_the_switch_to_infrared_raise_nothing_and_an_apnoea_after_them_does() {
    for (per_min, profile) in [(13.0, ("profile", "adult")), (42.0, NEONATE)] {
        let cot = cot(|cot| {
            (cot.turns_s, cot.infrared_s, cot.curtain_s) = (vec![30.0, 95.0], 70.0..999.0, 34.0..999.0)
        });
        let night = in_cot(cot, pausing(per_min, 135.0, 40.0), &[profile, EITHER], 165);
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
        let night = in_cot(cot, Breath::at(45.0), &[NEONATE, EITHER], 110);
        assert!(night.readings(1..=110).all(|reading| reading.hr_bpm.is_none()));
        night.assert_rate(1..=110, 45.0, 0.4);
        night.assert_alarms(&[]);
    }
}

#[test]
fn a_sleeper_who_is_lifted_out_is_no_signal_and_is_found_again_when_put_back() {
    let cot = cot(|cot| (cot.away_s, cot.curtain_s) = (25.0..100.0, EVER));
    let night = in_cot(cot, Breath::at(42.0), &[NEONATE, EITHER], 130);
    night.assert_alarms(&[(Kind::NoSignal, 44..=54)]);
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
        play(scene, Some(Cot::default()), &[Breath::at(20.0)], &[EITHER], 80)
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
    for across in [0.88, 0.7] {
        let visit = Curve::through([(25.0, 1.4), (28.0, across), (85.0, across), (88.0, 1.4)]);
        let carer = Person { across: visit, down: 0.2.into(), size: 0.2.into(), ..Person::default() };
        let breaths = [pausing(44.0, 55.0, 99.0), Breath::at(14.0)];
        let night =
            play(quick([Person::default(), carer]), Some(Cot::default()), &breaths, &[NEONATE, EITHER], 100);
        night.assert_rate(1..=56, 44.0, 0.2);
        night.assert_no_rate(65..=100);
        assert!(night.readings(1..=100).all(|reading| reading.hr_bpm.is_none()));
        assert!(!night.0[80].alarms.is_empty(), "{}", night.story());
    }
}

#[test]
fn rates_beyond_the_profiles_limits_alarm_unless_that_is_switched_off() {
    for (per_min, kind, key) in
        [(36.0, Kind::BreathHigh, "alarms.breath_high"), (14.0, Kind::BreathLow, "alarms.breath_low")]
    {
        let profile = if kind == Kind::BreathLow { NEONATE } else { ("profile", "adult") };
        in_cot(Cot::default(), Breath::at(per_min), &[profile, EITHER], 45).assert_alarms(&[(kind, 28..=42)]);
        in_cot(Cot::default(), Breath::at(per_min), &[profile, EITHER, (key, "off")], 45).assert_alarms(&[]);
    }
}

#[test]
fn a_face_and_its_torso_are_one_subject_whichever_is_hidden() {
    let hand = Curve::through([(30.0, 0.0), (31.0, 1.35), (50.0, 1.35), (51.0, 0.0)]);
    let night = play(
        quick([Person { hand, ..Person::default() }]),
        None,
        &[pausing(17.0, 75.0, 99.0)],
        &[EITHER],
        100,
    );
    night.assert_rate(20..=75, 17.0, 0.6);
    night.assert_alarms(&[(Kind::Apnoea, 93..=100)]);
    assert!(night.readings(65..=100).all(|reading| reading.hr_bpm.is_some()), "{:?}", night.0[70]);
}

#[test]
fn a_sleepers_bare_head_gives_a_pulse_in_daylight_and_its_loss_at_dusk_is_no_arrest() {
    let cot = cot(|cot| (cot.has_bare_head, cot.infrared_s) = (true, 45.0..999.0));
    let scene = Scene { frames_per_s: 15.0, ..small_scene([Person::default()]) };
    let night = play(scene, Some(cot), &[Breath::at(14.0)], &[EITHER], 80);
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
        let night = play(quick([Person::default(), carer]), Some(Cot::default()), &breaths, &[EITHER], 160);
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
    let night = play(scene, Some(Cot::default()), &[pausing(40.0, 30.0, 99.0)], &[NEONATE, EITHER], 65);
    assert!(night.0[64].alarms.iter().any(|alarm| alarm.kind == Kind::Apnoea), "{}", night.story());
}

#[test]
fn someone_who_vanishes_from_before_a_bare_wall_takes_their_breathing_along() {
    for (per_min, gone_s) in [(44.0, 25.0), (16.0, 30.6)] {
        let sitter = Person { present_s: 0.0..gone_s, ..Person::default() };
        let night =
            play(quick([sitter]), None, &[Breath::at(per_min)], &[EITHER, ("alarms.breath_high", "off")], 60);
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
        let night = play(scene, Some(Cot::default()), &[Breath::at(16.0)], &[EITHER], 25);
        assert!(
            night.readings(dark_s as usize + 3..=25).all(|reading| reading.subject.is_none()),
            "{}",
            night.story()
        );
    }
}
