//! The default estimator. Each second it takes the last [`WINDOW_S`] seconds through these steps:
//!
//! 1. `nuisances` takes out what the light and the head explain, and `projection` mixes R, G and B for the least noise.
//! 2. `whitening` measures the noise at each rate and time, and divides by it.
//! 3. `belief` weighs every course that a pulse's rate and phase could have taken against there being none.
//! 4. `course` counts the beats of the last 10 s.
//! 5. `origin` asks whether the rhythm is blood's, or a lamp's or the head's.

mod belief;
mod bursts;
mod course;
mod model;
mod noise_floor;
mod nuisances;
mod origin;
mod projection;
mod whitening;
mod window;

use dsp::biquad::BandPass;
use memory_layout::capacity::SIGNAL_RATE_HZ;

use crate::pulse::history::History;
use crate::{MAX_BPM, MIN_BPM, RATE_HZ};
use model::Model;
use whitening::Whitener;
use window::Window;

pub use belief::Belief;
pub use origin::Origin;

/// Long enough to know the noise; what came before lives on in the [`Belief`].
const WINDOW_S: usize = 16;
const WINDOW_LEN: usize = WINDOW_S * SIGNAL_RATE_HZ;
/// Samples per step of the pulse model.
const BLOCK_LEN: usize = 6;
/// Noise is minimised in this band, where most pulses and most disturbances lie.
const BAND_HZ: [f32; 2] = [0.6, 2.3];
/// From this confidence on, the pulse's rates are left out when the noise is next measured.
const LOCATED_CONFIDENCE: f32 = 0.6;

/// The fitted colour of blood is used if it gives the stronger rhythm, of at least this many nats a second.
const FITTED_STRENGTH: f32 = 2.0;

/// One value per step of the window.
type Signal = heapless::Vec<f32, WINDOW_LEN>;

/// The likeliest rhythm.
#[derive(Clone, Copy)]
pub struct Pulse {
    pub bpm: f32,
    /// The chance that there is a rhythm now and that `bpm` is its rate.
    pub confidence: f32,
    /// How far the last seconds, taken alone, bear it out, in nats.
    pub freshness: f32,
    pub origin: Origin,
    /// The weights of R, G and B that show it best.
    pub mix: [f32; 3],
}

/// Tables and working memory, shared by all subjects.
pub struct Estimator {
    whitener: Whitener,
    model: Box<Model>,
}

impl Estimator {
    pub fn new() -> Self {
        Self { whitener: Whitener::new(), model: Box::new(Model::new()) }
    }

    /// Brings `belief` up to the end of `history`, and gives the rhythm that it now holds, if any.
    pub fn estimate(&mut self, history: &History, belief: &mut Belief) -> Option<Pulse> {
        let window = Window::of(history)?;
        let span_hz = belief.span_hz.take();
        let [usual, fitted] = projection::project(&window)?.map(|projected| {
            self.whitener.whiten(&projected.pulse, &window, span_hz).map(|white| (projected, white))
        });
        let usual = usual?;
        let needed = FITTED_STRENGTH.max(usual.1.strength);
        let (projected, white) = fitted.filter(|(_, white)| white.strength > needed).unwrap_or(usual);
        belief.update(&self.model, &white, &window);
        let course = course::likeliest(&self.model, belief)?;
        belief.span_hz = (course.confidence > LOCATED_CONFIDENCE).then_some(course.span_hz);
        // A little slack, so that a rate on the band's edge does not come and go.
        (0.97 * MIN_BPM..=1.02 * MAX_BPM).contains(&course.bpm).then(|| Pulse {
            bpm: course.bpm.clamp(MIN_BPM, MAX_BPM),
            confidence: course.confidence,
            freshness: belief.freshness(),
            mix: projected.mix,
            origin: origin::of(&course.phases, &window, &projected, &white.trust),
        })
    }
}

fn product(a: &Signal, b: &Signal) -> Signal {
    a.iter().zip(b).map(|(a, b)| a * b).collect()
}

fn in_band(signal: &Signal) -> Signal {
    let mut filtered = signal.clone();
    BandPass::new(BAND_HZ[0], BAND_HZ[1], RATE_HZ).apply(&mut filtered);
    filtered
}
