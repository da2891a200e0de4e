//! Chooses between the smooth rhythm and the single beats, or shows neither.
//!
//! The rhythm leads while single beats are faint, and the beats lead where they explain the signal far better. Either
//! way, plain beats can veto a rhythm that they have left.

use super::auto::Rhythm;
use super::beats::Beats;
use super::grade::Grade;
use super::origin::Origin;
use super::suspicion::{Number, Suspicion};
use crate::{MAX_BPM, MIN_BPM, RateBounds};

/// A number within this time of the last one carries on from it.
const RUNNING_S: f64 = 3.5;
/// A mean of 10 s seldom moves by more than this share in a second. A rhythm that does must be as sure as a new one,
/// and hold just now.
const LEAP_SHARE: f32 = 0.05;

/// What a rhythm must show before its number is given.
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
/// A published mix lets more of a movement through, which can lead the rhythm astray.
const TO_CARRY_ON_PUBLISHED: Thresholds = Thresholds { confidence: 0.8, ..TO_CARRY_ON };
/// A faint pulse is never very clear, but grows certain with time. Once a subject is no longer new, each nat of
/// confidence beyond its threshold stands in for this much clarity, down to the least.
const CLARITY_PER_NAT: f32 = 4.0;
const LEAST_CLARITY: f32 = 7.0;
/// This is enough to carry on while the head plainly recoils in step.
const WITNESSED_CLARITY: f32 = 2.0;

/// Beats are "followed" in a second whose number they give this confidence.
const FOLLOWED_CONFIDENCE: f32 = 0.8;
/// For this long after that they may veto and alarm, and for this long their pulse counts as known to be there.
const WITNESS_S: f64 = 12.0;
const KNOWN_S: f64 = 20.0;
/// First numbers are the least sure, so beats hasten no alarm until they have been followed for this many seconds.
const LEAST_FOLLOWED: u32 = 4;
/// The evidence, in nats, that beats need to start a number by themselves. A trace has no regions to check them by.
const START_NATS: f32 = 15.0;
const TRACE_START_NATS: f32 = 40.0;
/// In a shorter signal the beat's shape and the noise are not yet known well enough to count by.
const LEAST_COUNTED_S: f32 = 7.5;
/// The share of the trains that must bear a rhythm out, while it leads and while the beats do.
const SUPPORT: f32 = 0.5;
const SUPPORT_UNDER_BEATS: f32 = 0.8;
/// Against a rhythm of this confidence, beats give another number only with this many nats in each.
const RIVAL_CONFIDENCE: f32 = 0.8;
const OVERRULING_NATS: f32 = 3.5;
/// A rhythm is firm if its last seconds have its rate, to this share, by this many nats.
const FIRM_SHARE: f32 = 0.1;
const FIRM_NATS: f32 = 5.0;
/// Under this many, the rhythm is running on memory.
const FADING_NATS: f32 = 2.0;

impl Thresholds {
    fn eased_for(self, confidence: f32) -> Self {
        let surplus = ((1.0 - self.confidence) / (1.0 - confidence).max(f32::EPSILON)).ln();
        Self { clarity: (self.clarity - CLARITY_PER_NAT * surplus).max(LEAST_CLARITY), ..self }
    }
}

/// What is known of one second.
pub struct Evidence<'a> {
    pub t: f64,
    pub rhythm: Option<Rhythm>,
    pub beats: Option<(&'a Beats<'a>, Grade)>,
    pub has_glare: bool,
    pub has_published_mix: bool,
    pub is_new: bool,
    /// Motion or the light would explain a missing pulse.
    pub is_disturbed: bool,
}

#[derive(Default)]
pub struct Decision {
    pub number: Option<Number>,
    pub recent: Option<RateBounds>,
    /// Where a rhythm that was refused came from.
    pub origin: Option<Origin>,
    /// The beats are of a pulse that is known to be there.
    pub is_known: bool,
    /// They bear the number out.
    pub is_followed: bool,
}

pub struct Decider {
    /// The last second that had a number.
    pub measured_s: f64,
    measured_bpm: f32,
    followed_s: f64,
    /// For how many seconds the beats have been followed, since their pulse was last unknown.
    followed_seconds: u32,
    suspicion: Suspicion,
}

