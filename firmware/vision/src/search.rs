//! When to look for new faces, and how a detection becomes a confirmed mesh.

use std::f32::consts::{FRAC_PI_2, PI};

use memory_layout::{FaceBox, Frame};

use crate::detector::Detection;
use crate::geometry::{Point, Similarity};
use crate::inference::NetworkError;
use crate::mesh::{Landmarker, Mesh};
use crate::scene_change::Thumbnail;

/// The shortest pause between runs of the detector, in an empty room and beside known faces.
const EAGER_PAUSE_S: f64 = 0.25;
const OCCUPIED_PAUSE_S: f64 = 1.5;
/// It runs this often even if nothing seems to change, in the same two cases.
const ROUTINE_PAUSE_S: f64 = 5.0;
const OCCUPIED_ROUTINE_PAUSE_S: f64 = 10.0;
/// After this many fruitless looks at a changing scene, such as a television, it slows to the occupied pace.
const EAGER_LOOKS: u32 = 12;
/// Quarter turns for successive fruitless looks: upright is likeliest, but people also lie down.
const TURNS: [u8; 6] = [0, 1, 0, 3, 0, 2];

/// Wrong fits reach about 8, so a presence above this needs no second opinion.
const SURE_PRESENCE: f32 = 14.0;
/// A masked face reaches only 2–4.
const MIN_PRESENCE: f32 = 1.0;
/// Below a sure presence, the detector must be the sure one.
pub const SURE_SCORE: f32 = 0.75;

/// Paces the detector.
#[derive(Default)]
pub struct Schedule {
    last: Option<(f64, Thumbnail)>,
    /// Looks since a face was last in view.
    fruitless: u32,
    /// The turn at which faces were last found.
    usual_turns: u8,
    /// Looks still owed to the last change of scene, so that it is seen at every turn.
    owed: usize,
    next_comparison_s: f64,
}

impl Schedule {
    /// The quarter turns at which to run the detector on this frame, if it is time to.
    pub fn due(&mut self, frame: &Frame<'_>, known: impl Iterator<Item = FaceBox> + Clone) -> Option<u8> {
        let is_empty = known.clone().next().is_none();
        let is_eager = is_empty && self.fruitless < EAGER_LOOKS;
        let routine_s = if is_empty { ROUTINE_PAUSE_S } else { OCCUPIED_ROUTINE_PAUSE_S };
        match &self.last {
            None => self.look_again(),
            Some((time_s, thumbnail)) => {
                let waited_s = frame.time_s - time_s;
                if waited_s < if is_eager { EAGER_PAUSE_S } else { OCCUPIED_PAUSE_S }
                    || frame.time_s < self.next_comparison_s
                {
                    return None;
                }
                if thumbnail.has_changed(frame, known) {
                    if waited_s > 2.0 * OCCUPIED_PAUSE_S {
                        self.fruitless = 0;
                    }
                    self.look_again();
                } else if waited_s < routine_s && !(is_empty && self.owed > 0) {
                    self.next_comparison_s = frame.time_s + EAGER_PAUSE_S / 4.0;
                    return None;
                }
            }
        }
        self.last = Some((frame.time_s, Thumbnail::at(frame)));
        self.owed = self.owed.saturating_sub(1);
        if !is_empty {
            self.fruitless = 0;
            return Some(self.usual_turns);
        }
        self.fruitless += 1;
        Some((self.usual_turns + TURNS[(self.fruitless as usize - 1) % TURNS.len()]) % 4)
    }

    /// Asks for prompt looks, as when a face has been lost.
    pub fn look_again(&mut self) {
        self.owed = TURNS.len();
    }

    /// Notes that a face was found with this roll.
    pub fn found(&mut self, roll_rad: f32) {
        self.usual_turns = (roll_rad / FRAC_PI_2).round().rem_euclid(4.0) as u8;
        self.fruitless = 0;
    }
}

/// The mesh of a detected face, or `None` if the landmark network sees no face there.
pub fn confirm(
    landmarker: &mut Landmarker,
    frame: &Frame<'_>,
    detection: &Detection,
) -> Result<Option<Mesh>, NetworkError> {
    let centre = Point::from(detection.square.centre());
    let mut fit = |turn_rad: f32| {
        let rough = landmarker
            .fit(frame, &Similarity::new(centre, detection.square.width, detection.roll_rad + turn_rad))?;
        if is_face(&rough) { landmarker.fit(frame, &rough.square()) } else { Ok(rough) }
    };
    // The detector also fires on a face lying on its side, but then puts the eyes in the wrong place.
    let mut best = fit(0.0)?;
    for turn_rad in [FRAC_PI_2, -FRAC_PI_2, PI] {
        if best.presence < SURE_PRESENCE {
            let other = fit(turn_rad)?;
            best = if other.presence > best.presence { other } else { best };
        }
    }
    let is_vouched_for = best.presence >= SURE_PRESENCE || (is_face(&best) && detection.score >= SURE_SCORE);
    Ok((is_vouched_for && lies_on(&best, centre, detection.square.width)).then_some(best))
}

pub fn is_face(mesh: &Mesh) -> bool {
    mesh.presence >= MIN_PRESENCE
}

/// Whether the mesh has about the place and size of the square in which it was sought.
pub fn lies_on(mesh: &Mesh, centre: Point, side: f32) -> bool {
    let found = mesh.square();
    (found.origin - centre).length() < 0.4 * side && (0.55..1.5).contains(&(found.scale() / side))
}
