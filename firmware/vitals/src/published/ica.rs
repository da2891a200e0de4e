//! `ica`, `ica-ml` and `ica-welch`: JADE on the three colours, and then a choice among the components.

use dsp::biquad::{Biquad, BiquadState};
use dsp::linear::{mean, spread};
use dsp::robust::{median, moving_mean};
use memory_layout::capacity::SIGNAL_RATE_HZ;

use super::learned::Trained;
use super::record::Record;
use super::stages::{self, Band, FINE_POINTS, Signal};
use super::{Component, Estimate, Recipe, Selection, Stage};
use crate::RATE_HZ;
use crate::spectrum::{Analyser, Spectrum};

const BAND_BPM: Band = 45.0..=240.0;
/// A trained correction leads no further than this.
const CORRECTED_BPM: [f32; 2] = [30.0, 240.0];
const WELCH_BAND_BPM: Band = 42.0..=150.0;
const LARGEST_LEAP_BPM: f32 = 12.0;
const LOW_PASS_HZ: f32 = 5.0;
/// The adaptive filter's edges, as shares of the last rate.
const ADAPTIVE_SHARES: [f32; 2] = [0.8, 1.2];
const NLMS_STEP: f32 = 0.02;
const PRUNED_SHARE: f32 = 0.05;
const PRUNED_SEGMENT: usize = SIGNAL_RATE_HZ;
const WELCH_SEGMENT: usize = 10 * SIGNAL_RATE_HZ;

fn rises(signal: &[f32]) -> Vec<f32> {
    let climbs = signal.chunk_by(|a, b| a < b).filter(|climb| climb.len() > 1);
    climbs.map(|climb| climb[climb.len() - 1] - climb[0]).collect()
}

/// Those of the signals that have a peak, each with its spectrum.
fn described(
    signals: Vec<Signal>,
    mut spectrum_of: impl FnMut(&[f32]) -> Spectrum,
) -> (Vec<Component>, Vec<Spectrum>) {
    let describe = |signal: Signal| {
        let (spectrum, rises) = (spectrum_of(&signal), rises(&signal));
        let peak = *spectrum.peaks().first()?;
        let shape =
            vec![peak.power, peak.bpm, peak.power / mean(&spectrum.power), mean(&rises), spread(&rises)];
        Some((Component { bpm: peak.bpm, snr: spectrum.snr(), shape, peaks: Vec::new() }, spectrum))
    };
    let (mut components, spectra): (Vec<_>, Vec<_>) = signals.into_iter().filter_map(describe).unzip();
    let peaks = Vec::from_iter(components.iter().map(|component| [component.shape[0], component.bpm]));
    for (index, component) in components.iter_mut().enumerate() {
        let mut ordered = peaks.clone();
        ordered.swap(0, index);
        ordered[1..].sort_by(|a, b| b[0].total_cmp(&a[0]));
        ordered.resize(3, [0.0; 2]);
        component.peaks = ordered.into_flattened();
    }
    (components, spectra)
}

fn separated([r, g, b]: [Signal; 3], recipe: &Recipe) -> Vec<Signal> {
    if recipe.has(Stage::Separation) { stages::independent([r, g, b]) } else { vec![g] }
}

fn trained(recipe: &Recipe) -> Option<&Trained> {
    recipe.trained.as_deref().or(Trained::shipped())
}

impl Selection {
    /// The index of the component that it takes for the pulse. `trained` is needed only for [`Self::Learned`].
    pub fn choose(self, components: &[Component], trained: Option<&Trained>) -> Option<usize> {
        let best = |score: &dyn Fn(&Component) -> f32| {
            components.iter().map(score).enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map(|best| best.0)
        };
        match self {
            Self::Second => Some(components.len().checked_sub(1)?.min(1)),
            Self::Third => components.len().checked_sub(1),
            Self::Peak => best(&|component| component.shape[0]),
            Self::Snr => best(&|component| component.snr),
            Self::Learned => {
                trained.and_then(|trained| best(&|component| trained.peaks.chance(&component.peaks)))
            }
        }
    }
}

fn chosen((components, mut spectra): (Vec<Component>, Vec<Spectrum>), recipe: &Recipe) -> Option<Estimate> {
    let trained = (recipe.selection == Selection::Learned).then(|| trained(recipe)).flatten();
    let index = recipe.selection.choose(&components, trained)?;
    Some(Estimate { bpm: components[index].bpm, spectrum: spectra.swap_remove(index), components })
}

pub fn poh(
    record: &Record,
    recipe: &Recipe,
    before_bpm: Option<f32>,
    analyser: &mut Analyser,
) -> Option<Estimate> {
    let mut colours = record.colours(0);
    colours.iter_mut().for_each(|colour| stages::standardise(colour));
    let mut estimate = chosen(
        described(separated(colours, recipe), |signal| stages::spectrum(signal, &BAND_BPM, analyser)),
        recipe,
    )?;
    if let Some(before_bpm) = before_bpm.filter(|_| recipe.has(Stage::Continuity)) {
        let mut rates = estimate.spectrum.peaks().into_iter().map(|peak| peak.bpm);
        estimate.bpm = rates.find(|bpm| (bpm - before_bpm).abs() <= LARGEST_LEAP_BPM).unwrap_or(before_bpm);
    }
    Some(estimate)
}

