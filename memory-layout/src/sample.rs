//! What is kept of one face in one frame. It holds no pixels.

use crate::capacity::{BACKGROUND_PATCHES, MOTION_POINTS, SKIN_CELLS, SURVEY_REGIONS};

/// Names a person for as long as they stay in view. Never reused within a run.
pub type SubjectId = u32;

/// An upright box in the frame's pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct FaceBox {
    /// Left edge.
    pub x: f32,
    /// Top edge.
    pub y: f32,
    /// Width.
    pub width: f32,
    /// Height.
    pub height: f32,
}

impl FaceBox {
    /// Area in square pixels.
    pub fn area(&self) -> f32 {
        self.width * self.height
    }

    /// The middle of the box.
    pub fn centre(&self) -> [f32; 2] {
        [self.x + self.width / 2.0, self.y + self.height / 2.0]
    }

    /// The part that lies within `other` too; its area is zero if they are apart.
    pub fn intersection(&self, other: &Self) -> Self {
        let (x, y) = (self.x.max(other.x), self.y.max(other.y));
        let right = (self.x + self.width).min(other.x + other.width);
        let bottom = (self.y + self.height).min(other.y + other.height);
        Self { x, y, width: (right - x).max(0.0), height: (bottom - y).max(0.0) }
    }

    /// Whether the point lies in the box.
    pub fn contains(&self, [x, y]: [f32; 2]) -> bool {
        (self.x..self.x + self.width).contains(&x) && (self.y..self.y + self.height).contains(&y)
    }

    /// The distance between the middles of the two boxes.
    pub fn distance(&self, other: &Self) -> f32 {
        let ([ax, ay], [bx, by]) = (self.centre(), other.centre());
        (ax - bx).hypot(ay - by)
    }

    /// The side of a square of the same area, which does not change when a head lies down.
    pub fn size(&self) -> f32 {
        self.area().sqrt()
    }

    /// The share of the smaller box that the other covers.
    pub fn overlap(&self, other: &Self) -> f32 {
        self.intersection(other).area() / self.area().min(other.area()).max(f32::MIN_POSITIVE)
    }
}

/// The mean colour of a small area.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Patch {
    /// R, G and B in 0–255.
    pub rgb: [f32; 3],
    /// The natural logarithm of each channel over its value on the *same surface* one frame earlier.
    /// Moving a patch to a better place therefore makes no step in the signal.
    pub change: [f32; 3],
}

impl Patch {
    /// Added before a camera's levels go into a logarithm, so that noise in a nearly black channel stays small.
    pub const BLACK_OFFSET: f32 = 8.0;

    /// The logarithm of its red over its green. Skin of any tone has more than most cloth.
    pub fn redness(&self) -> f32 {
        ((self.rgb[0] + 1.0) / (self.rgb[1] + 1.0)).ln()
    }

    /// The same surface's colour in the camera's frame before.
    pub fn before(&self) -> [f32; 3] {
        [0, 1, 2].map(|c| self.rgb[c] + (self.rgb[c] + Self::BLACK_OFFSET) * (-self.change[c]).exp_m1())
    }
}

/// A region that a published method reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SurveyRegion {
    /// The middle 60 % of the face's width, at its full height.
    Middle,
    /// The pixels of the face that pass the RGB skin rule.
    Ruled,
    /// The nose.
    Nose,
    /// The cheek on the left of the picture.
    LeftCheek,
    /// The other.
    RightCheek,
    /// A square that stays where the forehead first was.
    Fixed,
}

/// What only the published methods read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Survey {
    /// By [`SurveyRegion`].
    pub regions: [Option<Patch>; SURVEY_REGIONS],
    /// How far each point moved towards the chin since the frame before, in face widths; zero if it was lost.
    pub descents: [f32; MOTION_POINTS],
}

/// How the head moved since the frame before.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct HeadMotion {
    /// Across and down, in face widths.
    pub shift: [f32; 2],
    /// The logarithm of the change in size.
    pub zoom: f32,
    /// Clockwise turn in the picture.
    pub turn_rad: f32,
}

/// Where the head points, relative to the camera.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct HeadPose {
    /// Turn about the head's own vertical axis; zero faces the camera.
    pub yaw_rad: f32,
    /// Nod; positive looks down.
    pub pitch_rad: f32,
    /// Clockwise tilt in the picture; zero is upright.
    pub roll_rad: f32,
}

/// What is being measured.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Target {
    /// A tracked face.
    Face,
    /// An area of the picture that was found by its pulse, or fixed by the user.
    Area,
    /// A patch that breathes. It has no skin, and so gives no sample.
    Body,
    /// A recorded trace, which has no picture.
    #[default]
    Trace,
}

/// One face, or other stretch of skin, in one frame.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sample {
    /// The frame's time.
    pub time_s: f64,
    /// Whose face it is.
    pub subject: SubjectId,
    /// The camera that took the frame, counted from zero.
    pub camera: usize,
    /// What kind of thing it is.
    pub target: Target,
    /// Whether the face was followed here from the frame before. If not, changes and motion are zero.
    pub continues: bool,
    /// The skin cells; `None` for one that is out of the frame or turned away.
    pub skin: [Option<Patch>; SKIN_CELLS],
    /// Patches beside the head; `None` for one that is out of the frame.
    pub background: [Option<Patch>; BACKGROUND_PATCHES],
    /// The head's movement.
    pub motion: HeadMotion,
    /// The head's direction.
    pub pose: HeadPose,
    /// Its place in the frame.
    pub place: FaceBox,
    /// The share of the skin whose green is at the sensor's ceiling.
    pub clipped_share: f32,
    /// Only for a face, and only if a published method needs it.
    pub survey: Option<Survey>,
}

impl Sample {
    /// Skin whose [`tint`](Self::tint) is under this is grey.
    pub const GREY_TINT: f32 = 1.0;
    /// Over this it is not.
    pub const COLOUR_TINT: f32 = 5.0;

    /// How far the visible skin's colours differ.
    pub fn tint(&self) -> Option<f32> {
        self.skin_rgb().map(|[r, g, b]| (r - g).abs() + (b - g).abs())
    }

    /// The mean R, G and B of the visible skin.
    pub fn skin_rgb(&self) -> Option<[f32; 3]> {
        let cells = || self.skin.iter().flatten();
        let count = cells().count();
        (count > 0)
            .then(|| std::array::from_fn(|c| cells().map(|cell| cell.rgb[c]).sum::<f32>() / count as f32))
    }
}

/// One row of a trace: a recording of skin that has already been reduced to numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TracePoint {
    /// Its time.
    pub time_s: f64,
    /// What was measured.
    pub value: TraceValue,
}

/// What a trace holds. Neither kind needs any particular scale.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TraceValue {
    /// The skin's mean R, G and B.
    Colour([f64; 3]),
    /// A pulse wave of either sign.
    Pulse(f64),
}
