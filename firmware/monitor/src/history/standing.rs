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
    /// A run has started, and has yet to say what it has brought back.
    is_starting: bool,
    pub limits: BTreeMap<Identifier, f32>,
    pub patient_since: Option<Stamp>,
}

impl Standing {
    pub fn note(&mut self, record: &Record) {
        match record.entry {
            Entry::Alarm(change) => self.note_change(change, record.stamp),
            Entry::Limit(change) if self.limits.len() < MAX_LIMITS => {
                _ = self.limits.insert(change.key, change.to)
            }
            _ => {}
        }
    }

    fn note_change(&mut self, Change { event, kind, priority, .. }: Change, stamp: Stamp) {
        // A run that died before its first word drops nothing.
        let is_start = event == AlarmEvent::Started;
        if std::mem::replace(&mut self.is_starting, is_start) && !is_start {
            self.unseen.clear();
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
