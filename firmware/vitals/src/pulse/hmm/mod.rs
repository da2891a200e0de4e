//! A hidden Markov model (HMM) of a rhythm whose phase turns smoothly, which adds up beats too faint to be seen one by one.
//!
//! 1. `whitening` measures the noise at each rate and time, and divides by it.
//! 2. `belief` weighs every course that a pulse's rate and phase could have taken against there being none.
//!    For a faint pulse, `ballistocardiogram` helps to tell those courses apart.
//! 3. `course` counts the beats of the last 10 s.

mod ballistocardiogram;
mod belief;
mod course;
mod model;
mod noise_floor;
mod whitening;

use std::ops::RangeInclusive;

use super::projection::{Projected, Projections};
use super::window::Window;
use super::witnesses::Witnesses;
use crate::pulse::tuning::TUNING;
use ballistocardiogram::HeadMotion;
use model::Model;
use whitening::Whitener;

pub use belief::Belief;

/// The rates that the model covers, with a little slack. Beyond them only single beats count.
const BAND_BPM: RangeInclusive<f32> = 29.0..=245.0;

/// The likeliest rhythm.
#[derive(Clone, Copy)]
pub struct Rhythm {
    pub bpm: f32,
    /// The chance that there is a rhythm now and that `bpm` is its rate.
    pub confidence: f32,
    /// How far the head's motion has lately borne it out, in nats. It is never negative, as many heads show none.
    pub bcg_support: f32,
    /// Its rate just now, and how far just those seconds bear it out.
    pub latest_bpm: f32,
    pub latest_support: f32,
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
    ) -> Option<(Projected, Option<(Rhythm, Witnesses)>)> {
        let span_hz = belief.span_hz.take();
        let mut whiten = |projected: Projected| {
            self.whitener.whiten(&projected.pulse, window, span_hz).map(|white| (projected, white))
        };
        let (usual, fitted) = (whiten(projections.usual)?, projections.fitted.and_then(whiten));
        let needed = TUNING.fitted_strength.max(usual.1.strength);
        let (projected, white) = fitted.filter(|(_, white)| white.strength > needed).unwrap_or(usual);
        let head = HeadMotion::of(window, &mut self.whitener, span_hz, belief.bcg, white.strength);
        belief.update(&self.model, &white, head.as_ref(), window);
        let course = course::likeliest(&self.model, belief);
        let located = course.as_ref().filter(|course| course.confidence > TUNING.located_confidence);
        belief.span_hz = located.map(|course| course.span_hz);
        if let Some((head, course)) = head.zip(located) {
            belief.bcg = head.learned(&course.phases, course.bpm);
        }
        let rhythm = course.filter(|course| BAND_BPM.contains(&course.bpm)).and_then(|course| {
            let rhythm = Rhythm {
                bpm: course.bpm,
                confidence: course.confidence,
                bcg_support: belief.bcg_freshness(),
                latest_bpm: course.latest_bpm,
                latest_support: belief.support(course::LATEST_BLOCKS),
            };
            Some((rhythm, Witnesses::of(&course.phases, &white.trust, window, &projected)?))
        });
        Some((projected, rhythm))
    }
}
