//! The alarm at one end of a vital sign's range: an ordinary limit, and an extreme one that latches.

use messages::{Alarm, Bound, Kind, Priority};
use vitals::Vital;

use super::limit::{Limit, Side};
use crate::settings::AlarmSettings;

/// One second's number, before and after calibration. An alarm takes whichever is worse.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rate {
    /// As measured.
    pub raw: f32,
    /// As shown.
    pub corrected: f32,
}

pub struct RateAlarm {
    pub kind: Kind,
    pub vital: Vital,
    bound: Bound,
    ordinary: Limit,
    extreme: Limit,
}

impl RateAlarm {
    /// One for each end of each vital sign.
    pub fn all() -> Vec<Self> {
        let calm =
            |&(kind, vital, bound)| Self { kind, vital, bound, ordinary: Limit::CALM, extreme: Limit::CALM };
        Kind::LIMITS.iter().map(calm).collect()
    }

    pub fn read(&mut self, rate: Option<Rate>, settings: &AlarmSettings) {
        let limits = settings.limits(self.vital, self.bound);
        let side = |limit: f32| Side::of(rate.map(|rate| self.excess(rate, limit)), limits.hysteresis);
        let (ordinary, extreme) = (side(limits.ordinary), side(limits.extreme));
        self.extreme = self.extreme.after(extreme, settings.extreme_delay_s, true);
        self.ordinary = match self.ordinary.after(ordinary, settings.delay_s, false) {
            Limit::Quiet { .. } if self.extreme.is_raised() => Limit::raised(false),
            other => other,
        };
    }

    pub fn acknowledge(&mut self) {
        self.extreme = self.extreme.acknowledged();
    }

    pub fn latch(&mut self) {
        self.extreme = Limit::Latched;
    }

    pub fn due(&self, settings: &AlarmSettings) -> Option<Alarm> {
        let (limits, latched) = (settings.limits(self.vital, self.bound), self.extreme == Limit::Latched);
        let extreme = latched || self.extreme.is_raised();
        let (priority, limit) =
            if extreme { (Priority::High, limits.extreme) } else { (Priority::Medium, limits.ordinary) };
        let mut alarm = Alarm::new(self.kind, priority);
        (alarm.extreme, alarm.latched, alarm.limit_bpm) = (extreme, latched, Some(limit));
        (extreme || self.ordinary.is_raised()).then_some(alarm)
    }

    /// How far beyond a limit the rate is. One held at the edge of the range may be anywhere beyond that.
    fn excess(&self, Rate { raw, corrected }: Rate, limit: f32) -> f32 {
        let range = self.vital.range();
        match self.bound {
            Bound::Low if raw <= *range.start() => f32::MAX,
            Bound::High if raw >= *range.end() => f32::MAX,
            Bound::Low => limit - raw.min(corrected),
            Bound::High => raw.max(corrected) - limit,
        }
    }
}
