//! Asks whether a rhythm that was found comes from blood, or from a lamp, a screen, a swaying head or a codec.

use std::f32::consts::TAU;
use std::ops::Range;

use dsp::linear::dot;
use dsp::robust::median;
use rustfft::num_complex::Complex32;

use super::projection::{Projected, USUAL_BLOOD};
use super::signal::{Signal, WINDOW_LEN};
use super::window::Window;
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

/// Cameras and codecs work in cycles of up to this many frames. A rhythm within this share of one is suspect.
const LONGEST_CYCLE: u8 = 8;
const CYCLE_TOLERANCE: f32 = 0.006;
/// It is theirs if the background has this share of its size, or unless it is this clear.
const CYCLE_LIGHT: f32 = 0.4;
const CYCLE_CLARITY: f32 = 25.0;

/// With this share of its power in step at half its rate, every other beat of a rhythm may be a pulse's second wave.
const HALF_RATE_SHARE: f32 = 0.07;

/// Whiteness, and the background's share, are zero for blood and one for a lamp. A codec and the heart's own nodding
/// whiten a true pulse, so neither is ever known better than this.
const WHITENESS_ERROR: f32 = 0.35;
const BACKGROUND_ERROR: f32 = 0.2;
/// The most that the two may show together.
const MOST_OF_LAMP: f32 = 0.35;
/// A nod of this many times a rhythm's size could make all of it, by shading. This is the most whiteness that the nod
/// and the background may explain.
const SHADING_NOD: f32 = 6.0;
const MOST_EXPLAINED: f32 = 0.42;
/// The doubt of a rhythm that is proven to be the light's or the head's.
const FULL_DOUBT: f32 = 2.0;

/// Where a rhythm comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Origin {
    /// From the skin alone. `clarity` is its power over the noise that differences between the regions show;
    /// it is infinite for a trace.
    Skin {
        clarity: f32,
        /// How much it looks like a change in the light on the skin, all the same. From one on, too much.
        doubt: f32,
    },
    Light,
    Motion,
    /// A codec's keyframes, or some cycle of a few frames.
    Codec,
    /// The second harmonic of a pulse at half its rate.
    Harmonic,
}

impl Origin {
    /// Zero for all that is not the skin's.
    pub fn clarity(self) -> f32 {
        if let Self::Skin { clarity, .. } = self { clarity } else { 0.0 }
    }

    /// `None` if the rhythm's colour says nothing of the light.
    pub fn doubt(self) -> Option<f32> {
        match self {
            Self::Skin { doubt, .. } => Some(doubt),
            Self::Light | Self::Motion => Some(FULL_DOUBT),
            Self::Codec | Self::Harmonic => None,
        }
    }
}

/// The origin of the rhythm that has these `phases` at the window's last samples.
pub fn of(phases: &Signal, window: &Window, projected: &Projected, trust: &Signal) -> Origin {
    let probe = Probe::new(phases, trust, 1.0);
    let pulse = probe.in_step(std::slice::from_ref(&projected.pulse));
    let (contrast, noise) = (probe.in_step(&projected.contrasts), probe.by_chance(&projected.unexplained));
    let is_shaded =
        contrast > SHADING_CONTRAST * pulse && probe.shared(&window.motion) > SHADING_MOTION.powi(2) * pulse;
    let mut most_motion = 0f32;
    for limit in LIMITS {
        let probe = Probe::new(phases, trust, limit.harmonic);
        if probe.shared(&window.background) > limit.light.powi(2) * pulse {
            return Origin::Light;
        }
        let motion = probe.shared(&window.motion);
        if is_shaded || motion > limit.motion.powi(2) * pulse {
            return Origin::Motion;
        }
        most_motion = most_motion.max((motion / pulse).sqrt());
    }
    let gain = probe.gain;
    let usual_scatter = window.scatter.iter().sum::<f32>() / window.scatter.len() as f32;
    let beating_scatter = probe.shared(std::slice::from_ref(&window.scatter)).sqrt() / gain;
    if beating_scatter > (CODEC_SCATTER_SHARE * usual_scatter).max(CODEC_POWER * pulse / (gain * gain))
        && has_keyframes(&window.scatter)
    {
        return Origin::Codec;
    }
    let is_everywhere = || probe.shared(&window.background) > CYCLE_LIGHT.powi(2) * pulse;
    if keeps_frame_cycle(phases, window.frames_per_min) && (pulse / noise < CYCLE_CLARITY || is_everywhere())
    {
        return Origin::Codec;
    }
    let half = Probe::new(phases, trust, 2.0).shared(std::slice::from_ref(&projected.pulse));
    if half > HALF_RATE_SHARE * pulse {
        Origin::Harmonic
    } else {
        Origin::Skin {
            clarity: pulse / noise,
            doubt: if window.has_regions() { doubt(&probe, window, projected, most_motion) } else { 0.0 },
        }
    }
}

