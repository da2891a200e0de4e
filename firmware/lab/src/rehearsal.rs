//! Plays a simulated scene through the pipeline and the bedside monitor, as fast as it will go.

use anyhow::Result;
use messages::{Alarm, ReplayLine};
use monitor::relay;
use monitor::replay::Replay;
use monitor::settings::Overrides;
use pipeline::Pipeline;
use vitals::Reading;

use crate::sim::Simulator;

/// What the monitor said at one second.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Second {
    /// The patient's.
    pub reading: Reading,
    /// Those in force.
    pub alarms: Vec<Alarm>,
    /// Those of them that have just begun, or begun again since they latched.
    pub raised: Vec<Alarm>,
}

/// A box that nobody attends, before a simulated camera.
pub struct Rehearsal {
    simulator: Simulator,
    pipeline: Pipeline,
    replay: Replay,
    before: Vec<Alarm>,
}

impl Rehearsal {
    /// With these settings, as keys and values.
    pub fn new(simulator: Simulator, settings: &[(&str, &str)]) -> Result<Self> {
        let mut overrides = Overrides::default();
        settings.iter().try_for_each(|(key, text)| overrides.set(key, text).map(drop))?;
        let pipeline = Pipeline::new(&overrides.resolve()?.setup(1))?;
        Ok(Self { simulator, pipeline, replay: Replay::new(overrides, 1)?, before: Vec::new() })
    }

    /// Plays on until this time.
    pub fn play(&mut self, until_s: f64, mut take: impl FnMut(&Second)) -> Result<()> {
        while self.simulator.time_s() <= until_s {
            let events = relay::frame(&mut self.pipeline, 0, &self.simulator.next_frame()?, false, |_| {})?;
            self.replay.take(events, |ReplayLine { reading, alarms }| {
                let goes_on =
                    |alarm: &Alarm| self.before.iter().any(|old| old.kind == alarm.kind && !old.latched);
                let raised =
                    alarms.iter().filter(|alarm| !alarm.latched && !goes_on(alarm)).copied().collect();
                let second = Second { reading, alarms, raised };
                take(&second);
                self.before = second.alarms;
            });
        }
        Ok(())
    }
}
