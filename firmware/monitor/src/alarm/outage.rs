//! How long something that should be there has been missing: a number, or the broker.

use super::ROUNDING_S;

/// It must be back for this long, which is five readings, before the outage is over.
const STEADY_S: f64 = 4.5;
/// One sign of it vouches for no longer than this, which is a late reading.
const LONGEST_SIGN_S: f64 = 1.2;

/// Adds up the time for which it is missing, until it is steadily back. A brief return neither ends an outage nor
/// restarts its delay.
#[derive(Clone, Copy)]
pub struct Outage {
    pub updated_s: f64,
    missing_s: f64,
    steady_s: f64,
    pub is_due: bool,
}

impl Outage {
    pub fn new(now_s: f64) -> Self {
        Self { updated_s: now_s, missing_s: 0.0, steady_s: 0.0, is_due: false }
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
            (self.missing_s, self.is_due) = (0.0, false);
        }
    }
}
