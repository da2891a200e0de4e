//! The shrunken grey picture.

use memory_layout::capacity::MOTION_BLOCKS;
use memory_layout::{BLOCK_SIDE, BlockGrid, Plane};
use wide::i16x16;

use crate::pyramid::add_row;

/// Its values are this many times the camera's, which keeps what averaging gains.
pub const GAIN: i16 = 4;
/// The most that a grid needs: a single row of blocks has the longest rim.
const MOST_PIXELS: usize = (MOTION_BLOCKS * BLOCK_SIDE + 2) * (BLOCK_SIDE + 2);

/// A grid's pixels, within a rim of one that repeats their edge, so that each has four neighbours.
pub struct Small {
    pixels: Vec<i16>,
    pub stride: usize,
}

impl Small {
    pub fn new() -> Self {
        Self { pixels: Vec::with_capacity(MOST_PIXELS), stride: 0 }
    }

    /// Where the first pixel of the block in this column and row lies.
    pub fn start_of(&self, [column, row]: [usize; 2]) -> usize {
        (1 + row * BLOCK_SIDE) * self.stride + 1 + column * BLOCK_SIDE
    }

    /// One row of a block.
    #[inline(always)]
    pub fn row_at(&self, start: usize) -> i16x16 {
        self.pixels[start..][..BLOCK_SIDE].first_chunk().map_or(i16x16::ZERO, |row| (*row).into())
    }

    pub fn fill(&mut self, luma: &Plane<'_>, grid: &BlockGrid, column_sums: &mut [u16]) {
        let (width, height, shrink) = (grid.columns * BLOCK_SIDE, grid.rows * BLOCK_SIDE, grid.shrink);
        self.stride = width + 2;
        self.pixels.resize(self.stride * (height + 2), 0);
        let sums = &mut column_sums[..width * shrink];
        for (row, pixels) in self.pixels.chunks_exact_mut(self.stride).skip(1).take(height).enumerate() {
            sums.fill(0);
            for y in (grid.corner[1] + row * shrink..).take(shrink) {
                add_row(sums, &luma.row(y)[grid.corner[0] * luma.step..], luma.step);
            }
            match shrink {
                1 => average_columns(sums, 1, &mut pixels[1..]),
                2 => average_columns(sums, 2, &mut pixels[1..]),
                4 => average_columns(sums, 4, &mut pixels[1..]),
                _ => average_columns(sums, shrink, &mut pixels[1..]),
            }
            (pixels[0], pixels[width + 1]) = (pixels[1], pixels[width]);
        }
        self.pixels.copy_within(self.stride..2 * self.stride, 0);
        self.pixels.copy_within(height * self.stride..(height + 1) * self.stride, (height + 1) * self.stride);
    }

    /// Becomes `other`, so many times over.
    pub fn set(&mut self, other: &Self, times: i16) {
        self.stride = other.stride;
        self.pixels.clear();
        self.pixels.extend(other.pixels.iter().map(|value| value.wrapping_mul(times)));
    }

    pub fn add(&mut self, other: &Self) {
        self.pixels.iter_mut().zip(&other.pixels).for_each(|(sum, value)| *sum = sum.wrapping_add(*value));
    }
}

/// Always inlined, so that a constant `shrink` turns the division into a shift.
#[inline(always)]
fn average_columns(sums: &[u16], shrink: usize, pixels: &mut [i16]) {
    let area = (shrink * shrink) as u32;
    for (pixel, block) in pixels.iter_mut().zip(sums.chunks_exact(shrink)) {
        let sum = block.iter().fold(0u32, |sum, &column| sum.wrapping_add(column.into()));
        *pixel = (sum.wrapping_mul(GAIN as u32).wrapping_add(area / 2) / area) as i16;
    }
}
