//! Reads eight places of a frame at once, for cutting scaled and turned pictures out of it.

use wide::f32x8;

use crate::{Frame, Plane};

/// Pixels per vector.
pub const LANES: usize = 8;

/// A frame, ready to be read between its pixels.
pub struct Resizer<'a> {
    luma: Plane<'a>,
    chroma: Option<[Plane<'a>; 2]>,
    /// R, G and B at code values of zero, and their change with Y, Cb and Cr.
    black: [f32; 3],
    slopes: [[f32; 3]; 3],
}

impl<'a> Resizer<'a> {
    /// Prepares to read `frame`.
    pub fn new(frame: &Frame<'a>) -> Self {
        let to_rgb = |yuv| frame.format().colorimetry().to_rgb(yuv);
        let black = to_rgb([0.0; 3]);
        let slope = |component: usize| {
            let full = to_rgb(std::array::from_fn(|index| if index == component { 256.0 } else { 0.0 }));
            [0, 1, 2].map(|colour| (full[colour] - black[colour]) / 256.0)
        };
        Self { luma: frame.luma(), chroma: frame.chroma(), black, slopes: [0, 1, 2].map(slope) }
    }

    /// R, G and B in 0-255, unclamped, at eight places a `step` apart, and one for each place inside the frame.
    /// Luma is interpolated bilinearly. Outside the frame all four are zero.
    #[inline]
    pub fn along(&self, start: [f32; 2], step: [f32; 2]) -> ([f32x8; 3], f32x8) {
        let counting = f32x8::from([0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
        let axis = |axis: usize, side: usize| {
            let at = counting * step[axis] + start[axis];
            let within = |at: f32x8| at.fast_max(f32x8::ZERO).fast_min(f32x8::splat((side - 1) as f32));
            let before = within(at - 0.5).fast_trunc_int();
            let is_inside = at.simd_ge(f32x8::ZERO) & at.simd_lt(f32x8::splat(side as f32));
            (
                before.to_array(),
                within(at - 0.5) - f32x8::from_i32x8(before),
                within(at).fast_trunc_int().to_array(),
                is_inside,
            )
        };
        let ((left, across, column, inside_x), (top, down, row, inside_y)) =
            (axis(0, self.luma.width), axis(1, self.luma.height));
        // Neither SSE2 nor NEON can gather, so the bytes are fetched one by one.
        let (mut corners, mut colours) = ([[0; LANES]; 4], [[128; LANES]; 2]);
        for lane in 0..LANES {
            for (corner, value) in
                corners.iter_mut().zip(self.luma.square(left[lane] as usize, top[lane] as usize))
            {
                corner[lane] = value.into();
            }
            for (colour, plane) in colours.iter_mut().zip(self.chroma.iter().flatten()) {
                colour[lane] = plane.under_pixel(column[lane] as usize, row[lane] as usize).into();
            }
        }
        let widened = |values: [i32; LANES]| f32x8::from_i32x8(values.into());
        let line = |first: usize| {
            widened(corners[first]) + (widened(corners[first + 1]) - widened(corners[first])) * across
        };
        let luma = line(0) + (line(2) - line(0)) * down;
        let (cb, cr) = (widened(colours[0]), widened(colours[1]));
        let (is_inside, [by_luma, by_cb, by_cr]) = (inside_x & inside_y, &self.slopes);
        let colour =
            |c: usize| (luma * by_luma[c] + cb * by_cb[c] + cr * by_cr[c] + self.black[c]) & is_inside;
        ([colour(0), colour(1), colour(2)], f32x8::ONE & is_inside)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Colorimetry, FrameFormat, PixelLayout};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    fn plain(frame: &Frame<'_>, x: f32, y: f32) -> [f32; 3] {
        if !frame.format().bounds().contains([x, y]) {
            return [0.0; 3];
        }
        let [cb, cr] = frame
            .chroma()
            .map_or([128; 2], |planes| planes.map(|plane| plane.under_pixel(x as usize, y as usize)));
        frame.format().colorimetry().to_rgb([frame.luma().interpolated([x, y]), cb.into(), cr.into()])
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn the_vector_kernel_agrees_with_one_pixel_at_a_time(
            layout in prop::sample::select(&[PixelLayout::I420, PixelLayout::Nv12, PixelLayout::Yuyv, PixelLayout::Grey][..]),
            start in [-5f32..25.0, -5f32..18.0], step in [-3f32..3.0, -3f32..3.0],
        ) {
            let format = FrameFormat::new(layout, 21, 15, Colorimetry::SD_VIDEO).unwrap();
            let bytes: Vec<u8> = (0..format.byte_len()).map(|i| (i * i / 7 % 251) as u8).collect();
            let frame = Frame::new(format, &bytes, 0.0).unwrap();
            let (found, _) = Resizer::new(&frame).along(start, step);
            for lane in 0..LANES {
                let expected = plain(&frame, lane as f32 * step[0] + start[0], lane as f32 * step[1] + start[1]);
                prop_assert!(found.iter().zip(expected).all(|(found, expected)| (found.to_array()[lane] - expected).abs() < 0.01));
            }
        }
    }
}
