//! The board, on a clock of the test's own.
#![cfg(test)]

use messages::{Alarm, Kind, Priority, utc};
use proptest::prelude::*;
use serde_json::{Value, json};
use ward::{Board, Delivery, MAX_BOXES, Roster, Source};

const RELEASED: &str = include_str!("../../messages/tests/released-0.1.0.txt");

struct Rig {
    board: Board,
    now_s: f64,
}

impl Rig {
    fn new() -> Self {
        let mut board = Board::new(Roster::default(), 0.0);
        board.set_source(Source::Connected);
        Self { board, now_s: 0.0 }
    }

    fn deliver(&mut self, topic: &str, payload: &str, is_retained: bool) {
        let topic = &format!("pulsecam/{topic}");
        self.board.take(Delivery { topic, payload: Some(payload.as_bytes()), is_retained }, self.now_s);
    }

    fn send(&mut self, leaf: &str, mut message: Value, more: &Value) {
        message["time"] = utc(1e9 + self.now_s).into();
        message.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
        self.deliver(&format!("cot/{leaf}"), &message.to_string(), false);
    }

    fn reading(&mut self, more: &Value) {
        let reading = json!({"t": self.now_s, "subject": 1, "state": "measuring", "hr_bpm": 140.0, "confidence": 0.9, "calibrated": false});
        self.send("reading", reading, more);
    }

    fn alarms(&mut self, kinds: &[Kind], more: &Value) {
        let alarms = Vec::from_iter(kinds.iter().map(|&kind| Alarm::new(kind, Priority::High)));
        self.send("alarms", json!({"alarms": alarms, "paused": false, "t": 0.0}), more);
    }

    fn wait(&mut self, seconds: f64) {
        self.now_s += seconds;
        self.board.tick(self.now_s);
    }

    /// A box's seconds.
    fn run(&mut self, seconds: u32, kinds: &[Kind], more: &Value) {
        for _ in 0..seconds {
            self.wait(1.0);
            self.alarms(kinds, more);
            self.reading(more);
        }
    }

    fn beds(&mut self) -> Vec<Value> {
        serde_json::from_slice(&self.board.beds_json(self.now_s)).unwrap()
    }

    fn has_number(&mut self) -> bool {
        self.beds()[0]["hr_bpm"].is_number()
    }

    fn headlines(&mut self) -> Vec<String> {
        let beds = self.beds();
        beds[0]["alarms"]
            .as_array()
            .unwrap()
            .iter()
            .map(|alarm| alarm["headline"].as_str().unwrap().to_owned())
            .collect()
    }

    fn history(&self) -> Value {
        serde_json::from_slice(&self.board.history_json("cot", self.now_s).unwrap()).unwrap()
    }
}

fn from(sender: &str) -> Value {
    json!({"sender": sender})
}

#[test]
fn a_silent_box_loses_its_number_alarms_and_grows_urgent_though_the_broker_says_online() {
    let mut rig = Rig::new();
    rig.run(3, &[], &from("a"));
    rig.deliver("cot/status", "online", true);
    rig.wait(3.9);
    assert!(rig.has_number() && rig.headlines().is_empty());
    rig.wait(0.2);
    assert!(!rig.has_number() && rig.headlines() == ["!! OFFLINE"]);
    rig.wait(120.0);
    assert_eq!(rig.headlines(), ["!!! OFFLINE"]);
    rig.run(1, &[], &from("a"));
    assert!(rig.has_number() && rig.headlines().is_empty());
}

#[test]
fn a_box_that_dies_during_an_apnoea_is_urgent_at_once_and_the_apnoea_has_not_ended() {
    let mut rig = Rig::new();
    rig.run(3, &[Kind::Apnoea], &from("a"));
    rig.deliver("cot/status", "offline", false);
    assert_eq!(
        (rig.headlines(), rig.beds()[0]["last_alarms"].clone()),
        (vec!["!!! OFFLINE".to_owned()], json!(["!!! APNOEA"]))
    );
    assert_eq!(rig.history()["episodes"][1]["ending"], "unknown");
}

