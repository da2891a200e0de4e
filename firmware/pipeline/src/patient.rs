//! Which subject is the patient. In doubt nobody is, which raises `no_signal`; measuring a carer would be silent.
//!
//! ```text
//!              someone in the zone               their track ends
//!   Unknown ------------------------> Followed ---------------------> Missing
//!      ^                                  ^   a new subject of their size, first   |
//!      |                                  '------ seen where they were ------------'
//!      '---- `patient reset`, or a new zone or camera
//! ```
//!
//! Whoever is in view beside the patient, or first appears elsewhere, is a bystander for as long as they stay.

use memory_layout::capacity::MAX_SUBJECTS;
use memory_layout::{FaceBox, SubjectId, Target};

use crate::summary::{FrameSummary, Sighting};

/// The patient may come back this many of their own sizes from where they were; anywhere, within a zone.
const RETURN_REACH: f32 = 1.0;
/// And this many times larger or smaller. Someone who leans over the bed is nearer the camera, so larger.
const SIZE_TOLERANCE: f32 = 1.3;
/// Longer than the tracker keeps the identity of a face that it has lost.
const FORGET_S: f64 = 2.5;

#[derive(Clone, Copy)]
enum Presence {
    Unknown,
    /// Followed, or missing once `seen_s` is old.
    Known {
        last: Sighting,
        camera: usize,
        seen_s: f64,
    },
}

/// Who the patient is.
pub struct Patient {
    zone: Option<FaceBox>,
    presence: Presence,
    /// The size of the patient's face when it was last seen, which a stretch of skin does not tell.
    face_size: Option<f32>,
    /// With when each was last seen.
    bystanders: heapless::Vec<(SubjectId, f64), { 4 * MAX_SUBJECTS }>,
}

impl Patient {
    /// Nobody yet.
    pub fn new(zone: Option<FaceBox>) -> Self {
        Self { zone, presence: Presence::Unknown, face_size: None, bystanders: heapless::Vec::new() }
    }

    /// Their number.
    pub fn subject(&self) -> Option<SubjectId> {
        match self.presence {
            Presence::Unknown => None,
            Presence::Known { last, .. } => Some(last.subject),
        }
    }

    /// Takes a frame.
    pub fn see(&mut self, frame: &FrameSummary) {
        let now_s = frame.time_s;
        self.bystanders.retain(|(_, seen_s)| now_s - seen_s < FORGET_S);
        let zone = self.zone.filter(|_| frame.camera == 0);
        let in_zone = || {
            frame.sightings.iter().filter(|seen| zone.is_none_or(|zone| zone.contains(seen.place.centre())))
        };
        let middle = zone.unwrap_or(frame.bounds);
        let newcomers = in_zone().filter(|seen| self.could_be(seen, frame.camera));
        let found = in_zone().find(|seen| Some(seen.subject) == self.subject());
        let found = found
            .or(newcomers.min_by(|a, b| a.place.distance(&middle).total_cmp(&b.place.distance(&middle))));
        if let Some(&last) = found {
            self.presence = Presence::Known { last, camera: frame.camera, seen_s: now_s };
            self.face_size =
                if last.target == Target::Face { Some(last.place.size()) } else { self.face_size };
        }
        if let Presence::Known { last, .. } = self.presence {
            for other in frame.sightings.iter().filter(|seen| seen.subject != last.subject) {
                self.bystanders.retain(|(subject, _)| *subject != other.subject);
                // Skin has no owner of its own: it counts as the patient's whenever it lies where they do.
                if other.target == Target::Face && self.bystanders.push((other.subject, now_s)).is_err() {
                    break;
                }
            }
        }
    }

    /// Whether the patient was seen within the last `span_s`.
    pub fn is_seen(&self, now_s: f64, span_s: f64) -> bool {
        matches!(self.presence, Presence::Known { seen_s, .. } if now_s - seen_s <= span_s)
    }

    fn could_be(&self, seen: &Sighting, seen_by: usize) -> bool {
        let Presence::Known { last, camera, .. } = self.presence else { return true };
        // Places cannot be compared between cameras, whose views are of one person anyway.
        if seen_by != camera {
            return true;
        }
        let is_near = self.zone.is_some()
            || seen.place.distance(&last.place) < RETURN_REACH * last.place.size().max(seen.place.size());
        let is_their_size = match (seen.target, self.face_size) {
            (Target::Face, Some(size)) => (seen.place.size() / size).ln().abs() < SIZE_TOLERANCE.ln(),
            (Target::Face, None) => {
                seen.place.size() < SIZE_TOLERANCE * last.place.size()
                    && seen.place.overlap(&last.place) > 0.0
            }
            _ => true,
        };
        is_near && is_their_size && self.bystanders.iter().all(|(subject, _)| *subject != seen.subject)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Frames half a second apart, of (subject, middle, size). Gives who is measured in each.
    fn follow(zone: Option<FaceBox>, frames: &[&[(SubjectId, f32, f32)]]) -> Vec<Option<SubjectId>> {
        let mut patient = Patient::new(zone);
        let measured = |(index, faces): (usize, &&[(SubjectId, f32, f32)])| {
            let sighting = |&(subject, middle, size): &(SubjectId, f32, f32)| {
                let place =
                    FaceBox { x: middle - size / 2.0, y: 240.0 - size / 2.0, width: size, height: size };
                Sighting { subject, target: Target::Face, place, ..Sighting::default() }
            };
            let (time_s, bounds) =
                (index as f64 / 2.0, FaceBox { x: 0.0, y: 0.0, width: 640.0, height: 480.0 });
            patient.see(&FrameSummary {
                time_s,
                bounds,
                sightings: faces.iter().map(sighting).collect(),
                ..FrameSummary::default()
            });
            patient.subject().filter(|_| patient.is_seen(time_s, 0.0))
        };
        frames.iter().enumerate().map(measured).collect()
    }

    #[test]
    fn a_carer_is_not_measured_even_when_they_hide_the_patient_or_take_their_place() {
        let frames: [&[_]; 6] = [
            &[(1, 300.0, 100.0)],
            &[(1, 300.0, 100.0), (2, 500.0, 110.0)],
            &[(2, 300.0, 110.0)],
            &[(3, 300.0, 170.0)],
            &[(4, 550.0, 100.0)],
            &[(4, 300.0, 100.0)],
        ];
        assert_eq!(follow(None, &frames), [Some(1), Some(1), None, None, None, None]);
    }

    #[test]
    fn the_patient_is_taken_back_after_being_hidden() {
        assert_eq!(
            follow(None, &[&[(1, 300.0, 100.0)], &[], &[(2, 500.0, 150.0), (3, 340.0, 95.0)]]),
            [Some(1), None, Some(3)]
        );
    }

    #[test]
    fn only_someone_in_the_zone_can_be_the_patient() {
        let zone = Some(FaceBox { x: 0.0, y: 0.0, width: 250.0, height: 480.0 });
        let frames: [&[_]; 3] =
            [&[(1, 320.0, 200.0)], &[(1, 320.0, 200.0), (2, 100.0, 80.0)], &[(2, 400.0, 80.0)]];
        assert_eq!(follow(zone, &frames), [None, Some(2), None]);
    }
}
