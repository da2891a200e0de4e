//! The box as one state machine: it picks the subject, and drives the alarms, kiosk, history and console.

mod alarm_log;
mod calibrate;
mod camera_check;
mod cameras;
mod commands;
mod show;

use std::collections::BTreeMap;

use memory_layout::{CAMERA_TIMEOUT_S, SubjectId};
use messages::{Body, Message, SystemStats, utc};
use pipeline::Patient;
use vitals::calibration::Pair;
use vitals::{Reading, Readings, State, Wave};

use crate::alarm::{Alarm, Alarms, Faults, Press, Priority};
use crate::exposure::Exposure;
use crate::history::{AlarmEvent, History};
use crate::kiosk::Kiosk;
use crate::settings::{Edits, Mode, Overrides, Settings, SettingsError};
use crate::{Action, Broker, Event, FrameSummary, Now, Part};
use cameras::Camera;
use commands::Running;

/// A reading older than this is not shown.
const STALE_S: f64 = 2.5;

/// Whom the box measures.
enum Role {
    Bedside(Box<Patient>),
    Kiosk(Box<Kiosk>),
}

impl Role {
    fn new(settings: &Settings) -> Self {
        match settings.unit.mode {
            Mode::Bedside => Self::Bedside(Box::new(Patient::new(settings.bedside.zone))),
            Mode::Kiosk => Self::Kiosk(Box::new(Kiosk::new(&settings.kiosk))),
        }
    }

    fn subject(&self) -> Option<SubjectId> {
        match self {
            Self::Bedside(patient) => patient.subject(),
            Self::Kiosk(kiosk) => kiosk.subject(),
        }
    }
}

/// The logic of one box.
pub struct Monitor {
    overrides: Overrides,
    settings: Settings,
    unsaved: Edits,
    is_simulated: bool,
    now: Now,
    role: Role,
    cameras: Vec<Camera>,
    /// The readings' clock minus the uptime.
    clock_offset_s: f64,
    /// The last reading, uncalibrated, and the uptime at which it came.
    latest: (Reading, f64),
    wave: Option<(SubjectId, Box<Wave>)>,
    alarms: Alarms,
    /// The alarms and the pause as last published.
    announced: Option<(Vec<Alarm>, bool)>,
    history: History,
    broker: Broker,
    faults: BTreeMap<Part, String>,
    vitality: SystemStats,
    pairs: Vec<Pair>,
    paired_t: Option<f64>,
    running: Option<Running>,
    actions: Vec<Action>,
}

impl Monitor {
    /// A box that has just been switched on.
    pub fn new(
        overrides: Overrides,
        history: History,
        is_simulated: bool,
        now: Now,
    ) -> Result<Self, SettingsError> {
        let settings = overrides.resolve()?;
        let mut monitor = Self {
            role: Role::new(&settings),
            cameras: settings.camera.source.0.iter().map(|_| Camera::new(now.uptime_s)).collect(),
            alarms: Alarms::new(&settings.alarms, settings.unit.mode == Mode::Bedside, now.uptime_s),
            latest: (Reading::empty(0.0, State::NoSubject), now.uptime_s),
            unsaved: Edits::default(),
            clock_offset_s: 0.0,
            wave: None,
            announced: None,
            broker: if settings.mqtt.broker.is_some() { Broker::Connecting } else { Broker::Off },
            faults: BTreeMap::new(),
            vitality: SystemStats::default(),
            pairs: Vec::new(),
            paired_t: None,
            running: None,
            actions: Vec::new(),
            overrides,
            settings,
            is_simulated,
            now,
            history,
        };
        monitor.record(AlarmEvent::Started, None);
        Ok(monitor)
    }

    /// The settings in use.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The alarms in force, most urgent first.
    pub fn alarms(&self) -> Vec<Alarm> {
        self.alarms.active()
    }

    /// The priority that the buzzer is to play. A kiosk never sounds.
    pub fn sound(&self) -> Option<Priority> {
        self.alarms.sound().filter(|_| self.settings.unit.mode == Mode::Bedside)
    }

    /// Takes an event, if there is one, and lets time pass. Call it several times a second even if nothing
    /// happens: a dead camera sends no events.
    pub fn step(&mut self, event: Option<Event>, now: Now) -> Vec<Action> {
        self.now = now;
        if let Some(event) = event {
            self.handle(event);
        }
        self.tick();
        std::mem::take(&mut self.actions)
    }

