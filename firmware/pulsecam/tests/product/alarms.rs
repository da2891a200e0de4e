//! The bedside monitor on simulated scenes, with its alarms read from a real broker.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};

use crate::console::start;
use crate::rig::{Broker, Mail, Process, demo};
use crate::support::{pulsecam, simulate, succeeds, text};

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
        readings.len() == 58
            && readings[24]["hr_bpm"].is_number()
            && readings[34..].iter().all(|reading| reading["hr_bpm"].is_null() && reading["face"].is_array())
    );
    assert_eq!(
        Vec::from_iter(mail.iter().map(Mail::kinds)),
        [vec![], vec!["hr_high"], vec!["pulse_lost", "hr_high"]]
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
    assert_eq!((readings.len(), Vec::from_iter(mail.iter().map(Mail::kinds))), (50, vec![vec![]]));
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
    assert_eq!(readings.iter().filter(|reading| reading["state"] == "no_subject").count(), 44);
    assert_eq!(mail.last().unwrap().kinds(), ["no_signal"]);
}

#[test]
fn alarms_are_acknowledged_and_paused_from_the_console_and_their_history_survives_a_restart() {
    let folder = tempfile::tempdir().unwrap();
    let (mut unit, mut console) = start(folder.path(), "--speed 8 --bpm 130");
    console.status_with("alarm: hr_high, medium priority");
    assert!(console.order("alarm pause").contains("paused: 120 s left"));
    console.order("set alarms.extreme_high_bpm 125");
    assert!(!console.status_with("hr_high, high priority").contains("paused"));
    assert!(console.order("alarm ack").contains("acknowledged"));
    while console.order("trend all").lines().count() < 2 {
        unit.reads(130.0);
    }
    unit.stop();

    let (_unit, mut console) = start(folder.path(), "--speed 8 --bpm 130");
    let history = console.order("alarm history");
    let events = Vec::from_iter(history.lines().map(|row| row.split(',').nth(1).unwrap()).take(10));
    assert_eq!(
        events,
        [
            "event",
            "started",
            "raised",
            "paused",
            "limit_changed",
            "raised",
            "resumed",
            "acknowledged",
            "stopped",
            "started"
        ]
    );
    let exported = text(&succeeds(pulsecam().args(["export", "trend", "--state"]).arg(folder.path())).stdout);
    let mean: f64 = exported.lines().nth(1).unwrap().split(',').nth(1).unwrap().parse().unwrap();
    assert!((mean - 130.0).abs() < 3.0 && console.order("trend all").starts_with(&exported), "{exported}");
    assert!(fs::read_to_string(folder.path().join("trend.log")).unwrap().starts_with("pulsecam history 1\n"));
}

#[test]
fn a_pause_before_handling_outlasts_the_lost_signal() {
    let folder = tempfile::tempdir().unwrap();
    let (_unit, mut console) = start(folder.path(), "--speed 8 --cast feed");
    console.order("alarm pause");
    assert!(console.status_with("alarm: no_signal").contains("paused: "));
}

#[test]
fn a_pause_on_no_signal_is_ended_by_a_slow_heart() {
    let folder = tempfile::tempdir().unwrap();
    let (_unit, mut console) = start(folder.path(), "--speed 8 --bpm 46 --pulse 45:0,45:1 --breaths 0");
    console.status_with("alarm: no_signal");
    assert!(console.order("alarm pause").contains("no_signal"));
    assert!(!console.status_with("alarm: hr_low, medium").contains("paused"));
}

#[test]
fn a_calibration_beyond_its_bound_is_warned_of_and_hides_no_alarm() {
    let mut unit =
        Process::start(&mut demo("--bpm 35 --set calibration.offset_bpm=40 --seconds 30 --speed 100"));
    unit.ends_well();
    let last = unit.rest().pop().unwrap();
    assert!(last["hr_bpm"].as_f64().is_some_and(|bpm| (bpm - 1.25 * 35.0).abs() < 2.0), "{last}");
    for words in [
        "warn: the calibration would move 30 bpm by 40",
        "alarm hr_low raised (high)",
        "warn: alarms reach nobody",
    ] {
        assert!(unit.log().contains(words), "{}", unit.log());
    }
}

#[test]
fn a_latched_alarm_survives_a_power_cut_until_it_is_acknowledged() {
    let folder = tempfile::tempdir().unwrap();
    let (unit, mut console) = start(folder.path(), "--speed 20 --bpm 15:150,17:72");
    console.status_with("hr_high, high priority, extreme, latched");
    // The disk does its jobs in order.
    console.order("save");
    drop(unit);
    let (mut unit, mut console) = start(folder.path(), "");
    assert!(console.order("alarm").contains("hr_high, high priority, extreme, latched"));
    console.order("alarm ack");
    unit.stop();
    assert!(start(folder.path(), "").1.order("alarm").starts_with("alarm: none"));
}

#[test]
fn a_lost_broker_is_an_alarm_until_it_is_back() {
    let (folder, mut broker) = (tempfile::tempdir().unwrap(), Broker::open());
    let (_unit, mut console) = start(folder.path(), &format!("--speed 10 --mqtt {}", broker.url("mqtt")));
    assert!(!console.status_with("mqtt: connected").contains("warning"));
    broker.process = None;
    assert!(console.status_with("alarm: no_broker, medium").contains("warning: alarms reach nobody"));
    broker.start();
    console.status_with("alarm: none");
}

#[test]
fn closing_standard_output_stops_neither_the_box_nor_its_alarm() {
    let (folder, broker) = (tempfile::tempdir().unwrap(), Broker::open());
    let (video, listener) = (simulate(folder.path(), "--seconds 60 --fps 15 --bpm 130"), broker.listen());
    let mut command = pulsecam();
    command.args(["run", "--mqtt", &broker.url("mqtt"), "--camera"]).arg(video);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
    let mail = listener.first(|mail| mail.kinds() == ["hr_high"] || mail.text == "offline");
    kill_process(Pid::from_child(&child), Signal::TERM).unwrap();
    let log = text(&child.wait_with_output().unwrap().stderr);
    assert!(mail.kinds() == ["hr_high"] && log.contains("warn: standard output has been closed"), "{log}");
}

#[test]
fn but_a_demo_that_only_prints_ends_with_its_reader() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    assert!(text(&succeeds(demo("--seconds 1000000").stdout(writer)).stderr).contains("info: stopped"));
}

#[test]
fn the_demos_patient_is_healthy_under_every_profile() {
    for (profile, bpm) in [("child", 100.0), ("neonate", 140.0)] {
        let mut unit = Process::start(demo("--speed 100 --fps 15 --seconds 60 --profile").arg(profile));
        unit.reads(bpm);
        unit.reading(|reading| reading["breaths_per_min"].is_number());
        unit.ends_well();
        assert!(!unit.log().contains("raised"), "{}", unit.log());
    }
}
