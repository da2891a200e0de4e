//! The promises of `docs/bedside.md`, from what a bystander could note. Nothing here follows the monitor's own states.

use std::collections::BTreeMap;

use monitor::Monitor;
use monitor::alarm::{Alarm, Class, Kind, Press};
use monitor::screen::{Notice, Screen};
use monitor::settings::Signs;
use vitals::{Reading, State};

use crate::Deed;
use crate::world::{Visibility, World};

/// The names that are given to [`Witness::hold`].
pub const COUNT: usize = 11;
const SILENCE_S: u32 = 120;
const EMERGENCIES: [Kind; 3] = [Kind::HrLow, Kind::PulseLost, Kind::Apnoea];

type Verdict = Result<(), &'static str>;

#[derive(Default)]
pub struct Witness {
    pub trials: BTreeMap<&'static str, u32>,
    /// What the pipeline has said of this patient, second by second.
    readings: Vec<Reading>,
    before: Vec<Alarm>,
    silenced_s: Option<u32>,
    /// When the box last began to watch: its start, a new patient, or the end of a standby.
    watching_since_s: u32,
    /// When it last started, and whether it had by then been told of a patient for long enough to store it.
    restarts_s: Vec<u32>,
    has_had_patient: bool,
    standby_since_s: u32,
    in_view_s: u32,
    /// For how long `alarms.signs` has been `auto`.
    auto_s: usize,
    /// The emergencies that this patient has really had.
    true_kinds: Vec<Kind>,
}

fn is_live(alarms: &[Alarm], kind: Kind) -> bool {
    alarms.iter().any(|alarm| alarm.kind == kind && !alarm.latched)
}

impl Witness {
    fn hold(&mut self, promise: &'static str, applies: bool, is_kept: bool) -> Verdict {
        if applies {
            *self.trials.entry(promise).or_default() += 1;
        }
        if applies && !is_kept { Err(promise) } else { Ok(()) }
    }

    /// For how many seconds, up to `ago_s` before now, the readings have all been so.
    fn run_before(&self, ago_s: usize, is_so: impl Fn(&Reading) -> bool) -> usize {
        self.readings.iter().rev().skip(ago_s).take_while(|reading| is_so(reading)).count()
    }

    fn run(&self, is_so: impl Fn(&Reading) -> bool) -> usize {
        self.run_before(0, is_so)
    }

    pub fn after_second(&mut self, world: &World, monitor: &Monitor, now_s: u32) -> Verdict {
        self.readings.push(world.reading(0.0));
        self.in_view_s = if world.is_in_view() { self.in_view_s + 1 } else { 0 };
        let truths = [(1.0..50.0).contains(&world.bpm()), world.bpm() == 0.0, world.is_apnoeic];
        let new = EMERGENCIES
            .into_iter()
            .zip(truths)
            .filter(|(kind, is_true)| *is_true && !self.true_kinds.contains(kind));
        self.true_kinds.extend(Vec::from_iter(new.map(|(kind, _)| kind)));
        let screen = monitor.screen();
        self.follow_standby(&screen, now_s);
        self.no_quiet_without_life(monitor, now_s)?;
        self.only_recovery_ends(&screen.alarms)?;
        self.every_episode_sounds(monitor)?;
        self.what_is_not_watched_is_said(monitor, &screen, now_s)?;

        let is_told = screen.alarms.iter().any(|alarm| alarm.kind == Kind::NoCamera);
        self.hold("5: a frozen picture is no camera", world.view == Visibility::Frozen, is_told)?;

        let is_recent = |rate: Option<f32>, of: fn(&Reading) -> Option<f32>| {
            let calibrated = |reading: &Reading| monitor.settings().calibration().apply(*reading);
            rate.is_none()
                || self.readings.iter().rev().take(2).any(|reading| of(&calibrated(reading)) == rate)
        };
        let is_fresh = is_recent(screen.reading.hr_bpm, |reading| reading.hr_bpm)
            && is_recent(screen.reading.breaths_per_min, |reading| reading.breaths_per_min);
        self.hold(
            "5: a number is the patient's own, and at most 2 s old",
            screen.reading.has_number(),
            is_fresh,
        )?;
        let mut patients =
            screen.alarms.iter().filter(|alarm| alarm.class == Class::Physiological).peekable();
        let (has_any, are_true) =
            (patients.peek().is_some(), patients.all(|alarm| self.true_kinds.contains(&alarm.kind)));
        self.hold("no alarm without its emergency", has_any, are_true)?;
        self.before = screen.alarms;
        Ok(())
    }

    pub(super) fn after_deed(&mut self, deed: Deed, monitor: &Monitor, now_s: u32) -> Verdict {
        let screen = monitor.screen();
        match deed {
            Deed::Type("alarm ack" | "alarm pause") | Deed::Press(Press::Short | Press::Long) => {
                self.silenced_s = Some(now_s)
            }
            _ if deed.is_new_patient() => {
                *self = Self {
                    trials: std::mem::take(&mut self.trials),
                    watching_since_s: now_s,
                    ..Self::default()
                }
            }
            Deed::Restart => {
                self.restarts_s.push(now_s);
                if !self.has_had_patient {
                    self.watching_since_s = now_s;
                }
                self.readings.push(Reading::empty(0.0, State::NoCamera));
            }
            Deed::Type("standby") => self.standby_since_s = now_s,
            _ => {}
        }
        self.follow_standby(&screen, now_s);
        for kind in EMERGENCIES {
            let was_live = is_live(&self.before, kind);
            self.hold(
                "2: no command, press or restart ends an emergency",
                was_live,
                is_live(&screen.alarms, kind),
            )?;
        }
        self.before = screen.alarms;
        Ok(())
    }

