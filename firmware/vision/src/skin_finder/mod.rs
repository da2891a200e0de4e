//! Finds skin by its pulse: neighbouring blocks that change in step, in the colour of blood and by about as
//! much, in a way that no shift of the picture explains.
//!
//! No fixed colour decides what is skin: being redder than the rest of the picture only tips the balance, and the
//! found skin's own tint tells how far it extends. The finder only proposes where to look. The estimator then
//! judges frames that the finder has not seen, so picking the best of many blocks cannot make a false pulse.

mod redness;
mod spectra;

use dsp::linear::{dot, moments, solve};
use dsp::robust::{median, quantile};
use memory_layout::capacity::{CELL_REGIONS, SKIN_CELLS, SKIN_GRID};
use memory_layout::{FaceBox, Frame};

use crate::area::Layout;
use crate::scene_change::is_on_person;
use redness::favours;
use spectra::{BINS, BLOCKS, Bin, BlockSpectra};

/// Unit vectors: blood's colour, and what a camera without colour sees of it.
const BLOOD: [f32; 3] = [0.26, 0.82, 0.51];
const GREY: [f32; 3] = [0.577; 3];
/// A place is judged on the blocks within this reach, and motion on those within the second.
const SKIN_REACH: usize = 1;
const MOTION_REACH: usize = 2;
const MOTION_BLOCKS: usize = (2 * MOTION_REACH + 1).pow(2);
/// Slopes of log colour per block below about this are flat: motion there changes nothing.
const FLAT_SLOPE: f32 = 0.1;
/// A block's usual amplitude per bin: far below the first, a codec has frozen it; above the second, an edge moves in it.
const FROZEN_AMPLITUDE: f32 = 1.5e-4;
const MOVING_AMPLITUDE: f32 = 2e-3;
/// Scores keep this share of their past each second.
const MEMORY: f32 = 0.75;
/// The least score of a place worth measuring. Noise alone reaches about half of it.
const LEAST_SCORE: f32 = 4.0;
/// The skin is followed within this many blocks a second; a place farther off must score this many times more.
const FOLLOW_REACH: usize = 2;
const RIVAL_FACTOR: f32 = 1.6;
/// Cells are taken within this many blocks of the best place, down to this share of its score.
const CELL_REACH: usize = 4;
const CELL_SCORE_SHARE: f32 = 0.4;
/// Blocks this close in tint are one surface. That counts only for skin that stands out by twice as much.
const SAME_TINT: f32 = 0.12;
/// Cloth on a breathing chest changes with every breath and beat, so it must score this much better.
const CHEST_FAVOUR: f32 = 0.2;
const SEARCH_PAUSE_S: f64 = 1.0;

/// Where to measure.
pub struct Proposal {
    pub layout: Layout,
    /// It is not the skin that was proposed before.
    pub is_elsewhere: bool,
}

pub struct SkinFinder {
    blocks: BlockSpectra,
    spectra: Vec<[Bin; BINS]>,
    /// How well the blocks around each one pulse together.
    scores: Vec<f32>,
    /// The factor by which each block's spectrum has been scaled.
    scales: Vec<f32>,
    seed: Option<usize>,
    /// The block that each cell lies on.
    cells: [Option<usize>; SKIN_CELLS],
    searched_s: f64,
}

impl SkinFinder {
    pub fn new() -> Self {
        Self {
            blocks: BlockSpectra::new(),
            spectra: vec![[Bin::default(); BINS]; BLOCKS],
            scores: vec![0.0; BLOCKS],
            scales: vec![0.0; BLOCKS],
            seed: None,
            cells: [None; SKIN_CELLS],
            searched_s: f64::NEG_INFINITY,
        }
    }

    pub fn forget(&mut self) {
        self.seed = None;
        self.scores.fill(0.0);
    }

