//! One person's signals, and the decision whether to show their number.

use dsp::biquad::BandPassState;
use memory_layout::capacity::WAVE_LEN;
use memory_layout::{FrameMarks, Sample, SubjectId, Target};

use super::arrest::{Arrest, SILENCE_S, Skin};
use super::beats::{BeatFinder, Beats, Learned, TimedBeat};
use super::cameras::Cameras;
use super::channels::Channels;
use super::circumstances::{Circumstances, Shading};
use super::conditions::unsteadiness;
use super::decision::{Decision, Following, Gate};
use super::features::{Candidate, Evidence};
use super::history::History;
use super::hmm::{Belief, RhythmFinder};
use super::mixing::Mix;
use super::projection::{Projected, project};
use super::signal::wide_band;
use super::tuning::TUNING;
use super::variability::{Variability, unevenness};
use super::window::Window;
use super::witnesses::Witnesses;
use crate::gate::confidence;
use crate::{Proposal, RATE_HZ, Reading, State};

/// Distinct beats count this much in a subject's evidence, as both models draw on one signal.
const BEATS_WEIGHT: f64 = 0.3;

/// The pulse behind a subject's last reading.
#[non_exhaustive]
pub struct Detail<'a> {
    /// The beats that the reading has settled, oldest first. They lie 2 s or more before it.
    pub beats: &'a [TimedBeat],
    /// The newest steps of the pulse wave, which rises with the blood.
    pub wave: [f32; WAVE_LEN],
    /// The time of the last of those.
    pub wave_end_s: f64,
    /// The rates that the gate has weighed for the reading.
    pub proposals: heapless::Vec<Proposal, 2>,
}

/// Tables and working memory, shared by all subjects.
pub struct Estimator {
    rhythms: RhythmFinder,
    beats: BeatFinder,
    mix: Mix,
}

impl Estimator {
    pub fn new(mix: Mix) -> Self {
        Self { rhythms: RhythmFinder::new(), beats: BeatFinder::new(), mix }
    }
}

pub struct Subject {
    pub id: SubjectId,
    first_seen_s: f64,
    cameras: Cameras,
    history: History,
    belief: Belief,
    learned: Option<Learned>,
    /// The evidence of one beat, summed over the seconds in which the beats were distinct.
    distinct_nats: f64,
    gate: Gate,
    /// The camera and the colours that the gate has measured sizes in.
    scale: (usize, Channels),
    following: Following,
    arrest: Arrest,
    shading: Shading,
    variability: Variability,
    /// The weights of R, G and B that last showed the pulse best.
    mix: [f32; 3],
    /// The colour of their blood, learned while the pulse is plain.
    blood: [f32; 3],
}

impl Subject {
    /// Takes over the memory of `belief`, and none of its content.
    pub fn new(first: &Sample, mut belief: Belief) -> Self {
        belief.forget();
        Self {
            id: first.subject,
            first_seen_s: first.time_s,
            cameras: Cameras::new(first),
            history: History::default(),
            belief,
            learned: None,
            distinct_nats: 0.0,
            gate: Gate::default(),
            scale: (first.camera, Channels::ALL),
            following: Following::default(),
            arrest: Arrest::default(),
            shading: Shading::default(),
            variability: Variability::default(),
            mix: [0.0, -1.0, 0.0],
            blood: TUNING.blood,
        }
    }

    /// Whether their camera has gone from colour to grey with this sample, or back.
    pub fn has_other_mode(&self, sample: &Sample) -> bool {
        let last = &self.cameras.active().last;
        let has_switched =
            |(a, b): (f32, f32)| a.min(b) < Sample::GREY_TINT && a.max(b) > Sample::COLOUR_TINT;
        sample.target != Target::Trace
            && last.camera == sample.camera
            && last.tint().zip(sample.tint()).is_some_and(has_switched)
    }

    pub fn camera(&self) -> usize {
        self.cameras.active().last.camera
    }

    pub fn end(self) -> Belief {
        self.belief
    }

    pub fn push(&mut self, sample: &Sample, marks: FrameMarks, is_reserve: bool) {
        self.cameras.push(sample, marks, is_reserve, &mut self.history);
    }

    pub fn wave<const N: usize>(&self) -> [f32; N] {
        let (band, mut state) = (wide_band(), BandPassState::default());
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
        self.belief.evidence() + BEATS_WEIGHT * self.distinct_nats
    }

