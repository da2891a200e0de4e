//! A picture as the panels take it.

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_pixel_survives_unpacking_and_packing() {
        assert_eq!((Picture::pack([255, 0, 0]), Picture::unpack(0xffff)), (0xf800, [255; 3]));
        assert!((0..=u16::MAX).all(|pixel| Picture::pack(Picture::unpack(pixel)) == pixel));
    }
}
