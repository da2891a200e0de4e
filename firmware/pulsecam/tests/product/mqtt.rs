//! The real binary against a real mosquitto.

use rustix::process::Signal;
use serde_json::json;

use crate::rig::{Broker, Mail, Process, Terminal, demo};
use crate::support::{pulsecam, text};

fn on<'a>(mail: &'a [Mail], leaf: &'a str) -> impl Iterator<Item = &'a Mail> {
    mail.iter().filter(move |mail| mail.topic.starts_with("pulsecam/") && mail.topic.ends_with(leaf))
}

#[test]
fn every_topic_has_its_payload_retention_and_quality_of_service() {
    let broker = Broker::open();
    let listener = broker.listen();
    let mut unit = Process::start(demo("--speed 8 --bpm 84").args([
        "--mqtt",
        &broker.url("mqtt"),
        "--name",
        "Cot \"3\" ä",
    ]));
    let mut mail =
        listener.until(|mail| mail.topic.ends_with("health") && mail.json["uptime_s"].as_u64() > Some(20));
    unit.stop();
    mail.extend(listener.until_offline());

    for (leaf, qos, is_retained) in
        [("status", 1, true), ("alarms", 1, true), ("reading", 0, false), ("health", 0, false)]
    {
        let first = on(&mail, leaf).next().unwrap();
        assert_eq!(
            (first.topic.clone(), first.qos, first.is_retained),
            (format!("pulsecam/Cot \"3\" ä/{leaf}"), qos, is_retained)
        );
    }
    assert_eq!(Vec::from_iter(on(&mail, "status").map(|mail| &mail.text)), ["online", "offline"]);
    assert_eq!(on(&mail, "alarms").last().unwrap().json["alarms"], json!([]));
    let (reading, health) =
        (&on(&mail, "reading").last().unwrap().json, &on(&mail, "health").last().unwrap().json);
    assert!((reading["hr_bpm"].as_f64().unwrap() - 84.0).abs() < 3.0, "{reading}");
    assert!(
        reading["simulated"] == true
            && reading["calibrated"] == false
            && reading["time"].as_str().unwrap().ends_with('Z')
    );
    assert!(
        health["frame_rate"] == 30.0 && health["dropped_frames"] == 0 && health["memory_mb"].is_number(),
        "{health}"
    );

    let config = mail
        .iter()
        .find(|mail| {
            mail.topic.starts_with("homeassistant/sensor/") && mail.topic.ends_with("heart_rate/config")
        })
        .unwrap();
    assert!(
        config.is_retained
            && config.json["expire_after"] == 5
            && config.json["device"]["name"] == "Cot \"3\" ä"
    );
    assert_eq!(config.json["state_topic"], on(&mail, "reading").next().unwrap().topic);
    assert!(mail.iter().all(|mail| mail.text.len() < 1000), "nothing has room for a picture");
    assert!(!broker.log().contains(" SUBSCRIBE from pulsecam"), "nothing can reach the box");
}

#[test]
fn the_will_declares_a_killed_box_offline() {
    let broker = Broker::open();
    let (listener, unit) = (broker.listen(), Process::start(demo("").args(["--mqtt", &broker.url("mqtt")])));
    listener.first(|mail| mail.text == "online");
    unit.signal(Signal::KILL);
    assert!(listener.first(|mail| mail.text == "offline").is_retained);
}

