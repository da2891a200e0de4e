//! Who is measured, through the real binary: feeds, carers, crowds, standby and a new patient.

use std::path::PathBuf;

use lab::sim::{Curve, Person, Scene};
use serde_json::Value;

use crate::console::start;
use crate::rig::Broker;
use crate::support::{film, is_near, kinds, person, pulsecam, readings, small_scene, succeeds, text};

/// Plays each scene as a camera of one bedside monitor.
fn replay(scenes: Vec<Scene>, seconds: u32, flags: &str) -> Vec<Value> {
    let (folder, mut command) = (tempfile::tempdir().unwrap(), pulsecam());
    command.args(["analyze", "--alarms"]).args(flags.split_whitespace());
    for (camera, scene) in scenes.into_iter().enumerate() {
        let path: PathBuf = folder.path().join(format!("{camera}.mkv"));
        command.arg("--camera").arg(film(path, Scene { frames_per_s: 15.0, ..scene }, seconds.into()));
    }
    let lines = readings(&mut command);
    assert_eq!(lines.len(), seconds as usize);
    lines
}

fn is_never_wrong(lines: &[Value], bpm: f64) -> bool {
    lines.iter().all(|line| line["hr_bpm"].is_null() || is_near(line, bpm))
}

#[test]
fn a_patient_who_is_hidden_shown_outside_the_zone_and_slid_back_is_measured_again() {
    let before = Person { present_s: 0.0..12.0, across: 0.25.into(), ..person(84.0) };
    let after =
        Person { present_s: 16.0..99.0, across: Curve::through([(19.0, 0.8), (22.0, 0.25)]), ..person(84.0) };
    for flags in ["--set bedside.zone=0,0,160,240", ""] {
        let lines = replay(vec![small_scene([before.clone(), after.clone()])], 36, flags);
        assert!(
            is_near(&lines[10], 84.0) && lines[17]["state"] == "no_subject" && is_near(&lines[35], 84.0),
            "{lines:?}"
        );
    }
}

#[test]
fn a_carer_in_the_second_camera_is_not_shown_when_the_patient_is_hidden_in_the_first() {
    let patient = small_scene([Person { present_s: 0.0..20.0, ..person(66.0) }]);
    let zones = "--set bedside.zone=60,20,200,190 --set bedside.zone_1=60,20,200,190";
    // A larger face; one of the same size; and one that comes too late for its pulse to be known.
    for (size, enters_s, flags) in [(0.4, 18.0, ""), (0.4, 10.0, zones), (0.3, 10.0, ""), (0.3, 19.0, "")] {
        let carer =
            Person { present_s: enters_s..99.0, size: size.into(), is_mirrored: true, ..person(105.0) };
        let lines = replay(vec![patient.clone(), Scene { seed: 2, ..small_scene([carer]) }], 50, flags);
        assert!(
            is_near(&lines[18], 66.0) && is_never_wrong(&lines, 66.0),
            "{size} {enters_s}: {:?}",
            Vec::from_iter(lines.iter().map(|line| line["hr_bpm"].as_f64()))
        );
        assert_eq!(kinds(&lines[49]), ["no_signal"]);
    }
}

#[test]
fn a_carers_face_that_takes_the_patients_place_from_one_frame_to_the_next_gives_no_number() {
    let carer = Person { present_s: 24.0..99.0, size: 0.375.into(), ..person(131.0) };
    let second = Scene { seed: 2, ..small_scene([Person { present_s: 0.0..24.0, ..person(87.0) }, carer]) };
    let first = small_scene([Person { present_s: 0.0..27.0, ..person(87.0) }]);
    let zones = "--set bedside.zone=60,20,200,190 --set bedside.zone_1=60,20,200,190";
    let lines = replay(vec![first, second], 55, zones);
    assert!(
        is_near(&lines[22], 87.0) && lines[30..].iter().all(|line| line["hr_bpm"].is_null()),
        "{lines:?}"
    );
    assert_eq!(kinds(&lines[54]), ["no_signal"]);
}

