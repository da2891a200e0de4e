//! Signal processing in fixed memory, without std or a heap.
#![cfg_attr(not(test), no_std)]
#![forbid(unsafe_code)]

pub mod biquad;
pub mod linear;
pub mod resample;
pub mod ring;
pub mod robust;
