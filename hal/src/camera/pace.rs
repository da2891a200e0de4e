//! Holds a stream's clock against the frames' arrival. A clock that runs at the wrong speed would give a wrong rate,
//! and a backlog a stale one.

/// A camera sends what it has buffered first. That is over once a stretch this long gains less than this on real time.
const SETTLING_S: f64 = 1.0;
const SETTLED_GAIN_S: f64 = 0.25;
/// A stream that has gained this much, or for this long, is no live one.
const MOST_BACKLOG_S: f64 = 30.0;
const LONGEST_SETTLING_S: f64 = 8.0;
/// A frame may come this much sooner than the quickest before it. Later ones may come for only this long in a row.
const TOLERANCE_S: f64 = 0.5;
const LONGEST_LATE_S: f64 = 2.5;
/// Two honest clocks differ by less than this share.
const MOST_DRIFT: f64 = 0.002;
/// A longer step, or one back, is a clock that has been set.
const LONGEST_STEP_S: f64 = 5.0;

/// A stream without a clock has its frames' arrival, smoothed over about this many of them.
const SMOOTHED_FRAMES: f64 = 8.0;
const TIMED_FRAMES: f64 = 100.0;
/// No live camera sends more a second.
const MOST_FRAMES_PER_S: f64 = 150.0;

/// How a stream fails to keep time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum PaceError {
    /// Frames come faster than their times say.
    #[error(
        "it runs faster than real time; if it is a recording, give the file, and if its clock is wrong, give its true rate with --fps"
    )]
    Ahead,
    /// Slower.
    #[error(
        "it falls behind real time; choose a smaller stream, or if its clock is wrong, give its true rate with --fps"
    )]
    Behind,
}

/// A frame's lag is its arrival less its own time.
#[derive(Clone, Copy)]
enum Stage {
    Settling {
        since_s: f64,
        least_before_s: f64,
        least_lag_s: f64,
    },
    /// Both lags creep as two clocks may drift: the least upwards, and the usual down towards it.
    Live {
        least_lag_s: f64,
        usual_lag_s: f64,
        on_time_s: f64,
    },
}

/// One connection's timekeeping.
pub struct Pace {
    stage: Stage,
    /// Each an own time and an arrival.
    first: (f64, f64),
    last: (f64, f64),
}

impl Pace {
    pub fn new(own_s: f64, arrival_s: f64) -> Self {
        let lag_s = arrival_s - own_s;
        let stage = Stage::Settling { since_s: arrival_s, least_before_s: lag_s, least_lag_s: lag_s };
        Self { stage, first: (own_s, arrival_s), last: (own_s, arrival_s) }
    }

    /// Takes the next frame, and tells whether it is live.
    pub fn admits(&mut self, own_s: f64, arrival_s: f64) -> Result<bool, PaceError> {
        let (last_own_s, last_arrival_s) = std::mem::replace(&mut self.last, (own_s, arrival_s));
        if !(-TOLERANCE_S..LONGEST_STEP_S).contains(&(own_s - last_own_s)) {
            *self = Self::new(own_s, arrival_s);
        }
        let lag_s = arrival_s - own_s;
        self.stage = match self.stage {
            Stage::Settling { since_s, least_before_s, least_lag_s } => {
                let (least_lag_s, waited_s) = (least_lag_s.min(lag_s), arrival_s - self.first.1);
                if waited_s > LONGEST_SETTLING_S || own_s - self.first.0 - waited_s > MOST_BACKLOG_S {
                    return Err(PaceError::Ahead);
                } else if arrival_s - since_s < SETTLING_S {
                    Stage::Settling { since_s, least_before_s, least_lag_s }
                } else if least_before_s - least_lag_s > SETTLED_GAIN_S {
                    Stage::Settling { since_s: arrival_s, least_before_s: least_lag_s, least_lag_s }
                } else {
                    Stage::Live { least_lag_s, usual_lag_s: least_lag_s, on_time_s: arrival_s }
                }
            }
            Stage::Live { least_lag_s, usual_lag_s, on_time_s } => {
                let drift_s = MOST_DRIFT * (arrival_s - last_arrival_s);
                let least_lag_s = lag_s.min(least_lag_s + drift_s);
                let usual_lag_s = least_lag_s.max(usual_lag_s - drift_s);
                let on_time_s = if lag_s - least_lag_s < TOLERANCE_S { arrival_s } else { on_time_s };
                if usual_lag_s - least_lag_s > TOLERANCE_S {
                    return Err(PaceError::Ahead);
                } else if arrival_s - on_time_s > LONGEST_LATE_S {
                    return Err(PaceError::Behind);
                }
                Stage::Live { least_lag_s, usual_lag_s, on_time_s }
            }
        };
        Ok(matches!(self.stage, Stage::Live { .. }))
    }
}

