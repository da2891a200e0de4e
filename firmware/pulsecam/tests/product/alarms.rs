//! The bedside monitor on simulated scenes, with its alarms read from a real broker.

use std::fs;

use serde_json::{Value, json};

use crate::rig::{Broker, Mail, Process, Terminal, demo};
use crate::support::{pulsecam, succeeds, text};

/// Plays a scene as fast as it goes. Gives the readings, and the messages of one topic.
pub fn play(flags: &str, leaf: &str) -> (Vec<Value>, Vec<Mail>) {
    let broker = Broker::open();
    let listener = broker.listen();
    let mut unit = Process::start(demo(flags).args(["--speed", "100", "--mqtt", &broker.url("mqtt")]));
    unit.ends_well();
    let mail =
        listener.until_offline().into_iter().filter(|mail| mail.topic == format!("pulsecam/demo/{leaf}"));
    (unit.rest(), mail.collect())
}

fn first_alarm(mail: &[Mail]) -> (f64, &Value) {
    let first = mail.iter().find(|mail| !mail.kinds().is_empty()).expect("no alarm came");
    (first.json["t"].as_f64().unwrap(), &first.json["alarms"][0])
}

#[test]
fn a_newborn_falling_from_150_to_70_alarms_within_15_seconds_and_the_alarm_latches() {
    let (_, mail) = play("--profile neonate --bpm 25:150,25:70,55:70,55:150 --seconds 80", "alarms");
    let (t, alarm) = first_alarm(&mail);
    assert!(
        (25.0..=40.0).contains(&t) && alarm["kind"] == "hr_low" && alarm["class"] == "physiological",
        "{t}: {alarm}"
    );
    let last = &mail.last().unwrap().json["alarms"][0];
    assert_eq!(
        [&last["kind"], &last["priority"], &last["latched"]],
        [&json!("hr_low"), &json!("high"), &json!(true)]
    );
}

#[test]
fn an_adult_rising_from_80_to_140_alarms_within_15_seconds() {
    let (_, mail) = play("--bpm 25:80,25:140 --seconds 42", "alarms");
    let (t, alarm) = first_alarm(&mail);
    assert!((25.0..=40.0).contains(&t) && alarm["kind"] == "hr_high", "{t}: {alarm}");
}

#[test]
fn a_pulse_that_stops_during_an_alarm_loses_its_number_and_never_reads_as_recovery() {
    let (readings, mail) = play("--bpm 130 --pulse 25:1,25:0 --seconds 58", "alarms");
    assert!(
        readings[24]["hr_bpm"].is_number()
            && readings[34..].iter().all(|reading| reading["hr_bpm"].is_null() && reading["face"].is_array())
    );
    assert_eq!(
        Vec::from_iter(mail.iter().map(Mail::kinds)),
        [vec![], vec!["hr_high"], vec!["hr_high", "no_signal"]]
    );
}

#[test]
fn a_box_that_never_gets_a_number_alarms_after_20_seconds() {
    let (_, mail) = play("--pulse 0 --seconds 23", "alarms");
    let (t, alarm) = first_alarm(&mail);
    assert!(
        (19.0..=20.0).contains(&t) && alarm["kind"] == "no_signal" && alarm["class"] == "technical",
        "{t}: {alarm}"
    );
}

#[test]
fn a_carer_who_leans_in_changes_nothing() {
    let (readings, mail) = play("--cast carer --bpm 66 --seconds 50", "alarms");
    assert!(mail.iter().all(|mail| mail.kinds().is_empty()));
    for reading in &readings[11..] {
        assert!(
            reading["subject"] == 1 && reading["hr_bpm"].as_f64().is_some_and(|bpm| (bpm - 66.0).abs() < 3.0),
            "{reading}"
        );
    }
}

#[test]
fn nor_is_the_carer_measured_beside_an_empty_bed() {
    let (readings, mail) = play("--cast carer --set bedside.zone=0,200,100,40 --seconds 44", "alarms");
    assert!(
        readings.iter().all(|reading| reading["state"] == "no_subject")
            && mail.last().unwrap().kinds() == ["no_signal"]
    );
}

#[test]
fn alarms_are_acknowledged_and_paused_from_the_console_and_their_history_survives_a_restart() {
    let folder = tempfile::tempdir().unwrap();
    let mut console = Terminal::open(folder.path());
    let start = |console: &Terminal| {
        Process::start(
            demo("--speed 8 --bpm 130 --state").arg(folder.path()).arg("--console").arg(&console.path),
        )
    };
    let mut unit = start(&console);
    console.greet();
    console.status_with("alarm: hr_high, medium priority");
    assert!(console.order("alarm pause").contains("paused: 120 s left"));
    console.order("set alarms.extreme_high_bpm 125");
    assert!(!console.status_with("hr_high, high priority").contains("paused"));
    assert!(console.order("alarm ack").contains("acknowledged"));
    unit.stop();

    let mut console = Terminal::open(folder.path());
    let _unit = start(&console);
    console.greet();
    let history = console.order("alarm history");
    let events = Vec::from_iter(history.lines().map(|row| row.split(',').nth(1).unwrap()).take(9));
    assert_eq!(
        events,
        ["event", "started", "raised", "paused", "raised", "resumed", "acknowledged", "stopped", "started"]
    );
    let exported = text(&succeeds(pulsecam().args(["export", "trend", "--state"]).arg(folder.path())).stdout);
    let mean: f64 = exported.lines().nth(1).unwrap().split(',').nth(1).unwrap().parse().unwrap();
    assert!((mean - 130.0).abs() < 3.0 && console.order("trend all").starts_with(&exported), "{exported}");
    assert!(fs::read_to_string(folder.path().join("trend.log")).unwrap().starts_with("pulsecam history 1\n"));
}
