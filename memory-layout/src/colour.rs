//! How a frame's Y, Cb and Cr values map to R, G and B.

/// The span of code values in use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Range {
    /// Luma 16–235, chroma 16–240.
    Limited,
    /// 0–255.
    Full,
}

/// The luma coefficients.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Matrix {
    /// ITU-R BT.601: webcams, JPEG and SD video.
    Bt601,
    /// ITU-R BT.709: HD video.
    Bt709,
    /// ITU-R BT.2020: HDR phone video.
    Bt2020,
}

/// A range and a matrix. Both conversions are affine and unclamped, so they commute with averaging.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Colorimetry {
    /// The span of code values.
    pub range: Range,
    /// The luma coefficients.
    pub matrix: Matrix,
}

impl Colorimetry {
    /// Full-range BT.601.
    pub const JPEG: Self = Self { range: Range::Full, matrix: Matrix::Bt601 };
    /// Limited-range BT.601, which untagged video is taken to be.
    pub const SD_VIDEO: Self = Self { range: Range::Limited, matrix: Matrix::Bt601 };

    /// Code values to RGB in 0–255.
    #[inline]
    pub fn to_rgb(self, [y, cb, cr]: [f32; 3]) -> [f32; 3] {
        let (black, luma_gain, chroma_gain) = self.levels();
        let [kr, kg, kb] = self.weights();
        let luma = (y - black) * luma_gain;
        let red_excess = (cr - 128.0) * (chroma_gain * 2.0 * (1.0 - kr));
        let blue_excess = (cb - 128.0) * (chroma_gain * 2.0 * (1.0 - kb));
        [luma + red_excess, luma - red_excess * (kr / kg) - blue_excess * (kb / kg), luma + blue_excess]
    }

    /// RGB in 0–255 to code values.
    #[inline]
    pub fn to_yuv(self, [r, g, b]: [f32; 3]) -> [f32; 3] {
        let (black, luma_gain, chroma_gain) = self.levels();
        let [kr, kg, kb] = self.weights();
        let luma = kr * r + kg * g + kb * b;
        [
            black + luma * luma_gain.recip(),
            128.0 + (b - luma) * (chroma_gain * 2.0 * (1.0 - kb)).recip(),
            128.0 + (r - luma) * (chroma_gain * 2.0 * (1.0 - kr)).recip(),
        ]
    }

    #[inline]
    fn levels(self) -> (f32, f32, f32) {
        match self.range {
            Range::Limited => (16.0, 255.0 / 219.0, 255.0 / 224.0),
            Range::Full => (0.0, 1.0, 1.0),
        }
    }

    #[inline]
    fn weights(self) -> [f32; 3] {
        match self.matrix {
            Matrix::Bt601 => [0.299, 0.587, 0.114],
            Matrix::Bt709 => [0.2126, 0.7152, 0.0722],
            Matrix::Bt2020 => [0.2627, 0.678, 0.0593],
        }
    }
}

/// The brightness of an RGB colour, on the same scale.
#[inline]
pub fn luma_of(rgb: [f32; 3]) -> f32 {
    Colorimetry::JPEG.to_yuv(rgb)[0]
}

/// Fills an unpadded I420 frame from the Y, Cb and Cr that `code` gives for each pixel.
pub fn to_i420(width: usize, height: usize, code: impl Fn(usize, usize) -> [f32; 3], out: &mut [u8]) {
    let (luma, chroma) = out.split_at_mut(width * height);
    let (cb, cr) = chroma.split_at_mut(chroma.len() / 2);
    let corners = (0..height).step_by(2).flat_map(|y| (0..width).step_by(2).map(move |x| (x, y)));
    for ((left, top), (cb, cr)) in corners.zip(cb.iter_mut().zip(cr)) {
        let (right, bottom) = ((left + 1).min(width - 1), (top + 1).min(height - 1));
        let (mut blue, mut red) = (0.0, 0.0);
        for (x, y) in [(left, top), (right, top), (left, bottom), (right, bottom)] {
            let yuv = code(x, y);
            luma[y * width + x] = (yuv[0] + 0.5) as u8;
            (blue, red) = (blue + yuv[1], red + yuv[2]);
        }
        (*cb, *cr) = ((blue / 4.0 + 0.5) as u8, (red / 4.0 + 0.5) as u8);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pure_red_has_the_standards_code_values_and_comes_back() {
        let hd = Colorimetry { range: Range::Limited, matrix: Matrix::Bt709 };
        let cases = [
            (Colorimetry::SD_VIDEO, [81.0, 90.0, 240.0]),
            (hd, [63.0, 102.0, 240.0]),
            (Colorimetry::JPEG, [76.0, 85.0, 255.5]),
        ];
        for (colorimetry, codes) in cases {
            let yuv = colorimetry.to_yuv([255.0, 0.0, 0.0]);
            assert!(yuv.iter().zip(codes).all(|(got, want)| (got - want).abs() <= 0.5), "{yuv:?}");
            let rgb = colorimetry.to_rgb(yuv);
            assert!(
                rgb.iter().zip([255.0, 0.0, 0.0]).all(|(got, want)| (got - want).abs() < 0.01),
                "{rgb:?}"
            );
        }
    }
}