#[test]
fn a_second_camera_at_another_distance_takes_over_once_it_has_shown_the_same_pulse() {
    let first = small_scene([Person { present_s: 0.0..24.0, ..person(96.0) }]);
    let second = small_scene([Person { size: 0.45.into(), ..person(96.0) }]);
    let lines = replay(vec![first, second], 34, "");
    assert!(lines[11..].iter().all(|line| is_near(line, 96.0) && line["subject"] == 1), "{lines:?}");
    assert_eq!(lines[33]["camera"], 1);
}

#[test]
fn four_adults_neither_evict_an_infant_nor_keep_them_from_being_found_again() {
    let infant = |present_s| Person { present_s, size: 0.11.into(), down: 0.14.into(), ..person(140.0) };
    let adult = |n: u8| Person {
        present_s: 3.0..99.0,
        across: (0.125 + 0.25 * f32::from(n)).into(),
        down: 0.75.into(),
        size: 0.18.into(),
        ..person(70.0)
    };
    let people = [infant(0.0..18.0), infant(22.0..99.0)].into_iter().chain((0..4).map(adult)).collect();
    let lines = replay(vec![Scene { people, ..Scene::default() }], 42, "--profile neonate");
    assert!(lines[..17].iter().all(|line| line["subject"] == 1), "{lines:?}");
    assert!(
        is_near(&lines[16], 140.0) && is_near(&lines[41], 140.0) && is_never_wrong(&lines, 140.0),
        "{lines:?}"
    );
}

#[test]
fn standby_keeps_an_empty_cot_quiet_shows_over_mqtt_and_ends_when_the_patient_is_back() {
    let (folder, broker) = (tempfile::tempdir().unwrap(), Broker::open());
    let listener = broker.listen();
    let (unit, mut console) =
        start(folder.path(), &format!("--speed 8 --cast feed --mqtt {}", broker.url("mqtt")));
    unit.reading(|reading| reading["state"] == "no_subject");
    assert!(console.order("standby").starts_with("patient: standby"));
    let is_alarms = |mail: &crate::rig::Mail| mail.topic == "pulsecam/demo/alarms";
    assert!(listener.first(|mail| is_alarms(mail) && mail.json["standby"] == true).is_retained);
    assert_eq!(listener.first(|mail| mail.topic.ends_with("/reading")).json["standby"], true);
    let ended = listener.first(is_alarms);
    assert!(
        ended.json["standby"].is_null() && ended.kinds().is_empty() && ended.json["t"].as_f64() > Some(60.0),
        "{ended:?}"
    );
    assert!(console.order("alarm history").contains("standby_ended"));
}

#[test]
fn a_new_patient_starts_without_the_last_ones_alarm_trend_or_signal_and_mqtt_says_so() {
    let (folder, broker) = (tempfile::tempdir().unwrap(), Broker::open());
    let listener = broker.listen();
    let flags = format!("--speed 10 --bpm 45:150,47:72 --mqtt {}", broker.url("mqtt"));
    let (mut unit, mut console) = start(folder.path(), &flags);
    console.status_with("hr_high, high priority, extreme, latched");
    assert!(console.order("trend").contains(",1,30"));
    console.order("patient reset");
    assert!(listener.first(|mail| mail.json["patient_since"].is_string()).kinds().is_empty());
    assert_eq!(unit.reading(|reading| reading["subject"] == 2)["state"], "acquiring");
    unit.reads(72.0);
    unit.stop();
    let exported =
        |series| text(&succeeds(pulsecam().args(["export", series, "--state"]).arg(folder.path())).stdout);
    assert!(exported("alarms").contains("new_patient") && exported("alarms").contains("cleared,hr_high"));
    let on_disk = std::fs::read_to_string(folder.path().join("trend.log")).unwrap_or_default();
    assert!(!exported("trend").contains(",1,30") && !on_disk.contains("\"uptime_s\":30,"), "{on_disk}");
}
