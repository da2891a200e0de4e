//! The whole monitor, on made-up events.
#![cfg(test)]

use memory_layout::{FaceBox, Picture, SubjectId, Target};
use monitor::alarm::{Kind, Press, Priority};
use monitor::history::History;
use monitor::kiosk::{Outcome, Stage};
use monitor::message::Body;
use monitor::screen::Content;
use monitor::settings::{KEYS, Overrides};
use monitor::{Action, Event, Glimpse, Monitor, Now, Sighting};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vitals::{Reading, Readings, State};

/// A subject, the size of their face, and their rate.
type Face = (SubjectId, f32, Option<f32>);

struct Bench {
    monitor: Monitor,
    tenths: u32,
    clock_s: f64,
    actions: Vec<Action>,
}

impl Bench {
    fn new(mode: &str) -> Self {
        let mut overrides = Overrides::default();
        overrides.set("mode", mode).unwrap();
        Self {
            monitor: Monitor::new(overrides, History::new([]), false, Now::default()).unwrap(),
            tenths: 0,
            clock_s: 0.0,
            actions: Vec::new(),
        }
    }

    fn step(&mut self, event: Option<Event>) {
        let uptime_s = f64::from(self.tenths) / 10.0;
        self.actions.extend(self.monitor.step(event, Now { uptime_s, unix_s: self.clock_s + uptime_s }));
    }

    /// Lets tenths of a second pass, with these faces in view, or with a dead camera.
    fn pass(&mut self, tenths: u32, faces: Option<&[Face]>) {
        for _ in 0..tenths {
            self.tenths += 1;
            self.step(None);
            let (Some(faces), t) = (faces, f64::from(self.tenths) / 10.0) else { continue };
            let square = |side| FaceBox { x: 0.0, y: 0.0, width: side, height: side };
            let sighting = |&(subject, size, _): &Face| Sighting {
                subject,
                target: Target::Face,
                place: square(size),
                ..Sighting::default()
            };
            let sightings = faces.iter().map(sighting).collect();
            self.step(Some(Event::Frame(Box::new(Glimpse {
                time_s: t,
                bounds: square(480.0),
                sightings,
                ..Glimpse::default()
            }))));
            if self.tenths.is_multiple_of(10) {
                let reading = |&(subject, _, bpm): &Face| {
                    bpm.map_or(Reading::withheld(t, subject, State::Acquiring), |bpm| {
                        Reading::measured(t, subject, bpm, 0.95)
                    })
                };
                let nobody = faces.is_empty().then(|| Reading::empty(t, State::NoSubject));
                self.step(Some(Event::Readings(Box::new(Readings::from_iter(
                    faces.iter().map(reading).chain(nobody),
                )))));
            }
        }
    }

    fn kinds(&self) -> Vec<Kind> {
        self.monitor.screen().alarms.iter().map(|alarm| alarm.kind).collect()
    }

    fn stage(&self) -> Stage {
        let Content::Kiosk { stage, .. } = self.monitor.screen().content else { panic!("no kiosk") };
        stage
    }

    fn results(&self) -> Vec<(Outcome, Option<f32>)> {
        let bodies = self.actions.iter().filter_map(|action| {
            if let Action::Publish(message) = action { Some(&message.body) } else { None }
        });
        bodies
            .filter_map(|body| {
                if let Body::Result(verdict) = body { Some((verdict.outcome, verdict.hr_bpm)) } else { None }
            })
            .collect()
    }
}

#[test]
fn a_dead_camera_loses_the_number_and_alarms_within_three_seconds() {
    for tenths in 100..110 {
        let mut bench = Bench::new("bedside");
        bench.pass(tenths, Some(&[(1, 100.0, Some(70.0))]));
        assert_eq!(bench.monitor.screen().reading.hr_bpm, Some(70.0));
        bench.pass(25, None);
        assert_eq!(
            (bench.monitor.screen().reading.state, bench.kinds()),
            (State::NoCamera, vec![Kind::NoCamera])
        );
        let says_so = |action: &Action| matches!(action, Action::Publish(message) if message.json().contains("\"state\":\"no_camera\""));
        assert!(bench.actions.iter().any(says_so));
    }
}

