//! What keeps a reader of the broker from taking silence, or another box's word, for "all is well".

use std::collections::BTreeSet;
use std::path::Path;

use rustix::process::Signal;

use crate::rig::{Broker, Mail, Process, demo, eventually};
use crate::support::{pulsecam, succeeds, text};

fn unit(broker: &Broker, flags: &str) -> Process {
    Process::start(demo(flags).args(["--fps", "15", "--mqtt", &broker.url("mqtt")]))
}

fn unit_in(state: &Path, broker: &Broker, flags: &str) -> Process {
    unit(broker, &format!("{flags} --state {}", state.display()))
}

fn console(state: &Path, command: &str) -> String {
    text(&succeeds(pulsecam().args(["console", "--state"]).arg(state).args(command.split(' '))).stdout)
}

/// The entities that a Home Assistant would find if it started now.
fn entities(broker: &Broker) -> BTreeSet<String> {
    let listener = broker.listen();
    broker.publish("end", "-l", "end");
    let configs = listener.until(|mail| mail.topic == "end").into_iter();
    configs.filter_map(|mail| Some(mail.json["unique_id"].as_str()?.to_owned())).collect()
}

#[test]
fn the_alarms_go_before_online_are_repeated_unchanged_and_expire() {
    let broker = Broker::open();
    let (listener, _unit) = (broker.listen(), unit(&broker, ""));
    let mail = listener.all_until(|mail| mail.json["repeated"] == true);
    let (first, repeat) = (&mail[0], mail.last().unwrap());
    assert!(
        first.topic.ends_with("/alarms") && repeat.topic == first.topic && repeat.is_retained,
        "{first:?}"
    );
    assert!(
        repeat.json["time"] == first.json["time"]
            && repeat.json["expires"].as_str() > first.json["expires"].as_str()
    );
    let configs = Vec::from_iter(mail.iter().filter(|mail| mail.json["unique_id"].is_string()));
    assert!(
        configs.len() == 7
            && configs.iter().all(|config| config.json["expire_after"].as_u64() <= Some(10)
                && config.json["expire_after"].is_u64())
    );
    let senders = BTreeSet::from_iter(
        mail.iter()
            .filter(|mail| mail.json["time"].is_string())
            .map(|mail| mail.json["sender"].as_str().unwrap()),
    );
    assert_eq!(senders.len(), 1);
}

#[test]
fn namesakes_stay_connected_say_so_and_are_calm_again_when_one_has_gone() {
    let (broker, folders) = (Broker::open(), [(); 2].map(|()| tempfile::tempdir().unwrap()));
    let first = unit_in(folders[0].path(), &broker, "");
    first.logs("mqtt: connected");
    let mut second = unit_in(folders[1].path(), &broker, "");
    [&first, &second].into_iter().for_each(|unit| unit.logs("alarm name_taken raised (medium)"));
    assert!(console(folders[1].path(), "status").contains("warning: the name is taken"));

    // One that is started afresh has been evicted by nobody, and must learn of the other all the same.
    second.stop();
    second = unit_in(folders[1].path(), &broker, "");
    second.logs("alarm name_taken raised");
    let (listener, senders) = (broker.listen(), std::cell::RefCell::new(Vec::new()));
    listener.first(|mail| {
        let mut senders = senders.borrow_mut();
        match mail.json["sender"].as_str().filter(|_| mail.json["name_taken"] == true) {
            _ if mail.text == "offline" => senders.clear(),
            Some(sender) if mail.topic.ends_with("/reading") => senders.push(sender.to_owned()),
            _ => {}
        }
        senders.len() >= 10 && BTreeSet::from_iter(senders.iter()).len() == 2
    });

    second.signal(Signal::KILL);
    listener.until_offline();
    assert!(listener.first(|mail| mail.topic.ends_with("/status")).text == "online");
    listener.first(|mail| mail.topic.ends_with("/alarms") && !mail.kinds().contains(&"name_taken"));
}

#[test]
fn entities_are_withdrawn_when_the_box_loses_them_or_is_renamed() {
    let (broker, folder) = (Broker::open(), tempfile::tempdir().unwrap());
    let has = |name: &str, own: &[&str]| {
        let expected = ["heart_rate", "state", "alarm"]
            .iter()
            .chain(own)
            .map(|entity| format!("pulsecam_{name}_{entity}"));
        let expected = BTreeSet::from_iter(expected);
        eventually(&format!("{expected:?}"), || (entities(&broker) == expected).then_some(()));
    };
    let mut unit = unit_in(folder.path(), &broker, "--name a");
    has("a", &["standby", "breathing_rate", "breath_state", "apnoea"]);
    console(folder.path(), "set breathing false");
    has("a", &["standby"]);
    console(folder.path(), "set name b");
    has("b", &["standby"]);
    unit.stop();
    let _unit = unit_in(folder.path(), &broker, "--name c --mode kiosk");
    has("c", &["result"]);
    console(folder.path(), "set mqtt.discovery false");
    eventually("no entity", || entities(&broker).is_empty().then_some(()));
}

#[test]
fn a_reader_that_comes_after_a_kiosks_result_still_gets_it() {
    let broker = Broker::open();
    let (listener, _unit) = (broker.listen(), unit(&broker, "--mode kiosk --speed 3"));
    let result = listener.first(|mail| mail.topic.ends_with("/result"));
    let is_repeat = |mail: &Mail| mail.topic.ends_with("/last_result");
    let repeat = broker.listen().all_until(is_repeat).pop().unwrap();
    assert!(
        repeat.json["time"].as_str() >= result.json["time"].as_str() && repeat.json["hr_bpm"].is_number()
    );
    assert!(repeat.json["kiosk"] == true && !repeat.is_retained);
}
