//! Follows a rhythm whose phase turns smoothly, which adds up beats too faint to be seen one by one.
//!
//! 1. `whitening` measures the noise at each rate and time, and divides by it.
//! 2. `belief` weighs every course that a pulse's rate and phase could have taken against there being none.
//!    For a faint pulse, `recoil` helps to tell those courses apart.
//! 3. `course` counts the beats of the last 10 s.

mod belief;
mod course;
mod model;
mod noise_floor;
mod recoil;
mod whitening;

use std::ops::RangeInclusive;

use super::origin::{self, Origin};
use super::projection::{Projected, Projections};
use super::window::Window;
use model::Model;
use recoil::Witness;
use whitening::Whitener;

pub use belief::Belief;

/// The rates that the model covers, with a little slack. Beyond them only single beats count.
const BAND_BPM: RangeInclusive<f32> = 29.0..=245.0;
/// From this confidence on, the pulse's rates are left out when the noise is next measured.
const LOCATED_CONFIDENCE: f32 = 0.6;
/// The fitted colour of blood is used if it gives the stronger rhythm, of at least this many nats a second.
const FITTED_STRENGTH: f32 = 2.0;
const PLAIN_RECOIL_NATS: f32 = 3.0;

/// The likeliest rhythm.
#[derive(Clone, Copy)]
pub struct Rhythm {
    pub bpm: f32,
    /// The chance that there is a rhythm now and that `bpm` is its rate.
    pub confidence: f32,
    /// How far the last seconds, taken alone, bear it out, in nats.
    pub freshness: f32,
    /// The same from the head's recoil. It is never negative, as many heads show none.
    pub recoil_freshness: f32,
    /// Its rate just now, and how far just those seconds bear it out.
    pub latest_bpm: f32,
    pub latest_support: f32,
    pub origin: Origin,
}

impl Rhythm {
    /// Whether it has about this rate, and the head plainly recoils in step with it.
    pub fn has_recoil_at(self, bpm: f32) -> bool {
        self.recoil_freshness >= PLAIN_RECOIL_NATS && crate::agree(bpm, self.bpm)
    }
}

/// Tables and working memory, shared by all subjects.
pub struct RhythmFinder {
    whitener: Whitener,
    model: Box<Model>,
}

impl RhythmFinder {
    pub fn new() -> Self {
        Self { whitener: Whitener::new(), model: Box::new(Model::new()) }
    }

    /// Brings `belief` up to the window's end. Gives the better projection, and the rhythm in it if there is one.
    pub fn find(
        &mut self,
        window: &Window,
        projections: Projections,
        belief: &mut Belief,
    ) -> Option<(Projected, Option<Rhythm>)> {
        let (span_hz, prefers_fitted) = (belief.span_hz.take(), projections.is_usual_cancelled());
        let mut whiten = |projected: Projected| {
            self.whitener.whiten(&projected.pulse, window, span_hz).map(|white| (projected, white))
        };
        let (usual, fitted) = (whiten(projections.usual)?, projections.fitted.and_then(whiten));
        let needed = FITTED_STRENGTH.max(usual.1.strength);
        let (projected, white) =
            fitted.filter(|(_, white)| prefers_fitted || white.strength > needed).unwrap_or(usual);
        let witness = Witness::of(window, &mut self.whitener, span_hz, belief.recoil, white.strength);
        belief.update(&self.model, &white, witness.as_ref(), window);
        let course = course::likeliest(&self.model, belief);
        let located = course.as_ref().filter(|course| course.confidence > LOCATED_CONFIDENCE);
        belief.span_hz = located.map(|course| course.span_hz);
        if let Some((witness, course)) = witness.zip(located) {
            belief.recoil = witness.learned(&course.phases, course.bpm);
        }
        let rhythm = course.filter(|course| BAND_BPM.contains(&course.bpm)).map(|course| Rhythm {
            bpm: course.bpm,
            confidence: course.confidence,
            freshness: belief.freshness(),
            recoil_freshness: belief.recoil_freshness(),
            latest_bpm: course.latest_bpm,
            latest_support: belief.support(course::LATEST_BLOCKS),
            origin: origin::of(&course.phases, window, &projected, &white.trust),
        });
        Some((projected, rhythm))
    }
}