/// A lamp or a nod that is too faint to be proven still shows: it changes red as much as green, which blood does not,
/// and the background or the head keeps step. Each witness counts by how well it can be measured.
fn doubt(probe: &Probe, window: &Window, projected: &Projected, motion: f32) -> f32 {
    let [red, green, _] = &projected.colours;
    let excess = |(red, green): (&f32, &f32)| (red - USUAL_BLOOD[0] * green) / (1.0 - USUAL_BLOOD[0]);
    let whiteness = Some(probe.share(&red.iter().zip(green).map(excess).collect(), green, WHITENESS_ERROR));
    let whiteness = whiteness.filter(|_| !projected.is_grey).unwrap_or_default();
    let [r, g, b] = &window.background;
    let background =
        probe.share(&(0..g.len()).map(|n| (r[n] + g[n] + b[n]) / 3.0).collect(), green, BACKGROUND_ERROR);
    // Blood is the likelier, which counts like one poor witness.
    let mean = |shares: &[Share]| {
        shares.iter().map(|share| share.weight * share.value).sum::<f32>()
            / (1.0 + shares.iter().map(|share| share.weight).sum::<f32>())
    };
    let as_lamp = mean(&[whiteness, background]) / MOST_OF_LAMP;
    let cause = mean(&[background]) + motion / SHADING_NOD;
    as_lamp.max(mean(&[whiteness]).max(0.0) * cause / MOST_EXPLAINED)
}

/// How much of one signal's rhythm another has, in the same phase.
#[derive(Clone, Copy, Default)]
struct Share {
    value: f32,
    /// One over its variance.
    weight: f32,
}

/// Whether the rhythm repeats after a small, whole number of frames.
fn keeps_frame_cycle(phases: &Signal, frames_per_min: f32) -> bool {
    let (Some(first), Some(last)) = (phases.first(), phases.last()) else { return false };
    let per_frame = 60.0 * RATE_HZ * (last - first) / (phases.len() - 1) as f32 / frames_per_min;
    let cycles = (2..=LONGEST_CYCLE).map(|frames| per_frame * f32::from(frames));
    cycles.into_iter().any(|beats| (beats - beats.round()).abs() < CYCLE_TOLERANCE * beats)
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

/// A weighted unit wave: its cosine and its sine.
type Carrier = [Signal; 2];

/// Measures the power that signals have in step with a rhythm.
struct Probe {
    carrier: Carrier,
    detuned: [Carrier; DETUNINGS_HZ.len()],
    /// The amplitude that it gives a unit wave.
    gain: f32,
}

fn power(carrier: &Carrier, signal: &Signal) -> f32 {
    carrier.iter().map(|wave| dot(wave, &signal[signal.len() - wave.len()..]).powi(2)).sum()
}

impl Probe {
    /// For the rhythm of which `phases` is the given harmonic.
    fn new(phases: &Signal, trust: &Signal, harmonic: f32) -> Self {
        let trust = &trust[trust.len() - phases.len()..];
        let weight = |n: usize| trust[n] * ((n.min(phases.len() - 1 - n) as f32 + 0.5) / RATE_HZ).min(1.0);
        let wave = |n| Complex32::from_polar(weight(n), -TAU * phases[n] / harmonic);
        let wave: heapless::Vec<Complex32, WINDOW_LEN> = (0..phases.len()).map(wave).collect();
        let carrier = |detuning_hz: f32| -> Carrier {
            let turn = Complex32::cis(-TAU * detuning_hz / RATE_HZ);
            let turns = std::iter::successors(Some(Complex32::ONE), |before| Some(before * turn));
            wave.iter()
                .zip(turns)
                .map(|(value, turn)| value * turn)
                .map(|value| (value.re, value.im))
                .unzip::<_, _, Signal, Signal>()
                .into()
        };
        Self {
            carrier: carrier(0.0),
            detuned: DETUNINGS_HZ.map(carrier),
            gain: (0..phases.len()).map(weight).sum::<f32>() / 2.0,
        }
    }

    /// The size and phase with which a signal keeps step.
    fn wave_of(&self, signal: &Signal) -> Complex32 {
        let [re, im] = self.carrier.each_ref().map(|wave| dot(wave, &signal[signal.len() - wave.len()..]));
        Complex32::new(re, im)
    }

    /// The share that `part` has of the rhythm in `whole`, which is never known better than to `least_error`.
    fn share(&self, part: &Signal, whole: &Signal, least_error: f32) -> Share {
        let whole = self.wave_of(whole);
        let variance = self.by_chance(std::slice::from_ref(part)) / (2.0 * whole.norm_sqr());
        let value = (self.wave_of(part) / whole).re;
        if !(value.is_finite() && variance > 0.0) {
            return Share::default();
        }
        Share { value: value.clamp(-0.5, 2.0), weight: (variance + least_error.powi(2)).recip() }
    }

    fn in_step(&self, signals: &[Signal]) -> f32 {
        signals.iter().map(|signal| power(&self.carrier, signal)).sum()
    }

    fn by_chance(&self, signals: &[Signal]) -> f32 {
        let detuned =
            signals.iter().flat_map(|signal| self.detuned.iter().map(|carrier| power(carrier, signal)));
        detuned.sum::<f32>() / DETUNINGS_HZ.len() as f32
    }

    fn shared(&self, signals: &[Signal]) -> f32 {
        signals
            .chunks(1)
            .map(|signal| (self.in_step(signal) - CHANCE_MARGIN * self.by_chance(signal)).max(0.0))
            .sum()
    }
}
