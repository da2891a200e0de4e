//! Brings changes measured at uneven times onto a uniform grid.
//!
//! Each change is spread evenly over the time that it took. That equals interpolating the level linearly, and
//! it keeps the total, so frames that come faster than the grid are all used.

/// One finished step of the grid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Step<const N: usize> {
    /// It covers the time from `index` to `index + 1`, in steps since time zero.
    pub index: i64,
    /// Each channel's change over the step.
    pub change: [f32; N],
    /// The share of the step for which the change is known; the rest counts as no change.
    pub coverage: f32,
}

/// Resamples `N` channels.
#[derive(Clone, Debug)]
pub struct Resampler<const N: usize> {
    rate_hz: f64,
    /// In steps.
    position: f64,
    open: Step<N>,
}

impl<const N: usize> Resampler<N> {
    /// Starts at `time_s`, on a grid that has a point at time zero.
    pub fn new(rate_hz: f64, time_s: f64) -> Self {
        let position = time_s * rate_hz;
        Self { rate_hz, position, open: Self::empty(libm::floor(position) as i64) }
    }

    fn empty(index: i64) -> Step<N> {
        Step { index, change: [0.0; N], coverage: 0.0 }
    }

    /// Moves on to `time_s`, by which the channels have changed by `change` (`None` if that is unknown), and
    /// hands over each step that this finishes. A time that is not later than the last is ignored.
    pub fn advance(&mut self, time_s: f64, change: Option<&[f32; N]>, mut finished: impl FnMut(&Step<N>)) {
        let target = time_s * self.rate_hz;
        let span = target - self.position;
        while self.position < target {
            let edge = (self.open.index + 1) as f64;
            let reached = edge.min(target);
            if let Some(change) = change {
                let share = ((reached - self.position) / span) as f32;
                self.open.change.iter_mut().zip(change).for_each(|(sum, change)| *sum += share * change);
                self.open.coverage += (reached - self.position) as f32;
            }
            self.position = reached;
            if reached >= edge {
                finished(&self.open);
                self.open = Self::empty(self.open.index + 1);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_ramp_comes_out_even_however_unevenly_it_was_sampled(gaps in prop::collection::vec(0.001f64..0.3, 1..60)) {
            let (mut resampler, mut time_s, mut steps) = (Resampler::new(30.0, 2.0), 2.0, Vec::new());
            for gap in gaps {
                time_s += gap;
                resampler.advance(time_s, Some(&[6.0 * gap as f32]), |step| steps.push(*step));
            }
            prop_assert!(steps.iter().map(|step| step.index).eq(60..(time_s * 30.0) as i64));
            prop_assert!(steps.iter().all(|step| (step.change[0] - 0.2).abs() < 1e-4 && (step.coverage - 1.0).abs() < 1e-4));
        }
    }

    #[test]
    fn a_gap_is_marked_and_a_time_in_the_past_is_ignored() {
        let (mut resampler, mut steps) = (Resampler::new(1.0, 0.0), Vec::new());
        for (time_s, change) in
            [(1.5, None), (1.0, Some(&[9.0])), (f64::NAN, Some(&[9.0])), (2.0, Some(&[4.0]))]
        {
            resampler.advance(time_s, change, |step| steps.push((step.change[0], step.coverage)));
        }
        assert_eq!(steps, [(0.0, 0.0), (4.0, 0.5)]);
    }
}