pub fn welch(record: &Record, recipe: &Recipe, analyser: &mut Analyser) -> Option<Estimate> {
    let (mut colours, lights) = (record.colours(0), record.colours(1));
    for (colour, mut light) in colours.iter_mut().zip(lights) {
        stages::standardise(colour);
        if recipe.has(Stage::LightCancelling) {
            stages::standardise(&mut light);
            dsp::fir::cancel(colour, &light, NLMS_STEP);
        }
    }
    if recipe.has(Stage::SegmentPruning) {
        prune(&mut colours);
    }
    for colour in &mut colours {
        stages::detrend(colour, recipe);
        if recipe.has(Stage::Filtering) {
            moving_mean(&colour.clone(), 2, colour);
            stages::hamming_band_pass(colour, &WELCH_BAND_BPM);
        }
    }
    chosen(
        described(separated(colours, recipe), |signal| {
            analyser.welch(signal, WELCH_SEGMENT, FINE_POINTS, &WELCH_BAND_BPM)
        }),
        recipe,
    )
}

/// Cuts out the segments in which green varies most, and joins the rest without a step.
fn prune(colours: &mut [Signal; 3]) {
    let mut ranked = Vec::from_iter(colours[1].chunks(PRUNED_SEGMENT).map(spread).enumerate());
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
    ranked.truncate((PRUNED_SHARE * ranked.len() as f32) as usize);
    for colour in colours {
        let steps = colour
            .windows(2)
            .enumerate()
            .filter(|(n, _)| ranked.iter().all(|(segment, _)| (n + 1) / PRUNED_SEGMENT != *segment));
        let levels = steps.scan(0.0, |level, (_, pair)| {
            *level += pair[1] - pair[0];
            Some(*level)
        });
        *colour = levels.collect();
        stages::centre(colour);
    }
}

pub fn learning(
    record: &Record,
    recipe: &Recipe,
    before_bpm: Option<f32>,
    analyser: &mut Analyser,
) -> Option<Estimate> {
    let mut colours = face_colours(record, recipe);
    for colour in &mut colours {
        stages::detrend(colour, recipe);
        stages::standardise(colour);
    }
    let mut signals = separated(colours, recipe);
    for signal in &mut signals {
        if recipe.has(Stage::Filtering) {
            let (low_pass, mut state) = (Biquad::low_pass(LOW_PASS_HZ / RATE_HZ), BiquadState::default());
            signal.iter_mut().for_each(|value| *value = low_pass.step(&mut state, *value));
            stages::hamming_band_pass(signal, &BAND_BPM);
        }
        if let Some(bpm) = before_bpm.filter(|_| recipe.has(Stage::AdaptiveFilter)) {
            stages::butterworth(&(ADAPTIVE_SHARES[0] * bpm..=ADAPTIVE_SHARES[1] * bpm)).apply(signal);
        }
    }
    let mut estimate =
        chosen(described(signals, |signal| stages::spectrum(signal, &BAND_BPM, analyser)), recipe)?;
    // Only the user's own will do: one that has learned on simulated people doubles the error on real ones.
    if let Some(trained) = &recipe.trained {
        if recipe.has(Stage::Classifier) {
            estimate.bpm = trained.vote(&estimate.components);
        }
        if recipe.has(Stage::Regression) {
            estimate.bpm = trained.correct(estimate.bpm).clamp(CORRECTED_BPM[0], CORRECTED_BPM[1]);
        }
    }
    Some(estimate)
}

/// The mean of the cells. To equalise the light, each cell's lightness is standardised over the window and given
/// the cells' mean level and median deviation; its hue and saturation stay.
fn face_colours(record: &Record, recipe: &Recipe) -> [Signal; 3] {
    let cell = |(index, patch): (usize, &Option<memory_layout::Patch>)| {
        let (now, colours) = (patch.as_ref()?.rgb, record.colours(index));
        Some(Vec::from_iter((0..record.len()).map(|n| [0, 1, 2].map(|c| now[c] / 255.0 * colours[c][n]))))
    };
    let mut cells = Vec::from_iter(record.cells.iter().enumerate().filter_map(cell));
    if recipe.has(Stage::Equalisation) {
        let lightness = |&[r, g, b]: &[f32; 3]| (r.max(g).max(b) + r.min(g).min(b)) / 2.0;
        let courses = Vec::from_iter(cells.iter().map(|cell| Vec::from_iter(cell.iter().map(lightness))));
        let level = mean(&Vec::from_iter(courses.iter().map(|course| mean(course))));
        let scale = median(&mut Vec::from_iter(courses.iter().map(|course| spread(course))));
        let room = |lightness: f32| (1.0 - (2.0 * lightness - 1.0).abs()).max(1e-3);
        // A trace has one cell, on no known scale, and nothing to even out.
        for (cell, mut course) in
            cells.iter_mut().zip(courses).filter(|_| record.cells[1..].iter().any(Option::is_some))
        {
            stages::standardise(&mut course);
            for (rgb, standard) in cell.iter_mut().zip(course) {
                let (old, new) = (lightness(rgb), level + scale * standard);
                *rgb = rgb.map(|value| new + (value - old) * room(new) / room(old));
            }
        }
    }
    [0, 1, 2].map(|c| (0..record.len()).map(|n| cells.iter().map(|cell| cell[n][c]).sum()).collect())
}