    /// Notes a fault that was found before the first step, so that the first alarms published include it.
    pub fn note_fault(&mut self, part: Part, reason: String) {
        self.faults.insert(part, reason);
    }

    /// Ends the run: a visitor who is still waiting gets their result, and the history says when it stopped.
    pub fn stop(&mut self, now: Now) -> Vec<Action> {
        self.now = now;
        if let Role::Kiosk(kiosk) = &mut self.role {
            kiosk.close().into_iter().for_each(|result| self.publish(Body::Result(result)));
        }
        self.record(AlarmEvent::Stopped, None);
        std::mem::take(&mut self.actions)
    }

    fn handle(&mut self, event: Event) {
        match event {
            Event::Frame(frame) => self.see(&frame),
            Event::Readings(readings) => self.choose(&readings),
            Event::Wave(subject, wave) if Some(subject) == self.role.subject() => {
                self.wave = Some((subject, wave))
            }
            Event::Wave(..) => {}
            Event::CameraOpened { camera: index, description } => {
                if let Some(camera) = self.cameras.get_mut(index) {
                    (camera.description, camera.exposure) =
                        (description, Exposure::new(self.settings.camera.lock_exposure));
                }
            }
            Event::ExposureFixed(index) => {
                self.cameras.get_mut(index).into_iter().for_each(|c| c.exposure = Exposure::new(false))
            }
            Event::Fault(part, Some(reason)) => {
                if let Part::Camera(index) = part {
                    self.cameras.get_mut(index).into_iter().for_each(Camera::fail);
                }
                self.faults.insert(part, reason);
            }
            Event::Fault(part, None) => _ = self.faults.remove(&part),
            Event::Broker(state) => self.broker = state,
            Event::Button(Press::Short) => self.acknowledge(),
            Event::Button(Press::Long) if self.alarms.pause_left_s(self.now.uptime_s).is_some() => {
                self.alarms.resume()
            }
            Event::Button(Press::Long) => self.alarms.pause(self.now.uptime_s),
            Event::Command(line) => self.command(&line),
            Event::Interrupt => self.interrupt(),
            Event::Saved(outcome) => self.saved(outcome),
            Event::SystemStats(vitality) => {
                self.vitality = vitality;
                self.publish(self.health());
            }
        }
    }

    fn see(&mut self, frame: &FrameSummary) {
        let now_s = self.now.uptime_s;
        self.clock_offset_s = frame.time_s - now_s;
        match &mut self.role {
            Role::Bedside(patient) => patient.see(frame),
            Role::Kiosk(kiosk) => kiosk.see(frame, now_s),
        }
        let skin = frame.sightings.iter().find(|seen| Some(seen.subject) == self.role.subject());
        let command = self.cameras.get_mut(frame.camera).and_then(|camera| camera.see(frame, skin, now_s));
        self.actions.extend(command.map(|command| Action::Exposure(frame.camera, command)));
    }

    /// Takes the reading of the patient or the visitor, and no one else's.
    fn choose(&mut self, readings: &Readings) {
        let Some(first) = readings.first() else { return };
        let subject = self.role.subject().filter(|_| match &self.role {
            Role::Bedside(patient) => patient.is_seen(first.t, 1.0),
            Role::Kiosk(_) => true,
        });
        let own = readings.iter().find(|reading| reading.subject.is_none() || reading.subject == subject);
        self.take(own.copied().unwrap_or(Reading::empty(first.t, State::NoSubject)));
    }

    fn take(&mut self, uncalibrated: Reading) {
        if uncalibrated.t <= self.latest.0.t {
            return;
        }
        self.latest = (uncalibrated, self.now.uptime_s);
        let reading = self.settings.calibration().apply(uncalibrated);
        self.alarms.read(reading.hr_bpm, self.now.uptime_s);
        match (&mut self.role, reading.hr_bpm) {
            (Role::Kiosk(kiosk), _) => kiosk.read(&reading, self.now.uptime_s),
            (Role::Bedside(_), Some(bpm)) => self.history.read(bpm),
            (Role::Bedside(_), None) => {}
        }
        self.publish(Body::Reading(reading));
        self.watched(&reading);
    }

