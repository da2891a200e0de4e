//! A small luma pyramid around one face. Its size is fixed, so tracking costs the same at any resolution.

use memory_layout::Plane;
use memory_layout::capacity::TRACKING_PATCH_PX;
use wide::{u8x16, u16x16};

use crate::geometry::{Point, Similarity};

pub const LEVELS: usize = 3;
/// A face is shrunk by a whole factor until it is at most this wide, which leaves room for it to move.
const MAX_FACE_PX: f32 = 76.0;
/// Up to this many rows of bytes add up within 16 bits.
const MAX_SHRINK: usize = 128;

/// One square level.
pub struct Level {
    pub side: usize,
    pub pixels: Vec<f32>,
    /// From this level's pixels to the frame's.
    pub to_frame: Similarity,
}

pub struct Pyramid {
    /// Finest first.
    pub levels: [Level; LEVELS],
    /// Frame pixels per finest pixel.
    pub shrink: usize,
    column_sums: Vec<u16>,
}

pub fn shrink_for(face_width_px: f32) -> usize {
    ((face_width_px / MAX_FACE_PX).ceil() as usize).clamp(1, MAX_SHRINK)
}

impl Pyramid {
    pub fn new() -> Self {
        let level = |index: usize| {
            let side = TRACKING_PATCH_PX >> index;
            Level { side, pixels: vec![0.0; side * side], to_frame: Similarity::IDENTITY }
        };
        Self {
            levels: std::array::from_fn(level),
            shrink: 1,
            column_sums: vec![0; TRACKING_PATCH_PX * MAX_SHRINK],
        }
    }

    /// Fills the pyramid from the part of the frame around `centre`. Beyond the frame, its edge repeats.
    pub fn fill(&mut self, luma: &Plane<'_>, centre: Point, shrink: usize) {
        // On a common grid, a still face gives identical pixels in one frame's pyramid and the next's.
        let grid = (shrink << (LEVELS - 1)) as f32;
        let half = (TRACKING_PATCH_PX * shrink / 2) as f32;
        let corner = Point::from([centre.x, centre.y].map(|middle| ((middle - half) / grid).round() * grid));
        self.shrink = shrink;
        for (index, level) in self.levels.iter_mut().enumerate() {
            level.to_frame = Similarity::new(corner, (shrink << index) as f32, 0.0);
        }
        let sums = &mut self.column_sums[..TRACKING_PATCH_PX * shrink];
        for (row, pixels) in self.levels[0].pixels.chunks_exact_mut(TRACKING_PATCH_PX).enumerate() {
            sum_rows(luma, corner.x as isize, corner.y as isize + (row * shrink) as isize, shrink, sums);
            match shrink {
                1 => average_columns(sums, 1, pixels),
                2 => average_columns(sums, 2, pixels),
                3 => average_columns(sums, 3, pixels),
                4 => average_columns(sums, 4, pixels),
                _ => average_columns(sums, shrink, pixels),
            }
        }
        for index in 1..LEVELS {
            let (finer, coarser) = self.levels.split_at_mut(index);
            halve(&finer[index - 1], &mut coarser[0]);
        }
    }
}

fn sum_rows(luma: &Plane<'_>, left: isize, top: isize, rows: usize, sums: &mut [u16]) {
    let before = (-left).clamp(0, sums.len() as isize - 1) as usize;
    let first = left.clamp(0, luma.width as isize - 1) as usize;
    let end = sums.len().min(before + luma.width - first);
    let inside = &mut sums[before..end];
    inside.fill(0);
    for y in top..top + rows as isize {
        let row = &luma.row(y.clamp(0, luma.height as isize - 1) as usize)[first * luma.step..];
        add_row(inside, row, luma.step);
    }
    let (left_edge, right_edge) = (sums[before], sums[end - 1]);
    sums[..before].fill(left_edge);
    sums[end..].fill(right_edge);
}

/// Adds a row's luma to the sums, sixteen values at a time.
#[inline(always)]
pub fn add_row(sums: &mut [u16], row: &[u8], step: usize) {
    let mut done = 0;
    let mut add = |sums: &mut [u16; 16], values: u16x16| {
        (*sums, done) = ((u16x16::from(*sums) + values).to_array(), done + 16)
    };
    let blocks = sums.as_chunks_mut().0.iter_mut();
    if step == 1 {
        blocks.zip(row.as_chunks().0).for_each(|(sums, bytes)| add(sums, u8x16::from(*bytes).into()));
    } else {
        // In YUYV, luma is the low byte of each pair.
        let pairs = row.as_chunks().0.as_chunks::<16>().0;
        blocks.zip(pairs).for_each(|(sums, pairs)| {
            add(sums, u16x16::from(pairs.map(u16::from_le_bytes)) & u16x16::splat(0xff))
        });
    }
    let rest = row.get(done * step..).unwrap_or_default();
    sums[done..].iter_mut().zip(rest.iter().step_by(step)).for_each(|(sum, &value)| *sum += u16::from(value));
}

/// Always inlined, so that a constant `shrink` unrolls the inner sum.
#[inline(always)]
fn average_columns(sums: &[u16], shrink: usize, pixels: &mut [f32]) {
    let scale = ((shrink * shrink) as f32).recip();
    for (pixel, block) in pixels.iter_mut().zip(sums.chunks_exact(shrink)) {
        *pixel = block.iter().map(|&sum| i32::from(sum)).sum::<i32>() as f32 * scale;
    }
}

fn halve(finer: &Level, coarser: &mut Level) {
    for (pixels, pair) in
        coarser.pixels.chunks_exact_mut(coarser.side).zip(finer.pixels.chunks_exact(2 * finer.side))
    {
        let (upper, lower) = pair.split_at(finer.side);
        for ((pixel, [a, b]), [c, d]) in pixels.iter_mut().zip(upper.as_chunks().0).zip(lower.as_chunks().0) {
            *pixel = (a + b + c + d) * 0.25;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use memory_layout::{Colorimetry, Frame, FrameFormat, PixelLayout};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 40, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn each_pixel_is_the_mean_of_the_block_it_covers_even_off_the_frame(
            x in -500f32..700.0, y in -300f32..500.0, shrink in 1usize..6, packed: bool,
        ) {
            let layout = if packed { PixelLayout::Yuyv } else { PixelLayout::Grey };
            let format = FrameFormat::new(layout, 201, 150, Colorimetry::JPEG).unwrap();
            let bytes: Vec<u8> = (0..format.byte_len()).map(|i| (i * i / 7 % 251) as u8).collect();
            let luma = Frame::new(format, &bytes, 0.0).unwrap().luma();
            let mut pyramid = Pyramid::new();
            pyramid.fill(&luma, Point::new(x, y), shrink);
            for level in &pyramid.levels {
                let block = level.to_frame.scale() as usize;
                for index in (0..level.pixels.len()).step_by(37) {
                    let corner = level.to_frame.apply(Point::new((index % level.side) as f32, (index / level.side) as f32));
                    let at = |i: usize| luma.under_pixel((corner.x + (i % block) as f32) as usize, (corner.y + (i / block) as f32) as usize);
                    let plain = (0..block * block).map(|i| f32::from(at(i))).sum::<f32>() / (block * block) as f32;
                    prop_assert!((level.pixels[index] - plain).abs() < 0.01);
                }
            }
        }
    }
}
