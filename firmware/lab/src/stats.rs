//! How well a method's rates agree with a reference, and how well a classifier does.

use dsp::linear::{correlation, mean, spread};
use serde::Serialize;
use statrs::distribution::{ContinuousCDF, StudentsT};
use vitals::Vital;

/// One second that could be scored.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Second {
    /// Its end.
    pub t: f64,
    /// The method's number, if it gave one.
    pub hr_bpm: Option<f32>,
    /// The reference's mean over the method's window.
    pub reference_bpm: f32,
    /// The number's confidence.
    pub confidence: f32,
}

/// The usual statistics. Each is `None` where there are too few pairs to define it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Agreement {
    /// Seconds with both a number and a reference.
    pub pairs: usize,
    /// Of the seconds with a reference.
    pub answered_percent: Option<f32>,
    /// Of the pairs: off by more than 5 bpm and 10 %.
    pub wrong_percent: Option<f32>,
    /// The mean of the number less the reference.
    pub bias_bpm: Option<f32>,
    /// The sample deviation of that difference.
    pub sd_bpm: Option<f32>,
    /// The lower 95 % limit of agreement.
    pub loa_low_bpm: Option<f32>,
    /// The upper one.
    pub loa_high_bpm: Option<f32>,
    /// The mean absolute error.
    pub mae_bpm: Option<f32>,
    /// The sample deviation of the absolute error.
    pub sd_absolute_bpm: Option<f32>,
    /// The root mean square error.
    pub rmse_bpm: Option<f32>,
    /// The mean absolute error as a share of the reference.
    pub mape_percent: Option<f32>,
    /// Pearson's correlation.
    pub r: Option<f32>,
    /// Its two-sided p-value if the pairs were independent, which overlapping windows are not.
    pub p: Option<f64>,
    /// The absolute error, relative to that of always giving the reference's mean.
    pub rae_percent: Option<f32>,
    /// The same for the root of the squared error.
    pub rrse_percent: Option<f32>,
}

impl Agreement {
    /// Over all the seconds together.
    pub fn of(seconds: &[Second]) -> Self {
        Self::of_vital(Vital::Pulse, seconds)
    }

    /// The same for any vital sign, whose rates then stand in the fields of the pulse.
    pub fn of_vital(vital: Vital, seconds: &[Second]) -> Self {
        let (found, truth): (Vec<f32>, Vec<f32>) =
            seconds.iter().filter_map(|second| Some((second.hr_bpm?, second.reference_bpm))).unzip();
        let (count, usual) = (found.len() as f32, mean(&truth));
        let each = |term: &dyn Fn(f32, f32) -> f32| {
            Vec::from_iter(found.iter().zip(&truth).map(|(&found, &truth)| term(found, truth)))
        };
        let defined = |value: f32| (count > 0.0 && value.is_finite()).then_some(value);
        let (errors, misses) =
            (each(&|found, truth| found - truth), each(&|found, truth| (found - truth).abs()));
        let sample_spread = |values: &[f32]| spread(values) * (count / (count - 1.0)).sqrt();
        let (bias, deviation, rmse) = (
            mean(&errors),
            sample_spread(&errors),
            mean(&each(&|found, truth| (found - truth).powi(2))).sqrt(),
        );
        let r = defined(correlation(&found, &truth)).map(|r| r.clamp(-1.0, 1.0));
        let freedom = f64::from(count) - 2.0;
        let p = r
            .map(f64::from)
            .zip(StudentsT::new(0.0, 1.0, freedom).ok())
            .map(|(r, t)| 2.0 * t.sf(r.abs() * (freedom / (1.0 - r * r)).sqrt()));
        Self {
            pairs: found.len(),
            answered_percent: (!seconds.is_empty()).then(|| 100.0 * count / seconds.len() as f32),
            wrong_percent: defined(
                100.0 * mean(&each(&|found, truth| f32::from(!vital.agrees(found, truth)))),
            ),
            bias_bpm: defined(bias),
            sd_bpm: defined(deviation),
            loa_low_bpm: defined(bias - 1.96 * deviation),
            loa_high_bpm: defined(bias + 1.96 * deviation),
            mae_bpm: defined(mean(&misses)),
            sd_absolute_bpm: defined(sample_spread(&misses)),
            rmse_bpm: defined(rmse),
            mape_percent: defined(100.0 * mean(&each(&|found, truth| (found - truth).abs() / truth))),
            r,
            p,
            rae_percent: defined(100.0 * mean(&misses) / mean(&each(&|_, truth| (truth - usual).abs()))),
            rrse_percent: defined(100.0 * rmse / spread(&truth)),
        }
    }
}

