//! Eulerian colour magnification (Wu and others 2012), one frame at a time.
//!
//! A coarse level of each plane's Gaussian pyramid is band-passed in time, amplified, spread out again and added.

use dsp::biquad::{BandPass, BandPassState};
use memory_layout::{Frame, Plane};

const KERNEL: [f32; 5] = [0.0625, 0.25, 0.375, 0.25, 0.0625];
/// The pyramid stops before its shorter side falls below this: about a face's cheek to a pixel.
const COARSEST_PX: usize = 16;
/// A change larger than this many code values is movement, not blood, and is not amplified further.
const LARGEST_CHANGE: f32 = 1.0;

#[derive(Clone)]
struct Level {
    width: usize,
    values: Vec<f32>,
}

impl Level {
    fn of(plane: &Plane<'_>) -> Self {
        Self {
            width: plane.width,
            values: (0..plane.height)
                .flat_map(|y| plane.row(y).iter().step_by(plane.step))
                .map(|&value| value.into())
                .collect(),
        }
    }

    fn height(&self) -> usize {
        self.values.len() / self.width
    }

    /// Blurs and halves the rows, and transposes; twice makes the next level.
    fn halved_across(&self) -> Self {
        let column = |x: usize| {
            let taps = [0, 1, 2, 3, 4].map(|tap| (2 * x + tap).saturating_sub(2).min(self.width - 1));
            self.values
                .chunks_exact(self.width)
                .map(move |row| taps.iter().zip(KERNEL).map(|(&tap, weight)| weight * row[tap]).sum())
        };
        Self { width: self.height(), values: (0..self.width.div_ceil(2)).flat_map(column).collect() }
    }

    /// Bilinearly, at a place in its own pixels.
    fn at(&self, x: f32, y: f32) -> f32 {
        let value = |dx: usize, dy: usize| {
            self.values[(y as usize + dy).min(self.height() - 1) * self.width
                + (x as usize + dx).min(self.width - 1)]
        };
        let line = |dy| value(0, dy) + (x - (x as usize) as f32) * (value(1, dy) - value(0, dy));
        line(0) + (y - (y as usize) as f32) * (line(1) - line(0))
    }
}

/// Magnifies frames that come at an even rate.
pub struct Magnifier {
    filter: BandPass,
    gain: f32,
    /// For each plane's coarse pixels: the first value, and the filter's memory.
    pixels: [Vec<(f32, BandPassState)>; 3],
    bytes: Vec<u8>,
}

impl Magnifier {
    /// Amplifies changes between the two rates by `gain`. The faster must be under half the frame rate.
    pub fn new([low_bpm, high_bpm]: [f32; 2], gain: f32, frames_per_s: f32) -> Self {
        Self {
            filter: BandPass::resonant(low_bpm / 60.0, high_bpm / 60.0, frames_per_s),
            gain,
            pixels: Default::default(),
            bytes: Vec::new(),
        }
    }

    /// The magnified planes of the next frame, one after the other and without padding.
    pub fn push(&mut self, frame: &Frame<'_>) -> &[u8] {
        self.bytes.clear();
        for (plane, pixels) in
            [frame.luma()].into_iter().chain(frame.chroma().into_iter().flatten()).zip(&mut self.pixels)
        {
            let full = Level::of(&plane);
            let (mut coarse, mut scale) = (full.clone(), 1.0);
            while coarse.width.min(coarse.height()) >= 2 * COARSEST_PX {
                (coarse, scale) = (coarse.halved_across().halved_across(), scale / 2.0);
            }
            if pixels.len() != coarse.values.len() {
                *pixels = coarse.values.iter().map(|&first| (first, BandPassState::default())).collect();
            }
            for (value, (first, state)) in coarse.values.iter_mut().zip(pixels) {
                *value = self.gain
                    * self.filter.step(state, *value - *first).clamp(-LARGEST_CHANGE, LARGEST_CHANGE);
            }
            for (y, row) in full.values.chunks_exact(full.width).enumerate() {
                self.bytes.extend(
                    row.iter().enumerate().map(|(x, value)| {
                        (value + coarse.at(x as f32 * scale, y as f32 * scale) + 0.5) as u8
                    }),
                );
            }
        }
        &self.bytes
    }
}