impl Default for Decider {
    fn default() -> Self {
        Self {
            measured_s: f64::NEG_INFINITY,
            measured_bpm: 0.0,
            followed_s: f64::NEG_INFINITY,
            followed_seconds: 0,
            suspicion: Suspicion::default(),
        }
    }
}

impl Decider {
    pub fn decide(&mut self, evidence: &Evidence<'_>) -> Decision {
        let (smooth, origin) = self.smooth_number(evidence);
        let decision = match evidence.beats {
            Some((beats, grade)) => self.weigh_beats(evidence, smooth, beats, grade),
            None => Decision { number: self.vet(smooth, evidence), ..Decision::default() },
        };
        if let Some(number) = decision.number {
            (self.measured_s, self.measured_bpm) = (evidence.t, number.bpm);
        }
        Decision { origin, ..decision }
    }

    fn weigh_beats(
        &mut self,
        evidence: &Evidence<'_>,
        smooth: Option<Number>,
        beats: &Beats<'_>,
        grade: Grade,
    ) -> Decision {
        let (number, is_firm) = self.choose(evidence, smooth, beats, grade);
        let number = self.vet(number, evidence);
        let is_followed =
            number.is_some_and(|number| beats.tally.confidence(number.bpm) >= FOLLOWED_CONFIDENCE);
        if is_followed {
            let is_known = evidence.t - self.followed_s <= KNOWN_S;
            self.followed_seconds = if is_known { self.followed_seconds.saturating_add(1) } else { 1 };
            self.followed_s = evidence.t;
        }
        let since_s = evidence.t - self.followed_s;
        let can_alarm = since_s <= WITNESS_S
            && self.followed_seconds >= LEAST_FOLLOWED
            && grade.is_seen()
            && if number.is_some() { !is_firm } else { !evidence.is_disturbed };
        let recent = can_alarm.then(|| beats.tally.recent());
        Decision { number, recent, origin: None, is_known: since_s <= KNOWN_S, is_followed }
    }

    fn vet(&mut self, number: Option<Number>, evidence: &Evidence<'_>) -> Option<Number> {
        self.suspicion.vet(number, evidence.rhythm, evidence.t - self.measured_s < RUNNING_S)
    }

    /// The number, and whether the rhythm is firm enough to stand against the beats.
    fn choose(
        &self,
        evidence: &Evidence<'_>,
        smooth: Option<Number>,
        beats: &Beats<'_>,
        grade: Grade,
    ) -> (Option<Number>, bool) {
        let counted = self.counted_number(evidence, beats, grade);
        let beats_lead = grade.outdoes(evidence.rhythm.map(|rhythm| rhythm.origin));
        let is_witness = evidence.t - self.followed_s <= WITNESS_S;
        let is_harmonic = (is_witness || grade.has_regions() || has_evidence(beats, grade))
            && smooth.is_some_and(|smooth| is_harmonic(smooth.bpm, beats));
        // A rhythm errs by counting beats that never came, and a train by finding more than there were.
        let misses_beats = smooth.zip(beats.tally.bpm()).is_some_and(|(smooth, bpm)| bpm < smooth.bpm);
        let is_overruled = is_harmonic || (grade.is_distinct() && misses_beats);
        let is_firm = !is_overruled && evidence.rhythm.is_some_and(is_firm);
        let is_outvoted = !grade.shows_each_beat()
            && evidence.rhythm.is_some_and(|rhythm| rhythm.has_recoil_at(rhythm.bpm));
        let can_veto = is_harmonic
            || counted.is_some()
            || (grade.is_plain() && is_witness && !is_outvoted)
            || (grade.is_clean() && beats.evidence >= START_NATS);
        let needed = if beats_lead { SUPPORT_UNDER_BEATS } else { SUPPORT };
        let number = match smooth {
            Some(smooth) if can_veto && beats.tally.support(smooth.bpm) < needed => {
                // Two rivals that are both sure, and differ, give no number.
                let is_fading = evidence.rhythm.is_none_or(|rhythm| rhythm.latest_support < FADING_NATS);
                let takes_over = beats_lead || (grade.is_plain() && is_fading);
                if is_firm && grade.is_distinct() {
                    counted.filter(|counted| crate::agree(counted.bpm, smooth.bpm))
                } else if is_firm {
                    Some(smooth)
                } else {
                    counted.filter(|_| takes_over)
                }
            }
            _ if beats_lead => counted.or(smooth),
            _ => smooth.or(counted),
        };
        (number, is_firm)
    }

