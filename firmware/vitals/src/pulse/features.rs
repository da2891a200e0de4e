//! Works out the features of a proposed heart rate from what is known of one second.

use std::ops::Range;

use super::beats::Beats;
use super::hmm::Rhythm;
use super::questions::{Origin, Presence, Rate};
use super::tuning::TUNING;
use super::witnesses::Witnesses;
use crate::agree;
use crate::gate::{flag, log_odds, up_to};

/// One model's rate.
#[derive(Clone, Copy, Debug, Default)]
pub struct Candidate {
    pub bpm: f32,
    pub is_from_beats: bool,
    pub witnesses: Witnesses,
    /// The chance, by the beats, that the heart is beating at this rate; and that the last beats have not left it.
    pub beat_confidence: f32,
    pub beat_support: f32,
    pub is_in_step_with_breathing: bool,
}

impl Candidate {
    pub fn new(bpm: f32, is_from_beats: bool, witnesses: Witnesses, beats: Option<&Beats<'_>>) -> Self {
        let (beat_confidence, beat_support) =
            beats.map_or((0.0, 0.0), |beats| (beats.tally.confidence(bpm), beats.tally.support(bpm)));
        Self {
            bpm,
            is_from_beats,
            witnesses,
            beat_confidence,
            beat_support,
            is_in_step_with_breathing: false,
        }
    }
}

/// What is known of one second.
#[derive(Clone, Copy, Default)]
pub struct Evidence {
    pub t: f64,
    /// The HMM's, and the beats'.
    pub candidates: [Option<Candidate>; 2],
    pub rhythm: Option<Rhythm>,
    pub nats_per_beat: f32,
    /// The share of the beats' intervals that differ plainly from the one before.
    pub unevenness: f32,
    /// The signal is long enough for the beats to give a number of their own.
    pub can_count: bool,
    pub is_breathing: bool,
    pub has_regions: bool,
    pub is_grey: bool,
    pub has_published_mix: bool,
    pub frames_per_min: f32,
    /// The background's RMS change in log green per second.
    pub unsteadiness: f32,
}

impl Evidence {
    /// Whether both models have a rate, and nearly the same.
    pub fn has_agreement(&self) -> bool {
        let [Some(smooth), Some(counted)] = self.candidates else { return false };
        (counted.bpm - smooth.bpm).abs() < TUNING.agreement_share * smooth.bpm
    }

    /// Whether single beats explain the signal far better than the smooth rhythm does.
    pub fn do_beats_lead(&self) -> bool {
        let [smooth, counted] = self.candidates.map(|own| own.map_or(0.0, |own| own.witnesses.snr));
        self.can_count
            && self.shows_each_beat()
            && (self.nats_per_beat >= TUNING.distinct_nats
                || counted > TUNING.lead_ratio * smooth + TUNING.plain_snr)
    }

    /// Whether it can be seen when each beat came, and not only that a run of them did.
    pub fn shows_each_beat(&self) -> bool {
        self.beat_plainness() >= TUNING.plain_snr.ln_1p() && self.nats_per_beat >= TUNING.single_beat_nats
    }

    /// The log of the beats' SNR. A trace has none, so the evidence in each beat stands in. An uneven train is freer to
    /// fit noise, and needs more of that.
    pub fn beat_plainness(&self) -> f32 {
        let Range { start: even, end: most } = TUNING.trace_nats;
        let needed = (even + 4.0 * (most - even) * self.unevenness).min(most);
        let of_trace = TUNING.plain_snr * (self.nats_per_beat / needed).powi(2);
        let snr = |counted: Candidate| if self.has_regions { counted.witnesses.snr } else { of_trace };
        self.candidates[1].map_or(0.0, |counted| up_to(5.5, snr(counted).ln_1p()))
    }
}

/// Means over the seconds in which one model has kept to about one rate.
#[derive(Clone, Copy, Default)]
pub struct Run {
    last_s: f64,
    seconds: u32,
    bpm: f32,
    means: [f32; 6],
}

