//! The alarms of a whole box.

use monitor::alarm::{Alarms, Faults, Kind, Press, Priority};
use monitor::settings::Settings;
use monitor::{Action, Broker, Event, Part};
use vitals::State;

use crate::bench::Bench;

#[test]
fn a_dead_camera_loses_the_number_and_alarms_within_three_seconds() {
    for tenths in 100..110 {
        let mut bench = Bench::new("");
        bench.pass(tenths, Some(&[(1, 100.0, Some(70.0))]));
        assert_eq!(bench.monitor.screen().reading.hr_bpm, Some(70.0));
        bench.pass(25, None);
        assert_eq!(
            (bench.monitor.screen().reading.state, bench.alarms()),
            (State::NoCamera, "no_camera medium".into())
        );
        assert!(bench.messages().any(|message| message.json().contains("\"state\":\"no_camera\"")));
    }
}

#[test]
fn frames_without_readings_lose_the_number_and_raise_no_signal() {
    let mut bench = Bench::new("");
    bench.hold(10, Some(70.0));
    let mut frames_until = |end_s: u32| {
        for time_s in (100..=10 * end_s)
            .map(|tenth| f64::from(tenth) / 10.0)
            .filter(|time_s| *time_s > f64::from(end_s) - 7.0)
        {
            let frame = Event::Frame(Box::new(monitor::FrameSummary { time_s, ..Default::default() }));
            bench.monitor.step(Some(frame), monitor::Now { uptime_s: time_s, unix_s: 0.0 });
        }
        (bench.monitor.screen().reading.hr_bpm, bench.alarms())
    };
    assert_eq!([12, 19, 26].map(&mut frames_until), [Some(70.0), None, None].map(|bpm| (bpm, String::new())));
    assert_eq!(frames_until(33), (None, "no_signal medium".into()));
}

#[test]
fn a_jump_of_the_wall_clock_neither_ends_nor_prolongs_a_pause() {
    for jump_s in [1.8e9, -1e6] {
        let mut bench = Bench::new("");
        bench.hold(10, Some(130.0));
        bench.tell(Event::Button(Press::Long));
        bench.clock_s = jump_s;
        bench.hold(119, Some(130.0));
        assert_eq!((bench.monitor.sound(), bench.monitor.screen().pause_left_s), (None, Some(1)));
        bench.hold(1, Some(130.0));
        assert_eq!(bench.monitor.sound(), Some(Priority::Medium));
    }
}

#[test]
fn the_button_acknowledges_pauses_and_resumes_and_the_history_tells_each_step() {
    let mut bench = Bench::new("");
    bench.hold(5, Some(130.0));
    for press in [Press::Long, Press::Long, Press::Short] {
        bench.tell(Event::Button(press));
    }
    assert_eq!(bench.monitor.sound(), None);
    for (seconds, bpm) in [(3, 150.0), (3, 130.0), (1, 150.0), (3, 130.0)] {
        bench.hold(seconds, Some(bpm));
    }
    assert_eq!(
        (bench.alarms(), bench.monitor.sound()),
        ("hr_high high latched".into(), Some(Priority::High))
    );
    bench.tell(Event::Button(Press::Short));
    bench.hold(3, Some(80.0));
    let expected = "started, raised hr_high, paused, resumed, acknowledged hr_high, raised hr_high, latched hr_high, \
        raised hr_high, latched hr_high, eased hr_high, cleared hr_high";
    assert_eq!(bench.history(), expected);
}

#[test]
fn a_calibration_hides_no_alarm_of_the_raw_rate_and_may_raise_its_own() {
    for (offset, bpm, expected) in [
        (10, 45.0, "hr_low medium"),
        (-10, 125.0, "hr_high medium"),
        (10, 115.0, "hr_high medium"),
        (-10, 55.0, "hr_low medium"),
        (40, 35.0, "hr_low high"),
        (10, 80.0, ""),
    ] {
        let mut bench = Bench::new(&format!("calibration.offset_bpm={offset}"));
        bench.hold(5, Some(bpm));
        assert_eq!(bench.alarms(), expected, "{offset} {bpm}");
    }
}

#[test]
fn a_rate_at_the_edge_of_the_range_is_beyond_a_limit_there() {
    let widest = "alarms.low_bpm=20 alarms.extreme_low_bpm=20 alarms.high_bpm=320";
    for (bpm, expected) in [(20.0, "hr_low high"), (21.0, ""), (319.0, ""), (320.0, "hr_high high")] {
        let mut bench = Bench::new(widest);
        bench.hold(5, Some(bpm));
        assert_eq!(bench.alarms(), expected, "{bpm}");
    }
}