    fn follow_standby(&mut self, screen: &Screen, now_s: u32) {
        if screen.notice == Some(Notice::Standby) {
            self.watching_since_s = now_s + 1;
        } else {
            self.standby_since_s = now_s;
        }
    }

    fn no_quiet_without_life(&mut self, monitor: &Monitor, now_s: u32) -> Verdict {
        let since_restart_s = now_s - self.restarts_s.last().unwrap_or(&0);
        let measured_s = self.run(|reading| reading.hr_bpm.is_some()).min(since_restart_s as usize);
        self.has_had_patient |= measured_s >= 25 && now_s >= self.watching_since_s + 25;
        let is_alive = |reading: &Reading| {
            reading.has_number() || (reading.state == State::Motion && !reading.is_disturbed)
        };
        let lifeless_s =
            (self.run(|reading| !is_alive(reading)) as u32).min(now_s.saturating_sub(self.watching_since_s));
        // The count is stored in steps of 5 s, and a restart takes a second.
        let restarts = self.restarts_s.iter().filter(|&&at_s| at_s + lifeless_s >= now_s).count() as u32;
        let is_silenced = self.silenced_s.is_some_and(|at_s| now_s - at_s < SILENCE_S);
        let is_due = lifeless_s >= 30 + 6 * restarts && !is_silenced;
        let is_across_restart = since_restart_s < 30;
        let promise = if is_across_restart {
            "2: a restart restarts no count"
        } else {
            "1: no quiet without a sign of life"
        };
        self.hold(promise, is_due, monitor.sound().is_some())
    }

    fn only_recovery_ends(&mut self, alarms: &[Alarm]) -> Verdict {
        // A second or two for which no reading has come at all do not undo the numbers around them.
        let numbers = |is_back: fn(&Reading) -> bool| {
            let lately =
                self.readings.iter().rev().take(5).filter(|reading| reading.state != State::NoCamera);
            lately.take_while(|reading| is_back(reading)).count()
        };
        let recoveries = [
            // The extreme part of an alarm is over once the rate is back within the extreme limit.
            numbers(|reading| reading.hr_bpm > Some(43.0)),
            numbers(|reading| reading.hr_bpm.is_some()),
            numbers(|reading| reading.breaths_per_min.is_some()),
        ];
        for (kind, recovered_s) in EMERGENCIES.into_iter().zip(recoveries) {
            let has_ended = is_live(&self.before, kind) && !is_live(alarms, kind);
            self.hold("2: only recovery ends an emergency", has_ended, recovered_s >= 3)?;
        }
        Ok(())
    }

    fn every_episode_sounds(&mut self, monitor: &Monitor) -> Verdict {
        // Each is checked at the last second that its delay allows.
        let slow_s = self.run(|reading| reading.hr_bpm == Some(45.0));
        let has_slowed = slow_s == 4 && self.run_before(4, |reading| reading.hr_bpm == Some(72.0)) >= 3;
        let has_stopped = self.run(|reading| reading.pulse_lost) == 1
            && self.run_before(1, |reading| reading.hr_bpm.is_some()) >= 3;
        let has_paused = monitor.settings().alarms.apnoea_s.0.is_some()
            && self.readings.last().is_some_and(|reading| reading.breath_pause_s == Some(20.0));
        let alarms = monitor.alarms();
        for (kind, has_begun) in EMERGENCIES.into_iter().zip([has_slowed, has_stopped, has_paused]) {
            // A ward that was silenced sounds again only for an alarm that is new or worse.
            let old = self.before.iter().find(|old| old.kind == kind).copied();
            let is_news = |alarm: &Alarm| {
                alarm.kind == kind
                    && !alarm.latched
                    && !alarm.acknowledged
                    && old.is_none_or(|old| alarm.is_worse_than(&old))
            };
            let promise =
                if old.is_some() { "3: an episode sounds behind another" } else { "3: every episode sounds" };
            self.hold(promise, has_begun, alarms.iter().any(is_news) && monitor.sound().is_some())?;
        }
        Ok(())
    }

    fn what_is_not_watched_is_said(&mut self, monitor: &Monitor, screen: &Screen, now_s: u32) -> Verdict {
        let watched_s = now_s.saturating_sub(self.watching_since_s) as usize;
        let unbreathing_s =
            self.run(|reading| reading.hr_bpm.is_some() && reading.breaths_per_min.is_none()).min(watched_s);
        let says_so =
            |alarm: &Alarm| [Kind::BreathingUnseen, Kind::NoSignal, Kind::Apnoea].contains(&alarm.kind);
        let is_auto = monitor.settings().alarms.signs == Signs::Auto;
        self.auto_s = if is_auto { self.auto_s + 1 } else { 0 };
        let is_due = unbreathing_s.min(self.auto_s) > 60;
        self.hold("4: breathing that is not seen is said", is_due, screen.alarms.iter().any(says_so))?;
        let is_forgotten = self.in_view_s.min(now_s - self.standby_since_s) > 60;
        let is_in_use = screen.notice == Some(Notice::Standby) && self.in_view_s > 0;
        self.hold("4: a standby ends over a patient", is_in_use, !is_forgotten)
    }
}
