//! What other stages know that bears on a pulse. They tell it beforehand, so that none withdraws a number afterwards.

use super::tuning::TUNING;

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
    /// Whether the breathing could be all there is to this rate.
    pub fn explains(&self, bpm: f32, breaths_per_min: Option<f32>, t: f64) -> bool {
        let is_near = |multiple: f32| (bpm - multiple).abs() < TUNING.breath_multiple_share * bpm;
        let is_in_step = breaths_per_min
            .is_some_and(|per_min| [1.0, 2.0, 3.0].iter().any(|times| is_near(times * per_min)));
        is_in_step && self.known_numbers(t) < TUNING.known_numbers
    }

    /// Takes a second with a number. Only one that was seen beside the breathing is evidence of a heart.
    pub fn note_number(&mut self, breaths_per_min: Option<f32>, t: f64) {
        (self.numbers, self.number_s) =
            (self.known_numbers(t).saturating_add(breaths_per_min.is_some().into()), t);
    }

    fn known_numbers(&self, t: f64) -> u32 {
        if t - self.number_s > TUNING.known_s { 0 } else { self.numbers }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_pulse_that_was_lately_seen_beside_the_breathing_may_fall_in_step_with_it() {
        let is_refused = |numbers: u32, breaths_per_min, later_s: f64| {
            let mut shading = Shading::default();
            (1..=numbers).for_each(|t| shading.note_number(breaths_per_min, t.into()));
            shading.explains(81.0, Some(40.0), f64::from(numbers) + later_s)
        };
        assert_eq!([4, 5].map(|numbers| is_refused(numbers, Some(40.0), 1.0)), [true, false]);
        assert_eq!([20.0, 21.0].map(|later_s| is_refused(5, Some(40.0), later_s)), [false, true]);
        assert!(is_refused(60, None, 1.0));
    }
}
