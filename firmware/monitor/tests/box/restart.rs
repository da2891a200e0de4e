//! What one run hands on to the next, through the history.

use monitor::history::{History, Record, Series};

use crate::bench::Bench;

fn restarted(bench: &Bench) -> Bench {
    Bench::after(bench.records(), "")
}

#[test]
fn an_extreme_alarm_that_nobody_has_seen_comes_back_latched_through_any_number_of_restarts() {
    let mut bench = Bench::new("");
    bench.hold(5, Some(35.0));
    bench.order("alarm pause");
    bench.hold(5, Some(70.0));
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

#[test]
fn an_emergency_comes_back_sounding_whether_or_not_it_was_seen_and_ends_with_recovery() {
    for (bpm, command, alarm, recovered) in [
        (150.0, "alarm ack", "hr_high high", "hr_high high latched"),
        (150.0, "standby", "hr_high high", "hr_high high latched"),
        (130.0, "status", "hr_high medium", ""),
    ] {
        let mut bench = Bench::new("");
        bench.hold(5, Some(bpm));
        bench.order(command);
        let mut bench = restarted(&bench);
        bench.hold(5, None);
        assert_eq!((bench.alarms().as_str(), bench.monitor.sound().is_some()), (alarm, true));
        bench.hold(3, Some(70.0));
        assert_eq!(bench.alarms(), recovered);
    }
}

#[test]
fn the_count_towards_no_signal_goes_on_if_there_has_been_a_patient() {
    for (measured_s, missing_s, due_s) in [(20, 0, 20), (20, 14, 10), (20, 15, 5), (20, 100, 0), (0, 100, 20)]
    {
        let mut bench = Bench::new("");
        bench.hold(measured_s, Some(70.0));
        bench.hold(missing_s, None);
        let mut bench = restarted(&bench);
        let quiet = (0..60).take_while(|_| {
            let is_quiet = bench.alarms().is_empty();
            bench.hold(1, None);
            is_quiet
        });
        assert_eq!(quiet.count(), due_s, "{measured_s} {missing_s}");
    }
}

#[test]
fn nothing_comes_back_of_a_patient_who_has_gone_or_recovered() {
    for (bpm, command) in [(None, "patient new"), (Some(70.0), "alarm ack"), (Some(70.0), "standby")] {
        let mut bench = Bench::new("");
        bench.hold(25, Some(150.0));
        bench.hold(40, bpm);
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
