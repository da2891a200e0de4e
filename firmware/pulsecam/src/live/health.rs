//! The process's own figures, and systemd's watchdog.

use std::time::{Duration, Instant};

use hal::{service, system};
use messages::SystemStats;
use vitals::to_tenth;

/// The first report waits until the frame rate is known.
const FIRST_REPORT_S: f64 = 3.0;
const REPORT_PAUSE_S: f64 = 10.0;

pub struct Health {
    next_report_s: f64,
    /// At the last report: the real time, and the CPU time used.
    reported: (Instant, f64),
    feeding_pause: Option<Duration>,
    /// At the last feeding: the time, and the pipeline's rounds.
    fed: (Instant, u64),
}

impl Health {
    pub fn new() -> Self {
        Self {
            next_report_s: FIRST_REPORT_S,
            reported: (Instant::now(), system::cpu_time_s()),
            feeding_pause: service::watchdog_timeout().map(|timeout| timeout / 4),
            fed: (Instant::now(), 0),
        }
    }

    pub fn stats_if_due(&mut self, uptime_s: f64, dropped_frames: u64) -> Option<SystemStats> {
        (uptime_s >= self.next_report_s).then(|| {
            self.next_report_s = uptime_s + REPORT_PAUSE_S;
            let (since, cpu_s) =
                std::mem::replace(&mut self.reported, (Instant::now(), system::cpu_time_s()));

            SystemStats {
                dropped_frames,
                cpu_percent: to_tenth(
                    (100.0 * (self.reported.1 - cpu_s) / since.elapsed().as_secs_f64().max(1e-3)) as f32,
                ),
                memory_mb: system::memory_mb().map(to_tenth),
                temperature_c: system::temperature_c().map(to_tenth),
                throttled: system::is_throttled(),
            }
        })
    }

    /// Feeds it only if the pipeline has gone round since last time. It does so without a camera too: a restart
    /// would not bring one back, and would interrupt the alarm.
    pub fn feed_watchdog(&mut self, rounds: u64) {
        if self.feeding_pause.is_some_and(|pause| self.fed.0.elapsed() >= pause) && rounds != self.fed.1 {
            self.fed = (Instant::now(), rounds);
            service::feed_watchdog();
        }
    }
}
