//! Tells a pulse that has stopped from one that can no longer be seen.

use std::ops::Range;

use dsp::biquad::BandPass;
use dsp::linear::{dot, mean};
use dsp::ring::Ring;
use memory_layout::capacity::SIGNAL_RATE_HZ;
use memory_layout::{HeadPose, Sample, Target};

use super::signal::Signal;
use crate::RATE_HZ;

/// No beat for this long is no pulse: it is longer than the slowest interval and a dropped beat at any usual rate.
pub const SILENCE_S: usize = 5;
/// The pulse must have been clear for this many seconds in a row, from no longer ago than this.
const CLEAR_S: usize = 6;
const RECALL_S: f64 = 20.0;
/// A longer gap between clear seconds begins a new run.
const RUN_GAP_S: f64 = 2.5;
const SILENCE_CONFIDENCE: f32 = 0.9;
/// Powers are compared in this band, and the pulse's is that of this long.
const BAND_HZ: [f32; 2] = [0.6, 4.0];
const POWER_S: usize = 10;
/// What is left must be too little to hide the pulse: hardly more than the noise was, and well under the pulse.
const QUIET_NOISE_RATIO: f32 = 1.2;
const QUIET_PULSE_SHARE: f32 = 0.2;
const MOST_PULSE_SHARE: f32 = 0.6;

/// How far the view may have changed: the logarithms of the skin's brightness, hue and size, and the head's turn.
const BRIGHTNESS_CHANGE: f32 = 0.15;
const HUE_CHANGE: f32 = 0.06;
const SIZE_CHANGE: f32 = 0.2;
const TURN_RAD: f32 = 0.25;
/// The share of the cells that must be left, and that more which may be clipped.
const CELLS_SHARE: f32 = 0.8;
const CLIPPED_SHARE: f32 = 0.1;
/// The cells' scatter, against what it was. With none at all, the camera is repeating one frame.
const SCATTER_RATIOS: Range<f32> = 0.002..2.0;

/// The skin at the second `t`, and the window's signals up to then.
#[derive(Clone, Copy)]
pub struct Skin<'a> {
    pub t: f64,
    pub sample: &'a Sample,
    pub pulse: &'a Signal,
    pub seen: &'a Signal,
    pub scatter: &'a Signal,
}

/// How the skin looked, and how its signal did, while the pulse was clear.
#[derive(Clone, Copy, Default)]
struct Clear {
    t: f64,
    sample: Sample,
    pulse_power: f32,
    noise_power: f32,
    scatter: f32,
}

#[derive(Default)]
pub struct Arrest {
    /// The last seconds of a run of clear ones. The oldest is from before the pulse began to go.
    run: Ring<Clear, CLEAR_S>,
    before: Option<Clear>,
    is_lost: bool,
}

fn in_band(signal: &Signal) -> Signal {
    let mut filtered = signal.clone();
    BandPass::new(BAND_HZ[0], BAND_HZ[1], RATE_HZ).apply(&mut filtered);
    filtered
}

fn last(signal: &[f32], seconds: usize) -> &[f32] {
    &signal[signal.len().saturating_sub(seconds * SIGNAL_RATE_HZ)..]
}

fn power(signal: &[f32]) -> f32 {
    dot(signal, signal) / signal.len() as f32
}

impl Arrest {
    /// Takes a second that has a number, and the wave of the beats that bear it out, if any do.
    pub fn note_pulse(&mut self, Skin { t, sample, pulse, scatter, .. }: Skin<'_>, wave: Option<Signal>) {
        self.is_lost = false;
        if self.run.last(1).any(|last| t - last.t > RUN_GAP_S) {
            self.run.clear();
        }
        let Some(wave) = wave else { return };
        let noise = pulse.iter().zip(&wave).map(|(value, beat)| value - beat).collect();
        let [pulse_power, noise_power] = [wave, noise].map(|signal| power(last(&in_band(&signal), POWER_S)));
        self.run.push(Clear { t, sample: *sample, pulse_power, noise_power, scatter: mean(scatter) });
        if self.run.len() == CLEAR_S {
            self.before = self.run.last(CLEAR_S).next().copied();
        }
    }

    /// Whether the pulse is lost, in a second without a number. `silence` is the chance of no beat for [`SILENCE_S`].
    pub fn is_lost(&mut self, skin: Skin<'_>, silence: f32) -> bool {
        let Skin { t, pulse, .. } = skin;
        let Some(before) = self.before.filter(|before| self.is_lost || t - before.t <= RECALL_S) else {
            return false;
        };
        let now = power(last(&in_band(pulse), SILENCE_S - 1));
        let allowed = QUIET_PULSE_SHARE * before.pulse_power + QUIET_NOISE_RATIO * before.noise_power;
        let is_quiet = now <= allowed.min(MOST_PULSE_SHARE * before.pulse_power);
        let is_silent = silence >= SILENCE_CONFIDENCE;
        let is_seen = is_as_good(&before, skin);
        self.is_lost = is_seen && (self.is_lost || (is_quiet && is_silent));
        self.is_lost
    }

    /// The view has failed, so nothing can be said until the pulse has been clear again.
    pub fn lose_sight(&mut self) {
        *self = Self::default();
    }
}

fn is_as_good(before: &Clear, Skin { sample: now, seen, scatter, .. }: Skin<'_>) -> bool {
    let is_unbroken = last(seen, 2 * SILENCE_S).iter().all(|&seen| seen > 0.0);
    if now.target == Target::Trace {
        return is_unbroken;
    }
    let then = &before.sample;
    let (Some(old), Some(new)) = (then.skin_rgb(), now.skin_rgb()) else { return false };
    let change = |channel: usize| ((new[channel] + 1.0) / (old[channel] + 1.0)).ln();
    let is_lit_alike = change(1).abs() < BRIGHTNESS_CHANGE
        && [0, 2].iter().all(|&other| (change(other) - change(1)).abs() < HUE_CHANGE);
    let cells = |sample: &Sample| sample.skin.iter().flatten().count() as f32;
    let turn = |of: fn(&HeadPose) -> f32| (of(&now.pose) - of(&then.pose)).abs();
    let is_posed_alike = turn(|pose| pose.yaw_rad).max(turn(|pose| pose.pitch_rad)) < TURN_RAD
        && (now.place.size() / then.place.size()).ln().abs() < SIZE_CHANGE
        && cells(now) >= CELLS_SHARE * cells(then);
    let scatter = mean(last(scatter, SILENCE_S)) / before.scatter;
    is_unbroken
        && is_lit_alike
        && is_posed_alike
        && now.camera == then.camera
        && now.clipped_share < then.clipped_share + CLIPPED_SHARE
        && SCATTER_RATIOS.contains(&scatter)
}

#[cfg(test)]
mod tests;
