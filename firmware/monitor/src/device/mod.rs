//! The box as one state machine: it picks the subject, and drives the alarms, kiosk, history and console.

mod alarm_log;
mod calibrate;
mod camera_check;
mod cameras;
mod care;
mod commands;
mod configure;
mod episode_log;
mod live_view;
mod outlets;
mod readings;
mod setup;
mod show;
mod status;

use std::collections::BTreeMap;

use memory_layout::{SubjectId, Target};
use messages::{Body, Episode, Message, SystemStats};
use pipeline::{BedReport, FrameSummary};
use vitals::calibration::Pair;
use vitals::{Reading, State, Vital, Wave};

use crate::alarm::{Alarm, Alarms, Faults, Press, Priority};
use crate::bed::Bed;
use crate::episodes::Episodes;
use crate::event::{Action, Broker, Event, Part};
use crate::exposure::Exposure;
use crate::history::{AlarmEvent, History};
use crate::kiosk::Kiosk;
use crate::note::Note;
use crate::now::Now;
use crate::settings::{Edits, Mode, Overrides, Settings, SettingsError};
use crate::words::Words;
use alarm_log::Announced;
use cameras::Camera;
use commands::Running;
use readings::Latest;

pub use live_view::LiveView;

/// Whom the box measures.
enum Role {
    Bedside(Box<Bed>),
    Kiosk(Box<Kiosk>),
}

impl Role {
    fn new(settings: &Settings) -> Self {
        match settings.unit.mode {
            Mode::Bedside => Self::Bedside(Box::new(Bed::new(settings))),
            Mode::Kiosk => Self::Kiosk(Box::new(Kiosk::new(&settings.kiosk))),
        }
    }

    fn subject(&self) -> Option<SubjectId> {
        match self {
            Self::Bedside(bed) => bed.subject(),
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
    bed: BedReport,
    cameras: Vec<Camera>,
    /// False while the frames are a trace's rows.
    has_pictures: bool,
    /// The readings' clock minus the uptime.
    clock_offset_s: f64,
    latest: Latest,
    /// One for each of [`Vital::ALL`].
    waves: [Option<(SubjectId, Box<Wave>)>; Vital::ALL.len()],
    alarms: Alarms,
    announced: Announced,
    episodes: Episodes,
    /// The last that are over, without their strips.
    last_episodes: Vec<Episode>,
    /// The uptime at which the box was last told of a new patient.
    new_patient_s: Option<f64>,
    /// What letting go of the button would do.
    button_offer: Option<Press>,
    /// Those that hold, each of which has been logged.
    warnings: Vec<String>,
    history: History,
    broker: Broker,
    faults: BTreeMap<Part, String>,
    stats: SystemStats,
    pairs: Vec<Pair>,
    paired_t: Option<f64>,
    running: Option<Running>,
    setup: setup::Setup,
    /// The operator's phrases, and those with the language's under them.
    own_words: Words,
    words: Words,
    /// The keys that were measured on another box, and have not been saved here since.
    copied: Vec<&'static str>,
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
            bed: BedReport::default(),
            cameras: settings.camera.source.0.iter().map(|_| Camera::new(now.uptime_s)).collect(),
            alarms: Alarms::new(&settings.alarms, settings.unit.mode == Mode::Bedside, now.uptime_s),
            latest: Latest {
                reading: Reading::empty(0.0, State::NoSubject),
                came_s: now.uptime_s,
                is_real: false,
            },
            unsaved: Edits::default(),
            has_pictures: true,
            clock_offset_s: 0.0,
            waves: Default::default(),
            announced: Announced::default(),
            episodes: Episodes::default(),
            last_episodes: Vec::new(),
            new_patient_s: None,
            button_offer: None,
            warnings: Vec::new(),
            broker: if settings.mqtt.broker.is_some() { Broker::Connecting } else { Broker::Off },
            faults: BTreeMap::new(),
            stats: SystemStats::default(),
            pairs: Vec::new(),
            paired_t: None,
            running: None,
            setup: Default::default(),
            own_words: Words::default(),
            words: Words::of(settings.display.language),
            copied: Vec::new(),
            actions: Vec::new(),
            overrides,
            settings,
            is_simulated,
            now,
            history,
        };
        monitor.restore();
        monitor.record(AlarmEvent::Started, None);
        // At once, so that a run that is stopped before its first step still hands them on.
        monitor.alarms.tick(Faults::default(), now.uptime_s);
        monitor.record_restored();
        monitor.record_limits();
        monitor.update_warnings();
        monitor.open_setup_if_new();
        Ok(monitor)
    }

    /// The settings in use.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Those of them that have been given a value.
    pub fn overrides(&self) -> &Overrides {
        &self.overrides
    }

    /// The time of the last step, on the frames' clock.
    pub fn frames_time_s(&self) -> f64 {
        self.now.uptime_s + self.clock_offset_s
    }

    /// The alarms in force, most urgent first.
    pub fn alarms(&self) -> Vec<Alarm> {
        self.alarms.active()
    }

    /// Whether the bed is empty on purpose.
    pub fn is_standby(&self) -> bool {
        self.alarms.is_standby()
    }

    /// The priority that the buzzer is to play. A kiosk sounds only for a test.
    pub fn sound(&self) -> Option<Priority> {
        self.alarms.sound().filter(|_| self.settings.unit.mode == Mode::Bedside || self.alarms.is_testing())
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
        self.close_episodes();
        self.record(AlarmEvent::Stopped, None);
        std::mem::take(&mut self.actions)
    }

