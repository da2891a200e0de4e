//! The published projections of the mean skin colour. `green` and `chrom` work in Q15 as well as in `f32`.

use core::f32::consts::TAU;

use crate::biquad::BandPass;
use crate::fixed::Scalar;
use crate::linear::{moments, solve};
use crate::ring::Ring;

/// A pulse is a thousandth of the level, or 33 steps of Q15. This gain leaves room for changes of a quarter.
const GAIN: f32 = 4.0;
/// CHROM and POS work on 1.6 s at a time, at 30 samples a second; the steady level is that of about as long.
const SPAN: usize = 48;
/// The colour of the pulse, as de Haan and van Leest give it.
const BLOOD_VOLUME: [f32; 3] = [0.33, 0.77, 0.53];

/// The last `N` colours, each divided by its steady level, less one. Only that remainder is quantised.
#[derive(Default)]
pub struct Centred<T, const N: usize> {
    /// The present level over the steady one.
    excess: [f32; 3],
    colours: Ring<[T; 3], N>,
}

impl<T: Scalar, const N: usize> Centred<T, N> {
    /// Takes the change in the logarithms of R, G and B.
    pub fn push(&mut self, change: [f32; 3]) {
        for (excess, change) in self.excess.iter_mut().zip(change) {
            let ratio = (1.0 + *excess) * libm::expf(change.clamp(-5.0, 5.0));
            *excess = ratio / (1.0 + (ratio - 1.0) / SPAN as f32) - 1.0;
        }
        self.colours.push(self.excess.map(|excess| T::from_f32(GAIN * excess)));
    }

    /// Fills `signal` with the newest values of one colour, band-passed. For green, that is Verkruysse's method.
    pub fn filtered(&self, colour: usize, band: Option<&BandPass>, signal: &mut [T]) {
        let newest = self.colours.last(signal.len());
        signal.iter_mut().zip(newest).for_each(|(value, rgb)| *value = rgb[colour]);

        // Starting from rest, the filter would ring with the first value.
        let first = signal.first().copied().unwrap_or_default();
        signal.iter_mut().for_each(|value| *value = T::mix([(T::gain(1.0), *value), (T::gain(-1.0), first)]));
        band.into_iter().for_each(|band| T::band_pass(band, signal));
    }
}

/// De Haan and Jeanne's CHROM, from band-passed colours, added to `pulse`.
pub fn chrom<T: Scalar>([r, g, b]: [&[T]; 3], pulse: &mut [T]) {
    let [one, three, half_more] = [1.0, 3.0, 1.5].map(T::gain);
    let (less_two, less_half_more) = (T::gain(-2.0), T::gain(-1.5));
    let hann: [T::Gain; SPAN] =
        core::array::from_fn(|n| T::gain(0.5 - 0.5 * libm::cosf(TAU * n as f32 / SPAN as f32)));
    for start in (0..(pulse.len() + 1).saturating_sub(SPAN)).rev().step_by(SPAN / 2) {
        let x: [T; SPAN] =
            core::array::from_fn(|n| T::mix([(three, r[start + n]), (less_two, g[start + n])]));
        let y: [T; SPAN] = core::array::from_fn(|n| {
            T::mix([(half_more, r[start + n]), (one, g[start + n]), (less_half_more, b[start + n])])
        });
        let alpha = T::cancelling_gain(&x, &y);
        for (n, sum) in pulse[start..start + SPAN].iter_mut().enumerate() {
            *sum = T::mix([(one, *sum), (hann[n], T::mix([(one, x[n]), (alpha, y[n])]))]);
        }
    }
}

/// Wang's POS, from positive levels, added to `pulse`.
pub fn pos(levels: [&[f32]; 3], pulse: &mut [f32]) {
    for start in 0..(pulse.len() + 1).saturating_sub(SPAN) {
        let [r, g, b] = levels.map(|level| {
            let mean = crate::linear::mean(&level[start..start + SPAN]);
            core::array::from_fn::<_, SPAN, _>(|n| level[start + n] / mean - 1.0)
        });
        let a: [f32; SPAN] = core::array::from_fn(|n| g[n] - b[n]);
        let c: [f32; SPAN] = core::array::from_fn(|n| g[n] + b[n] - 2.0 * r[n]);
        let alpha = f32::cancelling_gain(&a, &c);
        pulse[start..start + SPAN].iter_mut().enumerate().for_each(|(n, sum)| *sum += a[n] - alpha * c[n]);
    }
}

/// De Haan and van Leest's PBV, from normalised colours without their mean. `None` if they are not three signals.
pub fn pbv(colours @ [r, g, b]: [&[f32]; 3], pulse: &mut [f32]) -> Option<()> {
    let weights = solve(&moments(colours), &BLOOD_VOLUME)?;
    let scale = crate::linear::dot(&weights, &BLOOD_VOLUME);
    pulse
        .iter_mut()
        .enumerate()
        .for_each(|(n, value)| *value = (weights[0] * r[n] + weights[1] * g[n] + weights[2] * b[n]) / scale);
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixed::Q15;
    use crate::linear::correlation;

    const LEN: usize = 300;

    fn beat(n: usize) -> f32 {
        (0.25 * n as f32).sin()
    }

    /// A pulse under a flicker five times its size.
    fn level(n: usize, colour: usize) -> f32 {
        (1.0 + 1e-3 * BLOOD_VOLUME[colour] * beat(n)) * (1.0 + 5e-3 * (0.4 * n as f32).sin())
            + 1e-5 * ((n * n * (colour + 2)) % 7) as f32
    }

    fn filtered<T: Scalar>() -> [[T; LEN]; 3] {
        let mut centred = Centred::<T, LEN>::default();
        (1..=LEN).for_each(|n| {
            centred.push([0, 1, 2].map(|colour| (level(n, colour) / level(n - 1, colour)).ln()))
        });
        [0, 1, 2].map(|colour| {
            let mut signal = [T::default(); LEN];
            centred.filtered(colour, Some(&BandPass::new(0.2, 8.0, 30.0)), &mut signal);
            signal
        })
    }

    fn chrom_of<T: Scalar>() -> [f32; LEN] {
        let mut pulse = [T::default(); LEN];
        chrom(filtered::<T>().each_ref().map(|signal| &signal[..]), &mut pulse);
        pulse.map(T::to_f32)
    }

    #[test]
    fn the_projections_cancel_a_flicker_that_swamps_green() {
        let (levels, colours) = (
            [0, 1, 2].map(|colour| core::array::from_fn::<_, LEN, _>(|n| level(n + 1, colour))),
            filtered::<f32>(),
        );
        let (mut by_pos, mut by_pbv) = ([0.0; LEN], [0.0; LEN]);
        pos(levels.each_ref().map(|signal| &signal[..]), &mut by_pos);
        pbv(colours.each_ref().map(|signal| &signal[..]), &mut by_pbv).unwrap();
        let likeness =
            |pulse: [f32; LEN]| correlation(&pulse[50..250], &Vec::from_iter((51..251).map(beat))).abs();
        assert!(likeness(colours[1]) < 0.3);
        assert!(
            [by_pos, by_pbv, chrom_of::<f32>(), chrom_of::<Q15>()]
                .map(likeness)
                .iter()
                .all(|&found| found > 0.85)
        );
        assert!(correlation(&chrom_of::<f32>(), &chrom_of::<Q15>()) > 0.999);
    }
}