    /// Takes the next frame, and about once a second proposes cells within `area` and off the known `faces`.
    /// While `is_held`, it only follows the present skin.
    pub fn push(
        &mut self,
        frame: &Frame<'_>,
        area: FaceBox,
        faces: &[FaceBox],
        chest: Option<FaceBox>,
        is_held: bool,
    ) -> Option<Proposal> {
        if !self.blocks.push(frame, area) {
            self.scores.fill(0.0);
        }
        if frame.time_s - self.searched_s < SEARCH_PAUSE_S || !self.blocks.analyse(&mut self.spectra) {
            return None;
        }
        self.searched_s = frame.time_s;
        let blood = self.normalise(faces);
        let usual = [0, 1].map(|axis| {
            median(&mut std::array::from_fn::<_, BLOCKS, _>(|block| self.blocks.tint(block)[axis]))
        });
        let favours = favours(std::array::from_fn(|block| self.blocks.tint(block)[0]));
        for (block, favour) in favours.into_iter().enumerate() {
            let is_on_chest = chest.is_some_and(|chest| chest.contains(self.blocks.block(block).centre()));
            let score = self.score(block, &blood) * favour * if is_on_chest { CHEST_FAVOUR } else { 1.0 };
            self.scores[block] += (1.0 - MEMORY) * (score - self.scores[block]);
        }
        let best_of = |blocks: &mut dyn Iterator<Item = usize>| {
            blocks.max_by(|&a, &b| self.scores[a].total_cmp(&self.scores[b]))
        };
        let nearby = self.seed.and_then(|seed| best_of(&mut around(seed, FOLLOW_REACH)));
        let to_beat = nearby.map_or(0.0, |block| RIVAL_FACTOR * self.scores[block]).max(LEAST_SCORE);
        let rival = best_of(&mut (0..BLOCKS))
            .filter(|&block| self.scores[block] > to_beat && !(is_held && nearby.is_some()));
        let rival =
            rival.or_else(|| chest.filter(|_| self.seed.is_none()).and_then(|_| self.reddest(usual[0])));
        // Without a pulse to go by, the cells stay where they are.
        let seed = rival.or(nearby.filter(|&block| self.scores[block] > LEAST_SCORE / 2.0))?;
        if rival.is_some() {
            self.cells = [None; SKIN_CELLS];
        }
        self.seed = Some(seed);
        self.choose_cells(seed, usual);
        Some(Proposal {
            layout: self.cells.map(|cell| cell.map(|block| self.blocks.block(block))),
            is_elsewhere: rival.is_some(),
        })
    }

    /// The middle of the reddest few blocks, if they stand out. Beside a body that is worth a try, as a limb's pulse
    /// may be too faint to be found in the finder's short window.
    fn reddest(&self, usual_redness: f32) -> Option<usize> {
        let redness = |block: usize| {
            let mut near: heapless::Vec<f32, MOTION_BLOCKS> =
                around(block, SKIN_REACH).map(|other| self.blocks.tint(other)[0]).collect();
            quantile(&mut near, 0.6).min(self.blocks.tint(block)[0])
        };
        let best = (0..BLOCKS)
            .filter(|&block| self.scales[block] > 0.0)
            .max_by(|&a, &b| redness(a).total_cmp(&redness(b)));
        best.filter(|&block| redness(block) > usual_redness + 2.0 * SAME_TINT)
    }

    /// Scales each block to unit noise, and silences those that cannot be the skin sought. Gives blood's colour.
    fn normalise(&mut self, faces: &[FaceBox]) -> [f32; 3] {
        let parts = || self.spectra.as_flattened().as_flattened().iter();
        let is_grey = parts().map(|rgb| (rgb[0] - rgb[2]).abs()).sum::<f32>()
            < 0.02 * parts().map(|rgb| rgb[1].abs()).sum::<f32>();
        for (index, spectrum) in self.spectra.iter_mut().enumerate() {
            let values = spectrum.as_flattened_mut().as_flattened_mut();
            let power = dot(values, values) / BINS as f32;
            let [x, y] = self.blocks.block(index).centre();
            let scale =
                (power + FROZEN_AMPLITUDE.powi(2)).sqrt().recip() / (1.0 + power / MOVING_AMPLITUDE.powi(2));
            let scale = if faces.iter().any(|face| is_on_person(face, x, y)) { 0.0 } else { scale };
            self.scales[index] = scale;
            values.iter_mut().for_each(|value| *value *= scale);
        }
        if is_grey { GREY } else { BLOOD }
    }

