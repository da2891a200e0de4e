//! No order of events leaves a due alarm unshown, or silent beyond its pause.
#![cfg(test)]

use monitor::alarm::{Alarms, Kind, Priority, Troubles};
use monitor::settings::AlarmSettings;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

#[derive(Clone, Copy, Debug)]
enum Happening {
    /// This rate, or none, for so many seconds.
    Rate(Option<f32>, u32),
    Camera(bool),
    Acknowledge,
    Pause,
    Resume,
}

fn happenings() -> impl Strategy<Value = Vec<Happening>> {
    let rate = prop::option::weighted(
        0.75,
        prop::sample::select(&[35.0, 45.0, 51.0, 80.0, 119.0, 130.0, 150.0][..]),
    );
    let one = prop_oneof![
        6 => (rate, prop_oneof![4 => 1..8u32, 1 => 15..150u32]).prop_map(|(bpm, seconds)| Happening::Rate(bpm, seconds)),
        1 => any::<bool>().prop_map(Happening::Camera),
        1 => Just(Happening::Acknowledge),
        1 => Just(Happening::Pause),
        1 => Just(Happening::Resume),
    ];
    prop::collection::vec(one, 1..40)
}

/// The machine beside a plain record of what it has been told.
struct Witness {
    alarms: Alarms,
    limits: AlarmSettings,
    /// One for each second.
    rates: Vec<Option<f32>>,
    troubles: Troubles,
    silenced_s: f64,
    has_unseen_extreme: bool,
}

impl Witness {
    fn now_s(&self) -> f64 {
        self.rates.len() as f64
    }

    fn priority(&self, kind: Kind) -> Option<Priority> {
        self.alarms.active().iter().find(|alarm| alarm.kind == kind).map(|alarm| alarm.priority)
    }

    fn has_lasted(&self, seconds: u32, holds: impl Fn(Option<f32>) -> bool) -> bool {
        self.rates.iter().rev().take_while(|&&bpm| holds(bpm)).count() >= seconds as usize
    }

    fn second(&mut self, bpm: Option<f32>) {
        let (before, was_paused) = (self.alarms.active(), self.alarms.pause_left_s(self.now_s()).is_some());
        self.rates.push(bpm);
        self.alarms.read(bpm, self.now_s());
        for old in before.iter().filter(|old| old.limit_bpm.is_some() && bpm.is_none()) {
            assert_eq!(self.priority(old.kind), Some(old.priority), "losing the signal read as recovery");
        }
        for new in self
            .alarms
            .active()
            .iter()
            .filter(|new| before.iter().all(|old| old.kind != new.kind || old.priority < new.priority))
        {
            assert!(was_paused || self.alarms.sound() >= Some(new.priority), "a new alarm was silent");
        }
        self.has_unseen_extreme |=
            self.alarms.active().iter().any(|alarm| alarm.extreme && before.iter().all(|old| !old.extreme));
        self.check();
    }

    fn check(&self) {
        let limits = &self.limits;
        for (kind, sign, limit, delay_s, priority) in [
            (Kind::HrHigh, 1.0, limits.high_bpm, limits.delay_s, Priority::Medium),
            (Kind::HrLow, -1.0, limits.low_bpm, limits.delay_s, Priority::Medium),
            (Kind::HrHigh, 1.0, limits.extreme_high_bpm, limits.extreme_delay_s, Priority::High),
            (Kind::HrLow, -1.0, limits.extreme_low_bpm, limits.extreme_delay_s, Priority::High),
        ] {
            let is_beyond = |bpm: Option<f32>| bpm.is_some_and(|bpm| sign * (bpm - limit) > 0.0);
            let is_raised = self.priority(kind) >= Some(priority);
            assert!(is_raised || !self.has_lasted(delay_s + 1, is_beyond), "{kind:?} is due");
            assert!(!is_raised || self.rates.iter().any(|&bpm| is_beyond(bpm)), "{kind:?} has no cause");
        }
        assert_eq!(
            self.priority(Kind::NoSignal).is_some(),
            self.has_lasted(limits.no_signal_s, |bpm| bpm.is_none())
        );
        assert_eq!(self.priority(Kind::NoCamera).is_some(), self.troubles.no_camera);
        let loudest = self.alarms.active().first().map(|alarm| alarm.priority);
        assert!(
            !self.has_unseen_extreme || loudest == Some(Priority::High),
            "an extreme alarm did not latch"
        );
        assert!(
            self.now_s() - self.silenced_s < limits.pause_s.into() || self.alarms.sound() == loudest,
            "silent beyond its pause"
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 512, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_due_alarm_is_always_shown_and_never_silent_beyond_its_pause(happenings in happenings()) {
        let limits = AlarmSettings::default();
        let mut witness = Witness {
            alarms: Alarms::new(&limits, true, 0.0),
            limits,
            rates: Vec::new(),
            troubles: Troubles::default(),
            silenced_s: f64::NEG_INFINITY,
            has_unseen_extreme: false,
        };
        for happening in happenings {
            let now_s = witness.now_s();
            match happening {
                Happening::Rate(bpm, seconds) => (0..seconds).for_each(|_| witness.second(bpm)),
                Happening::Camera(works) => witness.troubles.no_camera = !works,
                Happening::Acknowledge => {
                    witness.alarms.acknowledge(now_s);
                    (witness.silenced_s, witness.has_unseen_extreme) = (now_s, false);
                }
                Happening::Pause => {
                    witness.alarms.pause(now_s);
                    witness.silenced_s = now_s;
                }
                Happening::Resume => witness.alarms.resume(),
            }
            witness.alarms.tick(witness.troubles, witness.now_s());
            witness.check();
        }
    }
}

#[test]
fn only_a_more_urgent_alarm_ends_a_pause() {
    let mut alarms = Alarms::new(&AlarmSettings::default(), true, 0.0);
    let hold = |alarms: &mut Alarms, bpm, seconds: std::ops::Range<u32>| {
        seconds.for_each(|second| alarms.read(bpm, second.into()));
        (alarms.active().len(), alarms.sound())
    };
    assert_eq!(hold(&mut alarms, Some(130.0), 0..10), (1, Some(Priority::Medium)));
    alarms.pause(10.0);
    assert_eq!(hold(&mut alarms, None, 10..40), (2, None));
    assert_eq!(hold(&mut alarms, Some(150.0), 40..45), (1, Some(Priority::High)));
}
