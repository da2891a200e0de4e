//! What is left of a signal without its beats, as an autoregression. Its filter looks only back, so the newest
//! beat is as well seen as any.
//!
//! ```text
//! noise(n) = sum over lags k of  a(k) noise(n - k)  +  white(n)
//! ```

use dsp::linear::{dot, solve};

use crate::pulse::signal::Signal;

const ORDER: usize = 16;
/// The covariance of a fourth difference, which has as much power as white noise at 5 Hz and far more above.
const HIGH_RATES: [f32; 5] = [70.0, -56.0, 28.0, -8.0, 1.0];
/// This much of that is added, since a codec leaves little noise at high rates, and no beat either.
const HIGH_SHARE: f32 = 0.03;
/// The covariance is tapered over this many lags, or the filter would learn to cancel the pulse itself.
const TAPER_LAGS: f32 = 3.0;

/// The covariance at each lag.
#[derive(Clone, Copy, Default)]
pub struct Noise(pub [f32; ORDER + 1]);

/// Makes that noise white, and of unit variance.
pub struct Filter([f32; ORDER + 1]);

impl Noise {
    /// Of a residual that has been multiplied by the root of its `weights`.
    pub fn of(weighted: &Signal, weights: &Signal) -> Self {
        let total = weights.iter().sum::<f32>().max(1.0);
        Self(std::array::from_fn(|lag| dot(weighted, &weighted[lag..]) / total))
    }

    pub fn blend(self, other: Self, share: f32) -> Self {
        Self(std::array::from_fn(|lag| self.0[lag] + share * (other.0[lag] - self.0[lag])))
    }

    /// With white noise of this variance added. `None` if there is no noise at all.
    pub fn filter(&self, floor: f32) -> Option<Filter> {
        let high = HIGH_SHARE * (self.0[0] + floor);
        let covariance: [f32; ORDER + 1] = std::array::from_fn(|lag| {
            let smoothed = self.0[lag] * (-(lag as f32 / TAPER_LAGS).powi(2) / 2.0).exp();
            smoothed + high * HIGH_RATES.get(lag).unwrap_or(&0.0) + if lag == 0 { floor } else { 0.0 }
        });
        let variance = Some(covariance[0]).filter(|variance| variance.is_normal())?;
        let at = |lag: usize| covariance[lag] / variance;
        let lags: [f32; ORDER] = std::array::from_fn(|lag| at(lag + 1));
        let weights = solve(&std::array::from_fn(|a| std::array::from_fn(|b| at(a.abs_diff(b)))), &lags)?;
        let scale = Some((variance * (1.0 - dot(&weights, &lags))).sqrt().recip())
            .filter(|scale| scale.is_normal())?;
        Some(Filter(std::array::from_fn(|lag| scale * if lag == 0 { 1.0 } else { -weights[lag - 1] })))
    }
}

impl Filter {
    pub fn apply(&self, values: &mut [f32]) {
        for n in (0..values.len()).rev() {
            values[n] =
                self.0.iter().zip(values[..=n].iter().rev()).map(|(weight, value)| weight * value).sum();
        }
    }
}
