//! Keeps a rhythm that has looked like the light's, or that noise may have made, from starting a number.

use super::auto::Rhythm;

/// A rhythm of this confidence says something of its origin, though it gives no number.
const LIKELY_CONFIDENCE: f32 = 0.5;
/// One second's doubt is noisy, so it is the mean of this many. It starts afresh for a rate that differs by this share.
const DOUBT_SECONDS: u32 = 20;
const OTHER_RATE_SHARE: f32 = 0.12;
/// A running number ends only from this doubt on.
const ENDING_DOUBT: f32 = 1.5;
/// Another rate that follows such a rhythm inherits its doubt, as if from this many seconds.
const TAINTED_SECONDS: u32 = 4;
/// Under this clarity a rhythm is faint, and starts a number only with little doubt.
const PLAIN_CLARITY: f32 = 25.0;
const MOST_FAINT_DOUBT: f32 = 0.6;
/// Noise makes rhythms that wander, so a faint one must also be within this share of its mean over these seconds,
/// unless the head recoils in step.
const STEADY_SHARE: f32 = 0.025;
const RATE_SECONDS: u32 = 6;
/// Under this clarity, it must have been likely for this many seconds.
const BRIEF_CLARITY: f32 = 16.0;
const LEAST_SECONDS: u32 = 3;

/// Over this rate, single beats are few frames long, and a train of them can be found in a codec's noise. A true one
/// is steady for this many seconds.
const FAST_BPM: f32 = 200.0;
const FAST_SECONDS: u32 = 3;
/// So must be one that is about twice the last number, as a sharp pulse's second wave makes it.
const DOUBLED: std::ops::Range<f32> = 1.75..2.15;

/// A rate that has passed its own estimator's thresholds.
#[derive(Clone, Copy)]
pub struct Number {
    pub bpm: f32,
    pub confidence: f32,
    /// These two are as in [`Origin::Skin`](super::origin::Origin::Skin).
    pub clarity: f32,
    pub doubt: f32,
}

/// What the last seconds have shown of one rhythm.
#[derive(Default)]
pub struct Suspicion {
    seconds: u32,
    /// The last of those in which the rate kept to its mean.
    steady_seconds: u32,
    /// The last number that was shown.
    shown_bpm: f32,
    mean_bpm: f32,
    mean_doubt: f32,
}

impl Suspicion {
    /// Takes a second's number and rhythm, and gives the number if it may be shown.
    pub fn vet(
        &mut self,
        number: Option<Number>,
        rhythm: Option<Rhythm>,
        is_running: bool,
    ) -> Option<Number> {
        let likely = rhythm.filter(|rhythm| rhythm.confidence >= LIKELY_CONFIDENCE);
        let of_rhythm = likely.and_then(|rhythm| Some((rhythm.bpm, rhythm.origin.doubt()?)));
        if let Some((bpm, doubt)) = number.map(|number| (number.bpm, number.doubt)).or(of_rhythm) {
            self.note(bpm, doubt, is_running);
        }
        let shown = number.filter(|number| {
            if is_running { self.mean_doubt < ENDING_DOUBT } else { self.can_start(number, rhythm) }
        });
        self.shown_bpm = shown.map_or(self.shown_bpm, |number| number.bpm);
        shown
    }

    fn can_start(&self, number: &Number, rhythm: Option<Rhythm>) -> bool {
        let has_recoil = rhythm.is_some_and(|rhythm| rhythm.has_recoil_at(number.bpm));
        let is_suspect = number.bpm >= FAST_BPM || DOUBLED.contains(&(number.bpm / self.shown_bpm));
        let is_borne_out = self.mean_doubt < MOST_FAINT_DOUBT
            && (self.steady_seconds > 0 || has_recoil)
            && (self.seconds >= LEAST_SECONDS || number.clarity >= BRIEF_CLARITY);
        self.mean_doubt.max(number.doubt) < 1.0
            && (!is_suspect || self.steady_seconds >= FAST_SECONDS)
            && (number.clarity >= PLAIN_CLARITY || is_borne_out)
    }

    fn note(&mut self, bpm: f32, doubt: f32, is_running: bool) {
        let is_same = is_running || (bpm - self.mean_bpm).abs() < OTHER_RATE_SHARE * bpm;
        // Single beats can wander off a lamp's rate and still be the lamp's.
        let inherited = if self.mean_doubt >= ENDING_DOUBT { TAINTED_SECONDS } else { 0 };
        self.seconds = if is_same { self.seconds } else { inherited }.min(DOUBT_SECONDS - 1) + 1;
        self.mean_doubt += (doubt - self.mean_doubt) / self.seconds as f32;
        self.mean_bpm = if is_same { self.mean_bpm } else { bpm };
        self.mean_bpm += (bpm - self.mean_bpm) / self.seconds.min(RATE_SECONDS) as f32;
        let is_steady = (bpm - self.mean_bpm).abs() < STEADY_SHARE * self.mean_bpm;
        self.steady_seconds =
            if is_same { self.steady_seconds.saturating_add(1) } else { 1 } * u32::from(is_steady);
    }
}
