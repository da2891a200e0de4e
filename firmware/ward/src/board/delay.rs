//! How long a box's readings have been on their way, without a clock that both ends share.
//!
//! Each reading has the box's own count of seconds. Its arrival minus that count is a constant, plus its delay. The least
//! such difference so far is taken for no delay at all.

use messages::Identifier;

/// Two clocks run apart by less than this, even while one of them is being slewed. A delay that grows more slowly is
/// not seen.
const DRIFT_S_PER_S: f64 = 1e-3;

#[derive(Clone, Copy)]
struct Last {
    sender: Option<Identifier>,
    count_s: f64,
    arrival_s: f64,
    delay_s: f64,
}

#[derive(Default)]
pub struct Delay(Option<Last>);

impl Delay {
    /// Takes the next reading, and gives its delay. A new sender, or a count that has not risen, is a box that has restarted.
    pub fn take(&mut self, sender: Option<Identifier>, count_s: f64, arrival_s: f64) -> f64 {
        let last = self.0.filter(|last| last.sender == sender && count_s > last.count_s);
        let delay_s = last.map_or(0.0, |last| {
            let passed_s = (arrival_s - last.arrival_s) * (1.0 - DRIFT_S_PER_S);
            (last.delay_s + passed_s - (count_s - last.count_s)).max(0.0)
        });
        self.0 = Some(Last { sender, count_s, arrival_s, delay_s });
        delay_s
    }

    /// That of the last reading.
    pub fn seconds(&self) -> f64 {
        self.0.map_or(0.0, |last| last.delay_s)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The last delay, of readings with these counts and arrivals.
    fn delay_after(readings: impl IntoIterator<Item = (f64, f64)>) -> f64 {
        let mut delay = Delay::default();
        readings.into_iter().for_each(|(count_s, arrival_s)| _ = delay.take(None, count_s, arrival_s));
        delay.seconds().round()
    }

    #[test]
    fn a_backlog_is_measured_whatever_the_count_began_at_and_is_gone_once_it_has_drained() {
        let backlog = (0..=60).map(|second| (9e5 + f64::from(second), 1.5 * f64::from(second)));
        assert_eq!(delay_after(backlog.clone()), 30.0);
        assert_eq!(delay_after(backlog.chain([(9e5 + 91.0, 91.0)])), 0.0);
    }

    #[test]
    fn neither_a_slow_crystal_over_a_week_nor_a_restart_nor_one_wild_count_is_a_delay() {
        assert_eq!(
            delay_after((0..604_800).map(|second| (0.9995 * f64::from(second), f64::from(second)))),
            0.0
        );
        assert_eq!(delay_after([(500.0, 0.0), (1.0, 60.0), (2.0, 61.0)]), 0.0);
        assert_eq!(delay_after([(1.0, 1.0), (1e12, 2.0), (3.0, 3.0), (4.0, 4.0)]), 0.0);
    }
}
