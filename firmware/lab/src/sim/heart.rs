//! A heart whose beats vary in length and depth, and the blood that each sends to the skin.

use std::f64::consts::TAU;

use rand::{Rng, SeedableRng};
use rand_distr::{Distribution, StandardNormal};
use rand_pcg::Pcg32;

use super::{Curve, Rhythm};

/// Breathing swings the rate by this share.
const BREATH_SWING: f64 = 0.03;
const BREATH_HZ: f64 = 0.23;
const DEPTH_JITTER: f64 = 0.08;
/// Keeps a curve that reaches zero from making an endless beat.
const SLOWEST_BPM: f32 = 5.0;
/// The blood rises in this share of a beat, but never takes longer than this.
const RISE_SHARE: f32 = 0.24;
const LONGEST_RISE_S: f32 = 0.3;
/// In bigeminy a beat comes early by this share of an interval, with this share of the depth.
const PREMATURITY: f64 = 0.3;
const PREMATURE_DEPTH: f32 = 0.65;

/// Generates beats as time moves forward.
#[derive(Clone)]
pub struct Heart {
    bpm: Curve,
    irregularity: f64,
    rhythm: Rhythm,
    rng: Pcg32,
    beats_done: u64,
    start_s: f64,
    length_s: f64,
    depth: f32,
    /// The share of the present beat that its rise takes.
    rise: f32,
}

impl Heart {
    /// A heart that starts its first beat at time zero. Chance moves each beat by the share `irregularity`.
    pub fn new(bpm: Curve, irregularity: f32, seed: u64) -> Self {
        let rng = Pcg32::seed_from_u64(seed);
        let mut heart = Self {
            bpm,
            irregularity: irregularity.into(),
            rhythm: Rhythm::default(),
            rng,
            beats_done: 0,
            start_s: 0.0,
            length_s: 0.0,
            depth: 0.0,
            rise: RISE_SHARE,
        };
        heart.begin_beat();
        heart
    }

    /// Gives it this rhythm, from its next beat on.
    pub fn set_rhythm(&mut self, rhythm: Rhythm) {
        if let Some(recorded) = &rhythm.recorded {
            self.length_s = recorded.beat(self.beats_done).1;
        }
        self.rhythm = rhythm;
    }

    /// Beats so far, with the fraction of the present one. Times must not go back.
    pub fn beats_at(&mut self, time_s: f64) -> f64 {
        while time_s >= self.start_s + self.length_s {
            self.beats_done += 1;
            self.begin_beat();
        }
        self.beats_done as f64 + (time_s - self.start_s) / self.length_s
    }

    /// The rate within each second from the first on.
    pub fn rates(mut self) -> impl Iterator<Item = f32> {
        (1u32..).map(move |second| {
            let before = self.beats_at((second - 1).into());
            (60.0 * (self.beats_at(second.into()) - before)) as f32
        })
    }

    /// The extra blood in the skin: 0 between beats, about 1 at a beat's peak. Times must not go back.
    pub fn volume_at(&mut self, time_s: f64) -> f32 {
        let phase = self.beats_at(time_s).fract() as f32;
        if let Some(recorded) = &self.rhythm.recorded {
            return recorded.volume_at(recorded.beat(self.beats_done).0 + time_s - self.start_s);
        }
        // A quick systolic rise, a slow run-off, and the dicrotic wave upon it.
        let rise = (phase / self.rise).min(1.0);
        let run_off = ((1.0 - phase) / (1.0 - self.rise)).min(1.0);
        let dicrotic = 0.16 * (-((phase * (RISE_SHARE / self.rise) - 0.58) / 0.09).powi(2)).exp();
        self.depth * (rise * rise * (3.0 - 2.0 * rise) * run_off.powf(1.3) + dicrotic)
    }

    /// The head's recoil from the blood that rushes into it, from about -1 to 1. Times must not go back.
    pub fn recoil_at(&mut self, time_s: f64) -> f32 {
        let angle = (TAU * self.beats_at(time_s).fract()) as f32;
        self.depth * (0.8 * angle.sin() + 0.3 * (2.0 * angle).sin())
    }

    fn begin_beat(&mut self) {
        self.start_s += self.length_s;
        let mut chance = || -> f64 { StandardNormal.sample(&mut self.rng) };
        let swing = (1.0 + BREATH_SWING * (TAU * BREATH_HZ * self.start_s).sin())
            * (self.irregularity * chance()).exp();
        self.depth = (1.0 + DEPTH_JITTER * chance()) as f32;
        let bpm = self.rhythm.bpm_at(self.start_s, self.bpm.at(self.start_s));
        let usual_s = 60.0 / (f64::from(bpm.max(SLOWEST_BPM)) * swing);
        self.length_s =
            self.rhythm.recorded.as_ref().map_or(usual_s, |recorded| recorded.beat(self.beats_done).1);
        if self.rhythm.recorded.is_none() {
            self.stumble(usual_s);
        }
        let longest_s = (RISE_SHARE * usual_s as f32).min(LONGEST_RISE_S);
        self.rise = RISE_SHARE.min(longest_s / self.length_s as f32);
    }

    fn stumble(&mut self, usual_s: f64) {
        if self.rhythm.has_bigeminy {
            let is_premature = self.beats_done % 2 == 1;
            self.length_s += usual_s * if is_premature { PREMATURITY } else { -PREMATURITY };
            self.depth *= if is_premature { PREMATURE_DEPTH } else { 1.0 };
        }
        if self.rhythm.dropped_share > 0.0 && self.rng.random::<f32>() < self.rhythm.dropped_share {
            self.length_s += usual_s;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn single_seconds_vary_about_the_set_rate() {
        let mut heart = Heart::new(90.0.into(), 0.015, 3);
        let beats: Vec<f64> = (0..=120).map(|second| heart.beats_at(second.into())).collect();
        assert!((beats[120] - 180.0).abs() < 1.0);
        let rates: Vec<f64> = beats.windows(2).map(|pair| 60.0 * (pair[1] - pair[0])).collect();
        assert!(rates.iter().any(|&bpm| bpm > 92.0) && rates.iter().any(|&bpm| bpm < 88.0));
    }

    #[test]
    fn each_ailment_shows_in_the_intervals() {
        let intervals = |rhythm: Rhythm| {
            let mut heart = Heart::new(60.0.into(), 0.0, 3);
            heart.set_rhythm(rhythm);
            let next = |_| {
                heart.beats_at(heart.start_s + heart.length_s);
                (10.0 * heart.length_s).round() as u32
            };
            Vec::from_iter((0..100).map(next))
        };
        let dropping = intervals(Rhythm { dropped_share: 0.2, ..Rhythm::default() });
        assert!((12..28).contains(&dropping.iter().filter(|tenths| **tenths >= 19).count()), "{dropping:?}");
        assert_eq!(intervals(Rhythm { has_bigeminy: true, ..Rhythm::default() })[..4], [13, 7, 13, 7]);
        let spells = intervals(Rhythm { spell_bpm: Some(30.0), ..Rhythm::default() });
        assert_eq!([10, 24, 40, 76].map(|beat| spells[beat] / 15), [0, 1, 0, 1], "{spells:?}");
    }

    #[test]
    fn blood_arrives_faster_than_it_leaves() {
        let mut heart = Heart::new(60.0.into(), 0.015, 3);
        let wave: Vec<f32> = (0..1000).map(|n| heart.volume_at(f64::from(n) / 100.0)).collect();
        let slopes = || wave.windows(2).map(|pair| pair[1] - pair[0]);
        assert!(slopes().fold(0.0, f32::max) > -2.0 * slopes().fold(0.0, f32::min));
    }
}
