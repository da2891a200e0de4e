//! Smoothness-priors detrending (Tarvainen, Ranta-aho and Karjalainen 2002).

/// Subtracts the trend (I + λ²DᵀD)⁻¹·x, where D takes second differences. `scratch` must be as long as `signal`.
///
/// The matrix has five diagonals, so its LDLᵀ factors take linear time. They need `f64`: λ² is in the millions.
pub fn detrend(signal: &mut [f32], lambda: f64, scratch: &mut [[f64; 3]]) {
    let len = signal.len().min(scratch.len());
    // One if a row of D starts this far before `n`.
    let starts = |n: usize, back: usize| f64::from(n >= back && n - back + 2 < len);
    let weight = lambda * lambda;
    // For the last two rows: the pivot, the two factors below it, and the forward solution.
    let mut past = [[0.0; 4]; 2];
    for (n, row) in scratch.iter_mut().enumerate().take(len) {
        let [[d1, near1, far1, y1], [d2, _, far2, y2]] = past;
        let pivot = 1.0 + weight * (starts(n, 0) + 4.0 * starts(n, 1) + starts(n, 2))
            - near1 * near1 * d1
            - far2 * far2 * d2;
        let near = (-2.0 * weight * (starts(n, 0) + starts(n, 1)) - far1 * near1 * d1) / pivot;
        let (far, y) = (weight * starts(n, 0) / pivot, f64::from(signal[n]) - near1 * y1 - far2 * y2);
        (past, *row) = ([[pivot, near, far, y], past[0]], [near, far, y / pivot]);
    }
    let mut ahead = [0.0; 2];
    for (value, [near, far, y]) in signal.iter_mut().zip(&scratch[..len]).rev() {
        ahead = [y - near * ahead[0] - far * ahead[1], ahead[0]];
        *value = (f64::from(*value) - ahead[0]) as f32;
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_agrees_with_scipys_sparse_solver() {
        crate::assert_like_scipy(
            |signal| super::detrend(signal, 2000.0, &mut [[0.0; 3]; 300]),
            [0.20707, 0.907205, 1.19369, 1.17774],
        );
    }
}