    fn tick(&mut self) {
        let now_s = self.now.uptime_s;
        // The pipeline gives no readings without frames, so they are made here.
        if now_s - self.latest.1 >= 1.0 && !self.cameras.iter().any(|camera| camera.is_live(now_s)) {
            self.take(Reading::empty((now_s + self.clock_offset_s).floor(), State::NoCamera));
        }
        self.alarms.tick(self.troubles(), now_s);
        match &mut self.role {
            Role::Bedside(_) => self.actions.extend(self.history.tick(self.now).map(Action::Store)),
            Role::Kiosk(kiosk) => {
                kiosk.tick(now_s).into_iter().for_each(|result| self.publish(Body::Result(result)))
            }
        }
        self.announce_alarms();
        self.finish_camera_check();
    }

    fn troubles(&self) -> Faults {
        let working =
            self.cameras.iter().filter(|camera| camera.is_live_or_excused(self.now.uptime_s)).count();
        let is_device =
            |part: &Part| matches!(part, Part::Display | Part::Console | Part::Gpio | Part::Storage);
        Faults {
            no_camera: working == 0,
            bad_settings: self.faults.contains_key(&Part::Settings),
            bad_history: self.faults.contains_key(&Part::History),
            device_fault: (1..self.cameras.len()).contains(&working) || self.faults.keys().any(is_device),
        }
    }

    fn acknowledge(&mut self) {
        self.alarms.acknowledge(self.now.uptime_s);
        self.faults.remove(&Part::History);
        self.alarms.tick(self.troubles(), self.now.uptime_s);
    }

    /// The uncalibrated reading that holds now: the last one, unless it has aged or was someone else's.
    fn current(&self) -> Reading {
        let (reading, at_s) = self.latest;
        let age_s = self.now.uptime_s - at_s;
        if age_s > STALE_S
            || (age_s >= CAMERA_TIMEOUT_S
                && !self.cameras.iter().any(|camera| camera.is_live(self.now.uptime_s)))
        {
            return Reading::empty(reading.t, State::NoCamera);
        }
        match self.role.subject() {
            subject if reading.subject.is_none() || reading.subject == subject => reading,
            Some(subject) => Reading::withheld(reading.t, subject, State::Acquiring),
            None => Reading::empty(reading.t, State::NoSubject),
        }
    }

    fn health(&self) -> Body {
        Body::Health {
            version: env!("CARGO_PKG_VERSION").into(),
            uptime_s: self.now.uptime_s as u64,
            frame_rate: self
                .cameras
                .iter()
                .map(|camera| camera.frames_per_s(self.now.uptime_s))
                .fold(0.0, f32::max),
            vitality: self.vitality,
            faults: self.faults.iter().map(|(part, reason)| format!("{part}: {reason}")).collect(),
        }
    }

    fn publish(&mut self, body: Body) {
        self.actions.push(Action::Publish(Message {
            body,
            time: utc(self.now.unix_s),
            simulated: self.is_simulated,
            standby: false,
            patient_since: None,
        }));
    }

    /// Changes settings, all or none. Each is a key with its new text, or `None` for its default.
    fn change(&mut self, changes: &[(&str, Option<String>)]) -> Result<Edits, SettingsError> {
        let (mut overrides, mut edits) = (self.overrides.clone(), Edits::default());
        for (name, text) in changes {
            let key = match text {
                Some(text) => overrides.set(name, text)?,
                None => overrides.reset(name)?,
            };
            edits.0.insert(key, text.clone());
        }
        let old = std::mem::replace(&mut self.settings, overrides.resolve()?);
        self.overrides = overrides;
        let (new, now_s) = (&self.settings, self.now.uptime_s);
        if old.camera != new.camera {
            self.cameras = new.camera.source.0.iter().map(|_| Camera::new(now_s)).collect();
            self.faults.retain(|part, _| !matches!(part, Part::Camera(_)));
        }
        if old.unit.mode != new.unit.mode {
            self.alarms = Alarms::new(&new.alarms, new.unit.mode == Mode::Bedside, now_s);
        }
        let view = |s: &Settings| {
            (
                s.unit.mode,
                s.unit.region,
                s.bedside.zone,
                s.camera.source.clone(),
                s.camera.width,
                s.camera.height,
            )
        };
        match &mut self.role {
            role if view(&old) != view(new) => *role = Role::new(new),
            Role::Kiosk(kiosk) => kiosk.set(&new.kiosk),
            Role::Bedside(_) => {}
        }
        self.alarms.set_limits(&new.alarms);
        self.actions.push(Action::Apply(Box::new(new.clone())));
        Ok(edits)
    }
}
