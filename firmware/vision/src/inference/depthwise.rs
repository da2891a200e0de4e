//! A 3×3 convolution of each plane with its own kernel. `rten` does this one value at a time, and would spend two
//! thirds of either network's time on it.

use memory_layout::LANES;
use wide::f32x8;

/// Planes, height and width.
pub type Shape = [usize; 3];

pub struct Depthwise {
    /// For each plane: the taps row by row, and the bias.
    pub kernels: Vec<([f32; 9], f32)>,
    /// At 1, zeros surround the plane; at 2, they only follow it.
    pub stride: usize,
}

impl Depthwise {
    /// The terms are added in `rten`'s order, so the result is the same to the last bit.
    pub fn apply(&self, planes: &[f32], [count, height, width]: Shape) -> (Vec<f32>, Shape) {
        let (first, shape) = (self.stride - 1, [count, height / self.stride, width / self.stride]);
        let mut sums = vec![[0.0; LANES]; width.div_ceil(LANES)];
        let pitch = sums.len() * LANES + 2;
        let (mut padded, mut out) =
            (vec![0.0; pitch * (height + 2)], Vec::with_capacity(shape.iter().product()));
        for (plane, (taps, bias)) in planes.chunks_exact(height * width).zip(&self.kernels) {
            for (to, from) in padded[pitch + 1..].chunks_mut(pitch).zip(plane.chunks_exact(width)) {
                to[..width].copy_from_slice(from);
            }
            let (taps, bias) = (taps.map(f32x8::splat), f32x8::splat(*bias));
            for y in (first..height).step_by(self.stride) {
                convolve_row(&padded[y * pitch..][..3 * pitch], &taps, bias, &mut sums);
                let row = &sums.as_flattened()[..width];
                if self.stride == 1 {
                    out.extend_from_slice(row);
                } else {
                    out.extend(row.as_chunks().0.iter().map(|[_, odd]| odd));
                }
            }
        }
        (out, shape)
    }
}

#[inline(always)]
fn convolve_row(three_rows: &[f32], taps: &[f32x8; 9], bias: f32x8, sums: &mut [[f32; LANES]]) {
    let (pitch, blocks) = (three_rows.len() / 3, sums.len());
    let shifted: [&[[f32; LANES]]; 9] =
        std::array::from_fn(|tap| &three_rows[tap / 3 * pitch + tap % 3..].as_chunks().0[..blocks]);
    for (block, sum) in sums.iter_mut().enumerate() {
        *sum = (0..9).fold(bias, |sum, tap| sum + f32x8::from(shifted[tap][block]) * taps[tap]).to_array();
    }
}
