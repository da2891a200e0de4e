//! A stretch of signal as long as the window that the estimators look at.

use dsp::biquad::BandPass;
use memory_layout::capacity::SIGNAL_RATE_HZ;

use crate::RATE_HZ;

/// Long enough to know the noise; what came before lives on in the estimators.
pub const WINDOW_S: usize = 16;
pub const WINDOW_LEN: usize = WINDOW_S * SIGNAL_RATE_HZ;
/// Samples per block, which is the step of the HMM.
pub const BLOCK_LEN: usize = 6;
/// Noise is minimised in this band, where most pulses and most disturbances lie.
const BAND_HZ: [f32; 2] = [0.6, 2.3];
/// This one keeps the slowest pulse and the shape of a usual beat.
const WIDE_BAND_HZ: [f32; 2] = [0.6, 4.0];
/// One value per step of the window.
pub type Signal = heapless::Vec<f32, WINDOW_LEN>;

pub fn product(a: &Signal, b: &Signal) -> Signal {
    a.iter().zip(b).map(|(a, b)| a * b).collect()
}

pub fn wide_band() -> BandPass {
    BandPass::new(WIDE_BAND_HZ[0], WIDE_BAND_HZ[1], RATE_HZ)
}

pub fn in_band(signal: &Signal) -> Signal {
    let mut filtered = signal.clone();
    BandPass::new(BAND_HZ[0], BAND_HZ[1], RATE_HZ).apply(&mut filtered);
    filtered
}
