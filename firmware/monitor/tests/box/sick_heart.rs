//! The alarms that need no number: on the last few beats, and on a pulse that has stopped.

use monitor::alarm::{Alarms, Finding, Kind, Priority, Rate};
use monitor::settings::AlarmSettings;
use vitals::{RateBounds, Vital};

const UNSEEN: Finding =
    Finding { rate: None, recent: None, has_stopped: false, stopped_s: 0.0, is_expected_back: false };
const STOPPED: Finding = Finding { has_stopped: true, ..UNSEEN };

fn number(bpm: f32) -> Finding {
    Finding { rate: Some(Rate { raw: bpm, corrected: bpm }), ..UNSEEN }
}

fn beats(at_least: f32, at_most: f32, finding: Finding) -> Finding {
    Finding { recent: Some(RateBounds { at_least, at_most }), ..finding }
}

struct Watch(Alarms, f64);

impl Watch {
    /// At the adult's limits, after a calm start.
    fn new() -> Self {
        let mut watch = Self(Alarms::new(&AlarmSettings::default(), true, 0.0), 0.0);
        watch.hold(10, number(70.0));
        watch
    }

    /// Each alarm's kind, its priority and whether it is latched.
    fn hold(&mut self, seconds: u32, finding: Finding) -> Vec<(Kind, Priority, bool)> {
        for _ in 0..seconds {
            self.1 += 1.0;
            self.0.read_vitals(|vital| if vital == Vital::Pulse { finding } else { UNSEEN }, self.1);
        }
        self.0.active().iter().map(|alarm| (alarm.kind, alarm.priority, alarm.latched)).collect()
    }
}

#[test]
fn beats_well_beyond_a_limit_alarm_at_once_whatever_the_number_says() {
    for shown in [number(70.0), UNSEEN] {
        assert_eq!(Watch::new().hold(1, beats(0.0, 45.0, shown)), [(Kind::HrLow, Priority::Medium, false)]);
        assert_eq!(
            Watch::new().hold(1, beats(150.0, f32::INFINITY, shown)),
            [(Kind::HrHigh, Priority::High, false)]
        );
    }
}

#[test]
fn beats_just_beyond_a_limit_wait_for_the_delay_and_unsure_ones_raise_nothing() {
    let mut watch = Watch::new();
    assert_eq!(watch.hold(3, beats(45.0, 48.0, number(70.0))), []);
    assert_eq!(watch.hold(1, beats(45.0, 48.0, number(70.0))), [(Kind::HrLow, Priority::Medium, false)]);
    assert_eq!(Watch::new().hold(15, beats(30.0, 140.0, number(70.0))), []);
}

#[test]
fn only_a_number_ends_an_alarm_that_the_beats_have_raised() {
    let mut watch = Watch::new();
    watch.hold(1, beats(40.0, 45.0, UNSEEN));
    assert_eq!(watch.hold(10, beats(65.0, 75.0, UNSEEN)).len(), 1);
    assert_eq!(watch.hold(3, number(70.0)), []);
}

#[test]
fn a_lost_pulse_alarms_at_once_outlasts_the_view_and_latches_until_it_is_acknowledged() {
    let (mut watch, lost) = (Watch::new(), |is_latched| [(Kind::PulseLost, Priority::High, is_latched)]);
    assert_eq!([watch.hold(1, STOPPED), watch.hold(60, STOPPED)], [lost(false); 2]);
    assert_eq!(watch.hold(30, UNSEEN), [lost(false)[0], (Kind::NoSignal, Priority::Medium, false)]);
    assert_eq!(watch.hold(60, number(70.0)), lost(true));
    watch.0.acknowledge(watch.1);
    assert_eq!(watch.hold(1, number(70.0)), []);
}

#[test]
fn a_lost_pulse_ends_a_pause() {
    let mut watch = Watch::new();
    watch.0.pause(watch.1);
    watch.hold(1, STOPPED);
    assert_eq!(watch.0.pause_left_s(watch.1), None);
}