fn survives_an_outage(mut broker: Broker, mut command: std::process::Command) {
    let folder = tempfile::tempdir().unwrap();
    let (listener, mut console) = (broker.listen(), Terminal::open(folder.path()));
    let mut unit = Process::start(command.arg("--console").arg(&console.path));
    console.greet();
    listener.first(|mail| mail.json["hr_bpm"].is_number());
    drop((listener, broker.process.take()));

    // An alarm comes and goes while the broker is away.
    console.status_with("mqtt: down");
    console.order("set alarms.high_bpm 60");
    console.status_with("alarm: hr_high");
    console.order("reset alarms.high_bpm");
    console.status_with("alarm: none");
    let missed: serde_json::Value = serde_json::from_str(&console.order("watch 1")).unwrap();

    // It is held still until the new broker has a listener.
    unit.signal(Signal::STOP);
    broker.start();
    let listener = broker.listen();
    unit.signal(Signal::CONT);
    let mut mail = listener.all_until(|mail| mail.topic.ends_with("/reading"));
    unit.stop();
    mail.extend(listener.all_until(|mail| mail.text == "offline"));
    assert!(
        mail[0].topic.ends_with("/alarms") && mail[0].kinds().is_empty() && mail[0].is_retained,
        "{:?}",
        mail[0]
    );
    let past = on(&mail, "alarms").find(|mail| mail.kinds() == ["hr_high"]).unwrap();
    assert!(past.json["replayed"] == true && !past.is_retained && past.json.get("expires").is_none());
    assert_eq!(on(&mail, "status").next().unwrap().text, "online");
    let alarms = Vec::from_iter(on(&mail, "alarms").map(Mail::kinds));
    assert_eq!(alarms.last(), Some(&vec![]));
    assert!(on(&mail, "reading").all(|mail| mail.json["t"].as_f64() > missed["t"].as_f64()));
    assert!(mail.iter().any(|mail| mail.topic.starts_with("homeassistant/")));
    let readings = unit.rest();
    assert!(
        (1..)
            .zip(&readings)
            .all(|(t, reading)| reading["t"] == f64::from(t) && (t < 12 || reading["hr_bpm"].is_number()))
    );
}

#[test]
fn an_outage_leaves_the_measuring_alone_and_is_followed_by_the_present_alarms_the_past_ones_and_no_old_reading()
 {
    let (broker, mut command) = (Broker::open(), demo("--speed 5"));
    command.args(["--mqtt", &broker.url("mqtt")]);
    survives_an_outage(broker, command);
}

#[test]
fn so_it_does_over_tls_with_a_client_certificate_and_a_password() {
    let (broker, mut command) = (Broker::guarded("hunter2"), demo("--speed 5"));
    command.args(broker.login("ca.pem", "hunter2"));
    survives_an_outage(broker, command);
}

#[test]
fn a_refused_password_is_reported_but_never_shown_and_can_be_mended_from_the_console() {
    let (broker, folder) = (Broker::guarded("hunter2"), tempfile::tempdir().unwrap());
    let mut console = Terminal::open(folder.path());
    let unit = Process::start(
        demo("--speed 5 -v").args(broker.login("ca.pem", "hunter1")).arg("--console").arg(&console.path),
    );
    console.greet();
    let mut shown = console.status_with("mqtt: down; the broker refuses the login");
    unit.reads(72.0);
    console.send("set mqtt.password hunter2\r");
    shown += &[
        console.reply(),
        console.status_with("mqtt: connected"),
        console.order("get"),
        console.order("log"),
        unit.log(),
    ]
    .concat();
    assert!(!shown.contains("hunter") && shown.contains("mqtt.password = (hidden)"), "{shown}");
}

#[test]
fn the_doctor_trusts_only_the_set_authority_and_says_how_to_mend_a_login() {
    let broker = Broker::guarded("hunter2");
    let report = |authority, password| {
        let mut doctor = pulsecam();
        doctor
            .args(["doctor", "--camera"])
            .arg(broker.file("absent.mp4"))
            .args(broker.login(authority, password));
        text(&doctor.output().unwrap().stdout)
    };
    assert!(report("ca.pem", "hunter2").contains("ok    broker"));
    assert!(report("stranger.pem", "hunter2").contains("To mend it: check mqtt.ca_file"));
    assert!(report("ca.pem", "hunter1").contains("To mend it: check mqtt.username and mqtt.password"));
}

#[test]
fn a_broker_that_hangs_holds_up_neither_the_measuring_nor_the_stop() {
    let broker = Broker::open();
    let mut unit = Process::start(demo("--speed 2").args(["--mqtt", &broker.url("mqtt")]));
    unit.logs("mqtt: connected");
    broker.process.as_ref().unwrap().signal(Signal::STOP);
    unit.reads(72.0);
    unit.logs("; trying again");
    unit.stop();
}
