//! Corrects the rate by a straight line, fitted against a reference such as a pulse oximeter.

use std::fmt;
use std::ops::RangeInclusive;

use crate::Reading;

/// Fewer pairs cannot show whether they agree with each other.
pub const LEAST_PAIRS: usize = 3;
/// A slope needs this many pairs, whose camera rates span this much; otherwise only an offset is fitted.
pub const LEAST_PAIRS_FOR_SLOPE: usize = 5;
/// See [`LEAST_PAIRS_FOR_SLOPE`].
pub const LEAST_SPAN_BPM: f32 = 20.0;
/// Counting beats has no gain error to speak of, so a line beyond these limits means bad pairs.
pub const PLAUSIBLE_SLOPES: RangeInclusive<f32> = 0.8..=1.25;
/// A correction is held within both of these, so that a slow heart is never shown as a sound one.
const MAX_CORRECTION_BPM: f32 = 15.0;
const MAX_CORRECTION_SHARE: f32 = 0.25;
/// Beyond these rates even a modest line meets its bound, which is no cause for a warning.
const CHECKED_BPM: [f32; 2] = [30.0, 240.0];
const MAX_SCATTER_BPM: f32 = 5.0;

fn most_correction_bpm(bpm: f32) -> f32 {
    MAX_CORRECTION_BPM.min(MAX_CORRECTION_SHARE * bpm.abs())
}

/// Shown rate = slope × measured rate + offset, but never more than 15 bpm or a quarter from the measured one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Calibration {
    /// The line's slope.
    pub slope: f32,
    /// The line's intercept.
    pub offset_bpm: f32,
}

impl Calibration {
    /// No correction.
    pub const NONE: Self = Self { slope: 1.0, offset_bpm: 0.0 };

    /// The corrected rate.
    pub fn correct(&self, bpm: f32) -> f32 {
        self.line(bpm).clamp(bpm - most_correction_bpm(bpm), bpm + most_correction_bpm(bpm))
    }

    /// What to tell the user if the line is beyond the bound at any rate from 30 to 240 bpm.
    pub fn warning(&self) -> Option<String> {
        // The line is straight and the bound concave, so the ends of the range decide.
        let bpm = CHECKED_BPM.into_iter().find(|&bpm| self.is_beyond_bound(bpm))?;
        Some(format!(
            "the calibration would move {bpm} bpm by {:.0}; a correction is limited to {MAX_CORRECTION_BPM} bpm and {} %",
            (self.line(bpm) - bpm).abs(),
            100.0 * MAX_CORRECTION_SHARE
        ))
    }

    fn line(&self, bpm: f32) -> f32 {
        self.slope * bpm + self.offset_bpm
    }

    fn is_beyond_bound(&self, bpm: f32) -> bool {
        (self.line(bpm) - bpm).abs() > most_correction_bpm(bpm)
    }

    /// The reading with its rate corrected, and marked as calibrated unless this is [`NONE`](Self::NONE).
    pub fn apply(&self, reading: Reading) -> Reading {
        let hr_bpm = reading.hr_bpm.map(|bpm| crate::to_tenth(self.correct(bpm)));
        Reading { hr_bpm, calibrated: *self != Self::NONE, ..reading }
    }
}

/// The camera's uncorrected rate and the reference's, at one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pair {
    /// From the camera.
    pub measured_bpm: f32,
    /// From the reference.
    pub reference_bpm: f32,
}

/// A least-squares line, and how well it does on its own pairs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fit {
    /// The line.
    pub calibration: Calibration,
    /// Whether the slope was held at one.
    pub is_offset_only: bool,
    /// The share of the reference's variance that the line explains; `None` if the reference never varied.
    pub r_squared: Option<f32>,
    /// The mean absolute error without any correction.
    pub error_before_bpm: f32,
    /// The mean absolute error with this one.
    pub error_after_bpm: f32,
}

/// Why there is no line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FitError {
    /// There are only this many pairs.
    TooFew(usize),
    /// The slope that came out.
    Slope(f32),
    /// The largest correction that came out, in bpm.
    Correction(f32),
    /// The pairs' RMS distance from the line, in bpm.
    Scatter(f32),
}

impl fmt::Display for FitError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (least, most) = PLAUSIBLE_SLOPES.into_inner();
        match self {
            Self::TooFew(count) => write!(out, "too few pairs: {count}, and it takes {LEAST_PAIRS}"),
            Self::Slope(slope) => {
                write!(out, "implausible line: a slope of {slope:.2} is outside {least} to {most}")
            }
            Self::Correction(bpm) => {
                write!(
                    out,
                    "implausible line: it moves the rate by {bpm:.0} bpm, over {MAX_CORRECTION_BPM} or a quarter of it"
                )
            }
            Self::Scatter(bpm) => {
                write!(out, "implausible line: the pairs miss it by {bpm:.1} bpm, over {MAX_SCATTER_BPM}")
            }
        }
    }
}

impl std::error::Error for FitError {}

