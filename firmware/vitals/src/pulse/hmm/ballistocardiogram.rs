//! The ballistocardiogram (BCG), which is the head's recoil from each beat, as a second witness to a faint pulse.
//!
//! Each beat moves the head by a few hundredths of a millimetre. That may say *when* the beats come, but never *whether*
//! there is a pulse: it only shifts the odds among the rates and phases. So the evidence for a pulse is still the colour's
//! alone, and noise gains no new way to pass for one.

use std::f32::consts::TAU;
use std::ops::Range;

use rustfft::num_complex::Complex32;

use super::whitening::{Whitened, Whitener};
use crate::pulse::signal::Signal;
use crate::pulse::window::Window;

/// Across the face and down it.
pub const AXES: usize = 2;
pub const HARMONICS: usize = 2;
/// On real faces, the recoil's phase against the colour's falls with the rate as if it came this much later.
pub const DELAY_S: f32 = 0.26;
/// With that taken out, most heads nod with about this amplitude, in deviations of their noise, and this phase.
const USUAL_NOD: [(f32, f32); HARMONICS] = [(0.22, -1.4), (0.16, -0.15)];
/// Each second of a followed pulse moves a person's own recoil this share of the way to this share of what was seen.
/// The course was chosen to fit the recoil, so all of it would confirm itself.
const LEARNING_SHARE: f32 = 0.06;
const SEEN_SHARE: f32 = 0.8;
/// In nats a second: colour of this strength needs no help, and motion of this strength is no recoil, but a nod.
const CLEAR_STRENGTH: f32 = 4.0;
const NODDING_STRENGTH: f32 = 4.0;
/// Motion counts more and more over these. Below them it is noise, which would only lead the course astray.
const FAINT_STRENGTHS: Range<f32> = 0.25..0.65;

/// The amplitude and phase of each harmonic.
pub type Shape = [Complex32; HARMONICS];

/// How one person's head recoils.
#[derive(Clone, Copy)]
pub struct Bcg(pub [Shape; AXES]);

impl Default for Bcg {
    fn default() -> Self {
        Self([Shape::default(), USUAL_NOD.map(|(size, phase)| Complex32::from_polar(size, phase))])
    }
}

/// The head's motion in one window, and what a beat does to it.
pub struct HeadMotion {
    /// Whitened, and weighted by its trust.
    pub signals: [Signal; AXES],
    pub bcg: Bcg,
}

impl HeadMotion {
    /// `None` if it is no face, or its colour has no need of a witness. `pulse_hz` is as for [`Whitener::whiten`].
    pub fn of(
        window: &Window,
        whitener: &mut Whitener,
        pulse_hz: Option<[f32; 2]>,
        bcg: Bcg,
        colour_strength: f32,
    ) -> Option<Self> {
        let need = Some((CLEAR_STRENGTH - colour_strength).min(1.0)).filter(|need| *need > 0.0)?;
        let mut weighted = |motion: &Signal| {
            motion.iter().find(|step| **step != 0.0)?;
            let Whitened { signal, trust, strength } = whitener.whiten(motion, window, pulse_hz)?;
            let rhythm = (strength - FAINT_STRENGTHS.start) / (FAINT_STRENGTHS.end - FAINT_STRENGTHS.start);
            let share = need * rhythm.clamp(0.0, 1.0) / (1.0 + (strength / NODDING_STRENGTH).powi(4));
            Some(signal.iter().zip(&trust).map(|(value, trust)| share * value * trust).collect())
        };
        Some(Self { signals: [weighted(&window.bcg[0])?, weighted(&window.bcg[1])?], bcg })
    }

    /// The recoil that is known once a pulse has been followed through these last `phases`.
    pub fn learned(&self, phases: &Signal, bpm: f32) -> Bcg {
        let late = bpm / 60.0 * DELAY_S;
        Bcg(std::array::from_fn(|axis| {
            let signal = &self.signals[axis][self.signals[axis].len() - phases.len()..];
            std::array::from_fn(|index| {
                let turned = |(value, phase): (&f32, &f32)| {
                    Complex32::from_polar(*value, -TAU * (index + 1) as f32 * (phase - late))
                };
                let seen =
                    signal.iter().zip(phases).map(turned).sum::<Complex32>() * 2.0 / phases.len() as f32;
                let before = self.bcg.0[axis][index];
                before + (seen * SEEN_SHARE - before) * LEARNING_SHARE
            })
        }))
    }
}
