//! The mean colour of a box, straight from the camera's planes.
//!
//! Pixels on the edge count by the share that the box covers, so the mean varies smoothly as a face drifts.

use memory_layout::{FaceBox, Frame, Plane};
use wide::{f32x8, i32x8, u8x16, u16x16};

/// A large box skips rows beyond this many: its noise is already far below the pulse.
const MAX_ROWS: usize = 48;

/// R, G and B in 0–255, or `None` if less than half of the box is in the frame.
pub fn mean_rgb(frame: &Frame<'_>, area: &FaceBox) -> Option<[f32; 3]> {
    let format = frame.format();
    let visible = area.intersection(&format.bounds());
    (visible.area() >= (area.area() / 2.0).max(1.0)).then(|| {
        let [cb, cr] = frame.chroma().map_or([128.0; 2], |planes| planes.map(|plane| mean(&plane, &visible)));
        format.colorimetry().to_rgb([mean(&frame.luma(), &visible), cb, cr])
    })
}

/// The values that a stretch of one axis touches, and how much of the outer two it leaves out.
struct Span {
    first: usize,
    last: usize,
    cut_first: f32,
    cut_last: f32,
}

impl Span {
    fn new(start: f32, length: f32, shift: u32, count: usize) -> Self {
        let scale = (1 << shift) as f32;
        let (start, end) = (start / scale, (start + length) / scale);
        let (first, last) = ((start as usize).min(count - 1), (end as usize).min(count - 1));
        Self { first, last, cut_first: start - first as f32, cut_last: (last + 1) as f32 - end }
    }

    fn length(&self) -> f32 {
        (self.last + 1 - self.first) as f32 - self.cut_first - self.cut_last
    }
}

/// Sixteen bytes. Beyond the frame's last they are zeros.
#[inline(always)]
fn load(bytes: &[u8], start: usize) -> u16x16 {
    match bytes[start..].first_chunk() {
        Some(chunk) => u8x16::from(*chunk).into(),
        None => padded(&bytes[start..]),
    }
}

#[cold]
fn padded(bytes: &[u8]) -> u16x16 {
    u8x16::from(std::array::from_fn(|lane| bytes.get(lane).copied().unwrap_or(0))).into()
}

/// Sums sixteen columns of bytes at a time, and then weighs each column; the bytes of another component, or of
/// the next row, weigh nothing.
fn mean(plane: &Plane<'_>, area: &FaceBox) -> f32 {
    let across = Span::new(area.x, area.width, plane.shift[0], plane.width);
    let down = Span::new(area.y, area.height, plane.shift[1], plane.height);
    // Rows go in bands of a fixed grid, each stood for by its first, so that skipping keeps the mean smooth.
    let band = (down.length() as usize).div_ceil(MAX_ROWS).max(1);
    let (first_row, last_row) = (down.first / band * band, down.last / band * band);
    let above = ((down.first - first_row) as f32 + down.cut_first) / band as f32;
    let below = ((last_row + band - down.last - 1) as f32 + down.cut_last) / band as f32;

    let (first, last) = (across.first * plane.step, across.last * plane.step);
    let counting = f32x8::from([0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]) * (plane.step as f32).recip();
    let is_own = f32x8::from(std::array::from_fn(|lane| f32::from(lane & (plane.step - 1) == 0)));
    let ((bytes, stride), mut total) = (plane.rows(), 0.0);
    for start in (first..=last).step_by(16) {
        let (top, bottom, mut sums) = (first_row * stride + start, last_row * stride + start, u16x16::ZERO);
        let mut at = top;
        while at <= bottom {
            (sums, at) = (sums + load(bytes, at), at + band * stride);
        }
        let (sums, top, bottom) = (halves(sums), halves(load(bytes, top)), halves(load(bytes, bottom)));
        for half in 0..2 {
            let column = counting + ((start - first + 8 * half) / plane.step) as f32;
            let covered = (column + 1.0).fast_min((across.cut_first + across.length()).into())
                - column.fast_max(across.cut_first.into());
            let columns = sums[half] - top[half] * above - bottom[half] * below;
            total += f64::from((columns * covered.fast_max(f32x8::ZERO) * is_own).reduce_add());
        }
    }
    (total / f64::from(across.length() * down.length() / band as f32)) as f32
}

#[inline(always)]
fn halves(values: u16x16) -> [f32x8; 2] {
    let values = values.to_array();
    let half = |lanes: &[u16; 8]| f32x8::from_i32x8(i32x8::from_u16x8((*lanes).into()));
    let (halves, _) = values.as_chunks();
    [half(&halves[0]), half(&halves[1])]
}

#[cfg(test)]
mod tests {
    use super::*;
    use memory_layout::{Colorimetry, FrameFormat, PixelLayout};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn the_mean_weighs_each_pixel_by_its_coverage_in_every_layout(
            layout in prop::sample::select(&[PixelLayout::I420, PixelLayout::Nv12, PixelLayout::Yuyv, PixelLayout::Grey][..]),
            x in -3f32..40.0, y in -3f32..30.0, side in 12f32..20.0,
        ) {
            let format = FrameFormat::new(layout, 51, 41, Colorimetry::SD_VIDEO).unwrap();
            let bytes: Vec<u8> = (0..format.byte_len()).map(|i| (i * i / 7 % 251) as u8).collect();
            let frame = Frame::new(format, &bytes, 0.0).unwrap();
            let area = FaceBox { x, y, width: side, height: side };
            let (mut plain, mut covered) = ([0.0; 3], 0.0);
            for (column, row) in (0..51 * 41).map(|i| (i % 51, i / 51)) {
                let share = area.intersection(&FaceBox { x: column as f32, y: row as f32, width: 1.0, height: 1.0 }).area();
                plain.iter_mut().zip(frame.rgb_at(column, row)).for_each(|(sum, value)| *sum += share * value);
                covered += share;
            }
            let found = mean_rgb(&frame, &area);
            prop_assert_eq!(found.is_some(), covered >= area.area() / 2.0);
            for (found, plain) in found.into_iter().flatten().zip(plain) {
                prop_assert!((found - plain / covered).abs() < 0.01);
            }
        }
    }
}
