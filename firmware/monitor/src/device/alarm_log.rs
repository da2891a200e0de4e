//! Tells the broker, the log and the history of each change in the alarms.

use super::Monitor;
use crate::Action;
use crate::alarm::Alarm;
use crate::history::{AlarmEvent, Change, Entry};
use messages::{Body, name_of};

impl Monitor {
    pub(super) fn announce_alarms(&mut self) {
        let (alarms, paused) = (self.alarms.active(), self.alarms.pause_left_s(self.now.uptime_s).is_some());
        if self
            .announced
            .as_ref()
            .is_some_and(|(before, was_paused)| *before == alarms && *was_paused == paused)
        {
            return;
        }
        let (before, was_paused) = self.announced.replace((alarms.clone(), paused)).unwrap_or_default();
        for old in before.iter().filter(|old| alarms.iter().all(|alarm| alarm.kind != old.kind)) {
            self.record(AlarmEvent::Cleared, Some(old));
        }
        for alarm in &alarms {
            let event = match before.iter().find(|old| old.kind == alarm.kind) {
                None => AlarmEvent::Raised,
                Some(old) if alarm.priority < old.priority => AlarmEvent::Eased,
                Some(old) if alarm.priority > old.priority || (old.latched && !alarm.latched) => {
                    AlarmEvent::Raised
                }
                Some(old) if alarm.latched && !old.latched => AlarmEvent::Latched,
                Some(old) if alarm.acknowledged && !old.acknowledged => AlarmEvent::Acknowledged,
                Some(_) => continue,
            };
            self.record(event, Some(alarm));
        }
        if paused != was_paused {
            self.record(if paused { AlarmEvent::Paused } else { AlarmEvent::Resumed }, None);
        }
        self.publish(Body::Alarms { alarms, paused, t: self.latest.0.t });
    }

    pub(super) fn record(&mut self, event: AlarmEvent, alarm: Option<&Alarm>) {
        // A kiosk keeps nobody's rate.
        let hr_bpm = self
            .settings
            .calibration()
            .apply(self.current())
            .hr_bpm
            .filter(|_| matches!(self.role, super::Role::Bedside(_)));
        let change = Change {
            event,
            kind: alarm.map(|alarm| alarm.kind),
            priority: alarm.map(|alarm| alarm.priority),
            hr_bpm,
        };
        self.actions.push(Action::Store(self.history.add(Entry::Alarm(change), self.now)));
        match alarm {
            Some(alarm) => self.actions.push(Action::Log(format!(
                "alarm {} {} ({})",
                name_of(alarm.kind),
                name_of(event),
                name_of(alarm.priority)
            ))),
            None if matches!(event, AlarmEvent::Paused | AlarmEvent::Resumed) => {
                self.actions.push(Action::Log(format!("alarm sound {}", name_of(event))))
            }
            None => {}
        }
    }
}