    /// The power of the strongest blood-coloured rhythm that the blocks around `block` share. An edge that
    /// sways, as it does with every breath and heartbeat, changes each block by its slope; that is left out.
    fn score(&self, block: usize, blood: &[f32; 3]) -> f32 {
        let blocks: heapless::Vec<usize, MOTION_BLOCKS> = around(block, MOTION_REACH).collect();
        let usual_scale = blocks.iter().map(|&other| self.scales[other]).sum::<f32>() / blocks.len() as f32;
        let [mut wanted, mut across, mut down] = [[[0.0; 3]; MOTION_BLOCKS]; 3];
        for (index, &other) in blocks.iter().enumerate() {
            if around(block, SKIN_REACH).any(|inner| inner == other) {
                wanted[index] = *blood;
            }
            let scale = self.scales[other] / usual_scale.max(f32::MIN_POSITIVE);
            [across[index], down[index]] =
                self.blocks.slopes(other).map(|slope| slope.map(|value| value * scale));
        }
        let (wanted, slopes) = (wanted.as_flattened_mut(), [across.as_flattened(), down.as_flattened()]);
        let mut spread = moments(slopes).map(|row| row.map(|mean| mean * wanted.len() as f32));
        (0..2).for_each(|axis| spread[axis][axis] += FLAT_SLOPE.powi(2));
        let Some(shift) = solve(&spread, &slopes.map(|slope| dot(slope, wanted))) else { return 0.0 };
        let norm = dot(wanted, wanted);
        wanted
            .iter_mut()
            .enumerate()
            .for_each(|(i, value)| *value -= shift[0] * slopes[0][i] + shift[1] * slopes[1][i]);
        let mut sums = [[0.0; 2]; BINS];
        for (&other, weights) in blocks.iter().zip(wanted.as_chunks::<3>().0) {
            for (sum, [r, g, b]) in sums.as_flattened_mut().iter_mut().zip(self.spectra[other].as_flattened())
            {
                *sum += weights[0] * r + weights[1] * g + weights[2] * b;
            }
        }
        sums.iter().map(|[real, imaginary]| (real * real + imaginary * imaginary) / norm).fold(0.0, f32::max)
    }

    fn choose_cells(&mut self, seed: usize, usual_tint: [f32; 2]) {
        let tints = around(seed, SKIN_REACH).map(|block| self.blocks.tint(block));
        let skin_tint = tints.max_by(|a, b| a[0].total_cmp(&b[0])).unwrap_or(usual_tint);
        let difference = |tint: [f32; 2]| (tint[0] - skin_tint[0]).hypot(tint[1] - skin_tint[1]);
        let stands_out = difference(usual_tint) > 2.0 * SAME_TINT;
        let is_skin = |&block: &usize| {
            let is_core = around(seed, SKIN_REACH).any(|inner| inner == block);
            let pulses = is_core || self.scores[block] > CELL_SCORE_SHARE * self.scores[seed];
            self.scales[block] > 0.0
                && if stands_out { difference(self.blocks.tint(block)) < SAME_TINT } else { pulses }
        };
        let mut chosen: heapless::Vec<usize, { (2 * CELL_REACH + 1).pow(2) }> =
            around(seed, CELL_REACH).filter(is_skin).collect();
        chosen.sort_unstable_by(|&a, &b| self.scores[b].total_cmp(&self.scores[a]));
        chosen.truncate(SKIN_CELLS);
        // A block keeps its cell, and with it what the estimator has learned of its noise.
        self.cells = self.cells.map(|cell| cell.filter(|block| chosen.contains(block)));
        for &block in &chosen {
            if !self.cells.contains(&Some(block)) {
                let quarter = usize::from(block % SKIN_GRID.0 > seed % SKIN_GRID.0)
                    + 2 * usize::from(block / SKIN_GRID.0 > seed / SKIN_GRID.0);
                let free = (0..SKIN_CELLS).filter(|&cell| self.cells[cell].is_none());
                if let Some(cell) = free.min_by_key(|&cell| CELL_REGIONS[cell] != quarter) {
                    self.cells[cell] = Some(block);
                }
            }
        }
    }
}

/// The blocks within `reach` of one, itself included.
fn around(block: usize, reach: usize) -> impl Iterator<Item = usize> {
    let span = move |middle: usize, count: usize| middle.saturating_sub(reach)..count.min(middle + reach + 1);
    span(block / SKIN_GRID.0, SKIN_GRID.1).flat_map(move |row| {
        span(block % SKIN_GRID.0, SKIN_GRID.0).map(move |column| row * SKIN_GRID.0 + column)
    })
}
