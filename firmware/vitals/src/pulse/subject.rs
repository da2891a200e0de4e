//! One person's signals, and the decision whether to show their number.

use dsp::biquad::{BandPass, BandPassState};
use memory_layout::capacity::WAVE_LEN;
use memory_layout::{FrameMarks, Sample, SubjectId, Target};

use super::arrest::{Arrest, SILENCE_S, Skin};
use super::auto::{Belief, RhythmFinder};
use super::beats::{BeatFinder, Beats, Learned, TimedBeat};
use super::circumstances::{Circumstances, Shading};
use super::decision::{Decider, Decision, Evidence};
use super::grade::Grade;
use super::history::History;
use super::mixing::Mix;
use super::origin::Origin;
use super::projection::{Projected, USUAL_BLOOD, project};
use super::variability::{Unevenness, Variability};
use super::views::Views;
use super::window::Window;
use crate::{RATE_HZ, Reading, State};

/// A face unseen for longer than this has no number, though it may keep its identity.
const STALE_S: f64 = 0.6;
/// For this long, the absence of a number needs no other explanation.
const ACQUIRING_S: f64 = 12.0;

/// Clean beats count this much in a subject's evidence, as both rivals draw on one signal.
const CLEAN_WEIGHT: f64 = 0.3;

/// Each second of distinct beats moves the colour of a subject's blood this share of the way to the one in use.
const BLOOD_SHARE: f32 = 0.2;

/// The drawn wave keeps the slowest pulse and the shape of a usual beat.
const WAVE_BAND_HZ: [f32; 2] = [0.6, 4.0];

