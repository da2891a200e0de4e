//! An emergency and something else at once, from the pictures to the alarm.

use std::process::Command;

use lab::rehearsal::Rehearsal;
use lab::sim::{Breath, Cot, Curve, Mishap, Person, Scene};
use messages::{Kind, Priority};
use vitals::State;

use crate::night::{NEONATE, Night, pausing, play, quick, stage};
use crate::support::{kinds, person, pulsecam, readings, simulate, small_scene, succeeds};

const ZONE: &str = "set bedside.zone 20,10,290,228";

/// A face and a torso that takes its last breath at about 30 s.
fn apnoeic_sitter() -> Rehearsal {
    let scene = Scene { frames_per_s: 15.0, ..small_scene([Person::default()]) };
    stage(scene, None, &[pausing(15.0, 28.0, 900.0)], &[])
}

fn apnoeic_baby() -> Rehearsal {
    stage(quick([Person::default()]), Some(Cot::default()), &[pausing(40.0, 29.0, 900.0)], &[NEONATE])
}

fn both() -> [Rehearsal; 2] {
    [apnoeic_sitter(), apnoeic_baby()]
}

#[test]
fn an_apnoea_after_a_slump_or_a_knock_is_an_apnoea() {
    let knocks = [8, 20].map(|pixels| (apnoeic_baby(), Mishap::Nudge(pixels)));
    for (mut rehearsal, mishap) in [(apnoeic_sitter(), Mishap::Slump(25))].into_iter().chain(knocks) {
        rehearsal.add_mishap(mishap, 29.0..900.0);
        Night::default().until(60, &mut rehearsal).assert_alarms(&[(Kind::Apnoea, 48..=55)]);
    }
}

#[test]
fn a_zone_or_a_method_that_is_changed_in_a_pause_neither_delays_the_alarm_nor_ends_it() {
    for line in [ZONE, "set method pos"] {
        for mut rehearsal in both() {
            let night = Night::default().until(42, &mut rehearsal);
            rehearsal.order(line).unwrap();
            let night = night.until(60, &mut rehearsal);
            ["alarm ack", "reset bedside.zone", "reset method"]
                .iter()
                .for_each(|line| _ = rehearsal.order(line).unwrap());
            let night = night.until(120, &mut rehearsal);
            night.assert_alarms(&[(Kind::Apnoea, 48..=54)]);
            night.assert_no_rate(40..=120);
            assert_eq!(night.live(), [Kind::Apnoea]);
        }
    }
}

#[test]
fn an_acknowledged_apnoea_sounds_again_after_a_restart_and_no_breathing_is_invented() {
    for mut rehearsal in both() {
        let night = Night::default().until(60, &mut rehearsal);
        rehearsal.order("alarm ack").unwrap();
        rehearsal.restart().unwrap();
        let night = night.until(170, &mut rehearsal);
        let sounds = |second: usize| {
            night.0[second]
                .alarms
                .iter()
                .any(|alarm| alarm.kind == Kind::Apnoea && !alarm.latched && !alarm.acknowledged)
        };
        assert!((61..night.0.len()).all(sounds), "{}", night.story());
    }
}

#[test]
fn a_new_patient_who_does_not_breathe_is_said_to_be_unwatched() {
    let mut rehearsal = apnoeic_sitter();
    let night = Night::default().until(60, &mut rehearsal);
    rehearsal.order("patient new").unwrap();
    let night = night.until(150, &mut rehearsal);
    night.assert_alarms(&[(Kind::Apnoea, 48..=54), (Kind::BreathingUnseen, 120..=135)]);
    assert_eq!(night.live(), [Kind::BreathingUnseen]);
}

#[test]
fn a_stalled_camera_does_not_restart_the_count() {
    for mut rehearsal in both() {
        rehearsal.add_mishap(Mishap::Stall, 42.0..46.0);
        Night::default()
            .until(60, &mut rehearsal)
            .assert_alarms(&[(Kind::NoCamera, 43..=46), (Kind::Apnoea, 48..=55)]);
    }
}

#[test]
fn a_camera_that_hunts_between_day_and_night_still_finds_the_apnoea() {
    for mut rehearsal in both() {
        [39.0, 61.0]
            .into_iter()
            .for_each(|start_s| rehearsal.add_mishap(Mishap::Dim, start_s..start_s + 5.0));
        let night = Night::default().until(75, &mut rehearsal);
        night.assert_alarms(&[(Kind::Apnoea, 48..=56)]);
        assert_eq!(night.live(), [Kind::Apnoea]);
    }
}

#[test]
fn a_frozen_picture_with_a_running_clock_is_no_camera_at_high_priority_until_it_thaws() {
    for cot in [None, Some(Cot::default())] {
        let mut rehearsal = stage(quick([Person::default()]), cot, &[Breath::at(18.0)], &[]);
        rehearsal.add_mishap(Mishap::Freeze, 30.0..60.0);
        let night = Night::default().until(59, &mut rehearsal);
        assert!(night.readings(40..=59).all(|reading| !reading.has_number()), "{}", night.story());
        assert_eq!(
            (night.0[45].alarms[0].kind, night.0[45].alarms[0].priority),
            (Kind::NoCamera, Priority::High)
        );
        let night = night.until(95, &mut rehearsal);
        night.assert_alarms(&[(Kind::NoCamera, 38..=41), (Kind::NoSignal, 45..=61)]);
        assert_eq!(night.live(), [], "{}", night.story());
    }
}

