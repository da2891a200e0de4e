//! Tells a live picture from a frozen one, on which a recorder may still be drawing its clock.
//!
//! A sensor's noise never repeats itself. A codec that is given one frame again and again does not hold it quite still,
//! but comes back to the same few pictures. So a part of the picture is live for as long as it shows something new, or
//! brightens or darkens as a whole, as a drawn test picture without any noise does.

use std::cmp::Ordering::{Greater, Less};

use dsp::ring::Ring;
use memory_layout::{FaceBox, Frame};

const COLUMNS: usize = 16;
const ROWS: usize = 12;
/// So many pixels are read along each side of a cell, and this often.
const SIDE: usize = 4;
const CHECK_PAUSE_S: f64 = 0.2;
/// A cell shows something new if it differs in more than so many of them from each of its last so many looks.
const SAME_PIXELS: usize = 4;
const LOOKS: usize = 8;
/// A codec may hold a live picture from one keyframe to the next. So a picture is frozen after this long with someone in
/// it, and after that long without.
const FROZEN_S: f64 = 9.0;
const FROZEN_EMPTY_S: f64 = 60.0;
/// A clock or a caption covers less than this share of the picture, and of a person.
const OVERLAY_SHARE: f32 = 0.25;

type Look = [u8; SIDE * SIDE];

#[derive(Default)]
struct Cell {
    looks: Ring<Look, LOOKS>,
    last: Look,
    changed_s: f64,
}

/// When each part of one camera's picture last showed something new.
pub struct Liveness {
    cells: Vec<Cell>,
    bounds: FaceBox,
    checked_s: f64,
}

impl Default for Liveness {
    fn default() -> Self {
        let cells = (0..COLUMNS * ROWS).map(|_| Cell::default()).collect();
        Self { cells, bounds: FaceBox::default(), checked_s: f64::NEG_INFINITY }
    }
}

impl Liveness {
    /// Takes the next frame.
    pub fn push(&mut self, frame: &Frame<'_>) {
        if frame.time_s - self.checked_s < CHECK_PAUSE_S {
            return;
        }
        (self.checked_s, self.bounds) = (frame.time_s, frame.format().bounds());
        let luma = frame.luma();
        for (index, cell) in self.cells.iter_mut().enumerate() {
            let look: Look = std::array::from_fn(|pixel| {
                let x = (index % COLUMNS * SIDE + pixel % SIDE) * luma.width / (COLUMNS * SIDE);
                let y = (index / COLUMNS * SIDE + pixel / SIDE) * luma.height / (ROWS * SIDE);
                luma.row(y)[x * luma.step]
            });
            let differs = |old: &Look| old.iter().zip(&look).filter(|(a, b)| a != b).count() > SAME_PIXELS;
            let last = std::mem::replace(&mut cell.last, look);
            let has_all_gone = |way| look.iter().zip(&last).all(|(now, before)| now.cmp(before) == way);
            if cell.looks.last(LOOKS).all(differs) || has_all_gone(Less) || has_all_gone(Greater) {
                cell.looks.push(look);
                cell.changed_s = frame.time_s;
            }
        }
    }

    /// Whether nothing but an overlay has been new for too long, in the picture or on these `people` in it.
    pub fn is_frozen(&self, people: impl Iterator<Item = FaceBox> + Clone) -> bool {
        let since_s =
            self.checked_s - if people.clone().next().is_some() { FROZEN_S } else { FROZEN_EMPTY_S };
        let is_live = |area: FaceBox| {
            let inside =
                self.cells.iter().enumerate().filter(|(index, _)| area.contains(self.middle(*index)));
            let changed = inside.clone().filter(|(_, cell)| cell.changed_s > since_s);
            changed.count() as f32 > OVERLAY_SHARE * inside.count() as f32
        };
        self.checked_s.is_finite() && ![self.bounds].into_iter().chain(people).any(is_live)
    }

    fn middle(&self, cell: usize) -> [f32; 2] {
        let share = |at: usize, all: usize| (at as f32 + 0.5) / all as f32;
        [self.bounds.width * share(cell % COLUMNS, COLUMNS), self.bounds.height * share(cell / COLUMNS, ROWS)]
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use memory_layout::{Colorimetry, FrameFormat, PixelLayout};

    use super::*;

    const PERSON: FaceBox = FaceBox { x: 120.0, y: 80.0, width: 60.0, height: 80.0 };

    /// When a picture is first frozen, if only these rows and columns of it change.
    fn frozen_at(columns: Range<usize>, rows: Range<usize>, people: &[FaceBox]) -> Option<u8> {
        first_frozen(
            people,
            |x, y, second| if columns.contains(&x) && rows.contains(&y) { second } else { 90 },
        )
    }

    fn first_frozen(people: &[FaceBox], level: impl Fn(usize, usize, u8) -> u8) -> Option<u8> {
        let mut liveness = Liveness::default();
        (0..100).find(|&second| {
            let bytes = Vec::from_iter((0..320 * 240).map(|index| level(index % 320, index / 320, second)));
            let frame = Frame::new(
                FrameFormat::new(PixelLayout::Grey, 320, 240, Colorimetry::JPEG).unwrap(),
                &bytes,
                second.into(),
            );
            liveness.push(&frame.unwrap());
            liveness.is_frozen(people.iter().copied())
        })
    }

    #[test]
    fn a_picture_that_stands_still_is_frozen_sooner_with_someone_in_it() {
        assert_eq!([frozen_at(0..0, 0..0, &[PERSON]), frozen_at(0..0, 0..0, &[])], [Some(9), Some(60)]);
        assert_eq!(frozen_at(0..320, 0..240, &[]), None);
    }

    #[test]
    fn a_running_clock_does_not_make_it_live_but_a_person_who_changes_does() {
        assert_eq!(frozen_at(0..320, 0..40, &[PERSON]), Some(9));
        assert_eq!(frozen_at(120..180, 80..160, &[PERSON]), None);
    }

    #[test]
    fn neither_a_codecs_cycle_nor_a_few_restless_pixels_make_it_live_but_a_slow_drift_does() {
        let cycle = |x: usize, y: usize, second: u8| (second + (x / 5 % 4 + y / 5 % 4) as u8) % 5;
        assert_eq!(first_frozen(&[PERSON], cycle), Some(13));
        assert_eq!(first_frozen(&[PERSON], |x, _, second| if x % 20 == 0 { second } else { 90 }), Some(9));
        assert_eq!(first_frozen(&[PERSON], |x, _, second| ((x % 20 / 5) as u8 + second) / 4), None);
    }

    #[test]
    fn a_flat_picture_that_pulses_without_any_noise_is_live() {
        assert_eq!(first_frozen(&[PERSON], |_, _, second| 128 + second % 2), None);
    }
}
