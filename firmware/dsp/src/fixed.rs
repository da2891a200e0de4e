//! Saturating Q15 arithmetic, and what it has in common with `f32`.

use crate::biquad::BandPass;

/// A sample from -1 to just under 1, in steps of 2⁻¹⁵.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Q15(pub i16);

/// A factor from -8 to just under 8. A filter's poles lie too near each other for 15 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Q28(pub i32);

const GAIN_BITS: u32 = 28;
/// A filter keeps this many more bits in its feedback, where rounding errors are amplified fiftyfold.
const GUARD_BITS: u32 = 12;

/// What a signal can be made of.
pub trait Scalar: Copy + Default {
    /// What a sample can be multiplied by.
    type Gain: Copy;

    /// The nearest sample.
    fn from_f32(value: f32) -> Self;

    /// The sample's value.
    fn to_f32(self) -> f32;

    /// The nearest gain.
    fn gain(factor: f32) -> Self::Gain;

    /// The gain's value.
    fn factor(gain: Self::Gain) -> f32 {
        // A sixteenth leaves room for the largest gain.
        Self::mix([(gain, Self::from_f32(0.0625))]).to_f32() * 16.0
    }

    /// A sum of products, rounded once.
    fn mix<const N: usize>(terms: [(Self::Gain, Self); N]) -> Self;

    /// Minus the deviation of `a` over that of `b`; zero if `b` is flat.
    fn cancelling_gain(a: &[Self], b: &[Self]) -> Self::Gain;

    /// Filters a whole signal in place, starting at rest.
    fn band_pass(band: &BandPass, signal: &mut [Self]);
}

impl Scalar for f32 {
    type Gain = f32;

    fn from_f32(value: f32) -> Self {
        value
    }

    fn to_f32(self) -> f32 {
        self
    }

    fn gain(factor: f32) -> f32 {
        factor
    }

    fn mix<const N: usize>(terms: [(f32, Self); N]) -> Self {
        terms.iter().map(|(gain, value)| gain * value).sum()
    }

    fn cancelling_gain(a: &[Self], b: &[Self]) -> f32 {
        let spread = crate::linear::spread(b);
        if spread > 0.0 { -crate::linear::spread(a) / spread } else { 0.0 }
    }

    fn band_pass(band: &BandPass, signal: &mut [Self]) {
        band.apply(signal);
    }
}

fn rounded(wide: i64, bits: u32) -> i64 {
    wide.saturating_add(1 << (bits - 1)) >> bits
}

fn saturated(value: i64) -> Q15 {
    Q15(value.clamp(i16::MIN.into(), i16::MAX.into()) as i16)
}

impl Scalar for Q15 {
    type Gain = Q28;

    fn from_f32(value: f32) -> Self {
        // The cast saturates.
        Self(libm::roundf(value * 32768.0) as i16)
    }

    fn to_f32(self) -> f32 {
        f32::from(self.0) / 32768.0
    }

    fn gain(factor: f32) -> Q28 {
        Q28(libm::roundf(factor * (1 << GAIN_BITS) as f32) as i32)
    }

    fn mix<const N: usize>(terms: [(Q28, Self); N]) -> Self {
        saturated(rounded(
            terms.iter().map(|(gain, value)| i64::from(gain.0) * i64::from(value.0)).sum(),
            GAIN_BITS,
        ))
    }

    fn cancelling_gain(a: &[Self], b: &[Self]) -> Q28 {
        let spread = |signal: &[Self]| {
            let values = || signal.iter().map(|value| i128::from(value.0));
            let scatter = signal.len() as i128 * values().map(|value| value * value).sum::<i128>()
                - values().sum::<i128>().pow(2);
            (scatter << (2 * GUARD_BITS)).isqrt()
        };
        Q28(-((spread(a) << GAIN_BITS).checked_div(spread(b)).unwrap_or(0).min(i32::MAX.into()) as i32))
    }

    /// In direct form I, with 32 bits of feedback. Only the output saturates: a clipped feedback would flip its sign.
    fn band_pass(band: &BandPass, signal: &mut [Self]) {
        let limit = i64::from(i32::MAX);
        for section in band.sections() {
            let taps = section.taps().map(|tap| i64::from(Self::gain(tap).0));
            let mut past = [0; 4];
            for value in signal.iter_mut() {
                let input = i64::from(value.0) << GUARD_BITS;
                let sum = taps[0] * input + taps[1] * past[0] + taps[2] * past[1]
                    - taps[3] * past[2]
                    - taps[4] * past[3];
                let output = rounded(sum, GAIN_BITS).clamp(-limit, limit);
                (past, *value) = ([input, past[0], output, past[2]], saturated(rounded(output, GUARD_BITS)));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    #[test]
    fn too_much_saturates_and_never_wraps() {
        let (most, least) = (Q15(i16::MAX), Q15(i16::MIN));
        assert_eq!([2.0, -2.0, f32::NAN].map(Q15::from_f32), [most, least, Q15(0)]);
        assert_eq!(
            [3.0, -3.0].map(|factor| Q15::mix([(Q15::gain(factor), most), (Q15::gain(-factor), least)])),
            [most, least]
        );
        let mut square: Vec<Q15> = (0..300).map(|n| if n / 10 % 2 == 0 { most } else { least }).collect();
        Q15::band_pass(&BandPass::new(0.5, 5.0, 30.0), &mut square);
        // Each edge is twice the range; wrapped round, it would come out with the wrong sign.
        assert!(square[202].0 > 10_000 && square[212].0 < -10_000, "{:?}", &square[200..220]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn within_its_range_it_follows_floating_point_to_a_step_or_two(codes in prop::collection::vec(-9000i16..9000, 120)) {
            let mut fixed: Vec<Q15> = codes.into_iter().map(Q15).collect();
            let mut floating: Vec<f32> = fixed.iter().map(|value| value.to_f32()).collect();
            let ratio = Q15::cancelling_gain(&fixed[..60], &fixed[60..]).0 as f32 / (1 << GAIN_BITS) as f32;
            prop_assert!((ratio - f32::cancelling_gain(&floating[..60], &floating[60..])).abs() < 1e-4);
            let band = BandPass::new(0.7, 4.0, 30.0);
            Q15::band_pass(&band, &mut fixed);
            f32::band_pass(&band, &mut floating);
            prop_assert!(fixed.iter().zip(floating).all(|(fixed, floating)| (fixed.to_f32() - floating).abs() < 1.5 / 32768.0));
        }
    }
}