#[test]
fn a_jump_of_the_wall_clock_neither_ends_nor_prolongs_a_pause() {
    for jump_s in [1.8e9, -1e6] {
        let (mut bench, fast) = (Bench::new("bedside"), Some(&[(1, 100.0, Some(130.0))][..]));
        bench.pass(100, fast);
        bench.step(Some(Event::Button(Press::Long)));
        bench.clock_s = jump_s;
        bench.pass(1190, fast);
        assert_eq!(
            (bench.monitor.sound(), bench.monitor.screen().pause_left_s, bench.kinds()),
            (None, Some(1), vec![Kind::HrHigh])
        );
        bench.pass(10, fast);
        assert_eq!(bench.monitor.sound(), Some(Priority::Medium));
    }
}

#[test]
fn the_kiosk_guides_the_nearest_visitor_and_the_next_never_sees_their_number() {
    let (mut bench, behind) = (Bench::new("kiosk"), (9, 60.0, Some(99.0)));
    bench.pass(20, Some(&[]));
    assert_eq!(bench.stage(), Stage::Idle);
    bench.pass(50, Some(&[behind]));
    assert_eq!(bench.stage(), Stage::ComeCloser);
    bench.pass(80, Some(&[behind, (1, 150.0, None)]));
    assert!(matches!(bench.stage(), Stage::Waiting { progress: 0.5..1.0, .. }));
    bench.pass(10, Some(&[behind, (1, 150.0, Some(64.0))]));
    bench.pass(40, Some(&[behind, (1, 150.0, Some(70.0))]));
    assert!(matches!(bench.stage(), Stage::Result(verdict) if verdict.hr_bpm == Some(70.0)));

    bench.pass(1, Some(&[(2, 150.0, None)]));
    assert!(
        matches!(bench.stage(), Stage::Waiting { .. }) && bench.monitor.screen().reading.hr_bpm.is_none()
    );
    bench.pass(40, Some(&[(2, 150.0, None)]));
    bench.pass(600, Some(&[(3, 150.0, None)]));
    assert_eq!(bench.stage(), Stage::Farewell);
    bench.pass(40, Some(&[]));
    assert_eq!(
        bench.results(),
        [(Outcome::Measured, Some(70.0)), (Outcome::Left, None), (Outcome::TimedOut, None)]
    );
}

fn commands() -> impl Strategy<Value = String> {
    let verbs = "set,get,reset,help,cal,cal ref,alarm,alarm history,trend,aim,status,patient reset,log";
    let keys = Vec::from_iter(KEYS.iter().map(|key| key.name).chain([
        "",
        "",
        "fit",
        "ack",
        "undo",
        "72",
        "18446744073709551615",
    ]));
    let values = prop_oneof![
        "[0-9]{1,3}",
        "-?[0-9.e,]{0,12}",
        "kiosk|bedside|aim|neonate|NaN|\\[\"a\",\"b\"\\]",
        "\\PC{0,12}"
    ];
    (prop::sample::select(Vec::from_iter(verbs.split(','))), prop::sample::select(keys), values).prop_map(
        |(verb, key, value)| {
            if verb == "set" { format!("set {key} {value}") } else { format!("{verb} {key}") }
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 128, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn any_command_gets_one_ending_and_any_screen_can_be_drawn(
        lines in prop::collection::vec(prop_oneof![4 => commands(), 1 => "\\PC{0,40}"], 1..40), width in 128usize..=320, height in 128usize..=320,
    ) {
        let mut bench = Bench::new("bedside");
        for line in &lines {
            bench.pass(7, Some(&[(1, 100.0, Some(150.0))]));
            bench.step(Some(Event::Command(line.clone())));
        }
        prop_assert_eq!(bench.actions.iter().filter(|action| matches!(action, Action::Finish(_))).count(), lines.len());
        let mut picture = Picture::new(width, height);
        bench.monitor.screen().draw(&mut picture, None);
        prop_assert!(picture.pixels().iter().any(|&pixel| pixel != 0));
    }
}
