//! One face, followed from frame to frame.

use memory_layout::capacity::{MOTION_POINTS, SKIN_CELLS};
use memory_layout::{FaceBox, Frame, HeadMotion, HeadPose, Sample, SubjectId, Survey, Target};

use crate::cells::{self, Cells};
use crate::flow::{self, Pyramids};
use crate::geometry::{Point, Similarity};
use crate::likeness::Likeness;
use crate::mesh::Mesh;
use crate::survey::{Extras, Regions, motion_points};

/// Across a longer gap between frames, KLT could lock on to someone else.
const MAX_FRAME_GAP_S: f64 = 1.0;

/// Faces are alike enough for KLT to follow one into another across a cut, but their shading is not.
const MAX_UPHEAVAL: f32 = 0.04;

/// Within this time, no head grows or shrinks by this factor, or gets this many of its sizes away.
const LEAP_S: f64 = 0.5;
const LEAP_TIMES: f32 = 1.15;
const LEAP_SIZES: f32 = 0.75;
/// What has grown or shrunk by this factor since the landmarks last saw a face in it may be a hand that has passed over it.
const UNSEEN_TIMES: f32 = 1.25;

/// In face coordinates, the middle and the size of what is followed above a mask, which slides and billows.
const ABOVE_MASK: (Point, f32) = (Point::new(0.0, -0.44), 0.7);

/// What the landmarks last said about a face.
struct Anchor {
    /// From face coordinates to the frame, then.
    place: Similarity,
    /// The square for the next fit, in face coordinates.
    square: Similarity,
    bounds: FaceBox,
    pose: HeadPose,
    likeness: Likeness,
}

pub struct Track {
    pub subject: SubjectId,
    /// When the face was last followed or fitted.
    pub seen_s: f64,
    /// KLT has lost it, and only a fit can bring it back.
    pub is_lost: bool,
    /// Fits in a row that found no face, though KLT still follows something.
    pub doubts: u8,
    /// When the landmarks were last asked, whatever they said.
    pub checked_s: f64,
    anchor: Anchor,
    /// From face coordinates to the frame, now.
    place: Similarity,
    last_shift: Point,
    cells: Cells,
    extras: Extras,
    regions: Regions,
    pyramids: Pyramids,
}

impl Anchor {
    fn new(frame: &Frame<'_>, mesh: &Mesh) -> Self {
        let place = mesh.place();
        Self {
            place,
            square: place.inverse().after(&mesh.square()),
            bounds: mesh.bounds(),
            pose: mesh.pose(),
            likeness: Likeness::of(frame, &place),
        }
    }
}

impl Track {
    pub fn start(
        subject: SubjectId,
        frame: &Frame<'_>,
        mesh: &Mesh,
        pyramids: Pyramids,
        extras: Extras,
    ) -> Self {
        let mut track = Self {
            subject,
            seen_s: frame.time_s,
            is_lost: false,
            doubts: 0,
            checked_s: frame.time_s,
            anchor: Anchor::new(frame, mesh),
            place: Similarity::IDENTITY,
            last_shift: Point::ORIGIN,
            cells: Cells::default(),
            extras,
            regions: Regions::new(&mesh.place()),
            pyramids,
        };
        track.settle_on_anchor(frame, mesh);
        track
    }

    /// Corrects the track with a mesh of the same face in the present frame.
    pub fn anchor_to(&mut self, frame: &Frame<'_>, mesh: &Mesh) {
        if self.is_lost {
            self.last_shift = Point::ORIGIN;
        }
        (self.seen_s, self.checked_s, self.is_lost, self.doubts) = (frame.time_s, frame.time_s, false, 0);
        self.anchor = Anchor::new(frame, mesh);
        self.settle_on_anchor(frame, mesh);
    }

    fn settle_on_anchor(&mut self, frame: &Frame<'_>, mesh: &Mesh) {
        self.place = self.anchor.place;
        self.pyramids.start(frame, &self.place);
        self.cells = Cells::new(frame, mesh, &self.place);
        self.regions.patches.fill(None);
        self.survey(frame);
    }