/// Fits the reference on the measured rate.
pub fn fit(pairs: &[Pair]) -> Result<Fit, FitError> {
    if pairs.len() < LEAST_PAIRS {
        return Err(FitError::TooFew(pairs.len()));
    }
    let mean = |value: &dyn Fn(f32, f32) -> f32| {
        pairs.iter().map(|pair| value(pair.measured_bpm, pair.reference_bpm)).sum::<f32>()
            / pairs.len() as f32
    };
    let (mean_x, mean_y) = (mean(&|x, _| x), mean(&|_, y| y));
    let rates = || pairs.iter().map(|pair| pair.measured_bpm);
    let span_bpm = rates().fold(f32::MIN, f32::max) - rates().fold(f32::MAX, f32::min);
    let is_offset_only = pairs.len() < LEAST_PAIRS_FOR_SLOPE || span_bpm < LEAST_SPAN_BPM;
    let slope = match is_offset_only {
        true => 1.0,
        false => {
            (1e3 * mean(&|x, y| (x - mean_x) * (y - mean_y)) / mean(&|x, _| (x - mean_x).powi(2))).round()
                / 1e3
        }
    };
    let calibration = Calibration { slope, offset_bpm: (1e2 * (mean_y - slope * mean_x)).round() / 1e2 };
    let correction = rates().map(|bpm| (calibration.line(bpm) - bpm).abs()).fold(0.0, f32::max);
    let (residual, variance) =
        (mean(&|x, y| (calibration.correct(x) - y).powi(2)), mean(&|_, y| (y - mean_y).powi(2)));
    if !PLAUSIBLE_SLOPES.contains(&slope) {
        Err(FitError::Slope(slope))
    } else if rates().any(|bpm| calibration.is_beyond_bound(bpm)) {
        Err(FitError::Correction(correction))
    } else if residual.sqrt() > MAX_SCATTER_BPM {
        Err(FitError::Scatter(residual.sqrt()))
    } else {
        Ok(Fit {
            calibration,
            is_offset_only,
            r_squared: (variance > 1e-3).then(|| 1.0 - residual / variance),
            error_before_bpm: mean(&|x, y| (x - y).abs()),
            error_after_bpm: mean(&|x, y| (calibration.correct(x) - y).abs()),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fit_of(pairs: &[(f32, f32)]) -> Result<Fit, FitError> {
        fit(&Vec::from_iter(
            pairs.iter().map(|&(measured_bpm, reference_bpm)| Pair { measured_bpm, reference_bpm }),
        ))
    }

    #[test]
    fn a_wide_span_gives_the_least_squares_line() {
        let fit = fit_of(&[(60.0, 62.0), (70.0, 74.0), (80.0, 83.0), (90.0, 95.0), (100.0, 106.0)]).unwrap();
        assert_eq!(
            (fit.calibration, fit.is_offset_only),
            (Calibration { slope: 1.09, offset_bpm: -3.2 }, false)
        );
        assert!((fit.r_squared.unwrap() - (1.0 - 1.9 / 1190.0)).abs() < 1e-4);
        assert!((fit.error_before_bpm - 4.0).abs() < 1e-4 && (fit.error_after_bpm - 0.48).abs() < 1e-3);
    }

    #[test]
    fn a_narrow_span_gives_only_an_offset() {
        let fit = fit_of(&[(70.0, 74.0), (71.0, 74.0), (72.0, 74.0), (73.0, 74.0), (74.0, 74.0)]).unwrap();
        assert_eq!(
            (fit.calibration, fit.is_offset_only, fit.r_squared),
            (Calibration { slope: 1.0, offset_bpm: 2.0 }, true, None)
        );
    }

    #[test]
    fn a_correction_is_bounded_at_every_rate_and_warned_of_if_it_meets_the_bound() {
        for (slope, offset_bpm) in
            [0.8, 1.0, 1.25].into_iter().flat_map(|s| [-75.0, -7.0, 0.0, 9.0, 40.0].map(|o| (s, o)))
        {
            let (line, rates) = (Calibration { slope, offset_bpm }, (30..=240u8).map(f32::from));
            assert!(rates.clone().all(|bpm| (line.correct(bpm) - bpm).abs() <= (bpm / 4.0).min(15.0)));
            let is_cut = rates.clone().any(|bpm| line.correct(bpm) != slope * bpm + offset_bpm);
            assert_eq!(line.warning().is_some(), is_cut, "{line:?}");
        }
        assert_eq!(Calibration { slope: 1.0, offset_bpm: 40.0 }.correct(36.0), 45.0);
    }

    #[test]
    fn bad_pairs_are_refused() {
        assert_eq!(fit_of(&[(40.0, 52.0); 3]), Err(FitError::Correction(12.0)));
        assert_eq!(fit_of(&[(70.0, 71.0), (90.0, 91.0)]), Err(FitError::TooFew(2)));
        assert_eq!(
            fit_of(&[60.0, 70.0, 80.0, 90.0, 100.0].map(|x| (x, 40.0 + x / 2.0))),
            Err(FitError::Slope(0.5))
        );
        assert_eq!(fit_of(&[(70.0, 140.0); 3]), Err(FitError::Correction(70.0)));
        assert!(matches!(fit_of(&[(70.0, 60.0), (70.0, 70.0), (70.0, 80.0)]), Err(FitError::Scatter(_))));
    }
}
