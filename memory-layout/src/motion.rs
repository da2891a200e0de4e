//! How each part of the picture has moved, which is all that is kept of a frame to find breathing in.

use crate::FaceBox;
use crate::capacity::MOTION_BLOCKS;

/// The side of a block, in the pixels of the shrunken picture. Every shift is in those pixels.
pub const BLOCK_SIDE: usize = 16;

/// Equal square blocks that cover a frame, but for a rim. They are numbered row by row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BlockGrid {
    /// Blocks across.
    pub columns: usize,
    /// Blocks down.
    pub rows: usize,
    /// The frame's pixels to one of the shrunken picture, each way.
    pub shrink: usize,
    /// The frame's pixels to the left of the first block, and above it.
    pub corner: [usize; 2],
}

impl BlockGrid {
    /// The finest grid of at most [`MOTION_BLOCKS`] blocks for a frame of this size. A tiny frame gets none.
    pub fn over(width: usize, height: usize) -> Self {
        let count = |side: usize, shrink: usize| side / (shrink * BLOCK_SIDE);
        let fits = |&shrink: &usize| count(width, shrink) * count(height, shrink) <= MOTION_BLOCKS;
        let shrink = (1..).find(fits).unwrap_or(1);
        let corner = [width, height].map(|side| side % (shrink * BLOCK_SIDE) / 2);
        Self { columns: count(width, shrink), rows: count(height, shrink), shrink, corner }
    }

    /// How many blocks there are.
    pub fn count(&self) -> usize {
        self.columns * self.rows
    }

    /// A block's column and row.
    pub fn position(&self, block: usize) -> [usize; 2] {
        [block % self.columns.max(1), block / self.columns.max(1)]
    }

    /// A block's place in the frame.
    pub fn place(&self, block: usize) -> FaceBox {
        let (side, position) = (self.shrink * BLOCK_SIDE, self.position(block));
        let [x, y] = [0, 1].map(|axis| (self.corner[axis] + side * position[axis]) as f32);
        FaceBox { x, y, width: side as f32, height: side as f32 }
    }

    /// The blocks within `reach` of one, itself included.
    pub fn around(&self, block: usize, reach: usize) -> impl Iterator<Item = usize> + Clone + use<> {
        let ([column, row], Self { columns, rows, .. }) = (self.position(block), *self);
        let span =
            move |middle: usize, count: usize| middle.saturating_sub(reach)..count.min(middle + reach + 1);
        span(row, rows).flat_map(move |row| span(column, columns).map(move |column| row * columns + column))
    }
}

/// One block's change since the frame before. Brightness is in code values, 0–255.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct BlockMotion {
    /// Across and down. A change in the light is no part of it.
    pub shift: [f32; 2],
    /// The `shift` that a true one of a pixel across, and one down, would give: an edge shows none along itself.
    pub response: [[f32; 2]; 2],
    /// The root mean square of its slope, per pixel. A shift's noise falls as this grows.
    pub texture: f32,
    /// Its mean brightness.
    pub level: f32,
    /// The deviation of its pixels from that.
    pub contrast: f32,
    /// The root mean square of the change that neither a shift nor the light explains.
    pub unexplained: f32,
}

/// The motion of a whole picture since the one before.
#[derive(Clone, Copy, Debug)]
pub struct MotionField<'a> {
    /// The frame's time.
    pub time_s: f64,
    /// Whether there was a picture just before. If not, nothing has moved.
    pub continues: bool,
    /// Where the blocks lie.
    pub grid: BlockGrid,
    /// One for each of them.
    pub blocks: &'a [BlockMotion],
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn every_block_lies_within_the_frame_and_none_is_wasted(width in 1usize..8192, height in 1usize..8192) {
            let grid = BlockGrid::over(width, height);
            prop_assert!(grid.count() <= MOTION_BLOCKS);
            prop_assert!(width.min(height) < 640 || grid.count() > MOTION_BLOCKS / 3, "{grid:?}");
            if let Some(last) = grid.count().checked_sub(1).map(|block| grid.place(block)) {
                prop_assert!(last.x + last.width <= width as f32 && last.y + last.height <= height as f32);
            }
        }
    }
}
