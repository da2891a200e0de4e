//! What the alarm history says still holds, and so outlasts a restart.

use std::collections::BTreeMap;

use messages::{Identifier, Kind, Priority};

use super::record::{AlarmEvent, Change, Entry, Record, Stamp};

/// Far more than there are; only a forged file could reach it.
const MAX_LIMITS: usize = 64;

#[derive(Default)]
pub struct Standing {
    /// The latching alarms that nobody has acknowledged.
    pub unseen: Vec<Kind>,
    /// The patient's alarms that had not ended, seen or not.
    pub emergencies: Vec<(Kind, Priority)>,
    /// A run has started, and has yet to say what it has brought back.
    is_starting: bool,
    pub limits: BTreeMap<Identifier, f32>,
    pub patient_since: Option<Stamp>,
    pub quiet_s: u32,
}

impl Standing {
    pub fn note(&mut self, record: &Record) {
        match record.entry {
            Entry::Alarm(change) => self.note_change(change, record.stamp),
            Entry::Limit(change) if self.limits.len() < MAX_LIMITS => {
                _ = self.limits.insert(change.key, change.to)
            }
            Entry::Quiet(seconds) => self.quiet_s = seconds,
            _ => {}
        }
    }

    fn note_change(&mut self, Change { event, kind, priority, .. }: Change, stamp: Stamp) {
        // A run that died before its first word drops nothing.
        let is_start = event == AlarmEvent::Started;
        if std::mem::replace(&mut self.is_starting, is_start) && !is_start {
            self.unseen.clear();
            self.emergencies.clear();
        }
        if event != AlarmEvent::Acknowledged {
            self.emergencies.retain(|(own, _)| Some(*own) != kind);
        }
        if matches!(event, AlarmEvent::Raised | AlarmEvent::Eased) {
            self.emergencies.extend(kind.filter(|kind| kind.vital().is_some()).zip(priority));
        }
        let latching = kind.filter(|kind| kind.vital().is_some() && priority == Some(Priority::High));
        match event {
            AlarmEvent::Raised | AlarmEvent::Latched => {
                self.unseen.extend(latching.filter(|kind| !self.unseen.contains(kind)))
            }
            AlarmEvent::Acknowledged | AlarmEvent::Eased | AlarmEvent::Cleared => {
                self.unseen.retain(|unseen| Some(*unseen) != kind)
            }
            AlarmEvent::NewPatient => self.patient_since = Some(stamp),
            _ => {}
        }
    }
}