#[test]
fn a_broker_that_is_lost_or_keeps_dropping_raises_no_broker_until_it_is_steady() {
    let mut bench = Bench::new("mqtt.broker=mqtt://127.0.0.1 breathing=false");
    let mut stays = |state: Broker, seconds| {
        bench.tell(Event::Broker(state));
        bench.hold(seconds, Some(70.0));
        bench.alarms()
    };
    let down = || Broker::Down("refused".into());
    assert_eq!([stays(down(), 29), stays(Broker::Connected, 6), stays(down(), 20)], ["", "", ""]);
    assert_eq!([stays(Broker::Connected, 2), stays(Broker::Connecting, 9)], ["", ""]);
    assert_eq!([stays(down(), 2), stays(Broker::Connected, 4)], ["no_broker medium"; 2]);
    assert_eq!(stays(Broker::Connected, 1), "");
}

#[test]
fn each_failed_part_raises_its_alarm_until_it_works_and_a_kiosk_never_sounds() {
    for (mode, part, expected, sound) in [
        ("bedside", Part::Display, "device_fault low", Some(Priority::Low)),
        ("bedside", Part::Settings, "bad_settings medium", Some(Priority::Medium)),
        ("bedside", Part::History, "bad_history low", Some(Priority::Low)),
        ("kiosk", Part::Settings, "bad_settings low", None),
    ] {
        let mut bench = Bench::new(&format!("mode={mode}"));
        bench.tell(Event::Fault(part, Some("broken".into())));
        assert_eq!((bench.alarms().as_str(), bench.monitor.sound()), (expected, sound));
        bench.tell(Event::Fault(part, None));
        assert_eq!(bench.alarms(), "");
    }
}

#[test]
fn a_box_says_so_whenever_its_alarms_reach_nobody() {
    let warnings = |bench: &Bench| {
        bench
            .actions
            .iter()
            .filter(|action| matches!(action, Action::Warn(text) if text.contains("reach nobody")))
            .count()
    };
    let mut bench = Bench::new("");
    assert!(bench.order("status").contains("warning: alarms reach nobody") && warnings(&bench) == 1);
    for outlet in ["display.output st7789", "alarms.buzzer_pin 12", "mqtt.broker mqtt://127.0.0.1"] {
        bench.order(&format!("set {outlet}"));
        assert!(!bench.order("status").contains("warning"));
    }
    let failures = [
        Event::Fault(Part::Display, Some("broken".into())),
        Event::Broker(Broker::Down("refused".into())),
        Event::Fault(Part::Gpio, Some("broken".into())),
    ];
    for failure in failures {
        assert_eq!(warnings(&bench), 1);
        bench.tell(failure);
    }
    assert!(
        bench.order("status").contains("no buzzer, display or broker is working") && warnings(&bench) == 2
    );
    bench.tell(Event::Fault(Part::Display, None));
    assert!(
        !bench.order("status").contains("warning")
            && !Bench::new("mode=kiosk").order("status").contains("warning")
    );
}

#[test]
fn a_limit_that_is_changed_applies_from_the_next_reading() {
    let mut bench = Bench::new("");
    bench.hold(5, Some(110.0));
    bench.order("set alarms.high_bpm 100");
    bench.hold(5, Some(110.0));
    assert_eq!(bench.alarms(), "hr_high medium");
}

#[test]
fn the_log_tells_of_each_alarm_pause_and_new_patient_in_a_line() {
    let mut bench = Bench::new("");
    bench.hold(5, Some(130.0));
    [Press::Long, Press::NewPatient].into_iter().for_each(|press| bench.tell(Event::Button(press)));
    let lines = bench
        .actions
        .iter()
        .filter_map(|action| if let Action::Log(line) = action { Some(line.as_str()) } else { None });
    assert_eq!(
        Vec::from_iter(lines),
        [
            "alarm hr_high raised (medium)",
            "alarm sound paused",
            "new patient",
            "alarm hr_high cleared (medium)",
            "alarm sound resumed"
        ]
    );
}

#[test]
fn readings_that_stop_coming_count_as_a_loss_of_signal() {
    let mut alarms = Alarms::new(&Settings::default().alarms, true, 0.0);
    (0..10).for_each(|second| alarms.read(Some(70.0), second.into()));
    (0..300).for_each(|tenth| alarms.tick(Faults::default(), 9.05 + f64::from(tenth) / 10.0));
    assert_eq!(Vec::from_iter(alarms.active().iter().map(|alarm| alarm.kind)), [Kind::NoSignal]);
}
