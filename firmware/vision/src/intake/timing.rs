//! Gives the frames of a burst the times at which they were taken.
//!
//! Some recorders stamp each second's frames close together, and leave the rest of it empty or pad it with repeats:
//!
//! ```text
//! stamped   |||||||||||||||...............|||||||||||||||...............
//! taken     | | | | | | | | | | | | | | | | | | | | | | | | | | | | | |
//! ```
//!
//! A stall leaves the same gap, but there the time is really lost. The two are told apart by how soon and how exactly
//! the gap comes again.

use dsp::ring::Ring;
use dsp::robust::median;

/// A gap is this many times the usual step between new frames, which is the median of so many.
const GAP_STEPS: f64 = 4.5;
const USUAL_STEPS: usize = 15;
/// Gaps are those of bursts if three of them end this evenly, and at most this far apart.
const PERIOD_TOLERANCE_S: f64 = 0.08;
const LONGEST_PERIOD_S: f64 = 1.6;
const KEPT_GAPS: usize = 12;
/// A shorter gap is not worth the name of a stall.
const LEAST_STALL_S: f64 = 0.25;

#[derive(Clone, Copy)]
pub struct Placed {
    pub time_s: f64,
    pub is_in_burst: bool,
    pub ends_stall: bool,
}

/// The first frame after a gap.
#[derive(Clone, Copy)]
struct GapEnd {
    stamp_s: f64,
    frame: u64,
}

#[derive(Clone, Copy)]
struct Burst {
    start: GapEnd,
    period_s: f64,
    /// How many frames the two before it had on average.
    frames: f64,
}

#[derive(Default)]
pub struct Timing {
    frames: u64,
    last_s: Option<f64>,
    steps_s: Ring<f32, USUAL_STEPS>,
    gaps: Ring<GapEnd, KEPT_GAPS>,
    burst: Option<Burst>,
}

impl Timing {
    /// Takes the stamp of the next new frame.
    pub fn place(&mut self, stamp_s: f64) -> Placed {
        let step_s = self.last_s.replace(stamp_s).map_or(0.0, |last_s| stamp_s - last_s);
        self.steps_s.push(step_s as f32);
        self.frames += 1;
        let usual_s =
            median(&mut self.steps_s.last(USUAL_STEPS).copied().collect::<heapless::Vec<_, USUAL_STEPS>>());
        let ends_gap = step_s > GAP_STEPS * f64::from(usual_s);
        self.burst.take_if(|burst| stamp_s > burst.start.stamp_s + burst.period_s - PERIOD_TOLERANCE_S);
        if ends_gap {
            let start = GapEnd { stamp_s, frame: self.frames };
            self.burst = self.burst.or_else(|| self.burst_from(start));
            self.gaps.push(start);
        }
        let spread = |Burst { start, period_s, frames }| {
            start.stamp_s + period_s * ((self.frames - start.frame) as f64).min(frames - 0.5) / frames
        };
        Placed {
            time_s: self.burst.map_or(stamp_s, spread),
            is_in_burst: self.burst.is_some(),
            ends_stall: ends_gap && step_s >= LEAST_STALL_S && self.burst.is_none(),
        }
    }

    fn burst_from(&self, start: GapEnd) -> Option<Burst> {
        let earlier = || self.gaps.last(KEPT_GAPS).rev();
        let periods_s = earlier().map(|gap| start.stamp_s - gap.stamp_s);
        periods_s.take_while(|&period_s| period_s <= LONGEST_PERIOD_S).find_map(|period_s| {
            let first = earlier()
                .find(|gap| (start.stamp_s - gap.stamp_s - 2.0 * period_s).abs() < PERIOD_TOLERANCE_S)?;
            let (period_s, frames) =
                ((start.stamp_s - first.stamp_s) / 2.0, (start.frame - first.frame) as f64 / 2.0);
            Some(Burst { start, period_s, frames })
        })
    }
}
