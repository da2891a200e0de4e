//! Measures a recorded trace, as if it were a face with one cell.

use memory_layout::{FrameMarks, Patch, Sample, SubjectId, TracePoint, TraceValue};

use crate::Reading;
use crate::published::{Method, Recipe};
use crate::pulse::{Belief, Detail, Estimator, Subject};

const SUBJECT: SubjectId = 1;
/// The size that a pulse wave's changes are brought to: about that of a real pulse in log colour.
const PULSE_SCALE: f64 = 1e-3;
/// Most waves rise with the blood, so one is read upside down only if that fits this much better, in nats.
const UPRIGHT_ADVANTAGE: f64 = 3.0;
/// With this lead the sign is beyond doubt, and reading the other only costs time.
const DECIDING_LEAD: f64 = 200.0;

/// Measures the one subject of a trace.
pub struct TraceMeter {
    estimator: Estimator,
    /// The trace as it is and, for a pulse wave, upside down: a beat's shape counts, so its sign matters.
    readings_of: Vec<Subject>,
    /// Which of them has fitted better so far.
    best: usize,
    /// Only the upside-down one is left.
    is_upside_down: bool,
    /// The last row's levels, unless that was a gap.
    last: Option<[f64; 3]>,
    /// A pulse wave's first change, which sets its scale.
    unit: Option<f64>,
}

impl Default for TraceMeter {
    fn default() -> Self {
        Self::new(&Recipe::new(Method::Auto))
    }
}

impl TraceMeter {
    /// As [`Meter::new`](crate::Meter::new).
    pub fn new(recipe: &Recipe) -> Self {
        Self {
            estimator: Estimator::new(recipe.mix()),
            readings_of: Vec::new(),
            best: 0,
            is_upside_down: false,
            last: None,
            unit: None,
        }
    }

    /// Takes the next row. NaN, or a colour that is not positive, as written for a lost face, is a gap. Gives the sample that it makes.
    pub fn push(&mut self, point: TracePoint) -> Sample {
        let (rgb, levels, signs) = match point.value {
            TraceValue::Colour(rgb) => (rgb, rgb.map(f64::ln), &[1.0][..]),
            // More blood makes the skin darker.
            TraceValue::Pulse(pulse) if self.is_upside_down => ([1.0; 3], [-pulse; 3], &[-1.0][..]),
            TraceValue::Pulse(pulse) => ([1.0; 3], [-pulse; 3], &[1.0, -1.0][..]),
        };
        let now = levels.iter().all(|level| level.is_finite()).then_some(levels);
        let before = std::mem::replace(&mut self.last, now).filter(|_| now.is_some());
        let mut change = before.map_or([0.0; 3], |before| std::array::from_fn(|c| levels[c] - before[c]));
        if matches!(point.value, TraceValue::Pulse(_)) && change[0] != 0.0 {
            let unit = *self.unit.get_or_insert(change[0].abs());
            change = change.map(|value| value / unit * PULSE_SCALE);
        }
        let mut sample = Sample {
            time_s: point.time_s,
            subject: SUBJECT,
            continues: before.is_some(),
            ..Sample::default()
        };
        if self.readings_of.is_empty() {
            self.readings_of.extend(signs.iter().map(|_| Subject::new(&sample, Belief::default())));
        }
        for (subject, sign) in self.readings_of.iter_mut().zip(signs).rev() {
            let patch = Patch {
                rgb: rgb.map(|value| value as f32),
                change: change.map(|value| (sign * value) as f32),
            };
            sample.skin[0] = now.map(|_| patch);
            subject.push(&sample, FrameMarks::default(), false);
        }
        sample
    }

    /// The last `N` steps of the pulse wave.
    pub fn wave<const N: usize>(&self) -> Option<[f32; N]> {
        self.readings_of.get(self.best).map(Subject::wave)
    }

    /// The pulse behind the last reading.
    pub fn detail(&self) -> Option<Detail<'_>> {
        self.readings_of.get(self.best).map(Subject::detail)
    }

    /// The reading for the whole second `t`. Call it once a second, after the rows up to `t` and no others.
    pub fn reading(&mut self, t: f64) -> Reading {
        let candidates = self.readings_of.iter_mut().zip([UPRIGHT_ADVANTAGE, 0.0]);
        let scored = candidates.map(|(subject, bonus)| {
            (subject.reading(t, &mut self.estimator, &Default::default()), subject.evidence() + bonus)
        });
        let Some((best, (reading, _))) = scored.enumerate().max_by(|a, b| a.1.1.total_cmp(&b.1.1)) else {
            return Reading::empty(t, crate::State::NoSubject);
        };
        self.best = best;
        let lead = self.readings_of[best].evidence()
            - self.readings_of[self.readings_of.len() - 1 - best].evidence();
        if lead > DECIDING_LEAD {
            self.readings_of.remove(1 - best);
            (self.best, self.is_upside_down) = (0, best == 1);
        }
        reading
    }
}
