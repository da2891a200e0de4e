//! The kiosk on simulated visitors, with its results read from a real broker.

use serde_json::{Value, json};

use crate::alarms::play;

#[test]
fn each_visitor_gets_one_result_of_their_own_without_an_identity() {
    let (_, results) = play("--mode kiosk --seconds 56", "result");
    assert_eq!(results.len(), 2, "{results:?}");
    for (result, (bpm, flag)) in results.iter().zip([(72.0, Value::Null), (122.4, json!("high"))]) {
        let json = &result.json;
        assert!(
            (json["hr_bpm"].as_f64().unwrap() - bpm).abs() < 4.0
                && json["flag"] == flag
                && json["outcome"] == "measured",
            "{json}"
        );
        assert!(
            json["duration_s"].as_f64().unwrap() <= 12.0
                && json.get("subject").is_none()
                && json.get("face").is_none()
        );
        assert!(result.qos == 1 && !result.is_retained);
    }
}

#[test]
fn it_gives_up_once_on_a_photograph() {
    let (_, results) =
        play("--mode kiosk --cast sitter --pulse 0 --set kiosk.time_limit_s=15 --seconds 40", "result");
    let outcomes = Vec::from_iter(
        results.iter().map(|mail| [&mail.json["outcome"], &mail.json["hr_bpm"], &mail.json["reason"]]),
    );
    assert_eq!(outcomes, [[&json!("timed_out"), &Value::Null, &json!("weak_signal")]]);
}
