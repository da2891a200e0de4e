//! The published methods on input that makes no sense.
#![cfg(test)]

use memory_layout::{TracePoint, TraceValue};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vitals::published::{Arithmetic, Input, Method, Published, Recipe};
use vitals::{MAX_BPM, MIN_BPM, TraceMeter};

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn wild_values_give_a_rate_within_the_band_or_none(wild in prop::collection::btree_map(0u32..150, any::<[f64; 3]>(), 0..12), is_fixed: bool) {
        let layer = |&method: &Method| {
            let mut recipe = Recipe::new(method).over(3);
            recipe.arithmetic = if is_fixed { Arithmetic::Q15 } else { Arithmetic::F32 };
            Published::new(&recipe).filter(|_| method.objection(Input::Colours).is_none())
        };
        let (mut meter, mut layers, mut numbers) = (TraceMeter::default(), Vec::from_iter(Method::ALL.iter().filter_map(layer)), 0);
        for row in 0..=300 {
            let usual = [0.26, 0.31, 0.4].map(|speed| 100.0 + (speed * f64::from(row)).sin());
            let sample = meter.push(TracePoint { time_s: f64::from(row) / 30.0, value: TraceValue::Colour(wild.get(&row).map_or(usual, |rgb| rgb.map(f64::abs))) });
            layers.iter_mut().for_each(|layer| layer.push(&sample));
            if row % 30 == 0 {
                let auto = meter.reading(sample.time_s);
                for reading in layers.iter_mut().map(|layer| layer.amend(auto, false)).chain([auto]) {
                    prop_assert!(reading.hr_bpm.is_none_or(|bpm| (MIN_BPM..=MAX_BPM).contains(&bpm)) && (0.0..=1.0).contains(&reading.confidence));
                    numbers += usize::from(row == 300 && reading.hr_bpm.is_some());
                }
            }
        }
        prop_assert!(numbers >= layers.len(), "each recovers once the window is clean");
    }
}
