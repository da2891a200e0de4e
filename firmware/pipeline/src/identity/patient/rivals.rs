//! Others in the bed who might be the patient instead.
//!
//! Being measured first is no proof: a parent's face is found long before a covered baby's breathing. So someone else
//! who shows a pulse or breathing contests the choice.
//!
//! | They are found | They contest it |
//! |---|---|
//! | much further from the bed's middle, with the patient or after one who is only a body | never |
//! | before the bed has been searched | after a few numbers |
//! | later, with a zone or after a person has chosen | never, as they are a visitor |
//! | later, without either | after a few numbers, or two minutes' worth if they have a face |

use memory_layout::capacity::MAX_SUBJECTS;
use memory_layout::{SubjectId, Target};

use crate::summary::Sighting;

/// Faces that are found within this time are found together.
const TOGETHER_S: f64 = 2.0;
/// All faces in a bed are found within this time, and all bodies within that.
const FACE_SEARCH_S: f64 = 10.0;
const BODY_SEARCH_S: f64 = 60.0;
const FEW_NUMBERS: u32 = 5;
const VISIT_NUMBERS: u32 = 120;
/// Someone has left once they have not been seen for this long.
pub const LEFT_S: f64 = 10.0;
/// Two patches that breathe within this share of one rate are one body.
const SAME_BREATH_SHARE: f32 = 0.08;

struct Rival {
    subject: SubjectId,
    has_face: bool,
    /// The numbers that they must still show; `None` if they can never contest.
    numbers_left: Option<u32>,
    seen_s: f64,
}

#[derive(Default)]
pub struct Rivals {
    rivals: heapless::Vec<Rival, { 2 * MAX_SUBJECTS }>,
    /// When the patient was first seen in this camera.
    chosen_s: Option<f64>,
    is_appointed: bool,
    pub is_contested: bool,
}

impl Rivals {
    /// After a person has said who the patient is.
    pub fn appointed() -> Self {
        Self { is_appointed: true, ..Self::default() }
    }

    /// Takes someone else in the bed, and the patient if they are much `nearer` its middle.
    pub fn see(&mut self, other: &Sighting, nearer: Option<&Sighting>, has_zone: bool, now_s: f64) {
        if let Some(known) = self.rivals.iter_mut().find(|known| known.subject == other.subject) {
            known.seen_s = now_s;
            return;
        }
        let (age_s, has_face) = (now_s - self.chosen_s.unwrap_or(now_s), other.target == Target::Face);
        // A body is the slowest to be found, so it has won by its place and not by being first.
        let is_aside = nearer.is_some_and(|patient| age_s <= TOGETHER_S || patient.target == Target::Body);
        let numbers_left = match () {
            () if self.is_contested => Some(0),
            () if self.is_appointed || is_aside => None,
            () if age_s <= if has_face { FACE_SEARCH_S } else { BODY_SEARCH_S } => Some(FEW_NUMBERS),
            () if has_zone => None,
            () => Some(if has_face { VISIT_NUMBERS } else { FEW_NUMBERS }),
        };
        _ = self.rivals.push(Rival { subject: other.subject, has_face, numbers_left, seen_s: now_s });
    }

    /// Ends a frame, in which the `patient` may have been seen.
    pub fn close_frame(&mut self, patient: Option<SubjectId>, now_s: f64) {
        self.chosen_s = self.chosen_s.or(patient.map(|_| now_s));
        self.rivals.retain(|rival| now_s - rival.seen_s < LEFT_S && Some(rival.subject) != patient);
        self.is_contested = self.rivals.iter().any(|rival| rival.numbers_left == Some(0));
    }

    /// Takes one second's pulse and breathing of each subject.
    pub fn note_lives(&mut self, patient: SubjectId, rates_of: impl Fn(SubjectId) -> [Option<f32>; 2]) {
        let [_, own_breaths] = rates_of(patient);
        for rival in &mut self.rivals {
            let [bpm, breaths] = rates_of(rival.subject);
            let is_own =
                |per_min: f32| own_breaths.is_some_and(|own| (per_min / own - 1.0).abs() < SAME_BREATH_SHARE);
            let is_alive = bpm.is_some() || breaths.is_some_and(|per_min| rival.has_face || !is_own(per_min));
            rival.numbers_left = rival.numbers_left.map(|left| left.saturating_sub(is_alive.into()));
            self.is_contested |= rival.numbers_left == Some(0);
        }
    }
}