#[test]
fn a_frozen_picture_that_a_recorder_compresses_anew_is_no_camera_and_no_apnoea() {
    const FROZEN: &str = "tpad=stop_mode=clone:stop_duration=30[frozen];testsrc=64x24:15[clock];[frozen][clock]overlay=shortest=1";
    let folder = tempfile::tempdir().unwrap();
    let (live, video) = (simulate(folder.path(), "--fps 15 --seconds 20"), folder.path().join("frozen.mp4"));
    let flags = ["-filter_complex", FROZEN, "-preset", "ultrafast", "-crf", "12", "-g", "9999"];
    succeeds(Command::new("ffmpeg").arg("-i").arg(live).args(flags).arg(&video));
    let lines = readings(pulsecam().args(["analyze", "--alarms"]).arg(video));
    assert!(lines[18]["hr_bpm"].is_number() && lines.iter().all(|line| !kinds(line).contains(&"apnoea")));
    assert!(lines[33..].iter().all(|line| kinds(line).contains(&"no_camera")), "{:?}", lines[33]);
}

#[test]
fn a_parent_beside_the_cot_raises_which_patient_and_the_console_or_a_zone_settles_it() {
    for is_zoned in [false, true] {
        let parent = Person { across: 0.14.into(), down: 0.3.into(), size: 0.22.into(), ..person(75.0) };
        let breaths = [pausing(40.0, 70.0, 900.0), Breath::at(14.0)];
        let mut rehearsal =
            stage(quick([Person::default(), parent]), Some(Cot::default()), &breaths, &[NEONATE]);
        let night = Night::default().until(40, &mut rehearsal);
        assert!(night.live().contains(&Kind::WhichPatient), "{}", night.story());
        let listing = rehearsal.order("patient").unwrap();
        let baby = listing.lines().find(|line| line.contains("body")).unwrap_or_else(|| panic!("{listing}"));
        let number: String =
            baby.chars().skip_while(|c| !c.is_ascii_digit()).take_while(char::is_ascii_digit).collect();
        let line =
            if is_zoned { "set bedside.zone 110,40,200,170".to_owned() } else { format!("patient {number}") };
        rehearsal.order(&line).unwrap();
        let night = night.until(95, &mut rehearsal);
        night.assert_rate(55..=70, 40.0, 0.9);
        assert!(
            night.live().contains(&Kind::Apnoea) && !night.live().contains(&Kind::WhichPatient),
            "{}",
            night.story()
        );
    }
}

#[test]
fn a_covered_patient_who_uncovers_their_face_stays_the_patient() {
    let hand = Curve::through([(35.0, 1.35), (36.0, 0.0)]);
    let scene = Scene {
        frames_per_s: 15.0,
        ..small_scene([Person { hand, down: 0.25.into(), ..Person::default() }])
    };
    let mut breath = Breath::at(20.0);
    breath.irregularity = 0.2;
    let night = play(scene, None, &[breath], &[], 70);
    assert!(
        night.0[30].reading.breaths_per_min.is_some() && night.0[69].reading.hr_bpm.is_some(),
        "{} {:?}",
        night.story(),
        night.0[30]
    );
    assert_eq!(night.0[30].reading.subject, night.0[69].reading.subject);
    night.assert_alarms(&[]);
}

#[test]
fn a_patient_whose_hand_passes_over_their_face_keeps_their_pulse_and_is_not_taken_for_two() {
    for height in [1.2, 1.5] {
        let hand = Curve::through([(37.0, 0.0), (38.5, height), (46.0, height), (47.5, 0.0)]);
        let scene = small_scene([Person { hand, restlessness: 4.0, ..person(135.0) }]);
        let night = play(scene, None, &[Breath::at(42.0)], &[NEONATE], 65);
        night.assert_alarms(&[]);
        let states = Vec::from_iter(night.readings(48..=65).map(|reading| (reading.subject, reading.state)));
        let measured = states.iter().filter(|state| **state == (Some(1), State::Measuring)).count();
        assert!(measured >= 10 && states.iter().all(|state| state.0 == Some(1)), "{height}: {states:?}");
    }
}

#[test]
fn a_sleepers_heart_that_slows_to_twice_the_breathing_raises_hr_low() {
    let mut cot = Cot::default();
    cot.has_bare_head = true;
    let baby = Person { bpm: Curve::through([(45.0, 140.0), (55.0, 88.0)]), ..Person::default() };
    let night = play(
        Scene { frames_per_s: 15.0, ..small_scene([baby]) },
        Some(cot),
        &[Breath::at(44.0)],
        &[NEONATE],
        85,
    );
    night.assert_alarms(&[(Kind::HrLow, 52..=68)]);
    let numbers = Vec::from_iter(night.readings(70..=85).filter_map(|reading| reading.hr_bpm));
    assert!(numbers.len() >= 14 && numbers.iter().all(|bpm| (bpm - 88.0).abs() < 5.0), "{numbers:?}");
}