/// The pulse behind a subject's last reading.
#[non_exhaustive]
pub struct Detail<'a> {
    /// The beats that the reading has settled, oldest first. They lie 2 s or more before it.
    pub beats: &'a [TimedBeat],
    /// The newest steps of the pulse wave, which rises with the blood.
    pub wave: [f32; WAVE_LEN],
    /// The time of the last of those.
    pub wave_end_s: f64,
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
    views: Views,
    history: History,
    belief: Belief,
    learned: Option<Learned>,
    /// The evidence of one beat, summed over the seconds in which the beats were clean.
    clean_nats: f64,
    decider: Decider,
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
            views: Views::new(first),
            history: History::default(),
            belief,
            learned: None,
            clean_nats: 0.0,
            decider: Decider::default(),
            arrest: Arrest::default(),
            shading: Shading::default(),
            variability: Variability::default(),
            mix: [0.0, -1.0, 0.0],
            blood: USUAL_BLOOD,
        }
    }

    /// Whether their camera has gone from colour to grey with this sample, or back.
    pub fn has_other_mode(&self, sample: &Sample) -> bool {
        let last = &self.views.active().last;
        let has_switched =
            |(a, b): (f32, f32)| a.min(b) < Sample::GREY_TINT && a.max(b) > Sample::COLOUR_TINT;
        sample.target != Target::Trace
            && last.camera == sample.camera
            && last.tint().zip(sample.tint()).is_some_and(has_switched)
    }

    pub fn camera(&self) -> usize {
        self.views.active().last.camera
    }

    pub fn end(self) -> Belief {
        self.belief
    }

    pub fn push(&mut self, sample: &Sample, marks: FrameMarks, is_reserve: bool) {
        self.views.push(sample, marks, is_reserve, &mut self.history);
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
        self.belief.evidence() + CLEAN_WEIGHT * self.clean_nats
    }

    pub fn detail(&self) -> Detail<'_> {
        Detail {
            beats: self.variability.new_beats(),
            wave: self.wave(),
            wave_end_s: self.history.end() as f64 / f64::from(RATE_HZ),
        }
    }

    pub fn reading(&mut self, t: f64, estimator: &mut Estimator, known: &Circumstances) -> Reading {
        self.views.tick();
        let view = self.views.active();
        let obstacle = view.conditions.obstacle();
        let is_gone = t - view.last.time_s > STALE_S && obstacle != Some(State::LowFrameRate);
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
        if is_gone { reading } else { reading.placed(&self.views.active().last) }
    }

    fn is_new(&self, t: f64) -> bool {
        self.decider.measured_s.is_infinite() && t - self.first_seen_s < ACQUIRING_S
    }

    /// Why no pulse was found.
    fn reason(&self, t: f64) -> State {
        let fallback = if self.is_new(t) { State::Acquiring } else { State::WeakSignal };
        self.views.active().conditions.likely_cause(&self.history).unwrap_or(fallback)
    }

    /// `None` if there is no signal to look at.
    fn measure(&mut self, t: f64, estimator: &mut Estimator, known: &Circumstances) -> Option<Reading> {
        let (view, reason) = (self.views.active(), self.reason(t));
        let window = Window::of(&self.history, view.conditions.frames_per_min())?;
        let projections = project(&window, self.blood, estimator.mix)?;
        let (projected, rhythm) = estimator.rhythms.find(&window, projections, &mut self.belief)?;
        let beats = estimator.beats.find(&projected.pulse, &window, &mut self.learned);
        let evidence = Evidence {
            t,
            rhythm,
            beats: beats.as_ref().map(|beats| (beats, Grade::of(beats, &window, &projected))),
            has_glare: view.conditions.has_glare(),
            has_published_mix: projected.is_published,
            is_new: self.is_new(t),
            is_disturbed: !matches!(reason, State::Acquiring | State::WeakSignal),
        };
        let decision = self.decider.decide(&evidence);
        let followed = beats.as_ref().filter(|_| decision.is_followed);
        let times = followed.into_iter().flat_map(|beats| beats.times(window.start_s()));
        self.variability.note(t, times, Unevenness::of(&evidence).filter(|_| decision.is_known));
        let is_doubted = known
            .expected_bpm
            .as_ref()
            .is_some_and(|expected| decision.number.is_none_or(|number| !expected.contains(&number.bpm)));
        let breaths_per_min = known.breaths_per_min.filter(|_| view.last.target == Target::Area);
        let is_shading =
            decision.number.is_some_and(|number| self.shading.explains(number.bpm, breaths_per_min, t));
        let mut reading = match (decision.number, decision.origin) {
            (Some(_), _) if is_doubted => Reading::withheld(t, self.id, State::Acquiring),
            (Some(_), _) if is_shading => Reading::withheld(t, self.id, State::WeakSignal),
            (Some(number), _) => Reading::measured(t, self.id, number.bpm, number.confidence),
            (None, Some(Origin::Light)) => Reading::withheld(t, self.id, State::Flicker),
            (None, Some(Origin::Motion)) => Reading::withheld(t, self.id, State::Motion),
            (None, _) => Reading::withheld(t, self.id, reason),
        };
        let skin = Skin {
            t,
            sample: &view.last,
            pulse: &projected.pulse,
            seen: &window.seen,
            scatter: &window.scatter,
        };
        if decision.number.is_some() {
            self.arrest.note_pulse(skin, followed.and_then(Beats::wave));
            reading.rmssd_ms = self.variability.rmssd_ms(t);
        } else if let Some(beats) = &beats {
            reading.pulse_lost = self.arrest.is_lost(skin, beats.tally.silence(SILENCE_S as f32));
        }
        reading.irregular =
            self.variability.irregular().filter(|_| decision.is_known || decision.number.is_some());
        reading.recent_bpm = decision.recent.filter(|_| !is_doubted && !is_shading);
        self.learn(&projected, evidence.beats.map(|(_, grade)| grade), &decision);
        Some(reading)
    }

    fn learn(&mut self, projected: &Projected, grade: Option<Grade>, decision: &Decision) {
        if decision.number.is_some() {
            self.mix = projected.mix;
        }
        if grade.is_some_and(|grade| grade.is_doubled) {
            self.learned.iter_mut().for_each(Learned::sharpen);
        }
        if let Some(clean) = grade.filter(|grade| grade.is_clean()) {
            self.clean_nats += f64::from(clean.nats_per_beat);
        }
        if decision.is_followed && grade.is_some_and(Grade::is_distinct) {
            self.blood =
                std::array::from_fn(|c| self.blood[c] + BLOOD_SHARE * (projected.blood[c] - self.blood[c]));
        }
    }
}