#[test]
fn news_that_falls_behind_loses_its_number_and_alarms_before_it_is_5_s_late() {
    // With its own count, and as version 0.2 with only `t`. Neither's wall clock can be trusted.
    for count in ["sent_s", "t"] {
        let mut rig = Rig::new();
        for second in 0..60 {
            let news =
                json!({"sender": "a", count: 7000 + second, "time": utc(1e9 - 3600.0 * f64::from(second))});
            rig.alarms(if second < 50 { &[] } else { &[Kind::Apnoea] }, &news);
            rig.reading(&news);
            let late_s = rig.now_s - f64::from(second);
            assert!(late_s > 3.5 || (rig.has_number() && rig.headlines().is_empty()), "{late_s}");
            assert!(
                late_s < 4.5 || (!rig.has_number() && rig.headlines()[0].ends_with("OFFLINE")),
                "{late_s}"
            );
            rig.wait(1.0 / 0.6);
        }
        let bed = rig.beds().remove(0);
        assert!(
            bed["reason"].as_str().unwrap().contains("too late") && bed["age_s"].as_f64() > Some(39.0),
            "{bed}"
        );
        assert_eq!(
            (rig.headlines(), &bed["last_alarms"]),
            (vec!["!!! OFFLINE".to_owned()], &json!(["!!! APNOEA"]))
        );
        let caught_up = json!({"sender": "a", count: 7000.0 + rig.now_s});
        rig.reading(&caught_up);
        assert_eq!(rig.headlines(), ["!!! OFFLINE"]);
        rig.alarms(&[], &caught_up);
        assert!(rig.has_number() && rig.headlines().is_empty());
    }
}

#[test]
fn a_bed_is_never_calm_between_an_outage_and_the_boxs_next_word_on_its_alarms() {
    let mut rig = Rig::new();
    rig.run(3, &[], &from("a"));
    rig.wait(23.0);
    for _ in 0..8 {
        rig.reading(&from("a"));
        assert!(!rig.headlines().is_empty());
        rig.wait(1.0);
    }
    rig.run(1, &[Kind::Apnoea], &from("a"));
    assert_eq!(rig.headlines(), ["!!! APNOEA"]);
}

#[test]
fn a_box_that_dies_in_standby_grows_urgent() {
    let mut rig = Rig::new();
    rig.run(3, &[], &json!({"sender": "a", "standby": true}));
    let headlines = [5.0, 120.0].map(|seconds| {
        rig.wait(seconds);
        rig.headlines()
    });
    assert_eq!(headlines, [["! OFFLINE"], ["!! OFFLINE"]]);
}

#[test]
fn what_the_broker_has_kept_gives_no_number_and_the_last_runs_alarm_does_not_fire() {
    let mut rig = Rig::new();
    for (leaf, json) in RELEASED.lines().take(8).filter_map(|line| line.split_once(' ')) {
        rig.deliver(&format!("cot/{leaf}"), json, true);
    }
    assert!(!rig.has_number() && rig.headlines().is_empty());
    rig.reading(&from("a"));
    assert!(rig.has_number() && rig.headlines().is_empty());
}

#[test]
fn readings_without_alarms_are_not_taken_for_calm_unless_the_box_never_repeats_them() {
    for (more, expected) in [(from("a"), vec!["!!! BAD MESSAGES"]), (json!({}), vec!["!!! APNOEA"])] {
        let mut rig = Rig::new();
        rig.run(1, &[Kind::Apnoea], &more);
        for _ in 0..11 {
            rig.wait(1.0);
            rig.reading(&more);
        }
        assert_eq!(rig.headlines(), expected);
    }
}

#[test]
fn a_replayed_alarm_goes_into_the_history_at_its_own_time_and_clears_nothing() {
    let mut rig = Rig::new();
    rig.run(100, &[Kind::HrLow], &from("a"));
    let past = json!({"sender": "a", "replayed": true, "time": utc(1e9 + 40.0)});
    for kinds in [&[Kind::Apnoea][..], &[Kind::Apnoea], &[]] {
        rig.alarms(kinds, &past);
    }
    assert_eq!(rig.headlines(), ["!!! HR LOW"]);
    let episodes = rig.history()["episodes"].take();
    assert_eq!(
        (episodes.as_array().unwrap().len(), &episodes[0]["ending"], &episodes[0]["ago_s"]),
        (2, &json!("missed"), &json!(60))
    );
}

#[test]
fn a_restart_is_no_conflict_but_a_sender_that_returns_is_and_both_patients_alarms_show() {
    let mut rig = Rig::new();
    rig.run(5, &[], &from("a"));
    rig.run(1, &[Kind::Apnoea], &from("b"));
    assert!(!rig.has_number());
    rig.run(4, &[Kind::Apnoea], &from("b"));
    assert!(rig.has_number() && rig.beds()[0]["conflict"] == false);
    rig.run(1, &[], &from("a"));
    assert!(!rig.has_number() && rig.headlines() == ["!!! APNOEA", "!! NAME TAKEN"]);
    rig.run(4, &[], &from("a"));
    assert!(rig.has_number() && rig.headlines().is_empty());
}

