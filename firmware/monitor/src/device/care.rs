//! What a carer does to the box, from the button or the console: acknowledge, pause, standby and a new patient.

use vitals::{Reading, State};

use super::{Monitor, Role};
use crate::alarm::{Class, Press};
use crate::event::{Action, Part};
use crate::history::AlarmEvent;
use crate::standby::Standby;

impl Monitor {
    pub(super) fn press(&mut self, press: Press) {
        let now_s = self.now.uptime_s;
        match press {
            Press::Short => self.acknowledge(),
            Press::Long if self.alarms.pause_left_s(now_s).is_some() => self.alarms.resume(),
            Press::Long => self.alarms.pause(now_s),
            _ if matches!(self.role, Role::Kiosk(_)) => {}
            Press::Standby if self.standby.is_some() => {
                // The hold began as a long press, which was not meant as a pause.
                self.alarms.resume();
                self.end_standby();
            }
            Press::Standby => self.begin_standby(),
            Press::NewPatient => self.new_patient(),
        }
    }

    pub(super) fn acknowledge(&mut self) {
        self.alarms.acknowledge(self.now.uptime_s);
        self.faults.remove(&Part::History);
        self.alarms.tick(self.box_faults(), self.now.uptime_s);
    }

    pub(super) fn begin_standby(&mut self) {
        if self.standby.is_none() {
            self.record(AlarmEvent::Standby, None);
        }
        self.standby = Some(Standby::begin(self.current().has_number()));
        self.alarms.forget_patient(self.now.uptime_s);
        self.alarms.expect_signal(false, self.now.uptime_s);
    }

    pub(super) fn end_standby(&mut self) {
        if self.standby.take().is_some() {
            self.alarms.expect_signal(true, self.now.uptime_s);
            self.record(AlarmEvent::StandbyEnded, None);
        }
    }

    /// Takes a second's reading. A rate beyond its limits ends the standby at once.
    pub(super) fn follow_standby(&mut self, has_number: bool, has_face: bool) {
        let Some(standby) = self.standby else { return };
        let is_calm = self.alarms.active().iter().all(|alarm| alarm.class != Class::Physiological);
        match standby.after(has_number, has_face).filter(|_| is_calm) {
            Some(next) => self.standby = Some(next),
            None => self.end_standby(),
        }
    }

    pub(super) fn new_patient(&mut self) {
        self.end_standby();
        self.choose_afresh();
        self.alarms.forget_patient(self.now.uptime_s);
        self.new_patient_s = Some(self.now.uptime_s);
        (self.pairs, self.paired_t) = (Vec::new(), None);
        self.record(AlarmEvent::NewPatient, None);
    }

    /// Forgets who is being measured, and all that the pipeline has learned of them.
    pub(super) fn choose_afresh(&mut self) {
        match (&mut self.role, Role::new(&self.settings)) {
            (Role::Bedside(bed), Role::Bedside(_)) => bed.start_afresh(&self.settings),
            (role, fresh) => *role = fresh,
        }
        if self.latest.reading.subject.is_some() {
            self.latest.reading = Reading::empty(self.latest.reading.t, State::NoSubject);
        }
        self.waves = Default::default();
        self.actions.push(Action::RestartPipeline);
    }
}
