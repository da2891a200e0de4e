//! Brokers that drop what a login may not write, and the manual's own.

use std::fs;
use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;
use std::thread;

use crate::rig::{Broker, Process, Terminal, Ward, demo};
use crate::support::{pulsecam, succeeds, text};

const MANUAL: &str = include_str!("../../../../docs/broker.md");

fn doctor(flags: &[impl AsRef<std::ffi::OsStr>]) -> String {
    let report = pulsecam().args(["doctor", "--camera", "absent.mp4"]).args(flags).output().unwrap().stdout;
    Vec::from_iter(text(&report).lines().skip_while(|line| !line.contains("broker (MQTT)"))).join("\n")
}

#[test]
fn denied_alarms_raise_no_broker_with_the_cause_and_arrive_once_the_acl_is_mended() {
    let (broker, folder) = (Broker::with_acl("topic pulsecam/cot/#"), tempfile::tempdir().unwrap());
    let (listener, mut console) = (broker.listen(), Terminal::open(folder.path()));
    let flags = ["--name", "cot", "--mqtt", &broker.url("mqtt")];
    let _unit = Process::start(demo("--speed 4 --fps 15").args(flags).arg("--console").arg(&console.path));
    console.greet();
    listener.first(|mail| mail.json["hr_bpm"].is_number());

    // The connection stays up throughout, and its readings get through.
    broker.set_acl("topic pulsecam/cot/#\ntopic deny pulsecam/cot/alarms");
    let cause = "the broker refuses pulsecam/cot/alarms: not authorised by its ACL";
    console.status_with(&format!("mqtt: down; {cause}"));
    console.order("set alarms.high_bpm 60");
    console.status_with("alarm: hr_high");
    console.order("reset alarms.high_bpm");
    console.status_with("alarm: no_broker");
    let report = doctor(&flags);
    assert!(report.starts_with("FAIL") && report.contains(cause), "{report}");

    broker.set_acl("topic pulsecam/cot/#");
    let mail = listener.until(|mail| mail.kinds().contains(&"hr_high"));
    assert!(mail.last().unwrap().json["replayed"] == true && mail.iter().all(|mail| mail.text != "offline"));
    console.status_with("alarm: none");
}

#[test]
fn a_box_that_is_denied_everything_alarms_within_45_s_with_the_cause_even_if_the_broker_also_hangs_up() {
    let hangs_up = Broker::with(|folder| {
        fs::write(folder.join("acl"), "topic pulsecma/#").unwrap();
        "allow_anonymous true\nacl_file acl".to_owned()
    });
    for broker in [Broker::with_acl("topic pulsecma/#"), hangs_up] {
        let flags = ["--name", "cot", "--mqtt", &broker.url("mqtt")];
        let mut unit = Process::start(demo("--speed 8 --fps 15 --seconds 45").args(flags));
        unit.ends_well();
        let log = unit.log();
        let last_reason = log.lines().rfind(|line| line.ends_with("trying again")).unwrap();
        assert!(
            log.contains("no_broker raised") && last_reason.contains("refuses pulsecam/cot/alarms"),
            "{log}"
        );
        assert!(doctor(&flags).contains("pulsecam/cot/alarms, pulsecam/cot/reading, pulsecam/cot/status"));
    }
}

#[test]
fn a_login_that_may_only_write_its_own_topics_works_and_doctor_publishes_nothing() {
    let broker = Broker::with_acl("topic write pulsecam/cot/#");
    let (listener, flags) = (broker.listen(), ["--name", "cot", "--mqtt", &broker.url("mqtt")]);
    assert!(doctor(&flags).starts_with("ok "));
    let mut unit = Process::start(demo("--speed 4 --fps 15 --seconds 45").args(flags));
    let mail = listener.until_offline();
    unit.ends_well();
    assert!(mail.iter().all(|mail| !mail.text.is_empty() && mail.kinds().is_empty()), "{mail:?}");
    assert!(
        unit.log().contains("refuses homeassistant/") && !unit.log().contains("trying again"),
        "{}",
        unit.log()
    );
}

