//! A picture as the panels take it.

use wide::f32x8;

use crate::{Frame, LANES, Resizer};

/// RGB565 pixels, row by row.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Picture {
    width: usize,
    pixels: Vec<u16>,
}

impl Picture {
    /// A black picture; a side of zero is taken as one.
    pub fn new(width: usize, height: usize) -> Self {
        Self { width: width.max(1), pixels: vec![0; width.max(1) * height.max(1)] }
    }

    /// A frame, made `shrink` times smaller.
    pub fn of(frame: &Frame<'_>, shrink: f32) -> Self {
        let (bounds, resizer) = (frame.format().bounds(), Resizer::new(frame));
        let mut picture = Self::new((bounds.width / shrink) as usize, (bounds.height / shrink) as usize);
        for (y, row) in picture.pixels.chunks_mut(picture.width).enumerate() {
            for (index, pixels) in row.chunks_mut(LANES).enumerate() {
                let start = [index * LANES, y].map(|at| (at as f32 + 0.5) * shrink);
                let packed = pack_vectors(resizer.along(start, [shrink, 0.0]).0);
                pixels.iter_mut().zip(packed).for_each(|(pixel, packed)| *pixel = packed as u16);
            }
        }
        picture
    }

    /// Width in pixels.
    pub fn width(&self) -> usize {
        self.width
    }

    /// Height in pixels.
    pub fn height(&self) -> usize {
        self.pixels.len() / self.width
    }

    /// All the pixels.
    pub fn pixels(&self) -> &[u16] {
        &self.pixels
    }

    /// All the pixels, to draw on.
    pub fn pixels_mut(&mut self) -> &mut [u16] {
        &mut self.pixels
    }

    /// Packs 8-bit R, G and B into a pixel.
    pub fn pack([r, g, b]: [u8; 3]) -> u16 {
        u16::from(r >> 3) << 11 | u16::from(g >> 2) << 5 | u16::from(b >> 3)
    }

    /// A pixel's R, G and B, stretched so that white stays white.
    pub fn unpack(pixel: u16) -> [u8; 3] {
        let (r, g, b) = ((pixel >> 11) as u8, (pixel >> 5) as u8 & 0x3f, pixel as u8 & 0x1f);
        [r << 3 | r >> 2, g << 2 | g >> 4, b << 3 | b >> 2]
    }
}

#[inline]
fn pack_vectors(rgb: [f32x8; 3]) -> [i32; LANES] {
    let [r, g, b] = rgb.map(|values| values.fast_max(f32x8::ZERO).fast_min(255.0.into()).fast_trunc_int());
    ((r >> 3u32) << 11u32 | (g >> 2u32) << 5u32 | b >> 3u32).to_array()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vectors_are_packed_as_single_pixels_are() {
        for start in -20..280 {
            let rgb: [[f32; LANES]; 3] =
                [1.0, 3.7, -5.1].map(|step| std::array::from_fn(|lane| start as f32 + step * lane as f32));
            let plain: [i32; LANES] =
                std::array::from_fn(|lane| Picture::pack(rgb.map(|values| values[lane] as u8)).into());
            assert_eq!(pack_vectors(rgb.map(f32x8::from)), plain);
        }
    }

    #[test]
    fn every_pixel_survives_unpacking_and_packing() {
        assert_eq!((Picture::pack([255, 0, 0]), Picture::unpack(0xffff)), (0xf800, [255; 3]));
        assert!((0..=u16::MAX).all(|pixel| Picture::pack(Picture::unpack(pixel)) == pixel));
    }
}
