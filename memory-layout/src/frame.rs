//! Frames as cameras deliver them, and views of their planes that copy nothing.

use crate::capacity::MAX_FRAME_SIDE_PX;
use crate::{Coding, Colorimetry, FaceBox};

/// A camera that has given no frame for this long is dead. That is twenty frames at the lowest rate.
pub const CAMERA_TIMEOUT_S: f64 = 2.0;

/// How the 8-bit components lie in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PixelLayout {
    /// A luma plane, then half-size Cb and Cr planes at half the stride.
    I420,
    /// A luma plane, then a half-height plane of Cb, Cr pairs.
    Nv12,
    /// Y, Cb, Y, Cr for each two pixels.
    Yuyv,
    /// Luma alone.
    Grey,
}

impl PixelLayout {
    fn row_bytes(self, width: usize) -> usize {
        match self {
            Self::I420 | Self::Grey => width,
            Self::Nv12 => width.next_multiple_of(2),
            Self::Yuyv => 2 * width.next_multiple_of(2),
        }
    }
}

/// Why bytes cannot be taken as a frame.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum FormatError {
    /// A side is zero or beyond [`MAX_FRAME_SIDE_PX`].
    #[error("a frame of {0}×{1} pixels is not supported: each side must be 1 to {MAX_FRAME_SIDE_PX}")]
    Size(usize, usize),
    /// The stride cannot belong to rows of this width.
    #[error("a stride of {0} bytes does not fit rows of {1} bytes")]
    Stride(usize, usize),
    /// The buffer ends before the frame does.
    #[error("a frame has {0} bytes where its format needs {1}")]
    Short(usize, usize),
}

/// A frame's size, layout and colour coding, known to be consistent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameFormat {
    layout: PixelLayout,
    width: usize,
    height: usize,
    stride: usize,
    colorimetry: Colorimetry,
}

impl FrameFormat {
    /// A format whose rows are not padded.
    pub fn new(
        layout: PixelLayout,
        width: usize,
        height: usize,
        colorimetry: Colorimetry,
    ) -> Result<Self, FormatError> {
        if ![width, height].iter().all(|side| (1..=MAX_FRAME_SIDE_PX).contains(side)) {
            return Err(FormatError::Size(width, height));
        }
        Ok(Self { layout, width, height, stride: layout.row_bytes(width), colorimetry })
    }

    /// The same format with `stride` bytes from one luma row to the next.
    pub fn with_stride(self, stride: usize) -> Result<Self, FormatError> {
        let row_bytes = self.layout.row_bytes(self.width);
        if !(row_bytes..=4 * MAX_FRAME_SIDE_PX).contains(&stride) {
            return Err(FormatError::Stride(stride, row_bytes));
        }
        Ok(Self { stride, ..self })
    }

    /// The same format with another colour coding.
    pub fn with_colorimetry(self, colorimetry: Colorimetry) -> Self {
        Self { colorimetry, ..self }
    }

    /// Width in pixels.
    pub fn width(&self) -> usize {
        self.width
    }

    /// Height in pixels.
    pub fn height(&self) -> usize {
        self.height
    }

    /// The whole frame as a box.
    pub fn bounds(&self) -> FaceBox {
        FaceBox { x: 0.0, y: 0.0, width: self.width as f32, height: self.height as f32 }
    }

    /// How code values map to RGB.
    pub fn colorimetry(&self) -> Colorimetry {
        self.colorimetry
    }

    /// The bytes that one frame takes.
    pub fn byte_len(&self) -> usize {
        let chroma_rows = self.height.div_ceil(2);
        self.stride * self.height
            + match self.layout {
                PixelLayout::I420 => 2 * self.stride.div_ceil(2) * chroma_rows,
                PixelLayout::Nv12 => self.stride * chroma_rows,
                PixelLayout::Yuyv | PixelLayout::Grey => 0,
            }
    }
}

/// One picture and the time at which it was taken.
#[derive(Clone, Copy)]
pub struct Frame<'a> {
    format: FrameFormat,
    bytes: &'a [u8],
    /// Seconds on the source's own clock.
    pub time_s: f64,
    /// What its decoder says of it, if it had one.
    pub coding: Coding,
}

impl<'a> Frame<'a> {
    /// Views `bytes` as a frame; any bytes beyond it are ignored.
    pub fn new(format: FrameFormat, bytes: &'a [u8], time_s: f64) -> Result<Self, FormatError> {
        let needed = format.byte_len();
        let bytes = bytes.get(..needed).ok_or(FormatError::Short(bytes.len(), needed))?;
        Ok(Self { format, bytes, time_s, coding: Coding::default() })
    }

    /// The frame's format.
    pub fn format(&self) -> FrameFormat {
        self.format
    }

    /// The frame's bytes, padding included.
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// The luma plane.
    pub fn luma(&self) -> Plane<'a> {
        let FrameFormat { layout, width, height, stride, .. } = self.format;
        let step = if layout == PixelLayout::Yuyv { 2 } else { 1 };
        Plane { bytes: self.bytes, width, height, stride, step, shift: [0, 0] }
    }

    /// The Cb and Cr planes, unless the frame is grey.
    pub fn chroma(&self) -> Option<[Plane<'a>; 2]> {
        let FrameFormat { layout, width, height, stride, .. } = self.format;
        let luma_len = stride * height;
        let (starts, stride, step, row_shift) = match layout {
            PixelLayout::I420 => {
                let half = stride.div_ceil(2);
                ([luma_len, luma_len + half * height.div_ceil(2)], half, 1, 1)
            }
            PixelLayout::Nv12 => ([luma_len, luma_len + 1], stride, 2, 1),
            PixelLayout::Yuyv => ([1, 3], stride, 4, 0),
            PixelLayout::Grey => return None,
        };
        Some(starts.map(|start| Plane {
            bytes: &self.bytes[start..],
            width: width.div_ceil(2),
            height: height.div_ceil(1 << row_shift),
            stride,
            step,
            shift: [1, row_shift],
        }))
    }

    /// One pixel as RGB in 0–255, unclamped. A place outside the frame gives the nearest edge.
    pub fn rgb_at(&self, x: usize, y: usize) -> [f32; 3] {
        let [cb, cr] = self.chroma().map_or([128; 2], |planes| planes.map(|plane| plane.under_pixel(x, y)));
        self.format.colorimetry.to_rgb([self.luma().under_pixel(x, y), cb, cr].map(f32::from))
    }
}

