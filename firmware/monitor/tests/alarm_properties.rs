//! In any order of events, each alarm is shown exactly when it has cause, and is silent only when it was told to be.
#![cfg(test)]

use monitor::alarm::{Alarm, Alarms, Class, Faults, Kind, Priority};
use monitor::settings::AlarmSettings;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

#[derive(Clone, Copy, Debug)]
enum Step {
    /// This rate, or none, for so many seconds.
    Rate(Option<f32>, u32),
    Camera(bool),
    Acknowledge,
    Pause,
    Resume,
}

fn steps() -> impl Strategy<Value = Vec<Step>> {
    // On each limit and each edge of its hysteresis, and to either side.
    let rates = &[
        35.0, 40.0, 42.0, 43.0, 45.0, 50.0, 52.0, 53.0, 80.0, 117.0, 118.0, 120.0, 130.0, 137.0, 140.0, 150.0,
    ];
    let rate = prop::option::weighted(0.7, prop::sample::select(&rates[..]));
    let one = prop_oneof![
        8 => (rate, prop_oneof![4 => 1..8u32, 1 => 15..150u32]).prop_map(|(bpm, seconds)| Step::Rate(bpm, seconds)),
        1 => any::<bool>().prop_map(Step::Camera),
        1 => Just(Step::Acknowledge),
        1 => Just(Step::Pause),
        1 => Just(Step::Resume),
    ];
    prop::collection::vec(one, 1..40)
}

/// The machine beside a plain record of what it has been told, from which the manual's rules are checked.
struct Witness {
    alarms: Alarms,
    limits: AlarmSettings,
    /// One for each second.
    rates: Vec<Option<f32>>,
    faults: Faults,
    shown: Vec<Alarm>,
    paused_s: Option<usize>,
    acknowledged_s: Vec<(Kind, usize)>,
    unseen: Vec<Kind>,
    /// When `no_signal` last began to sound, if it is sounding.
    no_signal_sounds_s: Option<usize>,
}

fn find(alarms: &[Alarm], kind: Kind) -> Option<Alarm> {
    alarms.iter().find(|alarm| alarm.kind == kind).copied()
}

impl Witness {
    fn now_s(&self) -> usize {
        self.rates.len()
    }

    /// Numbers that are beyond, back to one that is not or to a gap of over 20 s.
    fn seconds_beyond(&self, is_beyond: impl Fn(f32) -> bool) -> u32 {
        let (mut gap_s, mut beyond_s) = (0, 0);
        for rate in self.rates.iter().rev() {
            match rate {
                None if gap_s < 20 => gap_s += 1,
                Some(bpm) if is_beyond(*bpm) => (gap_s, beyond_s) = (0, beyond_s + 1),
                _ => break,
            }
        }
        beyond_s
    }

    fn check_limit(&self, now: &[Alarm], kind: Kind, priority: Priority, step: Step) {
        let limits = &self.limits;
        let (sign, ordinary, extreme) = match kind {
            Kind::HrLow => (-1.0, limits.low_bpm, limits.extreme_low_bpm),
            _ => (1.0, limits.high_bpm, limits.extreme_high_bpm),
        };
        let has_cause = |limit: f32, delay_s| {
            self.rates.last().is_some_and(Option::is_some)
                && self.seconds_beyond(|bpm| sign * (bpm - limit) > 0.0) > delay_s
        };
        let limit = if priority == Priority::High { extreme } else { ordinary };
        let is_due = has_cause(extreme, limits.extreme_delay_s)
            || (priority == Priority::Medium && has_cause(ordinary, limits.delay_s));
        let is_back =
            |bpm: &Option<f32>| bpm.is_some_and(|bpm| sign * (bpm - limit) <= -limits.hysteresis_bpm);
        let has_recovered = self.rates.iter().rev().take_while(|bpm| is_back(bpm)).count() >= 3;
        let [was, is] = [&self.shown[..], now]
            .map(|alarms| find(alarms, kind).is_some_and(|alarm| alarm.priority >= priority));
        // A milder spell behind a latched one keeps that one's priority until it is acknowledged.
        let was_latched = find(&self.shown, kind)
            .is_some_and(|alarm| alarm.latched || (alarm.priority == Priority::High && !alarm.extreme));
        match step {
            _ if is_due || self.unseen.contains(&kind) => assert!(is, "{kind:?} is due"),
            _ if !was => assert!(!is, "{kind:?} has no cause"),
            _ if has_recovered => assert!(!is, "{kind:?} outlasts its cause"),
            Step::Acknowledge if was_latched => {
                assert!(!is || priority == Priority::Medium, "{kind:?} stays latched")
            }
            _ => assert!(is, "{kind:?} ended without a recovery"),
        }
    }

