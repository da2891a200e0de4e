//! What the screen is to show.

use messages::Bound;
use vitals::{Reading, Vital};

use super::{Monitor, Role};
use crate::alarm::Press;
use crate::screen::{Content, Notice, Screen, TREND_POINTS, Tile};
use crate::settings::View;

/// How long the screen says that there is a new patient.
const NEW_PATIENT_NOTICE_S: f64 = 30.0;

impl Monitor {
    /// The screen as of the last [`step`](Self::step).
    pub fn screen(&self) -> Screen {
        let (now_s, reading) = (self.now.uptime_s, self.shown());
        let tiles = Vec::from_iter(self.settings.vitals().map(|vital| self.tile(vital, &reading)));
        let pulse = &tiles[Vital::Pulse as usize];
        let content = match &self.role {
            _ if self.settings.display.view == View::Aim => Content::Aim,
            Role::Bedside(_) => Content::Bedside {
                limits_bpm: [self.settings.alarms.low_bpm, self.settings.alarms.high_bpm],
                trend: pulse.trend.iter().map(|span| span.map(Into::into)).collect(),
            },
            Role::Kiosk(kiosk) => Content::Kiosk {
                stage: kiosk.stage(now_s),
                range_bpm: [self.settings.kiosk.low_bpm, self.settings.kiosk.high_bpm],
            },
        };
        Screen {
            name: self.settings.unit.name.0.clone(),
            profile: self.settings.unit.profile,
            is_simulated: self.is_simulated,
            time_s: now_s,
            reading,
            wave: pulse.wave,
            alarms: self.alarms.active(),
            pause_left_s: self.alarms.pause_left_s(now_s),
            broker: self.broker.clone(),
            fault: self.faults.keys().next().copied(),
            notice: self.notice(),
            content,
            tiles,
        }
    }

    fn tile(&self, vital: Vital, reading: &Reading) -> Tile {
        let measurement = vital.of(reading);
        // Without a number the wave is noise, and would look like a sign of life.
        let wave = self.waves[vital as usize].as_ref();
        let wave =
            wave.filter(|(subject, _)| measurement.per_min.is_some() && reading.subject == Some(*subject));
        let limit = |bound| self.settings.alarms.limits(vital, bound).map(|limits| limits.ordinary);
        Tile {
            vital,
            measurement,
            low: limit(Bound::Low),
            high: limit(Bound::High),
            wave: wave.map(|(_, wave)| **wave),
            trend: self.history.recent(vital).take(TREND_POINTS).map(|point| point.span()).collect(),
        }
    }

    fn notice(&self) -> Option<Notice> {
        let Role::Bedside(_) = self.role else { return None };
        let is_new =
            self.new_patient_s.is_some_and(|since_s| self.now.uptime_s - since_s < NEW_PATIENT_NOTICE_S);
        match (self.button_offer, self.alarms.is_standby()) {
            (Some(Press::NewPatient), _) => Some(Notice::LetGoForNewPatient),
            (Some(Press::Standby), false) if !self.alarms.has_emergency() => Some(Notice::LetGoForStandby),
            (Some(Press::Standby), true) => Some(Notice::LetGoToEndStandby),
            (_, true) => Some(Notice::Standby),
            _ if self.is_patient_in_doubt() => Some(Notice::PatientInDoubt),
            _ if is_new => Some(Notice::NewPatient),
            _ => (self.shown().irregular == Some(true)).then_some(Notice::IrregularPulse),
        }
    }
}
