//! The shrunken grey picture, block after block.

use memory_layout::capacity::MOTION_BLOCKS;
use memory_layout::{BLOCK_SIDE, BlockGrid, Plane};
use wide::u16x16;

use crate::pyramid::add_row;

/// Its values are this many times the camera's, which keeps what averaging gains.
pub const GAIN: i16 = 4;

/// One block's rows.
pub type Block = [[i16; BLOCK_SIDE]; BLOCK_SIDE];

pub struct Small(pub Vec<Block>);

impl Small {
    pub fn new() -> Self {
        Self(Vec::with_capacity(MOTION_BLOCKS))
    }

    pub fn fill(&mut self, luma: &Plane<'_>, grid: &BlockGrid, column_sums: &mut [u16]) {
        self.0.resize(grid.count(), Block::default());
        let (shrink, sums) = (grid.shrink, &mut column_sums[..grid.columns * BLOCK_SIDE * grid.shrink]);
        for y in 0..grid.rows * BLOCK_SIDE {
            let line =
                |below: usize| &luma.row(grid.corner[1] + y * shrink + below)[grid.corner[0] * luma.step..];
            let blocks = &mut self.0[y / BLOCK_SIDE * grid.columns..][..grid.columns];
            let rows = blocks.iter_mut().map(|block| &mut block[y % BLOCK_SIDE]);
            if (shrink, luma.step) == (2, 1) {
                halve([line(0), line(1)], rows);
                continue;
            }
            sums.fill(0);
            (0..shrink).for_each(|below| add_row(sums, line(below), luma.step));
            match shrink {
                1 => average_columns(sums, 1, rows),
                2 => average_columns(sums, 2, rows),
                4 => average_columns(sums, 4, rows),
                6 => average_columns(sums, 6, rows),
                _ => average_columns(sums, shrink, rows),
            }
        }
    }

    /// Becomes `other`, so many times over.
    pub fn set(&mut self, other: &Self, times: i16) {
        self.0.clone_from(&other.0);
        self.values().for_each(|value| *value = value.wrapping_mul(times));
    }

    pub fn add(&mut self, other: &Self) {
        let others = other.0.as_flattened().as_flattened();
        self.values().zip(others).for_each(|(sum, value)| *sum = sum.wrapping_add(*value));
    }

    fn values(&mut self) -> std::slice::IterMut<'_, i16> {
        self.0.as_flattened_mut().as_flattened_mut().iter_mut()
    }
}

/// The usual case, in which the sum of four bytes is already the value.
#[inline(always)]
fn halve<'a>([upper, lower]: [&[u8]; 2], rows: impl Iterator<Item = &'a mut [i16; BLOCK_SIDE]>) {
    let [upper, lower] = [upper, lower].map(|line| line.as_chunks::<2>().0.as_chunks::<BLOCK_SIDE>().0);
    let both = |pairs: &[[u8; 2]; BLOCK_SIDE]| {
        let pairs = u16x16::from(std::array::from_fn(|lane| u16::from_le_bytes(pairs[lane])));
        (pairs & u16x16::splat(0xff)) + (pairs >> 8u32)
    };
    for (row, (upper, lower)) in rows.zip(upper.iter().zip(lower)) {
        let sums: u16x16 = both(upper) + both(lower);
        *row = std::array::from_fn(|lane| sums.as_array()[lane] as i16);
    }
}

/// Always inlined, so that a constant `shrink` unrolls the inner sum and spares the division.
#[inline(always)]
fn average_columns<'a>(sums: &[u16], shrink: usize, rows: impl Iterator<Item = &'a mut [i16; BLOCK_SIDE]>) {
    let area = (shrink * shrink) as u32;
    for (row, sums) in rows.zip(sums.chunks_exact(BLOCK_SIDE * shrink)) {
        for (pixel, columns) in row.iter_mut().zip(sums.chunks_exact(shrink)) {
            let sum = columns.iter().fold(0u32, |sum, &column| sum.wrapping_add(column.into()));
            *pixel = (sum.wrapping_mul(GAIN as u32).wrapping_add(area / 2) / area) as i16;
        }
    }
}
