//! Statistics and smoothing that a few wild values cannot upset.

/// A normal distribution's deviation over its median absolute value.
const DEVIATION_PER_MEDIAN: f32 = 1.4826;

/// The value that has `share` of the others below it, or zero if there are none. Reorders `values`.
pub fn quantile(values: &mut [f32], share: f32) -> f32 {
    let Some(last) = values.len().checked_sub(1) else { return 0.0 };
    let rank = ((share * values.len() as f32) as usize).min(last);
    *values.select_nth_unstable_by(rank, f32::total_cmp).1
}

/// The middle value, or zero if there are none. Reorders `values`.
pub fn median(values: &mut [f32]) -> f32 {
    quantile(values, 0.5)
}

/// The standard deviation about zero, judged from the median size. Overwrites `values`.
pub fn deviation(values: &mut [f32]) -> f32 {
    values.iter_mut().for_each(|value| *value = value.abs());
    DEVIATION_PER_MEDIAN * median(values)
}

/// The median of exactly five values, without sorting them.
#[inline]
pub fn middle_of_five([a, b, c, d, e]: [f32; 5]) -> f32 {
    let (low, high) = (a.min(b).max(c.min(d)), a.max(b).min(c.max(d)));
    low.min(high).max(low.max(high).min(e))
}

/// The median of the five values around each one; the window is shifted to fit at the ends.
pub fn median_of_five(signal: &[f32], medians: &mut [f32]) {
    for (index, slot) in medians.iter_mut().enumerate().take(signal.len()) {
        let start = index.saturating_sub(2).min(signal.len().saturating_sub(5));
        *slot = match signal[start..].first_chunk() {
            Some(&five) => middle_of_five(five),
            None => signal[index],
        };
    }
}

/// The mean of the values within `reach` of each one.
pub fn moving_mean(signal: &[f32], reach: usize, means: &mut [f32]) {
    let (mut sum, mut start, mut end) = (0.0f64, 0, 0);
    for (index, mean) in means.iter_mut().enumerate().take(signal.len()) {
        while end < signal.len().min(index + reach + 1) {
            sum += f64::from(signal[end]);
            end += 1;
        }
        if index > reach {
            sum -= f64::from(signal[start]);
            start += 1;
        }
        *mean = (sum / (end - start) as f64) as f32;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    #[test]
    fn one_wild_value_moves_neither_the_median_nor_the_deviation() {
        assert_eq!(median(&mut [3.0, 1e9, 1.0, 2.0, 0.0]), 2.0);
        assert_eq!(deviation(&mut [1.0, -1.0, 1e9, -1.0, 1.0]), DEVIATION_PER_MEDIAN);
        assert_eq!(median(&mut []), 0.0);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn the_moving_statistics_match_their_definitions(signal in prop::collection::vec(-9f32..9.0, 5..40), reach in 0usize..9) {
            let (mut medians, mut means) = (signal.clone(), signal.clone());
            median_of_five(&signal, &mut medians);
            moving_mean(&signal, reach, &mut means);
            for (window, found) in signal.windows(5).zip(&medians[2..]) {
                prop_assert_eq!(median(&mut window.to_vec()), *found);
            }
            for (index, found) in means.iter().enumerate() {
                let window = &signal[index.saturating_sub(reach)..signal.len().min(index + reach + 1)];
                prop_assert!((window.iter().sum::<f32>() / window.len() as f32 - found).abs() < 1e-4);
            }
        }
    }
}
