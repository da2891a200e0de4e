//! `bcg` and the three fusions (Sensors 21(20) 6764, 2021): the head's recoil, alone and joined with colour.

use dsp::linear::{correlation, mean, spread};

use super::record::Record;
use super::stages::{self, Band, Signal};
use super::{Estimate, Method, Recipe, Stage, projections};
use crate::spectrum::{Analyser, Taper};

const BAND_BPM: Band = 45.0..=150.0;
const OUTLIER_DEVIATIONS: f32 = 2.0;
const COMPONENTS: usize = 5;
/// Enough to rank eighty points.
const RANKING_POINTS: usize = 2048;

pub fn estimate(record: &Record, recipe: &Recipe, analyser: &mut Analyser) -> Option<Estimate> {
    let pulse = match recipe.method {
        Method::Bcg => recoil(record, recipe, analyser)?,
        _ if !recipe.has(Stage::Motion) => colour(record, recipe, analyser)?,
        method => {
            let mut both = [colour(record, recipe, analyser)?, recoil(record, recipe, analyser)?];
            both.iter_mut().for_each(|signal| stages::standardise(signal));
            let candidates = match method {
                Method::FusionPca => stages::principal(&both, 2),
                Method::FusionIca => stages::independent(both),
                _ => vec![stages::blend(
                    &both,
                    [0.5, 0.5f32.copysign(correlation(&both[0], &both[1]))].into_iter(),
                )],
            };
            stages::clearest(candidates, &BAND_BPM, analyser)?
        }
    };
    Estimate::of(stages::spectrum(&pulse, &BAND_BPM, analyser))
}

fn filtered(mut signal: Signal, recipe: &Recipe) -> Signal {
    if recipe.has(Stage::Filtering) {
        stages::band_pass(&mut signal, &stages::butterworth(&BAND_BPM));
    }
    stages::centre(&mut signal);
    signal
}

fn colour(record: &Record, recipe: &Recipe, analyser: &mut Analyser) -> Option<Signal> {
    let [nose, left, right] =
        [0, 1, 2].map(|region| Some(filtered(projections::pbv(record.colours(region), None)?, recipe)));
    let regions = [nose?, left?, right?];
    if !recipe.has(Stage::Separation) {
        return Some(stages::blend(&regions, std::iter::repeat(1.0)));
    }
    stages::clearest(stages::independent(regions), &BAND_BPM, analyser)
}

fn recoil(record: &Record, recipe: &Recipe, analyser: &mut Analyser) -> Option<Signal> {
    let mut points = Vec::from_iter(
        record.points().map(|point| filtered(point, recipe)).filter(|point| spread(point) > 0.0),
    );
    for point in points.iter_mut().filter(|_| recipe.has(Stage::OutlierClipping)) {
        let limit = OUTLIER_DEVIATIONS * spread(point);
        point.iter_mut().filter(|value| value.abs() > limit).for_each(|value| *value = 0.0);
    }
    if recipe.has(Stage::PointPruning) {
        let ratios = Vec::from_iter(
            points
                .iter()
                .map(|point| analyser.periodogram(point, Taper::None, RANKING_POINTS, &BAND_BPM).snr()),
        );
        let (usual, mut ratios) = (mean(&ratios), ratios.iter());
        points.retain(|_| ratios.next() >= Some(&usual));
    }
    if !recipe.has(Stage::Separation) && !points.is_empty() {
        return Some(stages::blend(&points, std::iter::repeat(1.0)));
    }
    stages::clearest(stages::principal(&points, COMPONENTS), &BAND_BPM, analyser)
}
