//! Small least-squares problems.

/// The sum of the products of two signals.
#[inline]
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    // Independent partial sums let the compiler use vectors.
    const LANES: usize = 8;
    let len = a.len().min(b.len());
    let ((a_blocks, a_rest), (b_blocks, b_rest)) =
        (a[..len].as_chunks::<LANES>(), b[..len].as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        sums = core::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    sums.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// The mean; zero if there are no values.
pub fn mean(values: &[f32]) -> f32 {
    (values.iter().map(|&value| f64::from(value)).sum::<f64>() / values.len().max(1) as f64) as f32
}

/// The covariance of two equally long signals.
pub fn covariance(a: &[f32], b: &[f32]) -> f32 {
    let (mean_a, mean_b) = (mean(a), mean(b));
    a.iter().zip(b).map(|(a, b)| (a - mean_a) * (b - mean_b)).sum::<f32>() / a.len().max(1) as f32
}

/// The standard deviation.
pub fn spread(values: &[f32]) -> f32 {
    libm::sqrtf(covariance(values, values))
}

/// Pearson's r; NaN if either signal is flat.
pub fn correlation(a: &[f32], b: &[f32]) -> f32 {
    covariance(a, b) / (spread(a) * spread(b))
}

/// The mean products of every pair of channels: their covariance, if their means are zero.
pub fn moments<const N: usize>(channels: [&[f32]; N]) -> [[f32; N]; N] {
    channels.map(|row| channels.map(|column| dot(row, column) / row.len().max(1) as f32))
}

/// Solves `matrix · x = rhs` for a symmetric matrix; `None` unless it is positive definite.
pub fn solve<const N: usize>(matrix: &[[f32; N]; N], rhs: &[f32; N]) -> Option<[f32; N]> {
    let (mut rows, mut x) = (matrix.map(|row| row.map(f64::from)), rhs.map(f64::from));
    for pivot in 0..N {
        let lead = rows[pivot];
        if !(lead[pivot] > 0.0 && lead[pivot].is_finite()) {
            return None;
        }
        for other in (0..N).filter(|&other| other != pivot) {
            let factor = rows[other][pivot] / lead[pivot];
            rows[other].iter_mut().zip(lead).for_each(|(value, lead)| *value -= factor * lead);
            x[other] -= factor * x[pivot];
        }
    }
    let x: [f32; N] = core::array::from_fn(|i| (x[i] / rows[i][i]) as f32);
    x.iter().all(|value| value.is_finite()).then_some(x)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn least_squares_recovers_a_mixture(
            sources in prop::array::uniform3(prop::collection::vec(-1f32..1.0, 43)),
            weights in prop::array::uniform3(-5f32..5.0),
        ) {
            let mixture: Vec<f32> = (0..43).map(|n| (0..3).map(|s| weights[s] * sources[s][n]).sum()).collect();
            let channels = sources.each_ref().map(Vec::as_slice);
            let found = solve(&moments(channels), &channels.map(|source| dot(source, &mixture) / 43.0)).unwrap();
            prop_assert!(found.iter().zip(weights).all(|(found, weight)| (found - weight).abs() < 1e-3));
        }
    }

    #[test]
    fn a_singular_or_broken_matrix_has_no_solution() {
        assert_eq!(solve(&[[1.0, 1.0], [1.0, 1.0]], &[1.0, 2.0]), None);
        assert_eq!(solve(&[[f32::NAN]], &[1.0]), None);
    }
}
