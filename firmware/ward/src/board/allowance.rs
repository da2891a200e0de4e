//! How many messages of one box are read.

const MESSAGES_PER_S: f64 = 100.0;
/// After an outage a box replays up to 1000.
const BURST: f64 = 1200.0;

/// A token bucket.
pub struct Allowance {
    left: f64,
    at_s: f64,
}

impl Allowance {
    pub fn new(now_s: f64) -> Self {
        Self { left: BURST, at_s: now_s }
    }

    /// Uses up one message, if there is one left.
    pub fn spend(&mut self, now_s: f64) -> bool {
        self.left = BURST.min(self.left + MESSAGES_PER_S * (now_s - self.at_s));
        self.at_s = now_s;
        let has_one = self.left >= 1.0;
        self.left -= f64::from(has_one);
        has_one
    }
}
