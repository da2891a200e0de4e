//! What the screen is to show.

use super::{Monitor, Role};
use crate::screen::{Content, Screen, TREND_POINTS};
use crate::settings::View;

impl Monitor {
    /// The screen as of the last [`step`](Self::step).
    pub fn screen(&self) -> Screen {
        let now_s = self.now.uptime_s;
        let reading = self.settings.calibration().apply(self.current());
        // Without a number the wave is noise, and would look like a pulse.
        let wave = self
            .wave
            .as_ref()
            .filter(|(subject, _)| reading.hr_bpm.is_some() && reading.subject == Some(*subject));
        let content = match &self.role {
            _ if self.settings.display.view == View::Aim => Content::Aim,
            Role::Bedside(_) => Content::Bedside {
                limits_bpm: [self.settings.alarms.low_bpm, self.settings.alarms.high_bpm],
                trend: self.history.recent_trend(TREND_POINTS).map(|point| point.bpm).collect(),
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
            wave: wave.map(|(_, wave)| **wave),
            alarms: self.alarms.active(),
            pause_left_s: self.alarms.pause_left_s(now_s),
            broker: self.broker.clone(),
            fault: self.faults.keys().next().copied(),
            content,
        }
    }
}
