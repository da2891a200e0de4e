//! Locking the exposure of cameras that do not do as they say.

use monitor::{Action, Event, ExposureCommand, FrameSummary};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vitals::State;

use crate::bench::Bench;

const AUTOMATIC_LEVEL: f32 = 110.0;

/// Nobody is in its view. Its light is relative to what its automatics would choose.
struct Webcam {
    /// What it reports while on automatic.
    stale: f32,
    /// What it makes of the light that it is set to.
    response: Box<dyn Fn(f32) -> f32>,
    locked: Option<f32>,
    commands: usize,
}

impl Webcam {
    fn new(stale: f32, response: impl Fn(f32) -> f32 + 'static) -> Self {
        Self { stale, response: Box::new(response), locked: None, commands: 0 }
    }

    fn level(&self) -> f32 {
        (AUTOMATIC_LEVEL * self.locked.map_or(1.0, &self.response).powf(1.0 / 2.2)).min(255.0)
    }

    fn film(&mut self, bench: &mut Bench, seconds: u32) {
        for _ in 0..10 * seconds {
            bench.pass(1, None);
            let (time_s, level) = (bench.now().uptime_s, self.level());
            bench.tell(Event::Frame(Box::new(FrameSummary { time_s, level, ..FrameSummary::default() })));
            for action in bench.actions.drain(..) {
                let Action::Exposure(0, command) = action else { continue };
                self.commands += 1;
                self.locked = match command {
                    ExposureCommand::Lock(factor) => Some(self.locked.unwrap_or(self.stale) * factor),
                    ExposureCommand::Free => None,
                };
            }
        }
    }
}

fn opened(settings: &str) -> Bench {
    let mut bench = Bench::new(settings);
    bench.tell(Event::CameraOpened { camera: 0, description: "a webcam".to_owned() });
    bench
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_lock_to_a_stale_value_is_trimmed_to_the_picture_from_before(doublings in -7f32..7.0, slope in 0.7f32..1.3) {
        let (mut bench, mut webcam) = (opened(""), Webcam::new(doublings.exp2(), move |light| light.powf(slope)));
        webcam.film(&mut bench, 60);
        prop_assert!((webcam.level() / AUTOMATIC_LEVEL).ln().abs() < 0.25 && webcam.commands <= 4);
        prop_assert!(bench.order("status").contains("exposure locked"));
    }
}

#[test]
fn a_lock_that_cannot_be_mended_is_undone_once_and_said_so() {
    let (mut bench, mut webcam) = (opened(""), Webcam::new(1.0, |_| 0.02));
    webcam.film(&mut bench, 60);
    assert_eq!((webcam.locked, webcam.commands), (None, 5));
    let status = bench.order("status");
    assert!(status.contains("exposure automatic") && status.contains("warning: camera 0 spoils"), "{status}");
}

#[test]
fn a_restart_for_a_lock_is_no_dead_camera_until_it_fails_or_takes_too_long() {
    for (settings, has_failed) in [("", false), ("mode=kiosk", false), ("", true)] {
        let mut bench = opened(settings);
        bench.pass(25, Some(&[(1, 100.0, None)]));
        assert!(bench.actions.iter().any(|action| matches!(action, Action::Exposure(..))));
        for _ in 0..80 {
            bench.pass(1, None);
            let screen = bench.monitor.screen();
            assert!(screen.reading.state != State::NoCamera && !screen.caption().contains("Out of service"));
            assert!(screen.reading.hr_bpm.is_none() && screen.alarms.is_empty());
        }
        if has_failed {
            bench.tell(Event::Fault(monitor::Part::Camera(0), Some("it has stopped".to_owned())));
        }
        bench.pass(if has_failed { 10 } else { 30 }, None);
        assert!(
            bench.monitor.screen().reading.state == State::NoCamera
                && bench.alarms().starts_with("no_camera")
        );
    }
}
