//! The recent colour changes of a grid of blocks, and their spectra.

use std::f32::consts::{PI, TAU};

use dsp::linear::dot;
use dsp::resample::Resampler;
use dsp::robust::{deviation, median};
use memory_layout::capacity::SKIN_GRID;
use memory_layout::{FaceBox, Frame, Patch};

use crate::cells::{log_ratio, update};
use crate::mean_colour::mean_rgb;

pub const BLOCKS: usize = SKIN_GRID.0 * SKIN_GRID.1;
const CHANNELS: usize = 3 * BLOCKS;
const RATE_HZ: f32 = 15.0;
/// Short, so that a rate that drifts still falls in one bin.
const WINDOW_LEN: usize = 6 * RATE_HZ as usize;
const LEAST_LEN: usize = 3 * RATE_HZ as usize;
/// Rates from 33 to 240 bpm.
pub const BINS: usize = 36;
const SLOWEST_HZ: f32 = 0.55;
const BIN_HZ: f32 = 0.1;
const CLIP_DEVIATIONS: f32 = 3.0;
const MAX_GAP_S: f64 = 0.5;

/// The real and imaginary parts of R, G and B at one rate, as the amplitude of the change per step.
pub type Bin = [[f32; 3]; 2];

pub struct BlockSpectra {
    area: FaceBox,
    patches: Vec<Option<Patch>>,
    resampler: Resampler<CHANNELS>,
    time_s: f64,
    /// A ring for each channel.
    changes: Vec<[f32; WINDOW_LEN]>,
    steps: usize,
    /// Windowed cosines and sines.
    waves: Vec<[[f32; WINDOW_LEN]; 2]>,
}

impl BlockSpectra {
    pub fn new() -> Self {
        Self {
            area: FaceBox::default(),
            patches: vec![None; BLOCKS],
            resampler: Resampler::new(RATE_HZ.into(), 0.0),
            time_s: f64::NEG_INFINITY,
            changes: vec![[0.0; WINDOW_LEN]; CHANNELS],
            steps: 0,
            waves: vec![[[0.0; WINDOW_LEN]; 2]; BINS],
        }
    }

    pub fn block(&self, index: usize) -> FaceBox {
        let (width, height) = (self.area.width / SKIN_GRID.0 as f32, self.area.height / SKIN_GRID.1 as f32);
        let (column, row) = (index % SKIN_GRID.0, index / SKIN_GRID.0);
        FaceBox {
            x: self.area.x + column as f32 * width,
            y: self.area.y + row as f32 * height,
            width,
            height,
        }
    }

    /// The logarithms of a block's red and blue over its green.
    pub fn tint(&self, index: usize) -> [f32; 2] {
        let [red, _, blue] =
            self.patches[index].map_or([0.0; 3], |patch| log_ratio(patch.rgb, [patch.rgb[1]; 3]));
        [red, blue]
    }

    /// How a block's log colour changes per block, across and down.
    pub fn slopes(&self, index: usize) -> [[f32; 3]; 2] {
        let (column, row) = (index % SKIN_GRID.0, index / SKIN_GRID.0);
        [(column, SKIN_GRID.0, 1), (row, SKIN_GRID.1, SKIN_GRID.0)].map(|(at, count, step)| {
            let (back, ahead) = (usize::from(at > 0), usize::from(at + 1 < count));
            let ends = self.patches[index - back * step].zip(self.patches[index + ahead * step]);
            ends.map_or([0.0; 3], |(from, to)| {
                log_ratio(to.rgb, from.rgb).map(|value| value / (back + ahead) as f32)
            })
        })
    }

    /// Measures the blocks of `area`. False if the history had to start afresh.
    pub fn push(&mut self, frame: &Frame<'_>, area: FaceBox) -> bool {
        let continues = area == self.area && frame.time_s - self.time_s <= MAX_GAP_S;
        if !continues {
            (self.area, self.steps, self.resampler) = (area, 0, Resampler::new(RATE_HZ.into(), frame.time_s));
        }
        self.time_s = frame.time_s;
        let mut change = [0.0; CHANNELS];
        for (index, change) in change.as_chunks_mut::<3>().0.iter_mut().enumerate() {
            let colour = mean_rgb(frame, &self.block(index));
            update(&mut self.patches[index], colour);
            *change = self.patches[index].map_or([0.0; 3], |patch| patch.change);
        }
        // What most of the picture does is the light's doing.
        let common = [0, 1, 2]
            .map(|c| median(&mut std::array::from_fn::<_, BLOCKS, _>(|block| change[3 * block + c])));
        change.iter_mut().zip(common.iter().cycle()).for_each(|(value, common)| *value -= common);
        self.resampler.advance(frame.time_s, Some(&change), |step| {
            self.changes
                .iter_mut()
                .zip(step.change)
                .for_each(|(ring, value)| ring[self.steps % WINDOW_LEN] = value);
            self.steps += 1;
        });
        continues
    }

    /// Fills in every block's spectrum; false while there is too little history.
    pub fn analyse(&mut self, spectra: &mut [[Bin; BINS]]) -> bool {
        let len = self.steps.min(WINDOW_LEN);
        if len < LEAST_LEN {
            return false;
        }
        for (bin, [cos, sin]) in self.waves.iter_mut().enumerate() {
            for n in 0..len {
                let weight = PI / len as f32 * (PI * (n as f32 + 0.5) / len as f32).sin();
                let angle = TAU * (SLOWEST_HZ + bin as f32 * BIN_HZ) * n as f32 / RATE_HZ;
                (cos[n], sin[n]) = (weight * angle.cos(), weight * angle.sin());
            }
        }
        for (channel, ring) in self.changes.iter().enumerate() {
            let mut signal = *ring;
            signal[..len].rotate_left(self.steps % len);
            let limit = CLIP_DEVIATIONS * deviation(&mut { signal }[..len]);
            signal.iter_mut().for_each(|value| *value = value.clamp(-limit, limit));
            for (bin, waves) in spectra[channel / 3].iter_mut().zip(&self.waves) {
                (0..2).for_each(|part| bin[part][channel % 3] = dot(&signal[..len], &waves[part]));
            }
        }
        true
    }
}