#[test]
fn released_namesakes_show_by_their_clocks_or_else_by_evicting_each_other() {
    for ahead_s in [500.0, 0.0] {
        let mut rig = Rig::new();
        for turn in 0..8 {
            rig.deliver("cot/status", "offline", false);
            rig.deliver("cot/status", "online", false);
            for _ in 0..15 {
                rig.wait(1.0);
                rig.reading(&json!({"t": rig.now_s + ahead_s * f64::from(turn % 2)}));
                assert!(
                    turn < 3 || (!rig.has_number() && rig.beds()[0]["conflict"] == true),
                    "{ahead_s}: {turn}"
                );
            }
        }
    }
}

#[test]
fn a_released_box_is_a_bed_until_its_first_result() {
    let mut rig = Rig::new();
    for (leaf, json) in RELEASED.lines().filter_map(|line| line.split_once(' ')) {
        assert!(rig.beds().iter().all(|bed| bed["kiosk"] == false && bed.get("fault").is_none()));
        rig.deliver(&format!("cot/{leaf}"), json, false);
    }
    assert!(rig.beds()[0]["kiosk"] == true && rig.beds()[0]["simulated"] == true);
}

#[test]
fn a_new_patient_has_none_of_the_last_ones_trend_or_alarms() {
    let mut rig = Rig::new();
    rig.run(20, &[Kind::Apnoea], &from("a"));
    rig.run(1, &[], &json!({"sender": "a", "patient_since": "now", "hr_bpm": 99.0}));
    let history = rig.history();
    let spans = history["trends"][0][0]["spans"].as_array().unwrap().iter().filter(|span| !span.is_null());
    assert_eq!((Vec::from_iter(spans), &history["episodes"]), (vec![&json!([99, 99, 99])], &json!([])));
}

#[test]
fn a_flood_of_readings_does_not_crowd_out_an_alarm() {
    let mut rig = Rig::new();
    (0..2000).for_each(|_| rig.reading(&from("a")));
    rig.alarms(&[Kind::Apnoea], &from("a"));
    assert!(!rig.has_number() && rig.headlines() == ["!!! APNOEA", "!! BAD MESSAGES"]);
    rig.run(11, &[], &from("a"));
    assert!(rig.has_number() && rig.headlines().is_empty());
}

#[test]
fn a_removed_box_returns_when_it_speaks_and_one_too_many_is_told_of() {
    let mut rig = Rig::new();
    rig.deliver("cot/status", "offline", true);
    rig.board.set_source(Source::Down("gone".to_owned()));
    assert!(rig.board.retire("cot", 0.0).is_err());
    rig.board.set_source(Source::Connected);
    rig.board.retire("cot", 0.0).unwrap();
    rig.deliver("cot/status", "online", true);
    assert!(rig.beds().is_empty());
    rig.reading(&from("a"));
    (0..MAX_BOXES).for_each(|name| rig.deliver(&format!("x{name}/status"), "online", false));
    let ward: Value = serde_json::from_slice(&rig.board.ward_json(1, 0.0)).unwrap();
    assert!(ward["is_full"] == true && rig.beds().len() == MAX_BOXES && rig.has_number());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn whatever_comes_a_number_is_fresh_and_a_silent_bed_alarms(steps in prop::collection::vec((0..8u8, "[ab]", 0.0..3.0f64), 1..60)) {
        let (mut rig, mut read_s) = (Rig::new(), f64::MIN);
        rig.deliver("cot/status", "online", true);
        for (what, sender, pause_s) in steps {
            match what {
                0..=2 => {
                    rig.reading(&from(&sender));
                    read_s = rig.now_s;
                }
                3 => rig.alarms(&[], &from(&sender)),
                4 => rig.deliver("cot/status", "online", sender == "a"),
                5 => rig.deliver("cot/status", "offline", false),
                6 => rig.reading(&json!({"hr_bpm": -1.0})),
                _ => rig.deliver("cot/reading", RELEASED.lines().nth(3).unwrap().split_once(' ').unwrap().1, true),
            }
            rig.wait(pause_s);
            if rig.now_s - read_s.max(0.0) >= 4.0 {
                prop_assert!(!rig.has_number() && rig.headlines().iter().any(|headline| headline.ends_with("OFFLINE")));
            }
            prop_assert!(!rig.has_number() || rig.beds()[0]["hr_bpm"] == 140.0);
        }
    }
}
