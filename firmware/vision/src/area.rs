//! Measures skin that is no tracked face: a fixed rectangle, or cells on skin that was found by its pulse.

use memory_layout::capacity::{BACKGROUND_PATCHES, CELL_REGIONS, SKIN_CELLS};
use memory_layout::{FaceBox, Frame, Sample, SubjectId, Target};

use crate::cells::{clipped_share, update};
use crate::flow::{self, Pyramids};
use crate::geometry::{Point, Similarity, bounds};
use crate::mean_colour::mean_rgb;

/// Any skin may lie next to the area, so the light is watched in the frame's corners, this share of each side.
const CORNER_SHARE: f32 = 0.12;

/// A place for each cell that is in use.
pub type Layout = [Option<FaceBox>; SKIN_CELLS];

/// Cuts a rectangle into quarters, one for each region, and each quarter into strips.
pub fn tile(area: &FaceBox) -> Layout {
    std::array::from_fn(|cell| {
        let region = CELL_REGIONS[cell];
        let siblings = |cells: &[usize]| cells.iter().filter(|&&other| other == region).count() as f32;
        let (width, height) = (area.width / 2.0, area.height / 2.0 / siblings(&CELL_REGIONS));
        let top = area.y + (region / 2) as f32 * area.height / 2.0;
        Some(FaceBox {
            x: area.x + (region % 2) as f32 * width,
            y: top + siblings(&CELL_REGIONS[..cell]) * height,
            width,
            height,
        })
    })
}

pub struct AreaSampler {
    layout: Layout,
    /// The last sample; `None` while there is no subject.
    last: Option<Sample>,
    pyramids: Pyramids,
}

impl AreaSampler {
    pub fn new() -> Self {
        Self { layout: [None; SKIN_CELLS], last: None, pyramids: Pyramids::new() }
    }

    pub fn subject(&self) -> Option<SubjectId> {
        self.last.map(|sample| sample.subject)
    }

    pub fn place(&self) -> Option<FaceBox> {
        self.last.map(|sample| sample.place)
    }

    pub fn cells(&self) -> impl Iterator<Item = FaceBox> {
        self.layout.into_iter().flatten().filter(|_| self.last.is_some())
    }

    pub fn stop(&mut self) {
        self.last = None;
    }

    /// Lays the cells out on this frame. Gives a first sample, without any change.
    pub fn place_cells(&mut self, subject: SubjectId, layout: Layout, frame: &Frame<'_>) -> Sample {
        let corners = layout
            .iter()
            .flatten()
            .flat_map(|c| [Point::new(c.x, c.y), Point::new(c.x + c.width, c.y + c.height)]);
        let sample = Sample { subject, target: Target::Area, place: bounds(corners), ..Sample::default() };
        self.layout = layout;
        self.pyramids.start(frame, &square_on(&sample.place));
        self.measure(sample, frame)
    }

    /// Measures the next frame. If `is_followed`, the cells move with what they lie on.
    pub fn advance(&mut self, frame: &Frame<'_>, is_followed: bool) -> Option<Sample> {
        let last = self.last?;
        let square = square_on(&last.place);
        // Bare skin may have too little texture to show any motion.
        let step = self.pyramids.follow(frame, &square, Point::ORIGIN).unwrap_or(Similarity::IDENTITY);
        let mut sample = Sample { continues: true, motion: flow::motion(&step, &square), ..last };
        for area in self.layout.iter_mut().flatten().chain([&mut sample.place]).filter(|_| is_followed) {
            let shift = step.apply(area.centre().into()) - area.centre().into();
            (area.x, area.y) = (area.x + shift.x, area.y + shift.y);
        }
        Some(self.measure(sample, frame))
    }

    fn measure(&mut self, mut sample: Sample, frame: &Frame<'_>) -> Sample {
        for (patch, cell) in sample.skin.iter_mut().zip(&self.layout) {
            update(patch, cell.and_then(|cell| mean_rgb(frame, &cell)));
        }
        for (patch, corner) in sample.background.iter_mut().zip(corners(&frame.format().bounds())) {
            update(patch, mean_rgb(frame, &corner).filter(|_| corner.overlap(&sample.place) == 0.0));
        }
        (sample.time_s, sample.clipped_share) =
            (frame.time_s, clipped_share(frame, self.layout.into_iter().flatten()));
        *self.last.insert(sample)
    }
}

/// Wider than the area, to take in the edges that show it moving.
fn square_on(place: &FaceBox) -> Similarity {
    Similarity::new(place.centre().into(), 1.3 * place.size().max(1.0), 0.0)
}

fn corners(frame: &FaceBox) -> [FaceBox; BACKGROUND_PATCHES] {
    let (width, height) = (CORNER_SHARE * frame.width, CORNER_SHARE * frame.height);
    let (right, bottom) = (frame.width - width, frame.height - height);
    [(0.0, 0.0), (right, 0.0), (0.0, bottom), (right, bottom)].map(|(x, y)| FaceBox { x, y, width, height })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tiles_cover_a_rectangle_exactly_once() {
        let area = FaceBox { x: 10.0, y: 20.0, width: 84.0, height: 56.0 };
        let tiles = tile(&area).map(Option::unwrap);
        assert!(
            (tiles.iter().map(|tile| tile.intersection(&area).area()).sum::<f32>() - area.area()).abs() < 0.1
        );
        assert!((0..SKIN_CELLS).all(|a| (0..a).all(|b| tiles[a].overlap(&tiles[b]) < 1e-3)));
    }
}
