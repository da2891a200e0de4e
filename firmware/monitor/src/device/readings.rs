//! Whose reading the box takes, and for how long it holds.

use memory_layout::{CAMERA_TIMEOUT_S, SubjectId};
use messages::Body;
use vitals::{Reading, Readings, Sign, State, Vital};

use super::{Monitor, Role};
use crate::alarm::{STALE_S, Second};

/// The last reading, uncalibrated.
#[derive(Clone, Copy)]
pub struct Latest {
    pub reading: Reading,
    /// The uptime at which it came.
    pub came_s: f64,
    /// False until there has been one.
    pub is_real: bool,
}

impl Monitor {
    /// Takes the reading of the patient or the visitor, and no one else's.
    pub(super) fn choose(&mut self, readings: &Readings) {
        let Some(first) = readings.first() else { return };
        let own = |subject: Option<SubjectId>| {
            let own = readings.iter().find(|reading| reading.subject.is_none() || reading.subject == subject);
            own.copied().unwrap_or(Reading::empty(first.t, State::NoSubject))
        };
        self.take(match &self.role {
            Role::Bedside(bed) => own(bed.owner_of_reading(first.t)),
            Role::Kiosk(kiosk) => own(kiosk.subject()),
        });
    }

    pub(super) fn take(&mut self, raw: Reading) {
        if self.latest.is_real && raw.t <= self.latest.reading.t {
            return;
        }
        let (reading, now_s) = (self.settings.calibration().apply(raw), self.now.uptime_s);
        self.latest = Latest { reading: raw, came_s: now_s, is_real: true };
        let second = Second {
            is_occupied: raw.face.or(raw.chest).is_some() || self.is_patient_in_doubt(),
            is_contested: self.bed.is_contested,
            seeks_breathing: self.settings.unit.breathing && self.has_pictures,
            ..Second::of(&raw, &reading)
        };
        self.noting_standby(|alarms| alarms.read_second(&second, now_s));
        match &mut self.role {
            Role::Kiosk(kiosk) => kiosk.read(&reading, now_s),
            Role::Bedside(_) => {
                for &vital in Vital::ALL {
                    if let Sign::Rate { per_min, .. } = vital.sign(&reading) {
                        self.history.read_vital(vital, per_min);
                    }
                }
            }
        }
        self.publish(Body::Reading(reading));
        self.follow_episodes(raw.t, &second);
        self.watched(&reading);
    }

    /// The reading while no frames come. A restart that we have asked for is no dead camera.
    pub(super) fn without_frames(&self, t: f64) -> Reading {
        let is_restarting = self.cameras.iter().any(|camera| camera.is_restarting(self.now.uptime_s));
        match self.role.subject() {
            _ if !is_restarting => Reading::empty(t, State::NoCamera),
            Some(subject) => Reading::withheld(t, subject, State::Acquiring),
            None => Reading::empty(t, State::NoSubject),
        }
    }

    /// The uncalibrated reading that holds now: the last one, unless it has aged or was someone else's.
    pub(super) fn current(&self) -> Reading {
        let Latest { reading, came_s, .. } = self.latest;
        let age_s = self.now.uptime_s - came_s;
        if age_s > STALE_S
            || (age_s >= CAMERA_TIMEOUT_S
                && !self.cameras.iter().any(|camera| camera.is_live(self.now.uptime_s)))
        {
            return self.without_frames(reading.t);
        }
        match self.role.subject() {
            subject if reading.subject.is_none() || reading.subject == subject => reading,
            Some(subject) => Reading::withheld(reading.t, subject, State::Acquiring),
            None => Reading::empty(reading.t, State::NoSubject),
        }
    }

    pub(super) fn is_patient_in_doubt(&self) -> bool {
        matches!(&self.role, Role::Bedside(bed) if bed.is_in_doubt())
            && self.current().state != State::NoCamera
    }

    /// The reading that holds now, calibrated.
    pub(super) fn shown(&self) -> Reading {
        self.settings.calibration().apply(self.current())
    }
}
