//! Messages are read by the types that wrote them.
#![cfg(test)]

use messages::{Body, Kind, Message, Priority, Topic, name_of};

const TOPICS: [Topic; 4] = [Topic::Reading, Topic::Alarms, Topic::Result, Topic::Health];

const NO_BREATHING: &str = r#","breaths_per_min":null,"breath_state":"no_subject","breath_confidence":0.0"#;

#[test]
fn every_message_of_the_release_is_read_and_written_again_to_the_letter() {
    let lines =
        Vec::from_iter(include_str!("released-0.1.0.txt").lines().map(|line| line.split_once(' ').unwrap()));
    for topic in TOPICS {
        let own = Vec::from_iter(lines.iter().filter(|(leaf, _)| *leaf == topic.leaf()));
        assert!(!own.is_empty(), "{topic:?}");
        for (_, json) in own {
            let message = Message::parse(topic, json).unwrap();
            let without_later_fields =
                message.json().replace(",\"irregular\":null,\"rmssd_ms\":null", "").replace(NO_BREATHING, "");
            assert_eq!((message.topic(), without_later_fields.as_str()), (topic, *json));
        }
    }
}

#[test]
fn a_later_firmwares_alarms_and_fields_are_read() {
    let json = r#"{"alarms":[{"kind":"fever","class":"physiological","priority":"high","extreme":false,"latched":false,
        "acknowledged":false,"limit_bpm":null,"celsius":39.5}],"paused":false,"t":4.0,"time":"x","standby":true,"patient_since":"y","ward":3}"#;
    let message = Message::parse(Topic::Alarms, json).unwrap();
    assert_eq!(Message::parse(Topic::Alarms, &message.json()).unwrap(), message);
    assert_eq!((message.standby, message.patient_since.as_deref()), (true, Some("y")));
    let Body::Alarms { alarms, .. } = message.body else { panic!("{message:?}") };
    assert!(matches!(alarms[0].kind, Kind::Other(_)) && name_of(alarms[0].kind) == "fever");
    assert_eq!(alarms[0].priority, Priority::High);
}

#[test]
fn a_payload_of_another_shape_is_refused_by_the_name_of_what_it_lacks() {
    let error = Message::parse(Topic::Alarms, r#"{"alarms":[],"t":1,"time":"x"}"#).unwrap_err();
    assert!(error.to_string().starts_with("paused: "), "{error}");
    for json in ["", "online", "[]", "null", "{}"] {
        assert!(TOPICS.iter().all(|&topic| Message::parse(topic, json).is_err()), "{json}");
    }
}