/// A classifier's accuracy, precision, recall and area under the ROC curve, from (chance, truth) pairs.
pub fn classification(marks: &[(f32, bool)]) -> [Option<f32>; 4] {
    let count = |is_counted: &dyn Fn(bool, bool) -> bool| {
        marks.iter().filter(|&&(chance, truth)| is_counted(chance >= 0.5, truth)).count() as f32
    };
    let (hits, positives) = (count(&|said, truth| said && truth), count(&|_, truth| truth));
    let mut negatives = Vec::from_iter(marks.iter().filter(|verdict| !verdict.1).map(|verdict| verdict.0));
    negatives.sort_by(f32::total_cmp);
    // The chance that a positive outranks a negative; a tie counts half.
    let outranked = |chance: f32| {
        (negatives.partition_point(|&other| other < chance)
            + negatives.partition_point(|&other| other <= chance)) as f64
            / 2.0
    };
    let area = marks.iter().filter(|verdict| verdict.1).map(|verdict| outranked(verdict.0)).sum::<f64>()
        as f32
        / (positives * negatives.len() as f32);
    [
        count(&|said, truth| said == truth) / marks.len() as f32,
        hits / count(&|said, _| said),
        hits / positives,
        area,
    ]
    .map(|share| share.is_finite().then_some(share))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(pairs: &[(Option<f32>, f32)]) -> Agreement {
        Agreement::of(&Vec::from_iter(pairs.iter().map(|&(hr_bpm, reference_bpm)| Second {
            t: 0.0,
            hr_bpm,
            reference_bpm,
            confidence: 1.0,
        })))
    }

    #[test]
    fn the_statistics_agree_with_a_worked_example_and_with_scipys_pearsonr() {
        let pairs = [(61.0, 60.0), (70.0, 72.0), (83.0, 80.0), (88.0, 90.0), (102.0, 100.0), (75.0, 85.0)]
            .map(|(found, truth)| (Some(found), truth));
        let found = of(&[&pairs[..], &[(None, 70.0); 2]].concat());
        for (value, expected) in [
            (found.answered_percent, 75.0),
            (found.wrong_percent, 16.667),
            (found.bias_bpm, -1.333),
            (found.sd_bpm, 4.719),
            (found.loa_high_bpm, 7.915),
            (found.mae_bpm, 3.333),
            (found.sd_absolute_bpm, 3.327),
            (found.rmse_bpm, 4.509),
            (found.mape_percent, 4.030),
            (found.rae_percent, 31.746),
            (found.rrse_percent, 35.268),
            (found.r, 0.945),
            (found.p.map(|p| 1e3 * p as f32), 4.386),
        ] {
            assert!((value.unwrap() - expected).abs() < 2e-3, "{expected}: {found:?}");
        }
        assert_eq!(
            (of(&[]), of(&pairs[..1]).sd_bpm, of(&[pairs[0]; 3]).r),
            (Agreement::default(), None, None)
        );
    }

    #[test]
    fn a_classifier_is_scored_with_ties_counting_half() {
        assert_eq!(
            classification(&[(0.9, true), (0.6, false), (0.6, true), (0.2, true), (0.1, false)]),
            [0.6, 2.0 / 3.0, 2.0 / 3.0, 0.75].map(Some)
        );
    }
}
