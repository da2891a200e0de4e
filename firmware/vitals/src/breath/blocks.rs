//! A set of a grid's blocks.

use std::ops::{BitAnd, BitOr, Not};

use memory_layout::capacity::MOTION_BLOCKS;
use memory_layout::{BlockGrid, FaceBox};

const WORDS: usize = MOTION_BLOCKS.div_ceil(64);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Blocks([u64; WORDS]);

impl Blocks {
    pub const NONE: Self = Self([0; WORDS]);

    pub fn all(grid: &BlockGrid) -> Self {
        (0..grid.count()).collect()
    }

    /// Those whose middle passes the test.
    pub fn placed(grid: &BlockGrid, test: impl Fn([f32; 2]) -> bool) -> Self {
        (0..grid.count()).filter(|&block| test(grid.place(block).centre())).collect()
    }

    pub fn has(&self, block: usize) -> bool {
        self.0[block / 64] >> (block % 64) & 1 == 1
    }

    pub fn add(&mut self, block: usize) {
        self.0[block / 64] |= 1 << (block % 64);
    }

    pub fn count(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub fn iter(self) -> impl Iterator<Item = usize> + Clone {
        self.0.into_iter().enumerate().flat_map(|(index, word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests.take_while(|&rest| rest != 0).map(move |rest| 64 * index + rest.trailing_zeros() as usize)
        })
    }

    /// With all that are within `reach` of them.
    pub fn widened(self, grid: &BlockGrid, reach: usize) -> Self {
        self.iter().flat_map(|block| grid.around(block, reach)).collect()
    }

    /// Those that can be reached from `start` in steps of up to `reach`.
    pub fn joined_to(self, start: Self, grid: &BlockGrid, reach: usize) -> Self {
        let (mut joined, mut front) = (Self::NONE, start & self);
        while front.count() > 0 {
            joined = joined | front;
            front = front.widened(grid, reach) & self & !joined;
        }
        joined
    }

    /// Whether any lies at the picture's edge.
    pub fn touches_edge(self, grid: &BlockGrid) -> bool {
        self.iter().any(|block| grid.around(block, 1).count() < 9)
    }

    /// The box around them.
    pub fn bounds(self, grid: &BlockGrid) -> FaceBox {
        let around = |a: FaceBox, b: FaceBox| {
            let (x, y) = (a.x.min(b.x), a.y.min(b.y));
            let (right, bottom) = ((a.x + a.width).max(b.x + b.width), (a.y + a.height).max(b.y + b.height));
            FaceBox { x, y, width: right - x, height: bottom - y }
        };
        self.iter().map(|block| grid.place(block)).reduce(around).unwrap_or_default()
    }
}

impl FromIterator<usize> for Blocks {
    fn from_iter<I: IntoIterator<Item = usize>>(blocks: I) -> Self {
        let mut set = Self::NONE;
        blocks.into_iter().for_each(|block| set.add(block));
        set
    }
}

impl BitOr for Blocks {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }
}

impl BitAnd for Blocks {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & other.0[word]))
    }
}

/// It includes blocks beyond the grid, and so is only of use with `&`.
impl Not for Blocks {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0.map(|word| !word))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_join_across_a_gap_only_within_reach() {
        let grid = BlockGrid::over(640, 480);
        let set = Blocks::from_iter([63, 64, 66, 299]);
        let joined = |reach| Vec::from_iter(set.joined_to(Blocks::from_iter([63]), &grid, reach).iter());
        assert_eq!((joined(1), joined(2)), (vec![63, 64], vec![63, 64, 66]));
        assert_eq!(set.bounds(&grid), FaceBox { x: 96.0, y: 96.0, width: 544.0, height: 384.0 });
    }
}
