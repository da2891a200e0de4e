//! Puts a sensor's timestamps on the device's clock.

/// A sensor's clock may differ this much from the frames' arrival before it is taken to have jumped.
const TOLERANCE_S: f64 = 1.5;
/// Keeps the times increasing when frames arrive together.
const LEAST_STEP_S: f64 = 1e-3;

/// Keeps the sensor's own intervals, which are exact, while its clock behaves. When that repeats, runs
/// backwards, jumps or restarts, the frame's arrival stands in and the sensor is followed from there.
#[derive(Default)]
pub struct Timeline {
    /// The last frame's time: the sensor's, and the one given.
    last: Option<(f64, f64)>,
}

impl Timeline {
    /// The time to give a frame stamped `sensor_s` that arrived at `arrival_s`. It always increases.
    pub fn place(&mut self, sensor_s: f64, arrival_s: f64) -> f64 {
        let time_s = self.last.map_or(arrival_s, |(last_sensor_s, last_s)| {
            let followed_s = last_s + (sensor_s - last_sensor_s);
            let is_sane = followed_s > last_s && (followed_s - arrival_s).abs() < TOLERANCE_S;
            if is_sane { followed_s } else { arrival_s.max(last_s + LEAST_STEP_S) }
        });
        self.last = Some((sensor_s, time_s));
        time_s
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn jitter_in_arrival_is_ignored_and_a_broken_clock_is_bridged() {
        let mut timeline = Timeline::default();
        let frames = [
            (900.0, 1.0),
            (900.25, 1.5),
            (900.5, 1.5),
            (900.5, 1.75),
            (3.0, 2.0),
            (3.25, 2.5),
            (9e9, 2.75),
            (f64::NAN, 3.0),
        ];
        assert_eq!(
            frames.map(|(sensor_s, arrival_s)| timeline.place(sensor_s, arrival_s)),
            [1.0, 1.25, 1.5, 1.75, 2.0, 2.25, 2.75, 3.0]
        );
    }
}
