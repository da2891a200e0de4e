//! `analyze --report`: gathers what there is to plot, up to a limit, and makes the page.

use std::collections::BTreeMap;

use crate::report::{Chart, Mark, Page, PlotError, Raster};
use memory_layout::capacity::{BREATH_RATE_HZ, SIGNAL_RATE_HZ};
use memory_layout::{Sample, SubjectId, SurveyRegion};
use vitals::calibration::Calibration;
use vitals::published::{Estimate, Method, Recipe};
use vitals::spectrum::{Analyser, Spectrum, Taper};
use vitals::{MAX_BPM, MIN_BPM, TimedBeat, Wave};

use pipeline::Output;

/// Of all subjects together, which bounds the memory.
const MAX_SECONDS: usize = 3600;
const MAX_TRACE_POINTS: usize = 120 * MAX_SECONDS;
const MAX_SUBJECTS: usize = 4;
/// Spectra are kept in bins about this wide, and this many are drawn over each other.
const BIN_BPM: f32 = 1.0;
const OVERLAID: usize = 60;
/// `auto` has no spectrum of its own, so that of its pulse wave over this many steps is shown.
const WAVE_STEPS: usize = 10 * SIGNAL_RATE_HZ;

#[derive(Default)]
struct SubjectSeries {
    /// The colour's logarithm since the start, in per cent.
    trace: Vec<(f64, f64)>,
    seconds: Vec<(f64, Option<f32>, Spectrum)>,
    /// Each beat's time, and the milliseconds since the one before.
    intervals: Vec<(f64, f64)>,
    /// The breathing rate of each second, which is not a number where there was none, and the chest's wave.
    breath_rates: Vec<(f64, f64)>,
    breath_wave: Vec<(f64, f64)>,
}

pub struct Plots {
    recipe: Recipe,
    calibration: Calibration,
    subjects: BTreeMap<SubjectId, SubjectSeries>,
    /// Subjects whose last second has no spectrum yet.
    waiting: Vec<SubjectId>,
    /// Seconds and trace points.
    kept: (usize, usize),
    analyser: Analyser,
}

impl Plots {
    pub fn new(recipe: &Recipe, calibration: Calibration) -> Self {
        Self {
            recipe: recipe.clone(),
            calibration,
            subjects: BTreeMap::new(),
            waiting: Vec::new(),
            kept: (0, 0),
            analyser: Analyser::default(),
        }
    }

    fn is_full(&self) -> bool {
        self.kept.0 >= MAX_SECONDS || self.kept.1 >= MAX_TRACE_POINTS
    }

    pub fn take(&mut self, output: Output<'_>) {
        match output {
            _ if self.is_full() => {}
            Output::Sample(sample) => self.extend_trace(sample),
            Output::Readings(readings) => {
                for (subject, reading) in readings
                    .iter()
                    .filter_map(|reading| Some((reading.subject?, self.calibration.apply(*reading))))
                {
                    let series = self.subjects.entry(subject).or_default();
                    series.seconds.push((reading.t, reading.hr_bpm, Spectrum::default()));
                    series
                        .breath_rates
                        .push((reading.t, reading.breaths_per_min.map_or(f64::NAN, f64::from)));
                    self.waiting.push(subject);
                    self.kept.0 += 1;
                }
            }
            _ => {}
        }
    }

    pub fn add_beats(&mut self, subject: SubjectId, beats: &[TimedBeat]) {
        let is_full = self.is_full();
        if let Some(series) = self.subjects.get_mut(&subject).filter(|_| !is_full) {
            let interval = |beat: &TimedBeat| Some((beat.time_s, 1e3 * f64::from(beat.interval_s?)));
            series.intervals.extend(beats.iter().filter_map(interval));
        }
    }

