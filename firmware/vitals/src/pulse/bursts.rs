//! Finds the times at which a signal is noisier than it usually is.

use dsp::robust::{moving_mean, quantile};

use super::signal::Signal;
use crate::RATE_HZ;

/// Power is averaged this far to each side: about a beat in all, so that a beat is no burst.
const REACH_S: f32 = 0.5;
/// A little below the median, as half of a window can be restless.
const USUAL_QUANTILE: f32 = 0.4;

/// At each time, `slack` times the usual power over the power there, but at most one; zero where unseen.
pub fn trust(power: &Signal, seen: &Signal, slack: f32) -> Signal {
    let (mut once, mut local) = (power.clone(), power.clone());
    let reach = (REACH_S * RATE_HZ) as usize;
    moving_mean(power, reach, &mut once);
    moving_mean(&once, reach / 2, &mut local);
    let mut while_seen: Signal =
        local.iter().zip(seen).filter(|(_, seen)| **seen > 0.0).map(|(power, _)| *power).collect();
    let limit = slack * quantile(&mut while_seen, USUAL_QUANTILE);
    local
        .iter()
        .zip(seen)
        .map(|(&power, &seen)| if power > limit { seen * limit / power } else { seen })
        .collect()
}
