//! How long something that should be there has been missing: a number, or the broker.

use super::ROUNDING_S;

/// It must be back for this long, which is five readings, before the outage is over.
const STEADY_S: f64 = 4.5;
/// One sign of it vouches for no longer than this, which is a late reading.
const LONGEST_SIGN_S: f64 = 1.2;
/// The most time that is excused in one outage.
const LONGEST_EXCUSE_S: f64 = 40.0;

/// What one second shows of it, from the worst to the best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sight {
    Missing,
    /// It is missing for a good reason, which stops the count, but not for ever.
    Excused,
    /// It has paused, and another alarm is on its way. The time counts, so that no more is lost if the view is.
    Paused,
    There,
}

/// Adds up the time for which it is missing, until it is steadily back. A brief return neither ends an outage nor
/// restarts its delay.
#[derive(Clone, Copy)]
pub struct Outage {
    pub updated_s: f64,
    pub missing_s: f64,
    steady_s: f64,
    excused_s: f64,
    pub is_due: bool,
}

impl Outage {
    pub fn new(now_s: f64) -> Self {
        Self { updated_s: now_s, missing_s: 0.0, steady_s: 0.0, excused_s: 0.0, is_due: false }
    }

    /// Takes what has been seen of it since the last update.
    pub fn take(&mut self, sight: Sight, delay_s: u32, now_s: f64) {
        if sight == Sight::Excused {
            self.excused_s += now_s - self.updated_s;
        }
        match sight {
            Sight::Excused if self.excused_s <= LONGEST_EXCUSE_S => {
                (self.updated_s, self.steady_s) = (now_s, 0.0)
            }
            Sight::Paused => self.update(false, u32::MAX, now_s),
            _ => self.update(sight == Sight::There, delay_s, now_s),
        }
    }

    /// Takes whether it has been there since the last update.
    pub fn update(&mut self, is_there: bool, delay_s: u32, now_s: f64) {
        let step_s = now_s - std::mem::replace(&mut self.updated_s, now_s);
        if is_there {
            self.steady_s += step_s.min(LONGEST_SIGN_S);
        } else {
            (self.steady_s, self.missing_s) = (0.0, self.missing_s + step_s);
            self.is_due |= self.missing_s + ROUNDING_S >= delay_s.into();
        }
        if self.steady_s >= STEADY_S {
            (self.missing_s, self.excused_s, self.is_due) = (0.0, 0.0, false);
        }
    }
}
