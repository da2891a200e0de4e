//! One person's signals, and the decision whether to show their number.

use dsp::biquad::{BandPass, BandPassState};
use memory_layout::capacity::WAVE_LEN;
use memory_layout::{Sample, SubjectId};

use super::auto::{Belief, Estimator, Origin, Pulse};
use super::history::History;
use super::views::Views;
use crate::{RATE_HZ, Reading, State};

/// A face unseen for longer than this has no number, though it may keep its identity.
const STALE_S: f64 = 0.6;
/// For this long, the absence of a number needs no other explanation.
const ACQUIRING_S: f64 = 12.0;
/// A number within this time of the last one carries on from it.
const RUNNING_S: f64 = 3.5;

/// The drawn wave keeps the slowest pulse and the shape of a usual beat.
const WAVE_BAND_HZ: [f32; 2] = [0.6, 4.0];

/// What a pulse must show before its number is given.
struct Thresholds {
    confidence: f32,
    freshness: f32,
    clarity: f32,
}

/// Noise gets one chance a second to start a false number, so starting takes more than carrying on.
const TO_START: Thresholds = Thresholds { confidence: 0.9, freshness: 2.0, clarity: 16.0 };
/// Clipped cells show no noise, which makes any rhythm look clearer than it is.
const TO_START_IN_GLARE: Thresholds = Thresholds { confidence: 0.98, clarity: 30.0, ..TO_START };
const TO_CARRY_ON: Thresholds = Thresholds { confidence: 0.7, freshness: -0.3, clarity: 4.0 };
/// A faint pulse is never very clear, but grows certain with time. Once a subject is no longer new, each nat of
/// confidence beyond its threshold stands in for this much clarity, down to the least.
const CLARITY_PER_NAT: f32 = 4.0;
const LEAST_CLARITY: f32 = 7.0;

impl Thresholds {
    fn eased_for(self, confidence: f32) -> Self {
        let surplus = ((1.0 - self.confidence) / (1.0 - confidence).max(f32::EPSILON)).ln();
        Self { clarity: (self.clarity - CLARITY_PER_NAT * surplus).max(LEAST_CLARITY), ..self }
    }
}

pub struct Subject {
    pub id: SubjectId,
    first_seen_s: f64,
    views: Views,
    history: History,
    belief: Belief,
    /// The last second that had a number.
    measured_s: Option<f64>,
    /// The weights of R, G and B that last showed the pulse best.
    mix: [f32; 3],
}

impl Subject {
    /// Takes over the memory of `belief`, and none of its content.
    pub fn new(first: &Sample, mut belief: Belief) -> Self {
        belief.forget();
        Self {
            id: first.subject,
            first_seen_s: first.time_s,
            views: Views::new(first),
            history: History::default(),
            belief,
            measured_s: None,
            mix: [0.0, -1.0, 0.0],
        }
    }

    pub fn end(self) -> Belief {
        self.belief
    }

    pub fn push(&mut self, sample: &Sample, is_reserve: bool) {
        self.views.push(sample, is_reserve, &mut self.history);
    }

    pub fn wave<const N: usize>(&self) -> [f32; N] {
        let (band, mut state) =
            (BandPass::new(WAVE_BAND_HZ[0], WAVE_BAND_HZ[1], RATE_HZ), BandPassState::default());
        let (mut wave, mut level) = ([0.0; N], 0.0);
        // The filter settles on the stretch before the one that is shown.
        let count = self.history.len().min(N + WAVE_LEN);
        for (age, moment) in (0..count).rev().zip(self.history.last(count)) {
            level += dsp::linear::dot(&self.mix, &moment.skin);
            let value = band.step(&mut state, level);
            if let Some(slot) = wave.iter_mut().nth_back(age) {
                *slot = value;
            }
        }
        wave
    }

    /// How much better than noise alone the pulse model has explained this subject so far, in nats.
    pub fn evidence(&self) -> f64 {
        self.belief.evidence()
    }

    pub fn reading(&mut self, t: f64, estimator: &mut Estimator) -> Reading {
        self.views.tick();
        match self.pulse(t, estimator) {
            Ok(pulse) => {
                (self.measured_s, self.mix) = (Some(t), pulse.mix);
                Reading::measured(t, self.id, pulse.bpm, pulse.confidence).placed(&self.views.active().last)
            }
            Err(State::NoSubject) => Reading::withheld(t, self.id, State::NoSubject),
            Err(state) => Reading::withheld(t, self.id, state).placed(&self.views.active().last),
        }
    }

    /// The pulse to show, or the reason for none.
    fn pulse(&mut self, t: f64, estimator: &mut Estimator) -> Result<Pulse, State> {
        let view = self.views.active();
        let obstacle = view.conditions.obstacle();
        if t - view.last.time_s > STALE_S && obstacle != Some(State::LowFrameRate) {
            return Err(State::NoSubject);
        }
        obstacle.map_or(Ok(()), Err)?;
        let is_running = self.measured_s.is_some_and(|measured_s| t - measured_s < RUNNING_S);
        let is_new = self.measured_s.is_none() && t - self.first_seen_s < ACQUIRING_S;
        let found = estimator.estimate(&self.history, &mut self.belief);
        let needed = match found {
            _ if is_running => TO_CARRY_ON,
            _ if view.conditions.has_glare() => TO_START_IN_GLARE,
            Some(pulse) if !is_new => TO_START.eased_for(pulse.confidence),
            _ => TO_START,
        };
        match found
            .filter(|pulse| pulse.confidence >= needed.confidence && pulse.freshness >= needed.freshness)
            .map(|pulse| (pulse.origin, pulse))
        {
            Some((Origin::Light, _)) => Err(State::Flicker),
            Some((Origin::Motion, _)) => Err(State::Motion),
            Some((Origin::Skin { clarity }, pulse)) if clarity >= needed.clarity => Ok(pulse),
            _ => {
                let fallback = if is_new { State::Acquiring } else { State::WeakSignal };
                Err(view.conditions.likely_cause(&self.history).unwrap_or(fallback))
            }
        }
    }
}
