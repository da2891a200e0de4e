//! Independent components by the joint approximate diagonalisation of fourth-order cumulants (Cardoso and Souloumiac 1993).

use core::array::from_fn;

use crate::eigen::{diagonalise, pairs, rotate};

const MAX_SWEEPS: usize = 100;
const SETTLED_RAD: f64 = 1e-7;
/// A direction with less than this share of the strongest one's variance holds only rounding errors.
const LEAST_VARIANCE: f64 = 1e-9;

type Square<const N: usize> = [[f64; N]; N];

/// Replaces `N` equally long mixtures by their independent components, of unit variance, with the one that gives
/// the mixtures the most energy first. `None`, with nothing changed, if they hold fewer than `N` signals.
pub fn separate<const N: usize>(mut signals: [&mut [f32]; N]) -> Option<()> {
    let len = signals.iter().map(|signal| signal.len()).min()?;
    let mixtures = signals.each_ref().map(|signal| &signal[..len]);
    let (means, weights) = (mixtures.map(mean), unmixing(mixtures)?);
    for n in 0..len {
        let centred: [f64; N] = from_fn(|i| f64::from(signals[i][n]) - means[i]);
        for (signal, row) in signals.iter_mut().zip(&weights) {
            signal[n] = row.iter().zip(centred).map(|(weight, value)| weight * value).sum::<f64>() as f32;
        }
    }
    Some(())
}

/// For each component of [`separate`], the weights of the mixtures in it.
pub fn unmixing<const N: usize>(signals: [&[f32]; N]) -> Option<[[f64; N]; N]> {
    let len = signals.iter().map(|signal| signal.len()).min()?;
    let means = signals.map(|signal| mean(&signal[..len]));
    let centred = || (0..len).map(|n| -> [f64; N] { from_fn(|i| f64::from(signals[i][n]) - means[i]) });

    let (mut covariance, mut axes) = ([[0.0; N]; N], [[0.0; N]; N]);
    centred().for_each(|x| add_outer(&mut covariance, &x, 1.0 / len as f64));
    diagonalise(covariance.as_flattened_mut(), axes.as_flattened_mut(), N);
    let variances: [f64; N] = from_fn(|i| covariance[i][i]);
    variances.iter().all(|&variance| variance > LEAST_VARIANCE * variances[0]).then_some(())?;
    let whitening: Square<N> = from_fn(|i| from_fn(|axis| axes[i][axis] / libm::sqrt(variances[axis])));

    let turn = joint_diagonaliser(cumulants(centred().map(|x| project(&whitening, &x)), len));
    let energy = |component: usize| {
        (0..N).map(|axis| variances[axis] * turn[axis][component] * turn[axis][component]).sum::<f64>()
    };
    let mut order: [usize; N] = from_fn(|component| component);
    order.sort_unstable_by(|&a, &b| energy(b).total_cmp(&energy(a)));
    Some(order.map(|component| whitening.map(|row| project(&turn, &row)[component])))
}

fn mean(signal: &[f32]) -> f64 {
    signal.iter().map(|&value| f64::from(value)).sum::<f64>() / signal.len() as f64
}

/// Onto the columns.
fn project<const N: usize>(matrix: &Square<N>, vector: &[f64; N]) -> [f64; N] {
    from_fn(|column| (0..N).map(|row| matrix[row][column] * vector[row]).sum())
}

fn add_outer<const N: usize>(sum: &mut Square<N>, vector: &[f64; N], weight: f64) {
    for (row, a) in sum.iter_mut().zip(vector) {
        row.iter_mut().zip(vector).for_each(|(value, b)| *value += weight * a * b);
    }
}

/// The cumulant tensor of white samples, as one matrix for each pair of its first two indices.
fn cumulants<const N: usize>(samples: impl Iterator<Item = [f64; N]>, len: usize) -> [[Square<N>; N]; N] {
    let gaussian =
        |i, j, k, l| f64::from(i == j && k == l) + f64::from(i == k && j == l) + f64::from(i == l && j == k);
    let mut tensor: [[Square<N>; N]; N] =
        from_fn(|i| from_fn(|j| from_fn(|k| from_fn(|l| -gaussian(i, j, k, l)))));
    for z in samples {
        for (index, matrix) in tensor.as_flattened_mut().iter_mut().enumerate() {
            add_outer(matrix, &z, z[index / N] * z[index % N] / len as f64);
        }
    }
    tensor
}

/// The rotation that makes all the matrices as diagonal as they can be together, found plane by plane.
fn joint_diagonaliser<const N: usize>(mut tensor: [[Square<N>; N]; N]) -> Square<N> {
    let (matrices, mut total): (_, Square<N>) =
        (tensor.as_flattened_mut(), from_fn(|i| from_fn(|j| f64::from(i == j))));
    for _ in 0..MAX_SWEEPS {
        let mut largest_rad = 0.0f64;
        for [p, q] in pairs(N) {
            let mut moments = [[0.0; 2]; 2];
            matrices
                .iter()
                .for_each(|m| add_outer(&mut moments, &[m[p][p] - m[q][q], m[p][q] + m[q][p]], 1.0));
            let angle_rad = libm::atan2(2.0 * moments[0][1], moments[0][0] - moments[1][1]) / 4.0;
            matrices.iter_mut().for_each(|matrix| {
                rotate(matrix.as_flattened_mut(), N, [p, q], libm::sincos(angle_rad), true)
            });
            rotate(total.as_flattened_mut(), N, [p, q], libm::sincos(angle_rad), false);
            largest_rad = largest_rad.max(angle_rad.abs());
        }
        if largest_rad < SETTLED_RAD {
            break;
        }
    }
    total
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linear::correlation;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    /// A sine, a sawtooth and sparse spikes: cumulants of both signs.
    fn sources() -> [Vec<f32>; 3] {
        let source = |shape: fn(f32) -> f32| Vec::from_iter((0..2000).map(|n| shape(n as f32)));
        [
            source(|n| (0.26 * n).sin()),
            source(|n| (n / 37.3).fract()),
            source(|n| 3.0 * (0.71 * n).sin().powi(31)),
        ]
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn known_mixtures_are_separated(mixing in prop::array::uniform3(prop::array::uniform3(-1f32..1.0))) {
            let sources = sources();
            let mut mixtures = mixing.map(|row| Vec::from_iter((0..2000).map(|n| 5.0 + (0..3).map(|s| row[s] * sources[s][n]).sum::<f32>())));
            separate(mixtures.each_mut().map(Vec::as_mut_slice)).unwrap();
            for source in &sources {
                prop_assert!(mixtures.iter().any(|component| correlation(component, source).abs() > 0.995));
            }
        }
    }

    #[test]
    fn copies_of_one_signal_cannot_be_separated() {
        let [mut a, ..] = sources();
        assert_eq!(separate([&mut a.clone(), &mut a]), None);
        assert_eq!(separate([&mut [1.0; 9], &mut [f32::NAN; 9]]), None);
    }
}