impl Run {
    fn add(&mut self, t: f64, bpm: f32, values: [f32; 6]) -> [f32; 6] {
        let goes_on = t - self.last_s < TUNING.running_s && agree(self.bpm, bpm);
        (self.last_s, self.seconds) = (t, if goes_on { self.seconds.saturating_add(1) } else { 1 });
        self.bpm += (bpm - self.bpm) / self.seconds.min(TUNING.run_seconds / 3) as f32;
        let share = (self.seconds.min(TUNING.run_seconds) as f32).recip();
        self.means = std::array::from_fn(|n| self.means[n] + share * (values[n] - self.means[n]));
        self.means
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Features {
    pub presence: Presence,
    pub origin: Origin,
    pub rate: Rate,
}

impl Features {
    /// Each is scaled and capped to a few units, so that no one of them can decide alone in a scene unlike those of the fit.
    pub fn of(own: &Candidate, evidence: &Evidence, run: &mut Run, recent_log_size: f32) -> Self {
        let (Candidate { bpm, witnesses: seen, .. }, rhythm) = (*own, evidence.rhythm);
        let (from_beats, regions) = (flag(own.is_from_beats), flag(evidence.has_regions));
        let other = evidence.candidates[usize::from(!own.is_from_beats)];
        // A sharp pulse has more of its power in its harmonics than at its rate, so the HMM may follow one of those.
        let is_harmonic =
            evidence.candidates[0].zip(evidence.candidates[1]).is_some_and(|(smooth, counted)| {
                [2.0, 3.0].iter().any(|harmonic| agree(smooth.bpm, harmonic * counted.bpm))
            });
        let rival = other.filter(|other| !(agree(bpm, other.bpm) || is_harmonic));
        let of_hmm =
            |part: fn(Rhythm) -> f32| rhythm.filter(|rhythm| agree(bpm, rhythm.bpm)).map_or(0.0, part);
        let hmm_odds = of_hmm(|hmm| log_odds(hmm.confidence) + 1.0);
        let (beat_quality, plainness) =
            (up_to(2.8, evidence.nats_per_beat.ln_1p()), evidence.beat_plainness());
        let lock_now = seen.codec_lock.powi(4).max(flag(own.is_in_step_with_breathing));
        let motion = up_to(20.0, seen.motion / 16.0).ln_1p() / (1.0 + evidence.nats_per_beat);
        let lasting = [
            hmm_odds,
            up_to(1.5, seen.lamp),
            up_to(10.0, seen.light).ln_1p(),
            lock_now,
            motion,
            up_to(5.5, seen.snr.ln_1p()),
        ];
        let [mean_odds, lamp, light, lock, mean_motion, snr] = run.add(evidence.t, bpm, lasting);
        // A nod goes on through the seconds in which other movement hides it.
        let nod = motion.max(mean_motion);
        // A keyframe, a lamp or a nod jolts the tracker too. And the head can only confirm what stands out of the colour's noise.
        let unjolted = (1.0 - lock).powi(2) * up_to(1.0, 1.25 - 2.0 * lamp) * up_to(1.0, 2.0 - 2.0 * nod);
        let ballistocardiogram = of_hmm(|hmm| hmm.bcg_support) * unjolted * up_to(1.0, 2.0 * (snr - 1.0));
        let agreement = flag(evidence.has_agreement());
        let presence = Presence {
            bias: 1.0,
            from_beats,
            hmm_odds: mean_odds,
            trace_hmm_odds: (1.0 - regions) * mean_odds,
            ballistocardiogram,
            beat_quality,
            beat_odds: from_beats * beat_quality * log_odds(own.beat_confidence),
            snr,
            agreement,
            published_mix: flag(evidence.has_published_mix),
            slowness: up_to(1.0, (55.0 / bpm).ln()) * (2.8 - beat_quality).powi(2) / 2.0,
            speed: up_to(2.0, 4.0 * bpm / evidence.frames_per_min),
            steadiness: seen.steadiness.powi(4),
            size: regions * (seen.size / bpm / 2.2e-6).ln().clamp(-2.0, 2.0),
            unsteady_light: from_beats * (50.0 * evidence.unsteadiness).ln_1p(),
            trace_brevity: (1.0 - regions) * up_to(1.0, (bpm / 6.0 / seen.cycles).ln()),
            breathing: flag(evidence.is_breathing),
        };
        let origin = Origin {
            bias: 1.0,
            lamp,
            light,
            lock,
            motion,
            hue_error: seen.hue_error,
            lock_now,
            grey: regions * flag(evidence.is_grey),
            few_cycles: up_to(2.0, (8.0 / seen.cycles).ln()),
            ballistocardiogram,
            beat_quality,
        };
        let clearer = |rival: Candidate| up_to(3.0, rival.witnesses.snr.ln_1p() - seen.snr.ln_1p());
        let rate = Rate {
            bias: 1.0,
            hmm_odds,
            hmm_support: of_hmm(|hmm| hmm.latest_support.clamp(-3.0, 6.0)),
            hmm_rival: from_beats
                * rival.and(rhythm).map_or(0.0, |hmm| hmm.confidence)
                * (1.0 - beat_quality / 2.8),
            harmonic: (1.0 - from_beats) * flag(is_harmonic) * up_to(3.0, plainness - 2.5),
            distinct_dissent: up_to(1.5, beat_quality - 1.3)
                * up_to(1.0, plainness - 3.0)
                * (1.0 - own.beat_confidence),
            beat_odds: up_to(3.0, plainness - 1.0) / 3.0 * log_odds(own.beat_confidence),
            beat_dissent: up_to(2.5, plainness - 3.0) * (1.0 - own.beat_support),
            clearer_rival: beat_quality * rival.map_or(0.0, clearer),
            slower_rival: (1.0 - regions) * flag(other.is_some_and(|other| other.bpm < 0.92 * bpm)),
            trace_steadiness: (1.0 - regions) * seen.steadiness.powi(4),
            youth: (run.seconds as f32).recip(),
            trace_beats: (1.0 - regions) * from_beats * (plainness - 3.0),
            gap: agreement * other.map_or(0.0, |other| (other.bpm - bpm).abs() / crate::tolerance_bpm(bpm)),
            subharmonic: up_to(1.0, seen.subharmonic).sqrt(),
            fading: up_to(3.0, recent_log_size - (seen.size * up_to(1.0, seen.latest_share).max(0.05)).ln()),
            ballistocardiogram,
        };
        Self { presence, origin, rate }
    }

    /// The chances that it is there, that it is blood's, and that this is its rate.
    pub fn chances(&self) -> [f32; 3] {
        [
            self.presence.chance(&TUNING.presence),
            self.origin.chance(&TUNING.origin),
            self.rate.chance(&TUNING.rate),
        ]
    }
}
