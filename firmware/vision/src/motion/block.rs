//! One Lucas-Kanade step in one block. The light's level and gain are fitted with it, so a lamp moves nothing.

use memory_layout::{BLOCK_SIDE, BlockMotion};
use wide::{f32x8, i16x16, i32x8};

use super::TEMPLATE_PICTURES;
use super::small::{Block, GAIN};

const PIXELS: f32 = ((BLOCK_SIDE - 2) * (BLOCK_SIDE - 2)) as f32;
/// The sum's values, and a picture's, over the camera's.
const SUM_GAIN: f32 = (GAIN * TEMPLATE_PICTURES) as f32;
const PICTURE_GAIN: f32 = GAIN as f32;
/// A shift along an edge is damped by this share of the texture, and any shift by this mean squared slope.
const EDGE_DAMPING: f32 = 0.05;
const FLAT_DAMPING: f32 = 0.02;

/// What a block looks like, as far as the fit needs it. Means are over its pixels, in the camera's code values.
pub struct Template {
    /// Taken from the sum's values, to keep their products small.
    centre: i16,
    /// The means of the centred brightness and of its slopes across and down.
    means: [f32; 3],
    variance: f32,
    /// How far each slope goes with the brightness.
    with_level: [f32; 2],
    /// Turns the change's covariances with the slopes into a shift.
    inverse: [[f32; 2]; 2],
    response: [[f32; 2]; 2],
    texture: f32,
}

/// The rows and the columns that have a neighbour on each side. Only they are fitted.
const ROWS: std::ops::Range<usize> = 1..BLOCK_SIDE - 1;
const COLUMNS: i16x16 = i16x16::from_array([0, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, 0]);

#[inline(always)]
fn row_at(block: &Block, start: usize) -> i16x16 {
    block.as_flattened()[start..].first_chunk().map_or(i16x16::ZERO, |row| (*row).into())
}

/// The centred brightness of a row, and twice its slopes.
#[inline(always)]
fn terms(sum: &Block, row: usize, centre: i16) -> [i16x16; 3] {
    let start = row * BLOCK_SIDE;
    let slope = |step: usize| row_at(sum, start + step) - row_at(sum, start - step);
    [row_at(sum, start) - i16x16::splat(centre), slope(1), slope(BLOCK_SIDE)]
}

/// The sizes of those terms, for each code value.
const TERM_GAINS: [f32; 3] = [SUM_GAIN, 2.0 * SUM_GAIN, 2.0 * SUM_GAIN];

#[inline(always)]
fn mean(sums: i32x8) -> f32 {
    f32x8::from_i32x8(sums).reduce_add() / PIXELS
}

impl Template {
    pub fn new(sum: &Block) -> Self {
        const PAIRS: [[usize; 2]; 6] = [[0, 0], [0, 1], [0, 2], [1, 1], [1, 2], [2, 2]];
        let ones = COLUMNS & i16x16::splat(1);
        let centre = mean(ROWS.fold(i32x8::ZERO, |all, row| all + i16x16::from(sum[row]).dot(ones))) as i16;
        let (mut sums, mut products) = ([i32x8::ZERO; 3], [i32x8::ZERO; PAIRS.len()]);
        for row in ROWS {
            let terms = terms(sum, row, centre);
            for term in 0..3 {
                sums[term] += terms[term].dot(ones);
            }
            for (product, [a, b]) in products.iter_mut().zip(PAIRS) {
                *product += (terms[a] & COLUMNS).dot(terms[b]);
            }
        }
        let means: [f32; 3] = std::array::from_fn(|term| mean(sums[term]) / TERM_GAINS[term]);
        let [variance, level_x, level_y, xx, xy, yy] = std::array::from_fn(|pair| {
            let [a, b] = PAIRS[pair];
            mean(products[pair]) / (TERM_GAINS[a] * TERM_GAINS[b]) - means[a] * means[b]
        });
        let variance = variance.max(0.0) + FLAT_DAMPING;
        let with_level = [level_x / variance, level_y / variance];
        let (xx, xy, yy) =
            (xx - with_level[0] * level_x, xy - with_level[0] * level_y, yy - with_level[1] * level_y);
        let damping = EDGE_DAMPING * (xx + yy).max(0.0) + FLAT_DAMPING;
        let determinant = (xx + damping) * (yy + damping) - xy * xy;
        let inverse =
            [[yy + damping, -xy], [-xy, xx + damping]].map(|row| row.map(|value| value / determinant));
        let response = inverse.map(|[x, y]| [x * xx + y * xy, x * xy + y * yy]);
        Self { centre, means, variance, with_level, inverse, response, texture: (xx + yy).max(0.0).sqrt() }
    }

    pub fn motion(&self, [sum, before, now]: [&Block; 3]) -> BlockMotion {
        let (mut changes, mut squares, mut products) = (i16x16::ZERO, i32x8::ZERO, [i32x8::ZERO; 3]);
        for row in ROWS {
            let change = (i16x16::from(now[row]) - i16x16::from(before[row])) & COLUMNS;
            (changes, squares) = (changes + change, squares + change.dot(change));
            let [level, across, down] = terms(sum, row, self.centre);
            products = [
                products[0] + level.dot(change),
                products[1] + across.dot(change),
                products[2] + down.dot(change),
            ];
        }
        let change = mean(changes.dot(i16x16::splat(1))) / PICTURE_GAIN;
        let [with_level, across, down]: [f32; 3] = std::array::from_fn(|term| {
            mean(products[term]) / (PICTURE_GAIN * TERM_GAINS[term]) - change * self.means[term]
        });
        let [across, down] =
            [across - self.with_level[0] * with_level, down - self.with_level[1] * with_level];
        let shift = self.inverse.map(|[x, y]| -(x * across + y * down));
        let explained = with_level * with_level / self.variance - shift[0] * across - shift[1] * down;
        BlockMotion {
            shift,
            response: self.response,
            texture: self.texture,
            level: f32::from(self.centre) / SUM_GAIN + self.means[0],
            contrast: self.variance.sqrt(),
            unexplained: (mean(squares) / PICTURE_GAIN.powi(2) - change * change - explained).max(0.0).sqrt(),
        }
    }
}
