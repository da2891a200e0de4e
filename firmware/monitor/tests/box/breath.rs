//! The breathing's alarms, the signs that must be seen, and what is shown and kept of the breathing.

use monitor::history::{HEADER, History, Series, decode, encode};
use monitor::settings::Overrides;
use vitals::State;
use vitals::breath::Breathing;

use crate::bench::Bench;

fn rate(per_min: f32) -> Breathing {
    Breathing::measured(per_min, 0.95)
}

/// Breathes until it has been out of breath for `seconds`.
fn pause(bench: &mut Bench, seconds: u8) {
    bench.breathe(5, None, rate(14.0));
    (6..=seconds).for_each(|pause_s| bench.breathe(1, None, Breathing::paused(pause_s.into())));
}

#[test]
fn apnoea_comes_at_its_delay_stays_without_a_number_and_latches() {
    for (settings, delay_s) in [("", 20), ("alarms.apnoea_s=12", 12), ("alarms.apnoea_s=45", 45)] {
        let mut bench = Bench::new(&format!("alarms.signs=either {settings}"));
        pause(&mut bench, delay_s - 1);
        assert_eq!(bench.alarms(), "");
        bench.breathe(30, None, Breathing::paused(delay_s.into()));
        assert_eq!(bench.alarms(), "apnoea high");
        assert!(bench.monitor.screen().caption().contains(&format!("No breath for {delay_s} s")));
        bench.breathe(10, None, Breathing::withheld(State::Motion));
        assert_eq!(bench.alarms(), "apnoea high");
        bench.breathe(4, None, rate(14.0));
        assert_eq!(bench.alarms(), "apnoea high latched");
        let mut restarted = Bench::after(bench.records(), "");
        restarted.hold(1, Some(70.0));
        assert_eq!(restarted.alarms(), "apnoea high latched");
        bench.order("alarm ack");
        assert_eq!(bench.alarms(), "");
    }
}

#[test]
fn a_pause_is_never_silent_for_lack_of_the_alarm_or_of_the_view() {
    let mut switched_off = Bench::new("alarms.signs=either alarms.apnoea_s=off");
    pause(&mut switched_off, 26);
    assert_eq!(switched_off.alarms(), "no_signal medium");

    let mut hidden = Bench::new("alarms.signs=either");
    pause(&mut hidden, 19);
    hidden.breathe(6, None, Breathing::withheld(State::WeakSignal));
    assert_eq!(hidden.alarms(), "no_signal medium");
}

#[test]
fn no_signal_follows_the_signs_that_must_be_seen() {
    let seen =
        [(Some(70.0), rate(14.0)), (Some(70.0), Breathing::withheld(State::WeakSignal)), (None, rate(14.0))];
    for (signs, expected) in [
        ("pulse", [false, false, true]),
        ("breathing", [false, true, false]),
        ("both", [false, true, true]),
        ("either", [false, false, false]),
    ] {
        let sounds = seen.map(|(bpm, breathing)| {
            let mut bench = Bench::new(&format!("alarms.signs={signs}"));
            bench.breathe(22, bpm, breathing);
            bench.alarms() == "no_signal medium"
        });
        assert_eq!(sounds, expected, "{signs}");
    }
}

#[test]
fn movement_puts_no_signal_off_but_not_for_ever() {
    let mut bench = Bench::new("alarms.signs=either");
    bench.breathe(10, None, rate(14.0));
    assert_eq!(bench.monitor.screen().caption(), "Pulse not seen | 14 br/min");
    bench.breathe(58, None, Breathing::withheld(State::Motion));
    assert_eq!(bench.alarms(), "");
    bench.breathe(3, None, Breathing::withheld(State::Motion));
    assert_eq!(bench.alarms(), "no_signal medium");
}

/// The seconds until the first alarm, and that alarm.
fn first_alarm(bench: &mut Bench, bpm: Option<f32>, breathing: Breathing) -> Option<(u32, String)> {
    (1..=200).find_map(|seconds| {
        bench.breathe(1, bpm, breathing);
        Some((seconds, bench.alarms())).filter(|(_, alarms)| !alarms.is_empty())
    })
}

