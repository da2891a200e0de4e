//! The product as a whole: the pipeline on simulated scenes, and the real binary.
#![cfg(test)]

mod analyze;
mod scenes;
mod support;
