//! Where the patient lies in one camera's picture, and how large. Nothing here recognises a face.

use memory_layout::{FaceBox, Target};

use crate::summary::Sighting;

/// Without a zone, the patient may come back this many of their own sizes from where they were.
const RETURN_REACH: f32 = 1.0;
/// A chest and its head are up to this far apart.
const BODY_REACH: f32 = 2.0;
/// And they may be this many times larger or smaller. Someone who leans over the bed is nearer the camera, so larger.
pub const SIZE_TOLERANCE: f32 = 1.3;
/// The usual place and size are those of about this long, so that being lifted out does not become usual.
const USUAL_S: f64 = 60.0;
/// A size counts as one at which they rest once they have been watched for this long.
const SETTLED_S: f64 = 5.0;
/// For this long after they were lost they may also be as large as they last were.
const RECENT_S: f64 = 3.0;
/// A longer step between sightings is time for which they were not watched.
const LONGEST_STEP_S: f64 = 0.5;

pub fn is_within(ratio: f32, tolerance: f32) -> bool {
    (tolerance.recip()..tolerance).contains(&ratio)
}

#[derive(Clone, Copy)]
struct UsualFace {
    place: FaceBox,
    /// The least that `place` has measured. After a long feed nearer the camera, they go back to this.
    least_px: f32,
    watched_s: f64,
}

#[derive(Clone, Copy)]
pub struct Appearance {
    last: Sighting,
    seen_s: f64,
    /// `None` while only skin has been seen.
    face: Option<UsualFace>,
}

impl Appearance {
    /// What is known after one more sighting.
    pub fn after(before: Option<Self>, seen: &Sighting, time_s: f64) -> Self {
        let mut face = before.and_then(|before| before.face);
        if seen.target == Target::Face {
            let step_s = before.map_or(0.0, |before| (time_s - before.seen_s).clamp(0.0, LONGEST_STEP_S));
            let first = UsualFace { place: seen.place, least_px: seen.place.size(), watched_s: 0.0 };
            face = Some(face.map_or(first, |face| face.after(&seen.place, step_s)));
        }
        Self { last: *seen, seen_s: time_s, face }
    }

    /// Where to expect them.
    pub fn place(&self, now_s: f64) -> FaceBox {
        let is_hidden = now_s - self.seen_s > RECENT_S || self.last.target == Target::Body;
        self.usual_face().filter(|_| is_hidden).unwrap_or(self.last.place)
    }

    pub fn usual_face(&self) -> Option<FaceBox> {
        self.face.map(|face| face.place)
    }

    pub fn is_in_place(&self, seen: &Sighting, now_s: f64) -> bool {
        self.place(now_s).contains(seen.place.centre())
    }

    pub fn has_face(&self) -> bool {
        self.face.is_some()
    }

    pub fn is_near(&self, seen: &Sighting) -> bool {
        let reach = if (seen.target == Target::Body) == (self.last.target == Target::Body) {
            RETURN_REACH
        } else {
            BODY_REACH
        };
        let is_near =
            |place: FaceBox| seen.place.distance(&place) < reach * place.size().max(seen.place.size());
        // Skin that may never have pulsed says nothing of where the body is.
        let is_first_body =
            seen.target == Target::Body && self.last.target == Target::Area && self.face.is_none();
        is_first_body || is_near(self.last.place) || self.face.is_some_and(|face| is_near(face.place))
    }

    pub fn has_size_of(&self, seen: &Sighting, now_s: f64) -> bool {
        let (size, last) = (seen.place.size(), self.last.place);
        match (seen.target, self.face) {
            (Target::Face, Some(face)) => {
                let is_as_last = self.last.target == Target::Face
                    && now_s - self.seen_s <= RECENT_S
                    && is_within(size / last.size(), SIZE_TOLERANCE);
                is_as_last
                    || (face.least_px / SIZE_TOLERANCE..face.place.size() * SIZE_TOLERANCE).contains(&size)
            }
            (Target::Face, None) => size < SIZE_TOLERANCE * last.size() && seen.place.overlap(&last) > 0.0,
            // A stretch of skin, or a patch that breathes, tells nothing of its owner's size.
            _ => true,
        }
    }
}

impl UsualFace {
    fn after(self, seen: &FaceBox, step_s: f64) -> Self {
        let watched_s = self.watched_s + step_s;
        let share = (step_s / watched_s.clamp(f64::MIN_POSITIVE, USUAL_S)) as f32;
        let blend = |part: fn(&FaceBox) -> f32| part(&self.place) + share * (part(seen) - part(&self.place));
        let place = FaceBox {
            x: blend(|place| place.x),
            y: blend(|place| place.y),
            width: blend(|place| place.width),
            height: blend(|place| place.height),
        };
        let least_px = if watched_s < SETTLED_S { place.size() } else { place.size().min(self.least_px) };
        Self { place, least_px, watched_s }
    }
}
