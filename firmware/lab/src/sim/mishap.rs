//! What can befall a picture between the bed and the box.

use std::ops::Range;

use memory_layout::Frame;

use super::SimError;

/// The clock that a recorder draws, in pixels.
const CLOCK: [usize; 2] = [96, 12];

/// One such thing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mishap {
    /// No frames come.
    Stall,
    /// One frame comes again and again, with a running clock drawn on it.
    Freeze,
    /// The picture has a quarter of its contrast, as while a camera hunts between day and night.
    Dim,
    /// The camera has been knocked, so that the picture lies this many pixels further left.
    Nudge(usize),
    /// The same for the picture's lower third alone, as when a torso slumps.
    Slump(usize),
}

#[derive(Default)]
pub struct Mishaps {
    planned: Vec<(Mishap, Range<f64>)>,
    bytes: Vec<u8>,
}

impl Mishaps {
    pub fn add(&mut self, mishap: Mishap, span_s: Range<f64>) {
        self.planned.push((mishap, span_s));
    }

    /// What the box gets of one of the simulator's frames.
    pub fn befall<'a>(&'a mut self, frame: Frame<'a>) -> Result<Option<Frame<'a>>, SimError> {
        if self.planned.is_empty() {
            return Ok(Some(frame));
        }
        let (format, time_s) = (frame.format(), frame.time_s);
        let (width, height) = (format.width(), format.height());
        let present = self.planned.iter().filter(|(_, span_s)| span_s.contains(&time_s));
        let has = |wanted| present.clone().any(|(mishap, _)| *mishap == wanted);
        if has(Mishap::Freeze) && !self.bytes.is_empty() {
            let rows = self.bytes.chunks_exact_mut(width).take(CLOCK[1]);
            rows.for_each(|row| row[..CLOCK[0].min(width)].fill(20 + 200 * (time_s as u64 % 2) as u8));
        } else {
            self.bytes.clear();
            self.bytes.extend(frame.bytes());
            for (mishap, span_s) in present.clone() {
                // A shift takes a second.
                let share = (time_s - span_s.start).min(1.0);
                let (luma, chroma) = self.bytes.split_at_mut(width * height);
                let mut shift = |pixels: usize, from_row: usize| {
                    let pixels = ((pixels as f64 * share) as usize).min(width - 1);
                    luma.chunks_exact_mut(width).skip(from_row).for_each(|row| row.copy_within(pixels.., 0));
                    let rows = chroma.chunks_exact_mut(width / 2).enumerate();
                    let moved = rows.filter(|(row, _)| row % (height / 2) >= from_row / 2);
                    moved.for_each(|(_, row)| row.copy_within(pixels / 2.., 0));
                };
                match *mishap {
                    Mishap::Nudge(pixels) => shift(pixels, 0),
                    Mishap::Slump(pixels) => shift(pixels, 2 * height / 3),
                    Mishap::Dim => luma.iter_mut().for_each(|level| *level = *level / 4 + 12),
                    Mishap::Stall | Mishap::Freeze => {}
                }
            }
        }
        Ok((!has(Mishap::Stall)).then(|| Frame::new(format, &self.bytes, time_s)).transpose()?)
    }
}
