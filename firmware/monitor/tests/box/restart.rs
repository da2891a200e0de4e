//! What one run hands on to the next, through the history.

use monitor::history::{History, Record, Series};

use crate::bench::Bench;

fn restarted(bench: &Bench) -> Bench {
    Bench::after(bench.records(), "")
}

#[test]
fn an_extreme_alarm_that_nobody_has_seen_comes_back_latched_through_any_number_of_restarts() {
    for recovered_s in [0, 5] {
        let mut bench = Bench::new("");
        bench.hold(5, Some(35.0));
        bench.order("alarm pause");
        bench.hold(recovered_s, Some(70.0));
        let mut records = bench.records();
        for kept in [usize::MAX, 1, usize::MAX] {
            bench = Bench::after(records.clone(), "");
            bench.hold(5, Some(70.0));
            assert_eq!(
                (bench.alarms(), bench.history()),
                ("hr_low high latched".into(), "started, latched hr_low".into())
            );
            // One run loses its power just after its first record.
            records.extend(bench.records().into_iter().take(kept));
        }
        bench.order("alarm ack");
        assert_eq!(Bench::after([records, bench.records()].concat(), "").alarms(), "");
    }
}

#[test]
fn nothing_else_comes_back() {
    for (bpm, seconds, command) in [
        (Some(150.0), 5, "alarm ack"),
        (Some(150.0), 5, "standby"),
        (Some(150.0), 5, "patient new"),
        (Some(130.0), 5, "status"),
        (None, 100, "status"),
    ] {
        let mut bench = Bench::new("");
        bench.hold(seconds, bpm);
        assert_ne!(bench.alarms(), "");
        bench.order(command);
        assert_eq!(
            (restarted(&bench).alarms(), restarted(&bench).monitor.screen().notice),
            (String::new(), None)
        );
        assert!(History::new(bench.records()).unseen_alarms().is_empty(), "{command}");
    }
}

#[test]
fn nor_an_alarm_that_a_whole_run_has_gone_without() {
    let mut bench = Bench::new("");
    bench.hold(5, Some(150.0));
    let mut kiosk = Bench::after(bench.records(), "mode=kiosk");
    kiosk.actions.extend(kiosk.monitor.stop(kiosk.now()));
    assert_eq!(kiosk.history(), "started, stopped");
    assert_eq!(Bench::after([bench.records(), kiosk.records()].concat(), "").alarms(), "");
}

#[test]
fn every_change_of_a_limit_is_in_the_history_even_one_made_while_the_box_was_off() {
    let mut bench = Bench::new("alarms.delay_s=5");
    for command in
        ["set alarms.low_bpm 55", "set alarms.buzzer_pin 12", "set calibration.slope 1.05", "set name cot"]
    {
        bench.order(command);
    }
    let expected =
        "started, limit_changed alarms.low_bpm from 50 to 55, limit_changed calibration.slope from 1 to 1.05";
    assert_eq!(bench.history(), expected);
    let mut next = Bench::after(bench.records(), "calibration.slope=1.05 alarms.low_bpm=55");
    next.hold(1, None);
    assert_eq!(next.history(), "started, limit_changed alarms.delay_s from 5 to 3");
}

#[test]
fn the_last_patients_trend_stays_cleared_in_whichever_order_the_files_are_read() {
    let mut bench = Bench::new("");
    bench.hold(20, Some(70.0));
    bench.order("patient new");
    bench.pass(100, Some(&[(2, 100.0, Some(90.0))]));
    let (trend, alarms): (Vec<Record>, _) =
        bench.records().into_iter().partition(|record| Series::of(record) == Series::Trend);
    for records in [[trend.clone(), alarms.clone()], [alarms, trend]] {
        let history = History::new(records.concat());
        assert!(
            history
                .csv(Series::Trend, 99, None)
                .ends_with("uptime_s\n1970-01-01T00:00:30Z,90,90,90,9,1,30\n")
        );
        assert_eq!(history.patient_since().as_deref(), Some("1970-01-01T00:00:20Z"));
    }
}
