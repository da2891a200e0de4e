//! A patch's motion over the history's last ticks, as each of its sectors shows it.

use dsp::linear::{dot, mean};
use dsp::robust::{median, middle_of_five, moving_mean, quantile};

use super::history::{RATE_HZ, Signal, ticks};

pub const SECTORS: usize = 5;
/// Noise alone swings by up to this many times its usual size.
pub const NOISE_SWING: f32 = 9.0;
/// A wave is looked at with each of these reaches of smoothing, in ticks, which suit 120 down to 4 breaths a minute.
pub const SMOOTHINGS: [usize; 4] = [0, 1, 3, 8];
/// A breath can be smoothed over this share of its length, each way, and keep its shape.
const SMOOTHED_SHARE: f32 = 0.11;

/// The most smoothing that suits breaths of this length.
pub fn smoothing_for(interval_s: f32) -> usize {
    SMOOTHINGS.into_iter().rfind(|&reach| reach as f32 <= SMOOTHED_SHARE * RATE_HZ * interval_s).unwrap_or(0)
}

/// The end of a signal.
pub fn last(signal: &[f32], seconds: f32) -> &[f32] {
    &signal[signal.len().saturating_sub(ticks(seconds) as usize)..]
}

/// From a usual trough of a signal to a usual peak.
pub fn range_of(signal: &[f32]) -> f32 {
    let mut values = Signal::from_iter(signal.iter().copied());
    quantile(&mut values, 0.92) - quantile(&mut values, 0.08)
}

#[derive(Default)]
pub struct Sectors(pub [Signal; SECTORS]);

/// The median of the sectors, so that a curtain or a toy over one side of the patch moves nothing.
pub struct Wave {
    pub positions: Signal,
    /// How far the sectors stray from it.
    strays: Signal,
}

impl Sectors {
    pub fn smoothed(&self, reach: usize) -> Wave {
        let sectors = self.0.each_ref().map(|sector| mean_within(sector, reach));
        let at = |tick: usize| {
            let parts = sectors.each_ref().map(|sector| sector[tick]);
            let position = middle_of_five(parts);
            (position, middle_of_five(parts.map(|part| (part - position).abs())))
        };
        let (positions, strays) = (0..sectors[0].len()).map(at).unzip();
        Wave { positions, strays }
    }

    /// Without a sway that is slower than breaths of this length.
    pub fn levelled(&self, interval_s: f32) -> Self {
        Self(self.0.each_ref().map(|sector| {
            let sway = mean_within(sector, ticks(interval_s / 2.0) as usize);
            sector.iter().zip(&sway).map(|(position, sway)| position - sway).collect()
        }))
    }
}

impl Wave {
    /// The share of the steps' power that is in lone ones. A starved codec shows motion only at its keyframes, which gives a
    /// false rate as a stroboscope does.
    pub fn stepped_share(&self, seconds: f32) -> f32 {
        let steps: Signal =
            last(&self.positions, seconds).windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
        let alone = steps.windows(5).map(|near| (near[2] - near[0].max(near[4])).max(0.0).powi(2));
        alone.sum::<f32>() / dot(&steps, &steps)
    }

    /// How far the sectors strayed within a second of this age.
    pub fn stray_at(&self, age_s: f32) -> f32 {
        let since = last(&self.strays, age_s + 1.0);
        mean(&since[..since.len().min(ticks(2.0) as usize)])
    }

    /// The largest swing that noise is likely to have made in the last seconds.
    pub fn noise(&self, seconds: f32) -> f32 {
        NOISE_SWING * median(&mut last(&self.strays, seconds).iter().copied().collect::<Signal>())
    }
}

fn mean_within(signal: &Signal, reach: usize) -> Signal {
    let mut means = signal.clone();
    if reach > 0 {
        moving_mean(signal, reach, &mut means);
    }
    means
}