    fn survey(&mut self, frame: &Frame<'_>) {
        if self.extras.regions {
            self.regions.measure(frame, &self.place);
        }
    }

    pub fn end(self) -> Pyramids {
        self.pyramids
    }

    /// Follows the face into the next frame and measures it there, or marks it lost.
    pub fn advance(&mut self, frame: &Frame<'_>) -> Option<Sample> {
        self.is_lost |= frame.time_s - self.seen_s > MAX_FRAME_GAP_S;
        if self.is_lost {
            return None;
        }
        let (middle, size) = if self.cells.are_above_mask() { ABOVE_MASK } else { (Point::ORIGIN, 1.0) };
        let followed = self.place.after(&Similarity::new(middle, size, 0.0));
        let Some(step) = self.pyramids.follow(frame, &followed, self.last_shift) else {
            self.is_lost = true;
            return None;
        };
        let (before, moved) = (self.place, step.after(&self.place));
        self.last_shift = moved.origin - self.place.origin;
        (self.place, self.seen_s) = (moved, frame.time_s);
        self.cells.measure(frame, &moved);
        self.is_lost = self.cells.upheaval() > MAX_UPHEAVAL
            || (moved.scale() / self.anchor.place.scale()).ln().abs() > UNSEEN_TIMES.ln();
        self.survey(frame);
        let mut sample =
            Sample { continues: true, motion: flow::motion(&step, &before), ..self.sample(frame) };
        if let Some(survey) = sample.survey.as_mut().filter(|_| self.extras.points) {
            survey.descents = self.pyramids.descents(motion_points(), &before, &step);
        }
        (!self.is_lost).then_some(sample)
    }

    pub fn sample(&self, frame: &Frame<'_>) -> Sample {
        Sample {
            time_s: frame.time_s,
            subject: self.subject,
            continues: false,
            skin: self.cells.skin,
            background: self.cells.surroundings,
            motion: HeadMotion::default(),
            pose: HeadPose { roll_rad: self.place.angle_rad(), ..self.anchor.pose },
            camera: 0,
            target: Target::Face,
            place: self.face(),
            clipped_share: cells::clipped_share(frame, self.cell_areas()),
            survey: (self.extras != Extras::default())
                .then_some(Survey { regions: self.regions.patches, descents: [0.0; MOTION_POINTS] }),
        }
    }

    /// The anchor's box, carried along with the face.
    pub fn face(&self) -> FaceBox {
        let since = self.place.after(&self.anchor.place.inverse());
        let centre = since.apply(self.anchor.bounds.centre().into());
        let (width, height) =
            (self.anchor.bounds.width * since.scale(), self.anchor.bounds.height * since.scale());
        FaceBox { x: centre.x - width / 2.0, y: centre.y - height / 2.0, width, height }
    }

    /// Where the landmark network should look for this face.
    pub fn square(&self) -> Similarity {
        self.place.after(&self.anchor.square)
    }

    /// How far the face has travelled since its landmarks were fitted, in face widths.
    pub fn travel(&self) -> f32 {
        ((self.place.origin - self.anchor.place.origin).length()
            + (self.place.axis - self.anchor.place.axis).length())
            / self.place.scale()
    }

    /// Whether it still shows a brow above a mask. The landmarks often see no face in that.
    pub fn is_masked(&self, frame: &Frame<'_>) -> bool {
        self.cells.are_above_mask() && self.cells.find_mask(frame, &self.place)
    }

    /// Whether a face that is found after a break can be this one.
    pub fn looks_like(&self, frame: &Frame<'_>, mesh: &Mesh) -> bool {
        let (before, after) = (self.face(), mesh.bounds());
        let has_leapt = frame.time_s - self.seen_s < LEAP_S
            && ((after.size() / before.size()).ln().abs() > LEAP_TIMES.ln()
                || after.distance(&before) > LEAP_SIZES * before.size());
        !has_leapt && self.anchor.likeness.matches(&Likeness::of(frame, &mesh.place()))
    }

    pub fn cell_areas(&self) -> [FaceBox; SKIN_CELLS] {
        self.cells.areas(&self.place)
    }
}
