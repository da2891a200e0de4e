//! Where the skin cells and background patches lie, and their colours from frame to frame.
//!
//! Landmarks place the cells; no colour rule decides what is skin. A cell under hair shows no pulse, and the estimator
//! gives it no weight. Above a mask they all crowd on to what is left.

use dsp::robust::median;
use memory_layout::capacity::{BACKGROUND_PATCHES, CELL_REGIONS, SKIN_CELLS};
use memory_layout::{FaceBox, Frame, Patch};

use crate::geometry::{Point, Similarity};
use crate::mean_colour::mean_rgb;
use crate::mesh::Mesh;

/// Each cell lies midway between two FaceMesh landmarks.
#[rustfmt::skip]
const CELL_LANDMARKS: [[usize; 2]; SKIN_CELLS] = [
    // Forehead: the upper row, the lower row and between the brows.
    [67, 67], [109, 10], [10, 338], [297, 297], [104, 69], [108, 108], [337, 337], [333, 299], [9, 8],
    // Nose.
    [6, 197], [5, 4],
    // One cheek, from under the eye down to the jaw.
    [117, 111], [119, 100], [123, 187], [50, 205], [36, 203], [207, 192], [214, 210],
    // The other.
    [346, 340], [348, 329], [352, 411], [280, 425], [266, 423], [427, 416], [434, 430],
    // Upper lip and chin.
    [164, 164], [201, 32], [421, 262],
];
/// In face widths: neighbours overlap widely, so that every pixel of skin counts about alike, which dim light needs.
const CELL_SIDE: f32 = 0.31;
/// Above a mask: each cell's place from between the eyes, in face widths, and in the order of the regions.
#[rustfmt::skip]
const MASKED_PLACES: [[f32; 2]; SKIN_CELLS] = [
    // The middle of the forehead.
    [-0.18, -0.34], [-0.06, -0.34], [0.06, -0.34], [0.18, -0.34], [-0.18, -0.22], [-0.06, -0.22], [0.06, -0.22], [0.18, -0.22],
    // Between the brows, and the bridge of the nose.
    [0.0, -0.12], [0.0, -0.02], [0.0, 0.1],
    // Each side, from the hairline to under the eye.
    [-0.06, -0.46], [-0.18, -0.46], [-0.3, -0.42], [-0.3, -0.32], [-0.3, -0.22], [-0.14, 0.17], [-0.27, 0.17],
    [0.06, -0.46], [0.18, -0.46], [0.3, -0.42], [0.3, -0.32], [0.3, -0.22], [0.14, 0.17], [0.27, 0.17],
    // The top of a high forehead, and the nose if it shows.
    [-0.08, -0.56], [0.08, -0.56], [0.0, 0.2],
];
/// Small, so that hair, glasses or the mask's edge spoil few of them.
const MASKED_SIDE: f32 = 0.15;
const BETWEEN_EYES: usize = 168;
/// Most of a masked face's lower cells are this much less red than its brow.
const MASK_PALLOR: f32 = 0.2;
/// Beside and above the head, clear of the ears, neck and hands, whose pulse would look like a lamp's flicker.
const BACKGROUND_PLACES: [Point; BACKGROUND_PATCHES] =
    [Point::new(-1.15, 0.0), Point::new(1.15, 0.0), Point::new(-1.05, -0.85), Point::new(1.05, -0.85)];
const BACKGROUND_SIDE: f32 = 0.5;
/// The ears end about this far from the middle.
const HEAD_REACH: f32 = 0.6;
const CLIPPED_LEVEL: f32 = 252.0;

#[derive(Clone, Default)]
pub struct Cells {
    /// In face coordinates.
    centres: [Point; SKIN_CELLS],
    /// Where they lie instead, if the face is masked.
    above_mask: Option<[Point; SKIN_CELLS]>,
    /// In the frame: the background does not move with the head.
    background: [FaceBox; BACKGROUND_PATCHES],
    pub skin: [Option<Patch>; SKIN_CELLS],
    pub surroundings: [Option<Patch>; BACKGROUND_PATCHES],
}

impl Cells {
    /// Lays the cells on a mesh whose face coordinates are `place`, and measures them without any change.
    pub fn new(frame: &Frame<'_>, mesh: &Mesh, place: &Similarity) -> Self {
        let to_face = place.inverse();
        let mut cells = Self {
            centres: CELL_LANDMARKS.map(|[a, b]| to_face.apply((mesh.point(a) + mesh.point(b)) * 0.5)),
            background: BACKGROUND_PLACES.map(|at| background_area(at, place, &frame.format().bounds())),
            ..Self::default()
        };
        cells.measure(frame, place);
        if shows_mask(&cells.skin) {
            let eyes = to_face.apply(mesh.point(BETWEEN_EYES));
            (cells.above_mask, cells.skin) =
                (Some(MASKED_PLACES.map(|at| eyes + at.into())), [None; SKIN_CELLS]);
            cells.measure(frame, place);
        }
        cells
    }