    pub fn add_breath(&mut self, subject: SubjectId, wave: &Wave, end_s: f64) {
        let (is_full, step_s) = (self.is_full(), (BREATH_RATE_HZ as f64).recip());
        let Some(series) = self.subjects.get_mut(&subject).filter(|_| !is_full) else { return };
        let drawn_s = series.breath_wave.last().map_or(end_s - 1.0, |last| last.0);
        // A gap stays a gap.
        let start_s = drawn_s.max(end_s - 2.0);
        series.breath_wave.extend((start_s > drawn_s).then_some((start_s, f64::NAN)));
        let points = (0..wave.len()).rev().map(|age| end_s - age as f64 * step_s).zip(wave.map(f64::from));
        series.breath_wave.extend(points.filter(|(time_s, _)| *time_s > start_s + step_s / 2.0));
    }

    fn extend_trace(&mut self, sample: &Sample) {
        let own = sample
            .survey
            .filter(|_| self.recipe.method == Method::Vm)
            .map(|survey| [survey.regions[SurveyRegion::Fixed as usize]]);
        let patches = own.as_ref().map_or(&sample.skin[..], |own| own);
        let change = dsp::linear::mean(&Vec::from_iter(
            patches.iter().flatten().map(|patch| patch.change[self.recipe.channel as usize]),
        ));
        let trace = &mut self.subjects.entry(sample.subject).or_default().trace;
        trace.push((sample.time_s, trace.last().map_or(0.0, |last| last.1) + 100.0 * f64::from(change)));
        self.kept.1 += 1;
    }

    /// Fetches the spectra of the seconds that have just ended: a published method's own, or else that of the wave.
    pub fn look<'a>(&mut self, at: impl Fn(SubjectId) -> (Option<&'a Estimate>, Option<[f32; WAVE_STEPS]>)) {
        for subject in self.waiting.drain(..) {
            let spectrum = match at(subject) {
                (Some(estimate), _) => estimate.spectrum.clone(),
                (None, Some(wave)) if self.recipe.is_tracked() => {
                    self.analyser.periodogram(&wave, Taper::Hamming, 2048, &(MIN_BPM..=MAX_BPM))
                }
                _ => continue,
            };
            let (step, most) = (
                (BIN_BPM / spectrum.step_bpm).max(1.0) as usize,
                spectrum.power.iter().copied().fold(f32::MIN_POSITIVE, f32::max),
            );
            if let Some(second) = self.subjects.get_mut(&subject).and_then(|series| series.seconds.last_mut())
            {
                second.2 = Spectrum {
                    step_bpm: spectrum.step_bpm * step as f32,
                    power: spectrum.power.iter().step_by(step).map(|power| power / most).collect(),
                    ..spectrum
                };
            }
        }
    }

    pub fn page(&self, name: &str, summary: &str, zero_s: f64) -> Result<String, PlotError> {
        let mut page = Page::new(name);
        let (method, span_s) = (self.recipe.method, self.recipe.span_s());
        let form = if method != Method::Auto && self.recipe.is_tracked() { ", tracked" } else { "" };
        page.paragraph(&format!("Method {}{form}, over {span_s} s.", method.name()));
        summary.lines().for_each(|line| page.paragraph(line));
        let mut longest = Vec::from_iter(&self.subjects);
        longest.sort_by_key(|(_, series)| std::cmp::Reverse(series.seconds.len()));
        if self.is_full() || longest.len() > MAX_SUBJECTS {
            page.paragraph(&format!("The plots show at most the first {MAX_SECONDS} s, and the {MAX_SUBJECTS} subjects seen longest; --start picks a later part."));
        }
        for (subject, series) in longest.into_iter().take(MAX_SUBJECTS) {
            page.heading(&format!("Subject {subject}"));
            // A body that never showed any skin has nothing to plot of a pulse.
            let series = series.counted_from(zero_s);
            let has_skin = !series.trace.is_empty();
            let pulse = series.charts(self.recipe.channel.name()).into_iter().filter(|_| has_skin);
            pulse
                .chain(series.breath_charts().into_iter().flatten())
                .try_for_each(|chart| page.plot(&Chart { is_wide: true, ..chart }))?;
        }
        Ok(page.finish())
    }
}