#[test]
fn by_default_either_sign_will_do_but_breathing_that_is_lost_from_a_still_patient_sounds() {
    let [lost, moving] = [State::WeakSignal, State::Motion].map(Breathing::withheld);
    let mut crowded = moving;
    crowded.is_disturbed = true;
    let no_signal = |seconds| Some((seconds, "no_signal medium".to_owned()));
    for (known_s, bpm, breathing, expected) in [
        (10, None, rate(14.0), None),
        (10, Some(70.0), lost, no_signal(20)),
        (10, None, moving, None),
        (10, None, crowded, no_signal(30)),
        (10, None, Breathing::withheld(State::Acquiring), no_signal(30)),
        (9, None, moving, no_signal(20)),
        (9, Some(70.0), lost, Some((60, "breathing_unseen low".to_owned()))),
    ] {
        let mut bench = Bench::new("");
        bench.breathe(known_s, None, rate(14.0));
        assert_eq!(first_alarm(&mut bench, bpm, breathing), expected, "{known_s} {bpm:?} {breathing:?}");
    }
}

#[test]
fn breathing_unseen_stays_acknowledged_and_ends_once_breathing_is_known() {
    let (mut bench, lost) = (Bench::new(""), Breathing::withheld(State::WeakSignal));
    bench.breathe(60, Some(70.0), lost);
    bench.order("alarm ack");
    bench.breathe(3600, Some(70.0), lost);
    assert_eq!((bench.alarms().as_str(), bench.monitor.sound()), ("breathing_unseen low", None));
    bench.breathe(10, Some(70.0), rate(14.0));
    assert_eq!(bench.alarms(), "");
    for settings in ["alarms.signs=pulse", "alarms.signs=either", "breathing=off"] {
        assert_eq!(first_alarm(&mut Bench::new(settings), Some(70.0), lost), None, "{settings}");
    }
}

#[test]
fn a_limit_waits_for_its_delay_is_grave_at_the_ranges_edge_and_ends_with_numbers_when_switched_off() {
    let mut bench = Bench::new("profile=child");
    bench.breathe(20, Some(100.0), rate(11.0));
    assert_eq!(bench.alarms(), "");
    bench.breathe(1, Some(100.0), rate(11.0));
    assert_eq!(bench.alarms(), "breath_low medium");
    bench.order("set alarms.breath_low off");
    bench.breathe(3, Some(100.0), rate(11.0));
    assert_eq!(bench.alarms(), "");
    bench.breathe(21, Some(100.0), rate(120.0));
    assert_eq!(bench.alarms(), "breath_high high");
    bench.order("set alarms.signs both");
    let history = bench.history();
    assert!(
        history.contains("alarms.breath_low from 12 to 0") && history.contains("needs_breathing from 0 to 1"),
        "{history}"
    );
    let status = bench.order("status");
    assert!(
        status.contains("breaths_per_min: 120.0\n") && status.contains("breath_limits: off to 50"),
        "{status}"
    );
}

#[test]
fn settings_that_could_never_be_met_are_refused() {
    for (pairs, why) in [
        ([("breathing", "off"), ("alarms.signs", "both")], "breathing is false"),
        ([("alarms.breath_low", "29"), ("profile", "adult")], "below alarms.breath_high (30)"),
    ] {
        let mut overrides = Overrides::default();
        pairs.iter().for_each(|(key, text)| _ = overrides.set(key, text).unwrap());
        assert!(overrides.resolve().unwrap_err().to_string().contains(why));
    }
}

#[test]
fn the_trend_keeps_the_breathing_beside_the_pulse_through_its_file() {
    let mut bench = Bench::new("");
    bench.breathe(10, Some(70.0), rate(14.0));
    bench.breathe(10, Some(72.0), Breathing::withheld(State::Motion));
    bench.breathe(11, None, rate(16.0));
    let file = bench.records().iter().fold(HEADER.to_owned(), |text, record| text + &encode(record));
    let (records, damaged) = decode(file.as_bytes()).unwrap();
    let csv = History::new(records).csv(Series::Trend, 9, None);
    let means = Vec::from_iter(
        csv.lines().map(|row| [1, 7].map(|column| row.split(',').nth(column).unwrap()).join(" ")),
    );
    assert_eq!((damaged, means[0].as_str(), means[1].as_str()), (0, "hr_bpm breaths_per_min", "70 14"));
    assert!(means[3].ends_with(" 16") && means.len() == 4, "{csv}");
}

#[test]
fn breathing_alone_ends_a_standby() {
    let mut bench = Bench::new("");
    bench.hold_empty(5);
    bench.order("standby");
    bench.hold_empty(5);
    bench.breathe(6, None, rate(14.0));
    assert!(bench.history().ends_with("standby_ended"), "{}", bench.history());
}