/// One component of a frame.
#[derive(Clone, Copy)]
pub struct Plane<'a> {
    bytes: &'a [u8],
    stride: usize,
    /// Values per row.
    pub width: usize,
    /// Rows.
    pub height: usize,
    /// Bytes from one value of a row to the next.
    pub step: usize,
    /// Base-2 logarithm of the subsampling, across and down.
    pub shift: [u32; 2],
}

impl<'a> Plane<'a> {
    /// Row `y`, from its first value to its last, [`step`](Self::step) bytes apart. `y` must be below `height`.
    #[inline]
    pub fn row(&self, y: usize) -> &'a [u8] {
        &self.bytes[y * self.stride..][..(self.width - 1) * self.step + 1]
    }

    /// The bytes from its first value to the frame's end, and how many there are from one row to the next.
    #[inline]
    pub fn rows(&self) -> (&'a [u8], usize) {
        (self.bytes, self.stride)
    }

    /// The value that covers the frame's pixel (`x`, `y`), or the nearest one.
    #[inline]
    pub fn under_pixel(&self, x: usize, y: usize) -> u8 {
        let column = (x >> self.shift[0]).min(self.width - 1);
        let row = (y >> self.shift[1]).min(self.height - 1);
        self.bytes[row * self.stride + column * self.step]
    }

    /// The value at (`x`, `y`), which must be in the plane, the one to its right, and the two below those. The edge repeats.
    #[inline(always)]
    pub(crate) fn square(&self, x: usize, y: usize) -> [u8; 4] {
        let first = y * self.stride + x * self.step;
        let right = if x + 1 < self.width { self.step } else { 0 };
        let below = if y + 1 < self.height { first + self.stride } else { first };
        [self.bytes[first], self.bytes[first + right], self.bytes[below], self.bytes[below + right]]
    }

    /// A full-size plane's value at a point, bilinearly; beyond the frame, that of its edge.
    #[inline]
    pub fn interpolated(&self, at: [f32; 2]) -> f32 {
        let [x, y] = at.map(|along| (along - 0.5).max(0.0));
        let (column, row) = (x as u32, y as u32);
        let (across, down) = (x - column as f32, y - row as f32);
        let value =
            |dx: usize, dy: usize| f32::from(self.under_pixel(column as usize + dx, row as usize + dy));
        let upper = value(0, 0) + across * (value(1, 0) - value(0, 0));
        let lower = value(0, 1) + across * (value(1, 1) - value(0, 1));
        upper + down * (lower - upper)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    fn components(layout: PixelLayout, stride: usize, bytes: &[u8]) -> [u8; 3] {
        let format = FrameFormat::new(layout, 4, 2, Colorimetry::JPEG).unwrap().with_stride(stride).unwrap();
        let frame = Frame::new(format, bytes, 0.0).unwrap();
        let [cb, cr] = frame.chroma().unwrap();
        [frame.luma(), cb, cr].map(|plane| plane.under_pixel(3, 1))
    }

    #[test]
    fn each_layout_finds_the_last_pixel_past_its_padding() {
        let counting: Vec<u8> = (0..40).collect();
        assert_eq!(components(PixelLayout::I420, 6, &counting), [9, 13, 16]);
        assert_eq!(components(PixelLayout::Nv12, 6, &counting), [9, 14, 15]);
        assert_eq!(components(PixelLayout::Yuyv, 10, &counting), [16, 15, 17]);
    }

    #[test]
    fn impossible_formats_and_short_buffers_are_refused() {
        let grey = |width| FrameFormat::new(PixelLayout::Grey, width, 4, Colorimetry::JPEG);
        assert_eq!(grey(0), Err(FormatError::Size(0, 4)));
        assert_eq!(grey(9000), Err(FormatError::Size(9000, 4)));
        assert_eq!(grey(8).unwrap().with_stride(7), Err(FormatError::Stride(7, 8)));
        assert_eq!(Frame::new(grey(8).unwrap(), &[0; 31], 0.0).err(), Some(FormatError::Short(31, 32)));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn every_row_of_every_plane_lies_inside_the_buffer(
            layout in prop::sample::select(&[PixelLayout::I420, PixelLayout::Nv12, PixelLayout::Yuyv, PixelLayout::Grey][..]),
            width in 1usize..20, height in 1usize..20, padding in 0usize..5,
        ) {
            let format = FrameFormat::new(layout, width, height, Colorimetry::JPEG).unwrap();
            let format = format.with_stride(layout.row_bytes(width) + padding).unwrap();
            let bytes = vec![7; format.byte_len()];
            let frame = Frame::new(format, &bytes, 0.0).unwrap();
            for plane in frame.chroma().into_iter().flatten().chain([frame.luma()]) {
                prop_assert_eq!(plane.row(plane.height - 1).iter().step_by(plane.step).count(), plane.width);
                prop_assert_eq!(plane.under_pixel(99, 99), 7);
            }
        }
    }
}