/// Passes MQTT 3.1.1 on to the broker, and meets any other version with these bytes and a closed connection.
fn older_than_mqtt_5(broker: &Broker, refusal: &'static [u8]) -> String {
    let (listener, behind) =
        (TcpListener::bind("127.0.0.1:0").unwrap(), broker.url("mqtt").replace("mqtt://", ""));
    let url = format!("mqtt://{}", listener.local_addr().unwrap());
    let serve = move |mut client: TcpStream| -> io::Result<()> {
        let mut hello = [0; 512];
        let length = client.read(&mut hello)?;
        if !hello.windows(5).any(|name| name == b"MQTT\x04") {
            return client.write_all(refusal);
        }
        let mut server = TcpStream::connect(&behind)?;
        server.write_all(&hello[..length])?;
        for (mut from, mut to) in [(client.try_clone()?, server.try_clone()?), (server, client)] {
            thread::spawn(move || io::copy(&mut from, &mut to));
        }
        Ok(())
    };
    thread::spawn(move || listener.incoming().flatten().for_each(|client| _ = serve(client)));
    url
}

#[test]
fn a_broker_that_knows_only_mqtt_3_still_works_and_is_said_to_be_blind() {
    for refusal in [&b"\x20\x02\x00\x01"[..], b""] {
        let broker = Broker::open();
        let (listener, url) = (broker.listen(), older_than_mqtt_5(&broker, refusal));
        let unit = Process::start(demo("--fps 15").args(["--mqtt", &url]));
        listener.first(|mail| mail.topic.ends_with("/reading"));
        unit.logs("speaks only MQTT 3.1.1");
        assert!(!unit.log().contains("trying again"), "{}", unit.log());
        let report = doctor(&["--mqtt", &url]);
        assert!(report.starts_with("warn") && report.contains("3.1.1"), "{report}");
    }
}

/// The block of the manual whose first line names this file.
fn from_manual(file: &str) -> &str {
    MANUAL.split_once(&format!("# /etc/mosquitto/{file}\n")).unwrap().1.split_once("```").unwrap().0
}

#[test]
fn the_manuals_configuration_lets_each_login_do_its_own_part_and_no_more() {
    let broker = Broker::with(|folder| {
        fs::write(folder.join("acl"), from_manual("acl")).unwrap();
        fs::write(folder.join("passwords"), "").unwrap();
        for user in ["cot-3", "ward", "homeassistant"] {
            succeeds(
                Command::new("mosquitto_passwd")
                    .args(["-b", "passwords", user, "secret"])
                    .current_dir(folder),
            );
        }
        // The rig has its own listener, on loopback, and has changed this default.
        from_manual("conf.d/pulsecam.conf")
            .replace("listener 1883", "max_queued_messages 1000")
            .replace("/etc/mosquitto/", "")
    });
    let login = |user: &str| {
        [
            format!("--mqtt={}", broker.url("mqtt")),
            format!("--set=mqtt.username={user}"),
            "--set=mqtt.password=secret".into(),
        ]
    };
    let as_box = |user: &str, name: &str| [&login(user)[..], &[format!("--name={name}")]].concat();
    let (ward, unit) = (
        Ward::start(&login("ward")),
        Process::start(demo("--speed 4 --fps 15").args(as_box("cot-3", "cot-3"))),
    );
    ward.bed("cot-3", |bed| bed["hr_bpm"].is_number());
    assert!(!unit.log().contains("warn"), "{}", unit.log());
    let mut home_assistant = Command::new("mosquitto_sub");
    home_assistant
        .args(["-L", &(broker.url("mqtt").replace("://", "://homeassistant:secret@") + "/homeassistant/#")]);
    succeeds(home_assistant.args(["-C", "1", "-W", "60"]));
    assert!(doctor(&as_box("cot-3", "cot-3")).starts_with("ok "));
    for user in ["cot-3", "ward"] {
        assert!(doctor(&as_box(user, "cot-4")).contains("not authorised"));
    }
    assert!(doctor(&["--mqtt", &broker.url("mqtt")]).contains("refuses the login"));
}
