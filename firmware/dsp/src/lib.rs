//! Signal processing in fixed memory, without std or a heap.
#![cfg_attr(not(test), no_std)]
#![forbid(unsafe_code)]

pub mod biquad;
pub mod colour;
pub mod detrend;
pub mod eigen;
pub mod fir;
pub mod fixed;
pub mod jade;
pub mod linear;
pub mod resample;
pub mod ring;
pub mod robust;

/// The signal on which the reference values were computed with SciPy, and the places at which they were read.
#[cfg(test)]
fn assert_like_scipy(filter: impl FnOnce(&mut [f32]), expected: [f32; 4]) {
    let mut signal: Vec<f32> = (0..300)
        .map(f64::from)
        .map(|n| ((0.3 * n).sin() + 0.5 * (0.041 * n).cos() + 0.01 * n + 0.3 * (1.7 * n).sin()) as f32)
        .collect();
    filter(&mut signal);
    let found = [0, 7, 150, 299].map(|index| signal[index]);
    assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-4), "{found:?}");
}
