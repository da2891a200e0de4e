//! Where a simulated person is at each moment, and what their heart and lungs are doing.

use std::ops::Range;

use wide::f32x4;

use super::cot::Sleeper;
use super::portrait::{FACE_CENTRE, FACE_WIDTH, Portrait};
use super::wander::Wander;
use super::{Heart, Lungs, Person, Scene};

/// How much blood darkens R, G and B, relative to green (de Haan and van Leest's signature).
const BLOOD_COLOUR: [f32; 4] = [0.43, 1.0, 0.69, 0.0];
/// The deviation of a still sitter's head: across and down in face widths, size as a share, and roll in radians.
const STILL_MOTION: [f32; 4] = [0.03, 0.015, 0.008, 0.015];
/// The torso of someone who breathes takes this share in that. Anyone else is one piece, as a photograph is.
const TORSO_MOTION: f32 = 0.1;
/// A breath lifts the torso this far, in face widths: about 3 mm.
const BREATH_RISE: f32 = 0.02;

/// A person's heart and habits.
pub struct Actor {
    pub heart: Heart,
    pub lungs: Option<Lungs>,
    pub motion: [Wander; 4],
    /// An index into the portraits.
    pub portrait: usize,
}

/// The photograph's point under the frame's origin, and its change per frame pixel across and down.
pub struct Placing {
    origin: [f32; 2],
    across: [f32; 2],
    down: [f32; 2],
}

/// How a person appears in one frame.
pub struct Pose {
    pub head: Placing,
    pub torso: Placing,
    /// The share of each colour that blood absorbs on bare skin.
    pub absorbed: f32x4,
    pub portrait: usize,
    pub hand: f32,
}

impl Placing {
    /// The photograph's point under each column of a row.
    #[inline]
    pub fn row(&self, y: usize) -> impl Fn(f32) -> [f32; 2] + use<> {
        let (start, across) =
            ([0, 1].map(|axis| self.origin[axis] + y as f32 * self.down[axis]), self.across);
        move |x| [start[0] + x * across[0], start[1] + x * across[1]]
    }
}

impl Pose {
    /// Which of a row's columns can show any of the person.
    pub fn columns(&self, y: usize, count: usize) -> Range<usize> {
        let ranges = [&self.head, &self.torso]
            .map(|placing| Portrait::columns(placing.row(y)(0.0), placing.across, count));
        let seen = ranges.into_iter().filter(|range| !range.is_empty());
        seen.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or_default()
    }
}

impl Actor {
    pub fn pose(&mut self, scene: &Scene, person: &Person, time_s: f64) -> Pose {
        let wander: [f32; 4] = std::array::from_fn(|axis| {
            person.restlessness * STILL_MOTION[axis] * self.motion[axis].at(time_s)
        });
        let is_beating = person.pulse_depth.at(time_s) > 0.0;
        let recoil = if is_beating { person.recoil * self.heart.recoil_at(time_s) } else { 0.0 };
        let placing = |share: f32, rise: f32| {
            let [dx, dy, zoom, roll] = wander.map(|part| share * part);
            let width_px = person.size.at(time_s) * scene.height as f32 * (1.0 + zoom);
            let x = person.across.at(time_s) * scene.width as f32 + (dx + person.sway.at(time_s)) * width_px;
            let sunk = dy + share * recoil + share * person.nod.at(time_s) - rise;
            let y = person.down.at(time_s) * scene.height as f32 + sunk * width_px;
            let ((sin, cos), scale) = ((person.roll_rad + roll).sin_cos(), FACE_WIDTH / width_px);
            let flip = if person.is_mirrored { -1.0 } else { 1.0 };
            let (across, down) = ([flip * cos * scale, -sin * scale], [flip * sin * scale, cos * scale]);
            Placing {
                origin: [0, 1].map(|axis| FACE_CENTRE[axis] - x * across[axis] - y * down[axis]),
                across,
                down,
            }
        };
        let rise = self.lungs.as_mut().map(|lungs| BREATH_RISE * lungs.volume_at(time_s));
        Pose {
            head: placing(1.0, 0.0),
            torso: rise.map_or_else(|| placing(1.0, 0.0), |rise| placing(TORSO_MOTION, rise)),
            absorbed: self.absorbed(person, time_s),
            portrait: self.portrait,
            hand: person.hand.at(time_s),
        }
    }

    pub fn sleeper(&mut self, person: &Person, time_s: f64) -> Sleeper {
        Sleeper {
            breath: self.lungs.as_mut().map_or(0.0, |lungs| lungs.volume_at(time_s)),
            beat: if person.pulse_depth.at(time_s) > 0.0 { self.heart.volume_at(time_s) } else { 0.0 },
            skin: person.look.melanin().0 * (f32x4::ONE - self.absorbed(person, time_s)),
        }
    }

    fn absorbed(&mut self, person: &Person, time_s: f64) -> f32x4 {
        let strength = person.pulse_depth.at(time_s) * self.heart.volume_at(time_s);
        f32x4::from(BLOOD_COLOUR) * person.look.melanin().1 * strength
    }
}
