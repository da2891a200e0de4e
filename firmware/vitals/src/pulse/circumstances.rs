//! What other stages know that bears on a pulse. They tell it beforehand, so that none withdraws a number afterwards.

/// A rate this near a multiple of the breathing's, on skin without a face, may be the breath shading that skin.
const MULTIPLE_SHARE: f32 = 0.04;
const MULTIPLES: [f32; 3] = [1.0, 2.0, 3.0];
/// A pulse is known after this many numbers, and for this long after its last.
const KNOWN_NUMBERS: u32 = 5;
const KNOWN_S: f64 = 15.0;

/// What is known of one subject at one second, besides their samples.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Circumstances {
    /// Their breathing rate.
    pub breaths_per_min: Option<f32>,
    /// A lamp draws bands on their picture. Those are never taken out wholly, and are a likely cause of no number.
    pub has_bands: bool,
    /// The skin may be someone else's, so a rate is theirs only if it lies in this range.
    pub expected_bpm: Option<std::ops::RangeInclusive<f32>>,
}

/// A rate in step with the breathing cannot start a pulse. One that is known may pass through it, as a slowing heart does.
#[derive(Default)]
pub struct Shading {
    numbers: u32,
    number_s: f64,
}

impl Shading {
    /// Takes the rate of the second `t`, and says whether the breathing could be all there is to it.
    pub fn explains(&mut self, bpm: f32, breaths_per_min: Option<f32>, t: f64) -> bool {
        if t - self.number_s > KNOWN_S {
            self.numbers = 0;
        }
        let is_multiple =
            |per_min: f32| MULTIPLES.iter().any(|times| (bpm - times * per_min).abs() < MULTIPLE_SHARE * bpm);
        let is_in_step = breaths_per_min.is_some_and(is_multiple);
        let explains = is_in_step && self.numbers < KNOWN_NUMBERS;
        if !explains {
            // Only a rate that was seen to differ from the breathing's is evidence of a heart.
            (self.numbers, self.number_s) =
                (self.numbers.saturating_add(breaths_per_min.is_some().into()), t);
        }
        explains
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_pulse_that_was_lately_seen_beside_the_breathing_may_fall_in_step_with_it() {
        let is_refused = |numbers: u32, breaths_per_min, later_s: f64| {
            let mut shading = Shading::default();
            assert!((1..=numbers).all(|t| !shading.explains(140.0, breaths_per_min, t.into())));
            shading.explains(81.0, Some(40.0), f64::from(numbers) + later_s)
        };
        assert_eq!([4, 5].map(|numbers| is_refused(numbers, Some(40.0), 1.0)), [true, false]);
        assert_eq!([15.0, 16.0].map(|later_s| is_refused(5, Some(40.0), later_s)), [false, true]);
        assert!(is_refused(60, None, 1.0));
    }
}