/// Stands in for the clock that a stream of bare pictures lacks.
#[derive(Default)]
pub struct ArrivalClock {
    time_s: f64,
    arrival_s: f64,
    period_s: f64,
    count: f64,
}

impl ArrivalClock {
    /// The time of a frame that has come at `arrival_s`, without most of the network's jitter. A flood of frames gets
    /// times that run ahead, for [`Pace`] to see.
    pub fn place(&mut self, arrival_s: f64) -> f64 {
        let step_s = arrival_s - std::mem::replace(&mut self.arrival_s, arrival_s);
        if self.count > 0.0 {
            self.period_s += (step_s.min(TOLERANCE_S) - self.period_s) / self.count.min(TIMED_FRAMES);
        }
        let expected_s = self.time_s + self.period_s;
        let is_lost = self.count == 0.0 || arrival_s - expected_s > TOLERANCE_S;
        let smooth_s =
            if is_lost { arrival_s } else { expected_s + (arrival_s - expected_s) / SMOOTHED_FRAMES };
        (self.time_s, self.count) = (smooth_s.max(self.time_s + MOST_FRAMES_PER_S.recip()), self.count + 1.0);
        self.time_s
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Plays an hour at 30 frames a second. Gives when the first frame was live, or the fault and when it was found.
    fn played(arrival: impl Fn(f64) -> f64) -> Result<f64, (PaceError, f64)> {
        let (mut pace, mut live_s) = (Pace::new(0.0, arrival(0.0)), f64::INFINITY);
        for own_s in (1..108_000).map(|frame| f64::from(frame) / 30.0) {
            if pace.admits(own_s, arrival(own_s)).map_err(|fault| (fault, arrival(own_s)))? {
                live_s = live_s.min(arrival(own_s));
            }
        }
        Ok(live_s)
    }

    #[test]
    fn a_backlog_bursts_a_hiccup_and_a_crystals_drift_are_all_live() {
        assert!(played(|own_s| own_s * 1.001).unwrap() < 1.1);
        assert!(played(|own_s| own_s * 0.999).unwrap() < 1.1);
        assert!((1.9..2.1).contains(&played(|own_s| (own_s - 5.0).max(own_s / 100.0)).unwrap()));
        assert!(played(|own_s| own_s.floor()).unwrap() < 2.1);
        assert!(played(|own_s| if (60.0..61.8).contains(&own_s) { 61.8 } else { own_s }).is_ok());
    }

    #[test]
    fn a_clock_of_the_wrong_speed_is_found_before_a_first_number_could_come() {
        for (true_rate, expected) in
            [(36.0, PaceError::Ahead), (25.0, PaceError::Behind), (3000.0, PaceError::Ahead)]
        {
            let (fault, found_s) = played(|own_s| own_s * 30.0 / true_rate).unwrap_err();
            assert!(fault == expected && found_s < 6.0, "{true_rate}: {fault} at {found_s}");
        }
    }

    #[test]
    fn arrival_gives_an_even_clock_through_jitter() {
        let mut clock = ArrivalClock::default();
        let jitter_s = |frame: u32| f64::from(frame * frame % 7) * 0.01;
        let times =
            Vec::from_iter((0..300).map(|frame| clock.place(f64::from(frame) / 15.0 + jitter_s(frame))));
        assert!(times[50..].windows(2).all(|pair| (pair[1] - pair[0] - 1.0 / 15.0).abs() < 0.005));
        assert!((times[299] - times[50] - 249.0 / 15.0).abs() < 0.02);
    }
}
