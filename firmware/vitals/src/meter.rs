//! All the subjects in view.

use memory_layout::capacity::{MAX_PULSES, MAX_SUBJECTS};
use memory_layout::{FrameMarks, Sample, SubjectId};

use crate::published::{Method, Recipe};
use crate::pulse::{Belief, Circumstances, Detail, Estimator, Subject};
use crate::{Reading, State};

/// One second's readings: one per subject, or a single one without a subject.
pub type Readings = heapless::Vec<Reading, MAX_SUBJECTS>;

/// Measures up to [`MAX_PULSES`] subjects. All its memory is taken when it is made.
pub struct Meter {
    subjects: Vec<Subject>,
    /// One for each place that has no subject.
    spare: Vec<Belief>,
    estimator: Estimator,
}

impl Default for Meter {
    fn default() -> Self {
        Self::new(&Recipe::new(Method::Auto))
    }
}

impl Meter {
    /// It follows the recipe's colour mix if that [is tracked](Recipe::is_tracked), and else its own.
    pub fn new(recipe: &Recipe) -> Self {
        let spare = (0..MAX_PULSES).map(|_| Belief::default()).collect();
        Self { subjects: Vec::with_capacity(MAX_PULSES), spare, estimator: Estimator::new(recipe.mix()) }
    }

    /// Takes a subject's next sample. A new subject is ignored while every place is taken.
    pub fn push(&mut self, sample: &Sample) {
        self.push_marked(sample, FrameMarks::default(), false);
    }

    /// The same, from a camera that is to be used only while no other sees the subject.
    pub fn push_reserve(&mut self, sample: &Sample) {
        self.push_marked(sample, FrameMarks::default(), true);
    }

    /// Either of those, with what the intake has found of the sample's frame.
    pub fn push_marked(&mut self, sample: &Sample, marks: FrameMarks, is_reserve: bool) {
        // A camera's switch between day and night changes the noise and the pulse alike, so nothing learned holds.
        if self.subjects.iter().any(|subject| subject.id == sample.subject && subject.has_other_mode(sample))
        {
            self.remove(sample.subject);
        }
        if self.subjects.iter().all(|subject| subject.id != sample.subject)
            && let Some(belief) = self.spare.pop()
        {
            self.subjects.push(Subject::new(sample, belief));
        }
        if let Some(subject) = self.subjects.iter_mut().find(|subject| subject.id == sample.subject) {
            subject.push(sample, marks, is_reserve);
        }
    }

    /// Forgets a subject who has left.
    pub fn remove(&mut self, id: SubjectId) {
        self.spare.extend(self.subjects.extract_if(.., |subject| subject.id == id).map(Subject::end));
    }

    /// The last `N` steps of a subject's pulse wave. It is noise unless they have a number.
    pub fn wave<const N: usize>(&self, id: SubjectId) -> Option<[f32; N]> {
        self.subjects.iter().find(|subject| subject.id == id).map(Subject::wave)
    }

    /// The pulse behind a subject's last reading.
    pub fn detail(&self, id: SubjectId) -> Option<Detail<'_>> {
        self.subjects.iter().find(|subject| subject.id == id).map(Subject::detail)
    }

    /// The readings for the whole second `t`. Call it once a second, after the samples up to `t` and no others.
    pub fn readings(&mut self, t: f64) -> Readings {
        self.readings_in(t, |_, _| Circumstances::default())
    }

    /// The same, given what else is known of each subject and the camera that sees them.
    pub fn readings_in(&mut self, t: f64, known: impl Fn(SubjectId, usize) -> Circumstances) -> Readings {
        if self.subjects.is_empty() {
            return Readings::from_iter([Reading::empty(t, State::NoSubject)]);
        }
        let reading = |subject: &mut Subject| {
            subject.reading(t, &mut self.estimator, &known(subject.id, subject.camera()))
        };
        self.subjects.iter_mut().map(reading).collect()
    }
}
