//! The alarm machine: which alarms are in force, and whether the buzzer sounds.
//!
//! An alarm is shown for as long as it is due. Acknowledging or pausing only silences it, and only for
//! `alarms.pause_s`. The machine counts readings and uptime, so the wall clock cannot affect it.

mod annunciator;
mod limit;

use crate::settings::AlarmSettings;
use limit::{Limit, Side};

pub use annunciator::{Button, Buzzer, Press};
pub use messages::{Alarm, Class, Kind, Priority};

const KINDS: [Kind; 7] = [
    Kind::HrLow,
    Kind::HrHigh,
    Kind::NoCamera,
    Kind::NoSignal,
    Kind::BadSettings,
    Kind::BadHistory,
    Kind::DeviceFault,
];

/// Keeps a rounding error from adding a second to a countdown.
const ROUNDING_S: f64 = 1e-6;

/// What is wrong with the box itself. Each raises the [`Kind`] of the same name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Faults {
    pub no_camera: bool,
    pub bad_settings: bool,
    pub bad_history: bool,
    pub device_fault: bool,
}

/// One direction of the rate: its ordinary limit and its extreme one.
#[derive(Clone, Copy)]
struct Direction {
    ordinary: Limit,
    extreme: Limit,
}

#[derive(Clone, Copy)]
struct Pause {
    until_s: f64,
    /// The highest priority that was in force when it began.
    covers: Option<Priority>,
}

/// The alarms of one box.
pub struct Alarms {
    limits: AlarmSettings,
    /// False in a kiosk, where only the box's own troubles are alarms.
    has_patient: bool,
    /// Low, then high.
    directions: [Direction; 2],
    measured_s: f64,
    troubles: Faults,
    /// For each kind: the alarm, and until when an acknowledgement silences it.
    slots: [Option<(Alarm, f64)>; KINDS.len()],
    pause: Option<Pause>,
}

impl Alarms {
    /// Starts with no number since `now_s`.
    pub fn new(limits: &AlarmSettings, has_patient: bool, now_s: f64) -> Self {
        Self {
            limits: limits.clone(),
            has_patient,
            directions: [Direction { ordinary: Limit::CALM, extreme: Limit::CALM }; 2],
            measured_s: now_s,
            troubles: Faults::default(),
            slots: [None; KINDS.len()],
            pause: None,
        }
    }

    /// New limits apply from the next reading; they end no alarm by themselves.
    pub fn set_limits(&mut self, limits: &AlarmSettings) {
        self.limits = limits.clone();
    }

    /// Takes one second's rate, or its absence.
    pub fn read(&mut self, bpm: Option<f32>, now_s: f64) {
        let limits = &self.limits;
        let bounds =
            [(-1.0, limits.low_bpm, limits.extreme_low_bpm), (1.0, limits.high_bpm, limits.extreme_high_bpm)];
        for (direction, (sign, ordinary, extreme)) in self.directions.iter_mut().zip(bounds) {
            // A rate held at the edge of the band may be anywhere beyond it.
            let is_at_edge =
                |bpm: f32| sign * (bpm - if sign < 0.0 { vitals::MIN_BPM } else { vitals::MAX_BPM }) >= 0.0;
            let excess =
                |limit: f32| bpm.map(|bpm| if is_at_edge(bpm) { f32::MAX } else { sign * (bpm - limit) });
            let side = |limit| Side::of(excess(limit), limits.hysteresis_bpm);
            direction.extreme = direction.extreme.after(side(extreme), limits.extreme_delay_s, true);
            direction.ordinary = match direction.ordinary.after(side(ordinary), limits.delay_s, false) {
                Limit::Quiet { .. } if direction.extreme.is_raised() => Limit::raised(false),
                other => other,
            };
        }
        if bpm.is_some() {
            self.measured_s = now_s;
        }
        self.tick(self.troubles, now_s);
    }