    fn handle(&mut self, event: Event) {
        match event {
            Event::Frame(frame) => self.see(&frame),
            Event::Bed(report) => self.bed = *report,
            Event::Waves(latest) if Some(latest.subject) == self.role.subject() => {
                self.episodes.add_waves(&latest)
            }
            Event::Waves(_) => {}
            Event::Readings(readings) => self.choose(&readings),
            Event::Wave(subject, wave) => self.keep_wave(Vital::Pulse, subject, wave),
            Event::BreathWave(subject, wave) => self.keep_wave(Vital::Breath, subject, wave),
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
                self.update_warnings();
            }
            Event::Fault(part, None) => {
                self.faults.remove(&part);
                self.update_warnings();
            }
            Event::Broker(state) => {
                self.broker = state;
                self.update_warnings();
            }
            Event::NameTaken(is_taken) => {
                self.alarms.set_name_taken(is_taken);
                self.update_warnings();
            }
            Event::Button(press) => self.press(press),
            Event::ButtonHeld(offer) => self.button_offer = offer,
            Event::Command(line) => self.command(&line),
            Event::PageAt(address) => self.setup.address = Some(address),
            Event::Interrupt => self.interrupt(),
            Event::Saved(outcome) => self.saved(outcome),
            Event::SystemStats(stats) => {
                self.stats = stats;
                self.publish(self.health());
            }
        }
    }

    fn keep_wave(&mut self, vital: Vital, subject: SubjectId, wave: Box<Wave>) {
        if Some(subject) == self.role.subject() {
            self.waves[vital as usize] = Some((subject, wave));
        }
    }

    fn see(&mut self, frame: &FrameSummary) {
        let now_s = self.now.uptime_s;
        (self.clock_offset_s, self.has_pictures) = (frame.time_s - now_s, frame.bounds.width > 0.0);
        match &mut self.role {
            Role::Bedside(bed) => bed.see(frame),
            Role::Kiosk(kiosk) => kiosk.see(frame, now_s),
        }
        let mut skins = frame.sightings.iter().filter(|seen| seen.target != Target::Body);
        let skin = skins.find(|seen| Some(seen.subject) == self.role.subject());
        let command = self.cameras.get_mut(frame.camera).and_then(|camera| {
            camera.size_px = [frame.bounds.width, frame.bounds.height];
            camera.see(frame, skin, now_s)
        });
        self.actions.extend(command.map(|command| Action::Exposure(frame.camera, command)));
        if command.is_some() {
            self.update_warnings();
        }
    }

    fn tick(&mut self) {
        let now_s = self.now.uptime_s;
        // The pipeline gives no readings without frames, so they are made here.
        if now_s - self.latest.came_s >= 1.0 && !self.cameras.iter().any(|camera| camera.is_live(now_s)) {
            self.take(self.without_frames(self.frames_time_s().floor()));
        }
        self.alarms.watch_broker(matches!(self.broker, Broker::Off | Broker::Connected), now_s);
        let is_notifying = [Part::Notify, Part::Heartbeat].iter().all(|part| !self.faults.contains_key(part));
        self.alarms.watch_notify(is_notifying, now_s);
        self.alarms.set_fault_priority(self.fault_priority());
        self.alarms.set_frozen(self.bed.is_frozen.contains(&true));
        self.alarms.tick(self.box_faults(), now_s);
        match &mut self.role {
            Role::Bedside(_) => {
                let quiet = self.history.note_quiet(self.alarms.quiet_s(now_s), self.now);
                self.actions.extend(quiet.map(Action::Store));
                self.actions.extend(self.history.close_points(self.now).into_iter().map(Action::Store))
            }
            Role::Kiosk(kiosk) => {
                kiosk.tick(now_s).into_iter().for_each(|result| self.publish(Body::Result(result)))
            }
        }
        self.announce_alarms();
        self.finish_camera_check();
        self.close_setup_if_due();
    }

    fn box_faults(&self) -> Faults {
        let cameras = self.cameras.iter().zip(self.bed.is_frozen);
        let working = cameras
            .filter(|(camera, is_frozen)| !is_frozen && camera.is_live_or_excused(self.now.uptime_s))
            .count();
        let is_device = |part: &Part| {
            matches!(
                part,
                Part::Display
                    | Part::Console
                    | Part::Gpio
                    | Part::Button
                    | Part::Storage
                    | Part::Page
                    | Part::ResultPins
            )
        };
        Faults {
            no_camera: working == 0,
            bad_settings: self.faults.contains_key(&Part::Settings),
            bad_history: self.faults.contains_key(&Part::History),
            device_fault: (1..self.cameras.len()).contains(&working) || self.faults.keys().any(is_device),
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
            vitality: self.stats,
            faults: self.faults.iter().map(|(part, reason)| format!("{part}: {reason}")).collect(),
        }
    }

    fn note(&mut self, note: Note) {
        self.actions.extend([Action::Log(note.to_string()), Action::Note(note)]);
    }

    fn publish(&mut self, body: Body) {
        let mut message = Message {
            simulated: self.is_simulated,
            standby: self.alarms.is_standby(),
            patient_since: self.history.patient_since(),
            ..Message::new(body, self.now.unix_s)
        };
        message.postmark.setup = self.setup_left_s().is_some();
        self.actions.push(Action::Publish(message));
    }
}
