//! The published projections of the mean skin colour. `green` and `chrom` work in Q15 as well as in `f32`.

use core::f32::consts::TAU;

use micromath::F32Ext;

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

/// Two mixtures of R, G and B, of which the second is scaled to cancel what disturbs the first.
pub struct Plane([[f32; 3]; 2]);

impl Plane {
    /// De Haan and Jeanne's.
    pub const CHROM: Self = Self([[3.0, -2.0, 0.0], [1.5, 1.0, -1.5]]);
    /// Wang's, with the second axis reversed, as his is added and not subtracted.
    pub const POS: Self = Self([[0.0, 1.0, -1.0], [2.0, -1.0, -1.0]]);

    /// The mixture for the first `N` samples of these colours, or for all if they are fewer.
    pub fn tuned<T: Scalar, const N: usize>(&self, [r, g, b]: [&[T]; 3]) -> Tuned<T> {
        let axes = self.0.map(|axis| axis.map(T::gain));
        let [first, second] = axes.map(|axis| {
            let samples = r.iter().zip(g).zip(b).take(N);
            samples.map(|((&r, &g), &b)| mixed(axis, [r, g, b])).collect::<heapless::Vec<T, N>>()
        });
        Tuned { axes, alpha: T::cancelling_gain(&first, &second) }
    }
}

/// A [`Plane`] with its scale.
#[derive(Clone, Copy)]
pub struct Tuned<T: Scalar> {
    axes: [[T::Gain; 3]; 2],
    alpha: T::Gain,
}

impl<T: Scalar> Tuned<T> {
    /// The pulse in one sample of R, G and B.
    pub fn apply(&self, rgb: [T; 3]) -> T {
        T::mix([(T::gain(1.0), mixed(self.axes[0], rgb)), (self.alpha, mixed(self.axes[1], rgb))])
    }

    /// The weights of R, G and B that this amounts to.
    pub fn weights(&self) -> [f32; 3] {
        let [first, second] = self.axes.map(|axis| axis.map(T::factor));
        [0, 1, 2].map(|c| first[c] + T::factor(self.alpha) * second[c])
    }
}

fn mixed<T: Scalar>(weights: [T::Gain; 3], rgb: [T; 3]) -> T {
    T::mix([0, 1, 2].map(|c| (weights[c], rgb[c])))
}

/// The fast cosine errs by 0.001, but alike half a turn on, so the overlapping tapers still add up to one.
fn hann(n: usize) -> f32 {
    0.5 - 0.5 * F32Ext::cos(TAU * n as f32 / SPAN as f32)
}

/// De Haan and Jeanne's CHROM, from band-passed colours, added to `pulse`.
pub fn chrom<T: Scalar>(colours: [&[T]; 3], pulse: &mut [T]) {
    let (one, taper) = (T::gain(1.0), core::array::from_fn::<_, SPAN, _>(|n| T::gain(hann(n))));
    for start in (0..(pulse.len() + 1).saturating_sub(SPAN)).rev().step_by(SPAN / 2) {
        let tuned = Plane::CHROM.tuned::<T, SPAN>(colours.map(|colour| &colour[start..]));
        for (n, sum) in pulse[start..start + SPAN].iter_mut().enumerate() {
            *sum = T::mix([(one, *sum), (taper[n], tuned.apply(colours.map(|colour| colour[start + n])))]);
        }
    }
}

/// Wang's POS, from positive levels, added to `pulse`.
pub fn pos(levels: [&[f32]; 3], pulse: &mut [f32]) {
    for start in 0..(pulse.len() + 1).saturating_sub(SPAN) {
        let colours = levels.map(|level| {
            let mean = crate::linear::mean(&level[start..start + SPAN]);
            core::array::from_fn::<_, SPAN, _>(|n| level[start + n] / mean - 1.0)
        });
        let tuned = Plane::POS.tuned::<f32, SPAN>(colours.each_ref().map(|colour| &colour[..]));
        for (n, sum) in pulse[start..start + SPAN].iter_mut().enumerate() {
            *sum += tuned.apply(colours.each_ref().map(|colour| colour[n]));
        }
    }
}

/// The weights of R, G and B in de Haan and van Leest's PBV, on no particular scale.
pub fn pbv_weights(colours: [&[f32]; 3]) -> Option<[f32; 3]> {
    solve(&moments(colours), &BLOOD_VOLUME)
}

/// De Haan and van Leest's PBV, from normalised colours without their mean. `None` if they are not three signals.
pub fn pbv(colours @ [r, g, b]: [&[f32]; 3], pulse: &mut [f32]) -> Option<()> {
    let weights = pbv_weights(colours)?;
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
    fn the_fast_taper_is_within_a_thousandth_and_its_halves_add_up_to_one() {
        for n in 0..SPAN {
            let exact = 0.5 - 0.5 * libm::cosf(TAU * n as f32 / SPAN as f32);
            assert!(
                (hann(n) - exact).abs() < 6e-4 && (hann(n) + hann(n + SPAN / 2) - 1.0).abs() < 1e-6,
                "{n}"
            );
        }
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