    fn smooth_number(&self, evidence: &Evidence<'_>) -> (Option<Number>, Option<Origin>) {
        let Some(rhythm) = evidence.rhythm else { return (None, None) };
        let is_running = evidence.t - self.measured_s < RUNNING_S;
        let has_leapt = is_running && (rhythm.bpm - self.measured_bpm).abs() > LEAP_SHARE * self.measured_bpm;
        let needed = if has_leapt {
            Thresholds { confidence: TO_START.confidence, ..TO_CARRY_ON }
        } else if is_running {
            if evidence.has_published_mix { TO_CARRY_ON_PUBLISHED } else { TO_CARRY_ON }
        } else if evidence.has_glare {
            TO_START_IN_GLARE
        } else if evidence.is_new {
            TO_START
        } else {
            TO_START.eased_for(rhythm.confidence)
        };
        // A head that recoils in step shows that a known pulse goes on, but can start none.
        let freshness = rhythm.freshness + if is_running { rhythm.recoil_freshness } else { 0.0 };
        let is_there = rhythm.confidence >= needed.confidence
            && freshness >= needed.freshness
            && (!has_leapt || rhythm.latest_support > 0.0);
        let is_witnessed = is_running && rhythm.has_recoil_at(rhythm.bpm);
        let is_clear =
            rhythm.origin.clarity() >= if is_witnessed { WITNESSED_CLARITY } else { needed.clarity };
        let number = Number {
            bpm: rhythm.bpm,
            confidence: rhythm.confidence,
            clarity: rhythm.origin.clarity(),
            doubt: rhythm.origin.doubt().unwrap_or(0.0),
        };
        ((is_there && is_clear).then_some(number), is_there.then_some(rhythm.origin))
    }

    fn counted_number(&self, evidence: &Evidence<'_>, beats: &Beats<'_>, grade: Grade) -> Option<Number> {
        let bpm = beats.tally.bpm().filter(|_| beats.span_s() >= LEAST_COUNTED_S)?;
        if evidence.rhythm.is_some_and(|rhythm| forbids_count(rhythm, bpm, grade)) {
            return None;
        }
        let confidence = beats.tally.confidence(bpm);
        let is_sure = if evidence.t - self.followed_s <= KNOWN_S {
            confidence >= TO_CARRY_ON.confidence
        } else {
            confidence >= TO_START.confidence
                && !evidence.has_glare
                && grade.is_plain()
                && has_evidence(beats, grade)
        };
        // A few dozen trains cannot show that anything is certain.
        (grade.can_be_counted() && is_sure).then_some(Number {
            bpm: bpm.clamp(MIN_BPM, MAX_BPM),
            confidence: confidence.min(0.99),
            clarity: grade.clarity,
            doubt: grade.doubt,
        })
    }
}

/// Whether the rhythm speaks against a count of beats that are too faint to overrule it.
fn forbids_count(rhythm: Rhythm, bpm: f32, grade: Grade) -> bool {
    let is_rival = rhythm.confidence >= RIVAL_CONFIDENCE
        && rhythm.origin.clarity() > 0.0
        && !crate::agree(bpm, rhythm.bpm);
    // The recoil shakes the head twice in a beat, and some of that gets into the colour.
    let is_doubled = rhythm.has_recoil_at(bpm / 2.0) && !grade.shows_each_beat();
    is_doubled || (is_rival && grade.nats_per_beat < OVERRULING_NATS)
}

fn has_evidence(beats: &Beats<'_>, grade: Grade) -> bool {
    beats.evidence >= if grade.has_regions() { START_NATS } else { TRACE_START_NATS }
}

/// A sharp pulse has more of its power in its harmonics than at its rate.
fn is_harmonic(bpm: f32, beats: &Beats<'_>) -> bool {
    [2.0, 3.0].iter().any(|harmonic| beats.tally.support(bpm / harmonic) >= SUPPORT)
}

fn is_firm(rhythm: Rhythm) -> bool {
    rhythm.latest_support >= FIRM_NATS && (rhythm.latest_bpm - rhythm.bpm).abs() < FIRM_SHARE * rhythm.bpm
}
