//! The regions and points that the published methods read, which only they pay for.
//!
//! The papers give them as shares of a detector's square box. Here that box is carried by the tracker.

use memory_layout::capacity::{MOTION_POINTS, SURVEY_REGIONS};
use memory_layout::{FaceBox, Frame, LANES, Patch, Resizer};
use wide::f32x8;

use crate::cells::update;
use crate::geometry::{Point, Similarity};
use crate::mean_colour::mean_rgb;

/// The papers' face box, in face coordinates.
const FACE: FaceBox = FaceBox { x: -0.6, y: -0.68, width: 1.2, height: 1.25 };
/// Left, top, width and height as shares of it.
const MIDDLE: [f32; 4] = [0.2, 0.0, 0.6, 1.0];
const FOREHEAD: [f32; 4] = [0.25, 0.0, 0.5, 0.2];
const NOSE: [f32; 4] = [0.25, 0.375, 0.5, 0.25];
const CHEEKS: [[f32; 4]; 2] = [[0.2, 0.45, 0.15, 0.25], [0.65, 0.45, 0.15, 0.25]];
const FIXED_SIDE_PX: f32 = 64.0;
/// The skin rule is tried at this many places each way, within the face's outline.
const RULE_GRID: usize = 64;
const OUTLINE_REACH: [f32; 2] = [0.48, 0.58];

/// What is measured beyond the skin cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Extras {
    /// The colours of the papers' regions.
    pub regions: bool,
    /// The movement of single points.
    pub points: bool,
}

fn within([left, top, width, height]: [f32; 4], across: f32, down: f32) -> Point {
    Point::new(FACE.x + FACE.width * (left + width * across), FACE.y + FACE.height * (top + height * down))
}

/// 32 points on the forehead and 48 on the nose, in face coordinates.
pub fn motion_points() -> [Point; MOTION_POINTS] {
    std::array::from_fn(|index| {
        let (part, row, rows) =
            if index < 32 { (FOREHEAD, index / 8, 4.0) } else { (NOSE, index / 8 - 4, 6.0) };
        within(part, ((index % 8) as f32 + 0.5) / 8.0, (row as f32 + 0.5) / rows)
    })
}

pub struct Regions {
    /// On the forehead as it was first seen. It does not follow the head.
    fixed: FaceBox,
    pub patches: [Option<Patch>; SURVEY_REGIONS],
}

impl Regions {
    pub fn new(place: &Similarity) -> Self {
        let fixed = place.apply(within(FOREHEAD, 0.5, 1.0)).square(FIXED_SIDE_PX.min(place.scale() / 2.0));
        Self { fixed, patches: [None; SURVEY_REGIONS] }
    }

    /// Measures them in the order of [`memory_layout::SurveyRegion`].
    pub fn measure(&mut self, frame: &Frame<'_>, place: &Similarity) {
        let is_lying = place.axis.y.abs() > place.axis.x.abs();
        let colour = |part: [f32; 4]| {
            let (centre, sides) =
                (place.apply(within(part, 0.5, 0.5)), [part[2] * FACE.width, part[3] * FACE.height]);
            let [width, height] = [is_lying, !is_lying].map(|side| sides[usize::from(side)] * place.scale());
            mean_rgb(frame, &FaceBox { x: centre.x - width / 2.0, y: centre.y - height / 2.0, width, height })
        };
        let colours = [
            colour(MIDDLE),
            ruled_skin(frame, place),
            colour(NOSE),
            colour(CHEEKS[0]),
            colour(CHEEKS[1]),
            mean_rgb(frame, &self.fixed),
        ];
        self.patches.iter_mut().zip(colours).for_each(|(patch, colour)| update(patch, colour));
    }
}

/// The mean of the face's pixels that pass the explicit RGB rule, which dark skin and dim light do not.
fn ruled_skin(frame: &Frame<'_>, place: &Similarity) -> Option<[f32; 3]> {
    let (resizer, mut sums, mut count) = (Resizer::new(frame), [f32x8::ZERO; 3], f32x8::ZERO);
    let along = |index: usize| (2 * index + 1) as f32 / RULE_GRID as f32 - 1.0;
    for down in (0..RULE_GRID).map(along) {
        let reach = OUTLINE_REACH[0] * (1.0 - down * down).sqrt();
        let step = place.axis * (2.0 * reach / RULE_GRID as f32);
        for start in (0..RULE_GRID)
            .step_by(LANES)
            .map(|column| place.apply(Point::new(reach * along(column), OUTLINE_REACH[1] * down)))
        {
            let (rgb @ [r, g, b], _) = resizer.along([start.x, start.y], [step.x, step.y]);
            let over = |a: f32x8, least: f32| a.simd_gt(f32x8::splat(least));
            // With red the greatest and over green by 15, the rule's other conditions hold too.
            let weight = over(r, 95.0)
                & over(g, 40.0)
                & over(b, 20.0)
                & over(r - g, 15.0)
                & over(r - b, 0.0)
                & f32x8::splat(reach);
            sums.iter_mut().zip(rgb).for_each(|(sum, colour)| *sum += weight * colour);
            count += weight;
        }
    }
    let count = count.reduce_add();
    (count > 0.0).then(|| sums.map(|sum| sum.reduce_add() / count))
}
