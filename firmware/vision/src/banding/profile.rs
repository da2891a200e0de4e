//! How the brightness and the colour of thin, level tiles change from frame to frame.

use dsp::robust::middle_of_five;
use memory_layout::{Frame, Patch, Plane};

pub const LINES: usize = 60;
pub const STRIPS: usize = 5;

type Tiles<T> = [[T; STRIPS]; LINES];

pub struct Profile {
    /// Above black, and whether every row was read for them.
    levels: Tiles<f32>,
    is_thorough: Option<bool>,
    /// Of the levels' logarithms.
    pub changes: Tiles<f32>,
    /// Cb and Cr from grey, in the last frame and in the one before; only if it is thorough.
    colours: [[Tiles<f32>; 2]; 2],
}

/// How far down the picture a line's middle is, from 0 to 1.
pub fn place_of(line: usize) -> f32 {
    (line as f32 + 0.5) / LINES as f32
}

impl Profile {
    pub fn new() -> Self {
        let zeros = [[0.0; STRIPS]; LINES];
        Self { levels: zeros, is_thorough: None, changes: zeros, colours: [[zeros; 2]; 2] }
    }

    pub fn forget(&mut self) {
        self.is_thorough = None;
    }

    /// One row of each line is enough to notice bands, but taking them out needs all. False if there is no change yet.
    pub fn measure(&mut self, frame: &Frame<'_>, black: u8, is_thorough: bool) -> bool {
        if frame.format().height() < 2 * LINES || frame.format().width() < 2 * STRIPS {
            return false;
        }
        let levels = means(&frame.luma(), black.into(), is_thorough);
        let pairs = levels.as_flattened().iter().zip(self.levels.as_flattened());
        for (change, (now, before)) in self.changes.as_flattened_mut().iter_mut().zip(pairs) {
            // As good as the logarithm for any lamp, and far cheaper.
            *change = 2.0 * (now - before) / (now + before).max(Patch::BLACK_OFFSET);
        }
        self.levels = levels;
        if let Some(planes) = frame.chroma().filter(|_| is_thorough) {
            self.colours = [planes.map(|plane| means(&plane, 128.0, false)), self.colours[0]];
        }
        self.is_thorough.replace(is_thorough) == Some(is_thorough)
    }

    /// What most of each line has done.
    pub fn line_changes(&self) -> [f32; LINES] {
        self.changes.map(middle_of_five)
    }

    /// The colours' change times the change that these gains would give them, and the square of the latter.
    pub fn colour_moments(&self, gain_at: impl Fn(f32) -> f32) -> [f32; 2] {
        let ([now, before], mut sums) = (&self.colours, [0.0; 2]);
        for line in 0..LINES {
            let gain = gain_at(place_of(line));
            for (now, before) in
                (0..2).flat_map(|plane| now[plane][line].into_iter().zip(before[plane][line]))
            {
                let expected = gain * (now + before) / 2.0;
                sums = [sums[0] + expected * (now - before), sums[1] + expected * expected];
            }
        }
        sums
    }
}

fn means(plane: &Plane<'_>, zero: f32, is_thorough: bool) -> Tiles<f32> {
    let width = plane.width / STRIPS;
    std::array::from_fn(|line| {
        let [top, bottom] = [line, line + 1].map(|edge| edge * plane.height / LINES);
        let rows = if is_thorough { top..bottom } else { (top + bottom) / 2..(top + bottom) / 2 + 1 };
        std::array::from_fn(|strip| {
            let of_row = |y| {
                sum(&plane.row(y)[strip * width * plane.step..][..(width - 1) * plane.step + 1], plane.step)
            };
            rows.clone().map(of_row).sum::<u32>() as f32 / (rows.len() * width) as f32 - zero
        })
    })
}

fn sum(values: &[u8], step: usize) -> u32 {
    let add = |sum: u32, value: &u8| sum.wrapping_add((*value).into());
    if step == 1 { values.iter().fold(0, add) } else { values.iter().step_by(step).fold(0, add) }
}
