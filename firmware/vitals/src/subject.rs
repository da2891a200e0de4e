//! One person's signals, and the decision whether to show their number.

use memory_layout::{FaceBox, Sample, SubjectId};

use crate::auto::{Belief, Estimator, Origin, Pulse};
use crate::conditions::Conditions;
use crate::history::History;
use crate::pooling::Pooler;
use crate::{Reading, State};

/// A face unseen for longer than this has no number, though it may keep its identity.
const STALE_S: f64 = 0.6;
/// For this long, the absence of a number needs no other explanation.
const ACQUIRING_S: f64 = 12.0;
/// A number within this time of the last one carries on from it.
const RUNNING_S: f64 = 3.5;

/// What a pulse must show before its number is given.
struct Bar {
    confidence: f32,
    freshness: f32,
    clarity: f32,
}

/// Noise gets one chance a second to start a false number, so starting takes more than carrying on.
const TO_START: Bar = Bar { confidence: 0.9, freshness: 2.0, clarity: 16.0 };
const TO_CARRY_ON: Bar = Bar { confidence: 0.7, freshness: -0.3, clarity: 5.0 };

pub struct Subject {
    pub id: SubjectId,
    first_seen_s: f64,
    last_seen_s: f64,
    face: FaceBox,
    pooler: Pooler,
    history: History,
    conditions: Conditions,
    belief: Belief,
    /// The last second that had a number.
    measured_s: Option<f64>,
}

impl Subject {
    /// Takes over the memory of `belief`, and none of its content.
    pub fn new(first: &Sample, mut belief: Belief) -> Self {
        belief.forget();
        Self {
            id: first.subject,
            first_seen_s: first.time_s,
            last_seen_s: first.time_s,
            face: first.face,
            pooler: Pooler::new(first.time_s),
            history: History::default(),
            conditions: Conditions::default(),
            belief,
            measured_s: None,
        }
    }

    pub fn end(self) -> Belief {
        self.belief
    }

    pub fn push(&mut self, sample: &Sample) {
        if sample.skin.iter().any(Option::is_some) {
            (self.last_seen_s, self.face) = (sample.time_s, sample.face);
            self.conditions.note(sample);
        }
        self.pooler.push(sample, |index, moment| self.history.push(index, moment));
    }

    /// How much better than noise alone the pulse model has explained this subject so far, in nats.
    pub fn evidence(&self) -> f64 {
        self.belief.evidence()
    }

    pub fn reading(&mut self, t: f64, estimator: &mut Estimator) -> Reading {
        self.conditions.tick();
        match self.pulse(t, estimator) {
            Ok(pulse) => {
                self.measured_s = Some(t);
                Reading::measured(t, self.id, pulse.bpm, pulse.confidence).with_face(self.face)
            }
            Err(State::NoSubject) => Reading::withheld(t, self.id, State::NoSubject),
            Err(state) => Reading::withheld(t, self.id, state).with_face(self.face),
        }
    }

    /// The pulse to show, or the reason for none.
    fn pulse(&mut self, t: f64, estimator: &mut Estimator) -> Result<Pulse, State> {
        let obstacle = self.conditions.obstacle();
        if t - self.last_seen_s > STALE_S && obstacle != Some(State::LowFrameRate) {
            return Err(State::NoSubject);
        }
        obstacle.map_or(Ok(()), Err)?;
        let is_running = self.measured_s.is_some_and(|measured_s| t - measured_s < RUNNING_S);
        let bar = if is_running { TO_CARRY_ON } else { TO_START };
        let found = estimator.estimate(&self.history, &mut self.belief);
        match found
            .filter(|pulse| pulse.confidence >= bar.confidence && pulse.freshness >= bar.freshness)
            .map(|pulse| (pulse.origin, pulse))
        {
            Some((Origin::Light, _)) => Err(State::Flicker),
            Some((Origin::Motion, _)) => Err(State::Motion),
            Some((Origin::Skin { clarity }, pulse)) if clarity >= bar.clarity => Ok(pulse),
            _ => {
                let is_new = self.measured_s.is_none() && t - self.first_seen_s < ACQUIRING_S;
                let fallback = if is_new { State::Acquiring } else { State::WeakSignal };
                Err(self.conditions.likely_cause(&self.history).unwrap_or(fallback))
            }
        }
    }
}
