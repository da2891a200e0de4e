//! The physiological alarms: on either end of a vital sign's range, and on its stopping.

use messages::{Alarm, Bound, Kind, Priority};
use vitals::{RateBounds, Vital};

use super::limit::{Limit, Side};
use super::outage::Sight;
use crate::settings::AlarmSettings;

/// The last few beats span about this long, which counts towards a delay if they are well beyond the limit.
const RECENT_S: u32 = 3;

/// One second's number, before and after calibration. An alarm takes whichever is worse.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rate {
    /// As measured.
    pub raw: f32,
    /// As shown.
    pub corrected: f32,
}

/// What one second says of one vital sign.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Finding {
    /// Its number.
    pub rate: Option<Rate>,
    /// What is sure of its rate just now.
    pub recent: Option<RateBounds>,
    /// It has stopped.
    pub has_stopped: bool,
    /// For how long it has.
    pub stopped_s: f32,
    /// It has no number for a reason that soon passes, such as a turn.
    pub is_expected_back: bool,
}

impl Finding {
    /// A sign that is seen to have stopped is no loss of signal, as long as it has an alarm of its own.
    pub(super) fn sight(&self, stop_delay_s: Option<u32>) -> Sight {
        match stop_delay_s.filter(|_| self.has_stopped) {
            _ if self.rate.is_some() => Sight::There,
            Some(delay_s) if self.stopped_s >= delay_s as f32 => Sight::There,
            Some(_) => Sight::Paused,
            None if self.is_expected_back => Sight::Excused,
            None => Sight::Missing,
        }
    }
}

pub struct VitalAlarm {
    pub kind: Kind,
    pub vital: Vital,
    /// `None` for the alarm on its stopping, which is always extreme.
    bound: Option<Bound>,
    ordinary: Limit,
    extreme: Limit,
}

impl VitalAlarm {
    /// All of each vital sign, the gravest first.
    pub fn all() -> Vec<Self> {
        let stops = Kind::STOPS.iter().map(|&(kind, vital)| (kind, vital, None));
        let limits = Kind::LIMITS.iter().map(|&(kind, vital, bound)| (kind, vital, Some(bound)));
        let calm =
            |(kind, vital, bound)| Self { kind, vital, bound, ordinary: Limit::CALM, extreme: Limit::CALM };
        stops.chain(limits).map(calm).collect()
    }

    pub fn read(&mut self, finding: Finding, settings: &AlarmSettings) {
        let Some(bound) = self.bound else {
            let Some(delay_s) = settings.stop_delay_s(self.vital) else { return self.switch_off() };
            let side = if finding.has_stopped && finding.stopped_s >= delay_s as f32 {
                Side::Beyond
            } else {
                finding.rate.map_or(Side::Unknown, |_| Side::Inside)
            };
            self.extreme = self.extreme.after(side, 0, true);
            return;
        };
        let Some(limits) = settings.limits(self.vital, bound) else { return self.switch_off() };
        let after = |state: Limit, limit: f32, delay_s: u32, is_latching: bool| {
            let by_number = finding.rate.map(|Rate { raw, corrected }| {
                self.excess(bound, raw, limit).max(self.excess(bound, corrected, limit))
            });
            let sure = finding
                .recent
                .map(|recent| if bound == Bound::Low { recent.at_most } else { recent.at_least });
            // The last beats can raise an alarm and keep it; only a number can end one.
            let by_beats = sure.map(|rate| self.excess(bound, rate, limit)).filter(|&excess| excess > 0.0);
            let served_s = if by_beats > Some(limits.hysteresis) { RECENT_S } else { 0 };
            state.after(
                Side::of(by_beats.or(by_number), limits.hysteresis),
                delay_s.saturating_sub(served_s),
                is_latching,
            )
        };
        let extreme = after(self.extreme, limits.extreme, limits.extreme_delay_s, true);
        let ordinary = match after(self.ordinary, limits.ordinary, limits.delay_s, false) {
            Limit::Quiet { .. } if extreme.is_raised() => Limit::raised(false),
            other => other,
        };
        (self.extreme, self.ordinary) = (extreme, ordinary);
    }

    /// One that is in force ends, but one that latches still waits to be seen.
    fn switch_off(&mut self) {
        let is_unseen = matches!(self.extreme, Limit::Latched | Limit::Raised { will_latch: true, .. });
        (self.ordinary, self.extreme) = (Limit::CALM, if is_unseen { Limit::Latched } else { Limit::CALM });
    }

    pub fn acknowledge(&mut self) {
        self.extreme = self.extreme.acknowledged();
    }

    pub fn latch(&mut self) {
        self.extreme = Limit::Latched;
    }

    pub fn due(&self, settings: &AlarmSettings) -> Option<Alarm> {
        let latched = self.extreme == Limit::Latched;
        let is_grave = latched || self.extreme.is_raised();
        let mut alarm = Alarm::new(self.kind, if is_grave { Priority::High } else { Priority::Medium });
        let limits = self.bound.and_then(|bound| settings.limits(self.vital, bound));
        alarm.limit_bpm = limits.map(|limits| if is_grave { limits.extreme } else { limits.ordinary });
        (alarm.extreme, alarm.latched) = (is_grave && limits.is_some(), latched);
        (is_grave || self.ordinary.is_raised()).then_some(alarm)
    }

    /// How far beyond a limit a rate is. One held at the edge of the range may be anywhere beyond that.
    fn excess(&self, bound: Bound, rate: f32, limit: f32) -> f32 {
        let range = self.vital.range();
        match bound {
            Bound::Low if rate <= *range.start() => f32::MAX,
            Bound::High if rate >= *range.end() => f32::MAX,
            Bound::Low => limit - rate,
            Bound::High => rate - limit,
        }
    }
}