    pub fn detail(&self) -> Detail<'_> {
        Detail {
            beats: self.variability.new_beats(),
            wave: self.wave(),
            wave_end_s: self.history.end() as f64 / f64::from(RATE_HZ),
            proposals: self.gate.offered.iter().flatten().map(|weighed| weighed.proposal()).collect(),
        }
    }

    pub fn reading(&mut self, t: f64, estimator: &mut Estimator, known: &Circumstances) -> Reading {
        self.cameras.tick();
        self.gate.offered = [None; 2];
        let camera = self.cameras.active();
        let obstacle = camera.conditions.obstacle();
        let is_gone = t - camera.last.time_s > TUNING.stale_s && obstacle != Some(State::LowFrameRate);
        let reading = if is_gone || obstacle.is_some() { None } else { self.measure(t, estimator, known) };
        let mut reading = reading.unwrap_or_else(|| {
            self.arrest.lose_sight();
            self.variability.note(t, std::iter::empty(), None);
            let state = if is_gone { State::NoSubject } else { obstacle.unwrap_or_else(|| self.reason(t)) };
            Reading::withheld(t, self.id, state)
        });
        if known.has_bands && reading.state == State::WeakSignal && !reading.pulse_lost {
            reading.state = State::Flicker;
        }
        if is_gone { reading } else { reading.placed(&self.cameras.active().last) }
    }

    fn is_new(&self, t: f64) -> bool {
        self.gate.shown_s.is_none() && t - self.first_seen_s < TUNING.acquiring_s
    }

    /// Why no pulse was found.
    fn reason(&self, t: f64) -> State {
        let fallback = if self.is_new(t) { State::Acquiring } else { State::WeakSignal };
        self.cameras.active().conditions.likely_cause(&self.history).unwrap_or(fallback)
    }

    /// `None` if there is no signal to look at.
    fn measure(&mut self, t: f64, estimator: &mut Estimator, known: &Circumstances) -> Option<Reading> {
        let (camera, reason) = (self.cameras.active(), self.reason(t));
        let scale = (camera.last.camera, camera.channels());
        if std::mem::replace(&mut self.scale, scale) != scale {
            self.gate.forget_size();
        }
        let window =
            Window::of(&self.history, camera.conditions.frames_per_min(), camera.conditions.cycle_s)?;
        let projections = project(&window, self.blood, estimator.mix)?;
        let (projected, smooth) = estimator.rhythms.find(&window, projections, &mut self.belief)?;
        let beats = estimator.beats.find(&projected.pulse, &window, &mut self.learned);
        let counted = beats.as_ref().and_then(|beats| {
            Some((
                beats.tally.bpm()?,
                Witnesses::of(&beats.typical?.phases(), &beats.trust, &window, &projected)?,
            ))
        });
        let breaths_per_min = known.breaths_per_min.filter(|_| camera.last.target == Target::Area);
        let candidate = |bpm, is_from_beats, witnesses| Candidate {
            is_in_step_with_breathing: self.shading.explains(bpm, breaths_per_min, t),
            ..Candidate::new(bpm, is_from_beats, witnesses, beats.as_ref())
        };
        let evidence = Evidence {
            t,
            candidates: [
                smooth.map(|(rhythm, witnesses)| candidate(rhythm.bpm, false, witnesses)),
                counted.map(|(bpm, witnesses)| candidate(bpm, true, witnesses)),
            ],
            rhythm: smooth.map(|(rhythm, _)| rhythm),
            nats_per_beat: beats.as_ref().map_or(0.0, |beats| beats.nats_per_beat),
            unevenness: beats.as_ref().and_then(|beats| beats.tally.unevenness()).unwrap_or(1.0),
            can_count: window.seen.len() as f32 >= TUNING.least_counted_s * RATE_HZ,
            is_breathing: known.breaths_per_min.is_some(),
            has_regions: window.has_regions(),
            is_grey: projected.is_grey,
            has_published_mix: projected.is_published,
            frames_per_min: window.frames_per_min,
            unsteadiness: unsteadiness(&self.history),
        };
        let decision = self.gate.decide(&evidence);
        let is_followed = self.following.note(t, &decision);
        let (followed, is_known) = (beats.as_ref().filter(|_| is_followed), self.following.is_known(t));
        let times = followed.into_iter().flat_map(|beats| beats.times(window.start_s()));
        self.variability.note(
            t,
            times,
            beats.as_ref().filter(|_| is_known).and_then(|beats| unevenness(&evidence, beats)),
        );

        let is_doubted = known
            .expected_bpm
            .as_ref()
            .is_some_and(|bpm| decision.shown.is_none_or(|shown| !bpm.contains(&shown.bpm())));
        let mut reading = match decision.shown {
            Some(_) if is_doubted => Reading::withheld(t, self.id, State::Acquiring),
            Some(shown) => {
                Reading::measured(t, self.id, shown.bpm(), confidence(shown.chance, TUNING.shift_nats))
            }
            None => Reading::withheld(t, self.id, decision.cause.unwrap_or(reason)),
        };
        let skin = Skin {
            t,
            sample: &camera.last,
            pulse: &projected.pulse,
            seen: &window.seen,
            scatter: &window.scatter,
        };
        if decision.shown.is_some() {
            self.shading.note_number(breaths_per_min, t);
            self.arrest.note_pulse(skin, followed.and_then(Beats::wave));
            reading.rmssd_ms = self.variability.rmssd_ms(t);
        } else if let Some(beats) = &beats {
            // The HMM follows a fading pulse further than single beats can.
            let silence = if decision.has_likely_rate { 0.0 } else { beats.tally.silence(SILENCE_S as f32) };
            reading.pulse_lost = self.arrest.is_lost(skin, silence);
        }
        reading.irregular = self.variability.irregular().filter(|_| is_known || decision.shown.is_some());
        let is_disturbed = !matches!(reason, State::Acquiring | State::WeakSignal);
        let can_alarm = !is_doubted && self.following.can_alarm(&evidence, &decision, is_disturbed);
        reading.recent_bpm = beats.as_ref().filter(|_| can_alarm).map(|beats| beats.tally.recent());
        self.learn(&projected, &evidence, &decision, is_followed);
        Some(reading)
    }

    fn learn(&mut self, projected: &Projected, evidence: &Evidence, decision: &Decision, is_followed: bool) {
        if decision.shown.is_some() {
            self.mix = projected.mix;
        }
        if evidence.candidates[1]
            .is_some_and(|counted| counted.witnesses.subharmonic > TUNING.second_wave_share)
        {
            self.learned.iter_mut().for_each(Learned::sharpen);
        }
        if evidence.shows_each_beat() && evidence.nats_per_beat >= TUNING.distinct_nats {
            self.distinct_nats += f64::from(evidence.nats_per_beat);
            let share = if is_followed { TUNING.blood_share } else { 0.0 };
            self.blood =
                std::array::from_fn(|c| self.blood[c] + share * (projected.blood[c] - self.blood[c]));
        }
    }
}
