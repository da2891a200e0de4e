//! Adds each subject's breathing to the readings of their pulse.

use memory_layout::SubjectId;
use vitals::breath::{BreathMeter, BreathState, Breathing, Chest};
use vitals::{Reading, Readings, State};

/// One body, as one camera sees it.
#[derive(Clone, Copy)]
pub struct SeenBody {
    pub camera: usize,
    pub chest: Chest,
    pub breathing: Breathing,
}

impl SeenBody {
    pub fn of(bodies: &BreathMeter, camera: usize, subject: SubjectId) -> Option<Self> {
        let chest = bodies.chests().find(|chest| chest.subject == subject && chest.is_seen)?;
        Some(Self { camera, chest, breathing: bodies.breathing(subject)? })
    }

    /// Of several, the highest counts: one camera that sees a breath or a movement outweighs another that sees none.
    pub fn rank(&self) -> (u8, u8) {
        let rank = match self.breathing.state {
            BreathState::Plain(State::Measuring) => 4,
            BreathState::Plain(State::Motion) if !self.breathing.is_disturbed => 3,
            BreathState::Pause => 2,
            BreathState::Plain(State::Motion) => 1,
            BreathState::Plain(_) => 0,
        };
        (rank, (100.0 * self.breathing.confidence) as u8)
    }
}

/// Gives a reading to each of the `subjects` whose body alone is seen, and their breathing to all.
pub fn add(
    t: f64,
    readings: &mut Readings,
    subjects: impl Iterator<Item = SubjectId>,
    body_of: impl Fn(SubjectId) -> Option<SeenBody>,
) {
    for subject in subjects.filter(|&subject| body_of(subject).is_some()) {
        let is_skinless = |reading: &Reading| {
            reading.subject.is_none() || (reading.subject, reading.state) == (Some(subject), State::NoSubject)
        };
        readings.retain(|reading| !is_skinless(reading));
        if readings.iter().all(|reading| reading.subject != Some(subject)) {
            readings.extend([Reading::withheld(t, subject, State::WeakSignal)]);
        }
    }
    for reading in readings {
        if let Some(SeenBody { camera, chest, breathing }) = reading.subject.and_then(&body_of) {
            *reading = reading.with_breathing(breathing, camera, chest.place);
        }
    }
}
