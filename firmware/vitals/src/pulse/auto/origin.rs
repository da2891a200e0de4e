//! Asks whether a rhythm that was found comes from blood, or from a lamp, a screen, a swaying head or a codec.

use std::f32::consts::TAU;
use std::ops::Range;

use dsp::linear::dot;
use dsp::robust::median;
use rustfft::num_complex::Complex32;

use super::projection::Projected;
use super::window::Window;
use super::{Signal, WINDOW_LEN};
use crate::RATE_HZ;

/// What a signal holds this far from the rhythm's rate, it holds by chance.
const DETUNINGS_HZ: [f32; 8] = [-0.5, -0.38, -0.26, -0.15, 0.15, 0.26, 0.38, 0.5];
/// Only power beyond this many times the chance level counts as shared.
const CHANCE_MARGIN: f32 = 4.0;

/// How much of the light and the head may keep step with a pulse, as multiples of its size. The heartbeat
/// does nod the head, by up to 4 times its colour change in face widths.
struct Limit {
    /// The rhythm may be this harmonic of the light or the motion.
    harmonic: f32,
    light: f32,
    motion: f32,
}

const LIMITS: [Limit; 4] = [
    Limit { harmonic: 1.0, light: 1.0, motion: 8.0 },
    Limit { harmonic: 2.0, light: 4.0, motion: 12.0 },
    Limit { harmonic: 3.0, light: 4.0, motion: 12.0 },
    Limit { harmonic: 4.0, light: 4.0, motion: 12.0 },
];
/// Less motion is enough if the regions also disagree by this share of the rhythm's power, as under shading.
const SHADING_MOTION: f32 = 2.0;
const SHADING_CONTRAST: f32 = 0.5;

/// A keyframe disturbs every cell in its own way. The rhythm is the keyframes' if this share of the cells' scatter
/// keeps step with it, and that is this many times the rhythm's own power, which rules out the pulse as its cause.
const CODEC_SCATTER_SHARE: f32 = 0.1;
const CODEC_POWER: f32 = 30.0;
/// The intervals at which keyframes are sought, and how alike the spikes must be from one to the next.
const KEYFRAME_STEPS: Range<usize> = 7..125;
const KEYFRAME_LIKENESS: f32 = 0.25;

/// Where a rhythm comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Origin {
    /// From the skin alone. `clarity` is its power over the noise that differences between the regions show;
    /// it is infinite for a trace.
    Skin {
        clarity: f32,
    },
    Light,
    Motion,
    /// A codec's keyframes.
    Codec,
}

/// The origin of the rhythm that has these `phases` at the window's last samples.
pub fn of(phases: &Signal, window: &Window, projected: &Projected, trust: &Signal) -> Origin {
    let probe = Probe::new(phases, trust, 1.0);
    let pulse = probe.in_step(std::slice::from_ref(&projected.pulse));
    let (contrast, noise) = (probe.in_step(&projected.contrasts), probe.by_chance(&projected.unexplained));
    let is_shaded =
        contrast > SHADING_CONTRAST * pulse && probe.shared(&window.motion) > SHADING_MOTION.powi(2) * pulse;
    for limit in LIMITS {
        let probe = Probe::new(phases, trust, limit.harmonic);
        if probe.shared(&window.background) > limit.light.powi(2) * pulse {
            return Origin::Light;
        }
        if is_shaded || probe.shared(&window.motion) > limit.motion.powi(2) * pulse {
            return Origin::Motion;
        }
    }
    // The amplitude that the probe gives a unit wave.
    let gain = probe.carrier.iter().map(|value| value.norm()).sum::<f32>() / 2.0;
    let usual_scatter = window.scatter.iter().sum::<f32>() / window.scatter.len() as f32;
    let beating_scatter = probe.shared(std::slice::from_ref(&window.scatter)).sqrt() / gain;
    if beating_scatter > (CODEC_SCATTER_SHARE * usual_scatter).max(CODEC_POWER * pulse / (gain * gain))
        && has_keyframes(&window.scatter)
    {
        return Origin::Codec;
    }
    Origin::Skin { clarity: pulse / noise }
}

/// Whether the scatter spikes at an exact interval, which no heart keeps.
fn has_keyframes(scatter: &Signal) -> bool {
    let usual = median(&mut scatter.clone());
    // Capped, so that one cough does not outweigh every keyframe.
    let capped: Signal = scatter.iter().map(|value| value.min(4.0 * usual)).collect();
    let spikes: Signal = capped.windows(5).map(|around| around[2] - (around[0] + around[4]) / 2.0).collect();
    let likeness = |lag: usize| dot(&spikes, &spikes[lag..]) / (spikes.len() - lag) as f32;
    (KEYFRAME_STEPS.start..KEYFRAME_STEPS.end.min(spikes.len() / 3))
        .any(|lag| likeness(lag).min(likeness(2 * lag)) > KEYFRAME_LIKENESS * likeness(0))
}

/// Measures the power that signals have in step with a rhythm.
struct Probe {
    /// A weighted unit wave.
    carrier: heapless::Vec<Complex32, WINDOW_LEN>,
}

impl Probe {
    /// For the rhythm of which `phases` is the given harmonic.
    fn new(phases: &Signal, trust: &Signal, harmonic: f32) -> Self {
        let trust = &trust[trust.len() - phases.len()..];
        let weight = |n: usize| trust[n] * ((n.min(phases.len() - 1 - n) as f32 + 0.5) / RATE_HZ).min(1.0);
        Self {
            carrier: (0..phases.len())
                .map(|n| Complex32::from_polar(weight(n), -TAU * phases[n] / harmonic))
                .collect(),
        }
    }

    fn power(&self, signal: &Signal, detuning_hz: f32) -> f32 {
        let turn = Complex32::cis(TAU * detuning_hz / RATE_HZ);
        let recent = &signal[signal.len() - self.carrier.len()..];
        self.carrier
            .iter()
            .zip(recent)
            .fold(Complex32::ZERO, |sum, (carrier, value)| sum * turn + carrier * value)
            .norm_sqr()
    }

    fn in_step(&self, signals: &[Signal]) -> f32 {
        signals.iter().map(|signal| self.power(signal, 0.0)).sum()
    }

    fn by_chance(&self, signals: &[Signal]) -> f32 {
        let detuned = signals.iter().flat_map(|signal| DETUNINGS_HZ.map(|hz| self.power(signal, hz)));
        detuned.sum::<f32>() / DETUNINGS_HZ.len() as f32
    }

    fn shared(&self, signals: &[Signal]) -> f32 {
        signals
            .chunks(1)
            .map(|signal| (self.in_step(signal) - CHANCE_MARGIN * self.by_chance(signal)).max(0.0))
            .sum()
    }
}
