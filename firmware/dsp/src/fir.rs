//! Filters with a finite response: Hamming-windowed band-passes, and the adaptive NLMS canceller.

use core::f32::consts::{PI, TAU};

use crate::linear::dot;

/// The taps of a band-pass between two frequencies in cycles per sample. `N` must be odd.
pub fn hamming_band_pass<const N: usize>(low: f32, high: f32) -> [f32; N] {
    core::array::from_fn(|n| {
        let offset = n as f32 - (N / 2) as f32;
        let ideal = if n == N / 2 {
            2.0 * (high - low)
        } else {
            (libm::sinf(TAU * high * offset) - libm::sinf(TAU * low * offset)) / (PI * offset)
        };
        ideal * (0.54 - 0.46 * libm::cosf(TAU * n as f32 / (N - 1) as f32))
    })
}

/// Applies symmetric taps without delay; the signal is taken as zero beyond its ends.
pub fn convolve(signal: &[f32], taps: &[f32], out: &mut [f32]) {
    let reach = taps.len() / 2;
    for (n, value) in out.iter_mut().enumerate().take(signal.len()) {
        *value = dot(&signal[n.saturating_sub(reach)..], &taps[reach.saturating_sub(n)..]);
    }
}

/// Takes out of `signal` what `reference` explains, with one tap that adapts by normalised least mean squares.
pub fn cancel(signal: &mut [f32], reference: &[f32], step: f32) {
    // Normalising by each sample's own power would blow up at every zero crossing.
    let usual_power = dot(reference, reference) / reference.len() as f32 + f32::MIN_POSITIVE;
    let mut tap = 0.0;
    for (value, &light) in signal.iter_mut().zip(reference) {
        *value -= tap * light;
        tap += step * *value * light / (usual_power + light * light);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_band_pass_agrees_with_scipys_firwin() {
        let filter = |signal: &mut [f32]| {
            convolve(&Vec::from(&*signal), &hamming_band_pass::<65>(0.7 / 30.0, 2.5 / 30.0), signal)
        };
        crate::assert_like_scipy(filter, [0.0585054, 0.861683, 0.90741, 0.819923]);
    }

    #[test]
    fn the_canceller_learns_the_light_and_leaves_the_pulse() {
        let wave = |speed: f32| Vec::from_iter((0..900).map(|n| (speed * n as f32).sin()));
        let (light, pulse) = (wave(0.4), wave(0.25));
        let mut signal = Vec::from_iter(light.iter().zip(&pulse).map(|(light, pulse)| 5.0 * light + pulse));
        cancel(&mut signal, &light, 0.05);
        assert!(crate::linear::correlation(&signal[300..], &pulse[300..]) > 0.98);
    }
}