    /// Whether they were laid on a masked face.
    pub fn are_above_mask(&self) -> bool {
        self.above_mask.is_some()
    }

    /// Whether the frame shows a brow above a mask at `place`.
    pub fn find_mask(&self, frame: &Frame<'_>, place: &Similarity) -> bool {
        let colours = squares(&self.centres, CELL_SIDE, place).map(|area| mean_rgb(frame, &area));
        shows_mask(&colours.map(|rgb| Some(Patch { rgb: rgb?, change: [0.0; 3] })))
    }

    /// Measures every patch in the next frame, in which the face is at `place`.
    pub fn measure(&mut self, frame: &Frame<'_>, place: &Similarity) {
        for (area, patch) in self.areas(place).iter().zip(&mut self.skin) {
            update(patch, mean_rgb(frame, area));
        }
        for (area, patch) in self.background.iter().zip(&mut self.surroundings) {
            update(patch, mean_rgb(frame, area));
        }
    }

    /// How unevenly the skin's green just changed: the cells' median distance from their median change.
    pub fn upheaval(&self) -> f32 {
        let mut changes = heapless::Vec::<f32, SKIN_CELLS>::from_iter(
            self.skin.iter().flatten().map(|cell| cell.change[1]),
        );
        let common = median(&mut changes);
        changes.iter_mut().for_each(|change| *change = (*change - common).abs());
        median(&mut changes)
    }

    /// The skin cells in the frame.
    pub fn areas(&self, place: &Similarity) -> [FaceBox; SKIN_CELLS] {
        match &self.above_mask {
            Some(centres) => squares(centres, MASKED_SIDE, place),
            None => squares(&self.centres, CELL_SIDE, place),
        }
    }
}

fn squares(centres: &[Point; SKIN_CELLS], side: f32, place: &Similarity) -> [FaceBox; SKIN_CELLS] {
    centres.map(|centre| place.apply(centre).square(side * place.scale()))
}

/// Whether the cells of a whole face show a mask, or a blanket up to the eyes.
fn shows_mask(skin: &[Option<Patch>; SKIN_CELLS]) -> bool {
    let rednesses = |is_brow: bool| {
        let cells = skin.iter().zip(CELL_REGIONS).filter(|(_, region)| (*region == 0) == is_brow);
        heapless::Vec::<f32, SKIN_CELLS>::from_iter(
            cells.filter_map(|(cell, _)| Some(cell.as_ref()?.redness())),
        )
    };
    let (mut brow, mut lower) = (rednesses(true), rednesses(false));
    !brow.is_empty() && !lower.is_empty() && median(&mut brow) - median(&mut lower) > MASK_PALLOR
}

/// A patch that would fall outside the frame, as beside a close face, shrinks against the frame's edge instead.
/// Without any, a flickering lamp could pass for a pulse.
fn background_area(at: Point, place: &Similarity, frame: &FaceBox) -> FaceBox {
    let (wanted, side) = (place.apply(at), BACKGROUND_SIDE * place.scale());
    let pulled_in = [1.0, 0.5, 0.25, 0.125].into_iter().find_map(|share: f32| {
        let half = share * side / 2.0;
        let centre = Point::new(
            wanted.x.min(frame.width - half).max(half),
            wanted.y.min(frame.height - half).max(half),
        );
        let on_face = place.inverse().apply(centre);
        (on_face.x.abs().max(-0.7 * on_face.y) - share * BACKGROUND_SIDE / 2.0 > HEAD_REACH)
            .then(|| centre.square(2.0 * half))
    });
    pulled_in.unwrap_or(wanted.square(side))
}

/// The share of the skin whose green, which carries most of the pulse, is clipped; from two pixels a cell.
pub fn clipped_share(frame: &Frame<'_>, areas: impl IntoIterator<Item = FaceBox>) -> f32 {
    let (mut clipped, mut probed) = (0.0, 0.0f32);
    for (area, along) in areas.into_iter().flat_map(|area| [(area, 0.25), (area, 0.75)]) {
        let [_, green, _] =
            frame.rgb_at((area.x + along * area.width) as usize, (area.y + along * area.height) as usize);
        (clipped, probed) = (clipped + f32::from(u8::from(green >= CLIPPED_LEVEL)), probed + 1.0);
    }
    clipped / probed.max(1.0)
}

/// Replaces a patch by its next measurement.
pub fn update(patch: &mut Option<Patch>, measured: Option<[f32; 3]>) {
    *patch = measured.map(|rgb| {
        let rgb = rgb.map(|value| value.max(0.0));
        let before = patch.map_or(rgb, |patch| patch.rgb);
        Patch { rgb, change: log_ratio(rgb, before) }
    });
}

pub fn log_ratio(rgb: [f32; 3], over: [f32; 3]) -> [f32; 3] {
    std::array::from_fn(|c| ((rgb[c] + Patch::BLACK_OFFSET) / (over[c] + Patch::BLACK_OFFSET)).ln())
}