impl SubjectSeries {
    fn counted_from(&self, zero_s: f64) -> Self {
        let shifted = |points: &[(f64, f64)]| points.iter().map(|(t, value)| (t - zero_s, *value)).collect();
        Self {
            trace: shifted(&self.trace),
            seconds: self
                .seconds
                .iter()
                .map(|(t, bpm, spectrum)| (t - zero_s, *bpm, spectrum.clone()))
                .collect(),
            intervals: shifted(&self.intervals),
            breath_rates: shifted(&self.breath_rates),
            breath_wave: shifted(&self.breath_wave),
        }
    }

    fn breath_charts(&self) -> Option<[Chart; 2]> {
        let dots = Vec::from_iter(self.breath_rates.iter().copied().filter(|point| point.1.is_finite()));
        (!dots.is_empty()).then(|| {
            let rates = vec![Mark::Curve(self.breath_rates.clone(), 1.0), Mark::Dots(dots)];
            [
                Chart::new(
                    ["Breathing: the chest's motion", "time (s)", "shift (px, shrunken)"],
                    vec![Mark::Curve(self.breath_wave.clone(), 1.0)],
                ),
                Chart::new(["Breathing rate", "time (s)", "breaths a minute"], rates),
            ]
        })
    }

    fn charts(&self, colour: &str) -> Vec<Chart> {
        let rates =
            Vec::from_iter(self.seconds.iter().map(|(t, bpm, _)| (*t, bpm.map_or(f64::NAN, f64::from))));
        let dots = Mark::Dots(rates.iter().copied().filter(|point| point.1.is_finite()).collect());
        let mut charts = vec![
            Chart::new(
                [&format!("Trace: the skin's {colour}"), "time (s)", "change (%)"],
                vec![Mark::Curve(self.trace.clone(), 1.0)],
            ),
            Chart::new(["Rate", "time (s)", "bpm"], vec![Mark::Curve(rates, 1.0), dots]),
        ];
        if !self.intervals.is_empty() {
            charts.push(Chart::new(
                ["From beat to beat", "time (s)", "ms"],
                vec![Mark::Dots(self.intervals.clone())],
            ));
        }
        let spectra =
            || self.seconds.iter().map(|second| &second.2).filter(|spectrum| !spectrum.power.is_empty());
        if let (Some(any), Some(first), Some(last)) =
            (spectra().next(), self.seconds.first(), self.seconds.last())
        {
            let mut columns = vec![Vec::new(); ((last.0 - first.0) as usize + 1).min(2 * MAX_SECONDS)];
            for (t, _, spectrum) in &self.seconds {
                columns
                    .get_mut((t - first.0) as usize)
                    .into_iter()
                    .for_each(|column| column.clone_from(&spectrum.power));
            }
            let ranges = [
                first.0 - 0.5..first.0 - 0.5 + columns.len() as f64,
                any.first_bpm.into()..any.bpm(any.power.len()).into(),
            ];
            let labels = ["Spectrogram: each window against its own peak", "end of the window (s)", "bpm"];
            charts.push(Chart { raster: Some(Raster { columns, ranges }), ..Chart::new(labels, Vec::new()) });
            let curve = |spectrum: &Spectrum| {
                Mark::Curve(
                    spectrum
                        .power
                        .iter()
                        .enumerate()
                        .map(|(bin, &power)| (spectrum.bpm(bin).into(), power.into()))
                        .collect(),
                    0.3,
                )
            };
            let curves = spectra().step_by(spectra().count().div_ceil(OVERLAID)).map(curve).collect();
            charts.push(Chart::new(["Spectra of the windows", "bpm", "power over the peak's"], curves));
        }
        charts
    }
}
