//! Eigenvectors of a symmetric matrix, and principal components.

use crate::linear::dot;

const MAX_SWEEPS: usize = 30;

/// Turns columns `p` and `q` of a square matrix of this `side`; with `is_both`, its rows too.
pub(crate) fn rotate(
    matrix: &mut [f64],
    side: usize,
    [p, q]: [usize; 2],
    (sin, cos): (f64, f64),
    is_both: bool,
) {
    for (along, across) in [(side, 1), (1, side)].into_iter().take(1 + usize::from(is_both)) {
        for k in 0..side {
            let (a, b) = (k * along + p * across, k * along + q * across);
            (matrix[a], matrix[b]) = (cos * matrix[a] + sin * matrix[b], cos * matrix[b] - sin * matrix[a]);
        }
    }
}

pub(crate) fn pairs(side: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..side).flat_map(move |p| (p + 1..side).map(move |q| [p, q]))
}

/// Jacobi's method. Afterwards the diagonal of `matrix` holds the eigenvalues, largest first, and the columns of
/// `vectors` their eigenvectors. Both are `side` by `side`, row by row.
pub fn diagonalise(matrix: &mut [f64], vectors: &mut [f64], side: usize) {
    vectors.iter_mut().enumerate().for_each(|(index, value)| *value = f64::from(index % (side + 1) == 0));
    let negligible = 1e-13 * (0..side).map(|k| matrix[k * (side + 1)].abs()).sum::<f64>();
    for _ in 0..MAX_SWEEPS {
        let mut is_done = true;
        for [p, q] in pairs(side) {
            let (off, gap) = (matrix[p * side + q], matrix[p * (side + 1)] - matrix[q * (side + 1)]);
            if off.abs() > negligible || gap < -negligible {
                // This angle also puts the larger value first.
                let turn = libm::sincos(libm::atan2(2.0 * off, gap) / 2.0);
                rotate(matrix, side, [p, q], turn, true);
                rotate(vectors, side, [p, q], turn, false);
                is_done = false;
            }
        }
        if is_done {
            return;
        }
    }
}

/// Finds the principal components of signals without a mean. `scratch` takes twice the square of their count.
/// Calls `each` with the weights of each signal in a component, strongest first.
pub fn principal_axes(
    signals: &[&[f32]],
    scratch: &mut [f64],
    mut each: impl FnMut(&mut dyn Iterator<Item = f32>),
) {
    let side = signals.len();
    let (matrix, vectors) = scratch[..2 * side * side].split_at_mut(side * side);
    for (index, value) in matrix.iter_mut().enumerate() {
        *value = f64::from(dot(signals[index / side], signals[index % side])) / signals[0].len() as f64;
    }
    diagonalise(matrix, vectors, side);
    for axis in 0..side {
        each(&mut vectors[axis..].iter().step_by(side).map(|&weight| weight as f32));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn each_vector_is_only_scaled_by_its_value_and_the_values_descend(side in 1usize..9, entries in prop::collection::vec(-9f64..9.0, 64)) {
            let original = Vec::from_iter((0..side * side).map(|i| entries[i] + entries[i % side * side + i / side]));
            let (mut values, mut vectors) = (original.clone(), original.clone());
            diagonalise(&mut values, &mut vectors, side);
            for (row, axis) in (0..side * side).map(|i| (i / side, i % side)) {
                let product: f64 = (0..side).map(|k| original[row * side + k] * vectors[k * side + axis]).sum();
                prop_assert!((product - values[axis * (side + 1)] * vectors[row * side + axis]).abs() < 1e-8);
                prop_assert!(axis == 0 || values[axis * (side + 1)] <= values[(axis - 1) * (side + 1)] + 1e-9);
            }
        }
    }
}