    /// Lets time pass. Call it several times a second, whether or not readings come.
    pub fn tick(&mut self, troubles: Faults, now_s: f64) {
        self.troubles = troubles;
        self.pause = self.pause.filter(|pause| now_s < pause.until_s);
        for (index, kind) in KINDS.into_iter().enumerate() {
            let old = self.slots[index];
            self.slots[index] = self.due(kind, now_s).map(|mut alarm| {
                let is_new = old.is_none_or(|(old, _)| alarm.priority > old.priority);
                if is_new && self.pause.is_some_and(|pause| Some(alarm.priority) > pause.covers) {
                    self.pause = None;
                }
                let silent_until_s =
                    old.filter(|_| !is_new).map_or(f64::NEG_INFINITY, |(_, until_s)| until_s);
                alarm.acknowledged = now_s < silent_until_s;
                (alarm, silent_until_s)
            });
        }
    }

    /// Clears the latched alarms, and silences the others for a while. An alarm that comes later sounds.
    pub fn acknowledge(&mut self, now_s: f64) {
        self.directions.iter_mut().for_each(|direction| direction.extreme = direction.extreme.acknowledged());
        self.slots.iter_mut().flatten().for_each(|slot| slot.1 = now_s + f64::from(self.limits.pause_s));
        self.tick(self.troubles, now_s);
    }

    /// Silences everything for a while, unless an alarm comes that is more urgent than any now in force.
    pub fn pause(&mut self, now_s: f64) {
        let covers = self.slots.iter().flatten().map(|(alarm, _)| alarm.priority).max();
        self.pause = Some(Pause { until_s: now_s + f64::from(self.limits.pause_s), covers });
    }

    /// Ends a pause.
    pub fn resume(&mut self) {
        self.pause = None;
    }

    /// The seconds left of a pause.
    pub fn pause_left_s(&self, now_s: f64) -> Option<u32> {
        self.pause.map(|pause| (pause.until_s - now_s - ROUNDING_S).ceil().max(0.0) as u32)
    }

    /// The alarms in force, most urgent first.
    pub fn active(&self) -> Vec<Alarm> {
        let mut alarms: Vec<Alarm> = self.slots.iter().flatten().map(|slot| slot.0).collect();
        alarms.sort_by_key(|alarm| std::cmp::Reverse(alarm.priority));
        alarms
    }

    /// The priority that the buzzer is to play.
    pub fn sound(&self) -> Option<Priority> {
        let audible =
            self.slots.iter().flatten().filter(|(alarm, _)| !alarm.acknowledged && self.pause.is_none());
        audible.map(|(alarm, _)| alarm.priority).max()
    }

    fn due(&self, kind: Kind, now_s: f64) -> Option<Alarm> {
        let priority = if self.has_patient { Priority::Medium } else { Priority::Low };
        let technical = Alarm::new(kind, priority);
        let limits = &self.limits;
        let (direction, ordinary_bpm, extreme_bpm) = match kind {
            Kind::NoCamera => return self.troubles.no_camera.then_some(technical),
            Kind::BadSettings => return self.troubles.bad_settings.then_some(technical),
            Kind::BadHistory => {
                return self.troubles.bad_history.then_some(Alarm::new(kind, Priority::Low));
            }
            Kind::DeviceFault => {
                return self.troubles.device_fault.then_some(Alarm::new(kind, Priority::Low));
            }
            _ if !self.has_patient => return None,
            Kind::NoSignal => {
                return (now_s - self.measured_s >= limits.no_signal_s.into()).then_some(technical);
            }
            Kind::HrLow => (self.directions[0], limits.low_bpm, limits.extreme_low_bpm),
            Kind::HrHigh => (self.directions[1], limits.high_bpm, limits.extreme_high_bpm),
            _ => return None,
        };
        let latched = direction.extreme == Limit::Latched;
        let extreme = latched || direction.extreme.is_raised();
        let (priority, limit_bpm) =
            if extreme { (Priority::High, extreme_bpm) } else { (Priority::Medium, ordinary_bpm) };
        let mut alarm = Alarm::new(kind, priority);
        (alarm.extreme, alarm.latched, alarm.limit_bpm) = (extreme, latched, Some(limit_bpm));
        (extreme || direction.ordinary.is_raised()).then_some(alarm)
    }
}

/// The released name of [`Faults`].
pub type Troubles = Faults;