    fn check_technical(&self, now: &[Alarm]) {
        let steady_end = self.rates.windows(5).rposition(|five| five.iter().all(Option::is_some));
        let missing = self.rates[steady_end.unwrap_or(0)..].iter().filter(|bpm| bpm.is_none()).count();
        let is_overdue = self
            .no_signal_sounds_s
            .is_some_and(|since_s| self.now_s() - since_s >= self.limits.escalation_s as usize);
        let was_high =
            find(&self.shown, Kind::NoSignal).is_some_and(|alarm| alarm.priority == Priority::High);
        let priority = if is_overdue || was_high { Priority::High } else { Priority::Medium };
        let expected = (missing >= self.limits.no_signal_s as usize).then_some(priority);
        assert_eq!(find(now, Kind::NoSignal).map(|alarm| alarm.priority), expected);
        assert_eq!(find(now, Kind::NoCamera).is_some(), self.faults.no_camera);
    }

    fn check_sound(&mut self, now: &[Alarm]) {
        let (now_s, pause_s) = (self.now_s(), self.limits.pause_s as usize);
        let is_new = |alarm: &&Alarm| {
            find(&self.shown, alarm.kind).is_none_or(|old| {
                let was_over =
                    old.latched || (old.priority == Priority::High && !old.extreme && alarm.extreme);
                alarm.priority > old.priority
                    || (was_over && !alarm.latched && alarm.priority == old.priority)
            })
        };
        for new in Vec::from_iter(now.iter().filter(is_new)) {
            self.acknowledged_s.retain(|(kind, _)| *kind != new.kind);
            self.paused_s.take_if(|_| new.class == Class::Physiological);
            self.unseen.extend(new.extreme.then_some(new.kind));
        }
        let left_s = self
            .paused_s
            .map(|since_s| (since_s + pause_s).saturating_sub(now_s) as u32)
            .filter(|&left_s| left_s > 0);
        assert_eq!(self.alarms.pause_left_s(now_s as f64), left_s);
        let is_acknowledged = |alarm: &Alarm| {
            self.acknowledged_s.iter().any(|&(kind, at_s)| kind == alarm.kind && now_s - at_s < pause_s)
        };
        assert!(now.iter().all(|alarm| alarm.acknowledged == is_acknowledged(alarm)), "{now:?}");
        let audible =
            Vec::from_iter(now.iter().filter(|alarm| !alarm.acknowledged && left_s.is_none()).copied());
        assert_eq!(self.alarms.sound(), audible.iter().map(|alarm| alarm.priority).max());
        self.no_signal_sounds_s =
            find(&audible, Kind::NoSignal).map(|_| self.no_signal_sounds_s.unwrap_or(now_s));
    }

    fn take(&mut self, step: Step) {
        let now_s = self.now_s();
        match step {
            Step::Rate(bpm, _) => {
                self.rates.push(bpm);
                self.alarms.read(bpm, now_s as f64 + 1.0);
            }
            Step::Camera(works) => self.faults.no_camera = !works,
            Step::Acknowledge => {
                self.alarms.acknowledge(now_s as f64);
                self.acknowledged_s = self.shown.iter().map(|alarm| (alarm.kind, now_s)).collect();
                self.unseen.clear();
            }
            Step::Pause => {
                self.alarms.pause(now_s as f64);
                self.paused_s = Some(now_s);
            }
            Step::Resume => {
                self.alarms.resume();
                self.paused_s = None;
            }
        }
        self.alarms.tick(self.faults, self.now_s() as f64);
        let now = self.alarms.active();
        for kind in [Kind::HrLow, Kind::HrHigh] {
            [Priority::Medium, Priority::High]
                .into_iter()
                .for_each(|priority| self.check_limit(&now, kind, priority, step));
        }
        self.check_technical(&now);
        self.check_sound(&now);
        assert!(
            now.is_sorted_by_key(|alarm| (
                std::cmp::Reverse(alarm.priority),
                alarm.class == Class::Technical
            ))
        );
        self.shown = now;
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 512, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn alarms_and_their_sound_keep_to_the_manual(steps in steps()) {
        let limits = AlarmSettings::default();
        let mut witness = Witness {
            alarms: Alarms::new(&limits, true, 0.0),
            limits,
            rates: Vec::new(),
            faults: Faults::default(),
            shown: Vec::new(),
            paused_s: None,
            acknowledged_s: Vec::new(),
            unseen: Vec::new(),
            no_signal_sounds_s: None,
        };
        for step in steps {
            (0..if let Step::Rate(_, seconds) = step { seconds } else { 1 }).for_each(|_| witness.take(step));
        }
    }
}
