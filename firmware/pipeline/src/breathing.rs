//! Adds each subject's breathing to the readings of their pulse.

use memory_layout::SubjectId;
use vitals::breath::{BreathState, Breathing, Chest};
use vitals::{Reading, Readings, State};

use crate::people::People;

/// A pulse this near a multiple of the breathing rate, on skin without a face, may be the breath shading that skin.
const MULTIPLE_SHARE: f32 = 0.04;
const MULTIPLES: [f32; 3] = [1.0, 2.0, 3.0];

/// One camera's view of one body.
#[derive(Clone, Copy)]
pub struct View {
    pub camera: usize,
    pub chest: Chest,
    pub breathing: Breathing,
}

impl View {
    pub fn of(people: &[People], camera: usize, subject: SubjectId) -> Option<Self> {
        let people = people.get(camera)?;
        Some(Self { camera, chest: people.chest(subject)?, breathing: people.meter.breathing(subject)? })
    }

    /// Of several, the highest counts: one camera that sees a breath or a movement outweighs another that sees none.
    pub fn rank(&self) -> (u8, u8) {
        let rank = match self.breathing.state {
            BreathState::Plain(State::Measuring) => 3,
            BreathState::Plain(State::Motion) => 2,
            BreathState::Pause => 1,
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
    view_of: impl Fn(SubjectId) -> Option<View>,
) {
    for subject in subjects.filter(|&subject| view_of(subject).is_some_and(|view| view.chest.is_seen)) {
        readings.retain(|reading| reading.subject.is_some());
        if readings.iter().all(|reading| reading.subject != Some(subject)) {
            readings.extend([Reading::withheld(t, subject, State::NoSubject)]);
        }
    }
    for reading in readings {
        if let Some(view) = reading.subject.and_then(&view_of).filter(|view| view.chest.is_seen) {
            *reading = with(*reading, view);
        }
    }
}

fn with(pulse: Reading, View { camera, chest, breathing }: View) -> Reading {
    let is_shading = |(bpm, per_min): (f32, f32)| {
        pulse.face.is_none()
            && MULTIPLES.iter().any(|multiple| (bpm - multiple * per_min).abs() < MULTIPLE_SHARE * bpm)
    };
    let mut reading = pulse.with_breathing(breathing, camera, chest.place);
    if pulse.hr_bpm.zip(breathing.per_min).is_some_and(is_shading) {
        (reading.state, reading.hr_bpm, reading.confidence, reading.recent_bpm) =
            (State::Motion, None, 0.0, None);
    } else if pulse.state == State::NoSubject {
        reading.state = State::WeakSignal;
    }
    reading
}
