//! A recording through the bedside monitor, on the recording's own clock.

use messages::{Body, ReplayLine};

use crate::device::Monitor;
use crate::event::{Action, Event};
use crate::history::History;
use crate::now::Now;
use crate::settings::{Overrides, SettingsError, Sources};

/// A reading this much older than the frame that closed it fell into a gap between frames.
const GAP_S: f64 = 0.5;

/// A bedside monitor that nobody attends: no alarm is ever acknowledged.
pub struct Replay {
    monitor: Monitor,
    /// The whole second in which the recording began, which is the monitor's start.
    origin_s: Option<f64>,
    uptime_s: f64,
}

impl Replay {
    /// A monitor with these bedside settings and this many cameras, but without a broker to lose.
    pub fn new(mut overrides: Overrides, cameras: usize) -> Result<Self, SettingsError> {
        overrides.set("camera.source", &Sources(vec!["recording".to_owned(); cameras]).text())?;
        overrides.reset("mqtt.broker")?;
        let monitor = Monitor::new(overrides, History::new([]), false, Now::default())?;
        Ok(Self { monitor, origin_s: None, uptime_s: 0.0 })
    }

    /// Takes the events of one frame, as [`relay`](crate::relay) gives them, and hands over each second's line.
    pub fn take(&mut self, mut events: Vec<Event>, mut sink: impl FnMut(ReplayLine)) {
        let Some(Event::Frame(frame)) = events.first() else { return };
        let frame_s = frame.time_s;
        let origin_s = *self.origin_s.get_or_insert(frame_s.floor());
        let time_of = |event: &Event| match event {
            Event::Readings(readings) => {
                readings.first().map(|reading| reading.t).filter(|t| frame_s - t > GAP_S).unwrap_or(frame_s)
            }
            _ => frame_s,
        };
        // A gap is lived through second by second, so that it raises what it would in a running box.
        events.sort_by(|a, b| time_of(a).total_cmp(&time_of(b)));
        for event in events {
            self.uptime_s = self.uptime_s.max(time_of(&event) - origin_s);
            for action in self.monitor.step(Some(event), Now { uptime_s: self.uptime_s, unix_s: 0.0 }) {
                if let Action::Publish(message) = action
                    && let Body::Reading(reading) = message.body
                {
                    sink(ReplayLine { reading, alarms: self.monitor.alarms() });
                }
            }
        }
    }
}
