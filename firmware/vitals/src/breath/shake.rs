//! Takes out what moves the whole picture: a shaking mount, a rocked cot, a lens that hunts for focus.
//!
//! A torso may fill the picture too, but it does not move as one rigid piece. So the fitted motion is taken out only
//! while it explains nearly all the motion in most parts of the picture.

use dsp::linear::{dot, solve};
use memory_layout::{BlockMotion, MotionField};

use super::tuning::TUNING;

const COLUMNS: usize = 4;
const ROWS: usize = 3;
const SECTORS: usize = COLUMNS * ROWS;
/// With fewer sectors that show any motion, a camera cannot be told from a body.
const LEAST_SECTORS: usize = 7;
/// A sector needs about this many well-textured blocks.
const LEAST_WEIGHT: f32 = 1.0;
/// A block counts for half at this texture, more so in noise.
const HALF_TEXTURE: f32 = 1.5;
/// What is kept from one field to the next: of a position, and of its power.
const POSITION_MEMORY: f32 = 0.8;
const POWER_MEMORY: f32 = 0.95;

/// A shift across and down, a zoom and a turn; the last two as the shift that they give at the picture's edge.
pub type Rigid = [f32; 4];

/// The shifts across and down that each part of a [`Rigid`] motion gives a block.
pub fn shifts_of(field: &MotionField<'_>, block: usize) -> [Rigid; 2] {
    let (grid, [column, row]) = (field.grid, field.grid.position(block));
    let half = grid.columns.max(grid.rows) as f32 / 2.0;
    let [x, y] = [(column, grid.columns), (row, grid.rows)]
        .map(|(at, all)| (at as f32 + 0.5 - all as f32 / 2.0) / half);
    field.blocks[block].response.map(|[a, b]| [a, b, a * x + b * y, b * x - a * y])
}

/// Means over a sector's blocks.
#[derive(Clone, Copy, Default)]
struct Sector {
    weight: f32,
    shift: [f32; 2],
    shifts_of: [Rigid; 2],
}

impl Sector {
    fn residual(&self, rigid: &Rigid) -> [f32; 2] {
        [0, 1].map(|axis| self.shift[axis] - dot(&self.shifts_of[axis], rigid))
    }
}

/// The recent power of a motion.
#[derive(Clone, Copy, Default)]
struct Power {
    position: [f32; 2],
    mean: f32,
}

impl Power {
    fn add(&mut self, step: [f32; 2]) {
        self.position = [0, 1].map(|axis| POSITION_MEMORY * self.position[axis] + step[axis]);
        self.mean = POWER_MEMORY * self.mean + dot(&self.position, &self.position);
    }
}

#[derive(Default)]
pub struct Shake {
    /// Of each sector's motion, and of what the fit leaves of it.
    powers: [[Power; 2]; SECTORS],
}

impl Shake {
    /// The camera's motion in this field, if it is moving.
    pub fn of(&mut self, field: &MotionField<'_>, noise: f32) -> Option<Rigid> {
        let sectors = sectors_of(field, noise);
        let mut used: heapless::Vec<&Sector, SECTORS> =
            sectors.iter().filter(|sector| sector.weight >= LEAST_WEIGHT).collect();
        let (count, rough) = (used.len(), fit(&used)?);
        let miss = |sector: &Sector| dot(&sector.residual(&rough), &sector.residual(&rough));
        used.sort_unstable_by(|a, b| miss(a).total_cmp(&miss(b)));
        let rigid = fit(&used[..count - count / 4])?;
        let mut agreeing = 0;
        for (sector, [all, left]) in sectors.iter().zip(&mut self.powers) {
            all.add(sector.shift);
            left.add(sector.residual(&rigid));
            agreeing +=
                usize::from(sector.weight >= LEAST_WEIGHT && left.mean < TUNING.unexplained_power * all.mean);
        }
        (count >= LEAST_SECTORS && agreeing as f32 >= TUNING.shaken_share * count as f32).then_some(rigid)
    }
}

fn sectors_of(field: &MotionField<'_>, noise: f32) -> [Sector; SECTORS] {
    let (mut sectors, half) = ([Sector::default(); SECTORS], (HALF_TEXTURE + noise).powi(4));
    for (block, &BlockMotion { shift, texture, .. }) in field.blocks.iter().enumerate() {
        let [column, row] = field.grid.position(block);
        let sector =
            &mut sectors[row * ROWS / field.grid.rows * COLUMNS + column * COLUMNS / field.grid.columns];
        let (weight, shifts) = (texture.powi(4) / (texture.powi(4) + half), shifts_of(field, block));
        sector.weight += weight;
        for axis in 0..2 {
            sector.shift[axis] += weight * shift[axis];
            sector.shifts_of[axis] =
                std::array::from_fn(|part| sector.shifts_of[axis][part] + weight * shifts[axis][part]);
        }
    }
    sectors.map(|Sector { weight, shift, shifts_of }| {
        let mean = |sum: f32| sum / weight.max(f32::EPSILON);
        Sector { weight, shift: shift.map(mean), shifts_of: shifts_of.map(|rigid| rigid.map(mean)) }
    })
}

fn fit(sectors: &[&Sector]) -> Option<Rigid> {
    let rows = || sectors.iter().flat_map(|sector| sector.shifts_of.into_iter().zip(sector.shift));
    let moments = std::array::from_fn(|a| {
        std::array::from_fn(|b| {
            rows().map(|(row, _)| row[a] * row[b]).sum::<f32>() + 1e-3 * f32::from(a == b)
        })
    });
    solve(&moments, &std::array::from_fn(|a| rows().map(|(row, shift)| row[a] * shift).sum()))
}
