//! The results of `eval`, as tables, JSON, CSV and a page.

use std::path::Path;

use anyhow::Result;
use pipeline::Setup;
use vitals::published::Recipe;

use super::comparison::each_recording;
use crate::report::{Chart, Grid, Mark, Page, figure};
use crate::stats::{Agreement, Second};
use serde::Serialize;

const HEADINGS: [&str; 16] = [
    "window s",
    "pairs",
    "answered %",
    "wrong %",
    "bias",
    "SD",
    "95 % limits",
    "MAE",
    "SD of AE",
    "RMSE",
    "MAPE %",
    "r",
    "p",
    "RAE %",
    "RRSE %",
    "files",
];
const METHOD: &str = "Each second's number is compared with the reference's mean over the method's window. Errors are in bpm; wrong is off by more \
than 5 bpm and 10 %. Windows overlap, so p overstates the evidence.";

/// How each method did on each recording. It serialises as the JSON of `eval`.
#[derive(Serialize)]
pub struct Results {
    methods: Vec<MethodResult>,
    failures: Vec<Failure>,
}

#[derive(Serialize)]
struct Failure {
    recording: String,
    /// `None` if it failed for all.
    method: Option<&'static str>,
    error: String,
}

#[derive(Serialize)]
struct MethodResult {
    method: &'static str,
    window_s: u32,
    #[serde(flatten)]
    overall: Agreement,
    recordings: Vec<RecordingResult>,
}

#[derive(Serialize)]
struct RecordingResult {
    recording: String,
    #[serde(flatten)]
    agreement: Agreement,
    seconds: Vec<Second>,
}

/// Keeps a spreadsheet from running a name as a formula.
fn as_text(name: &str) -> String {
    if name.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{name}") } else { name.to_owned() }
}

impl MethodResult {
    fn seconds(&self) -> Vec<Second> {
        self.recordings.iter().flat_map(|recording| &recording.seconds).copied().collect()
    }

    fn charts(&self) -> [Chart; 2] {
        let pairs = Vec::from_iter(
            self.seconds()
                .iter()
                .filter_map(|second| Some((f64::from(second.reference_bpm), f64::from(second.hr_bpm?)))),
        );
        let Agreement { bias_bpm, loa_low_bpm, loa_high_bpm, .. } = self.overall;
        let levels = [("", bias_bpm), ("-1.96 SD: ", loa_low_bpm), ("+1.96 SD: ", loa_high_bpm)];
        let levels = levels.into_iter().filter_map(|(name, bpm)| {
            Some(Mark::Level(
                bpm?.into(),
                format!("{}{:.1}", if name.is_empty() { "bias: " } else { name }, bpm?),
            ))
        });
        let differences =
            Mark::Dots(pairs.iter().map(|(truth, found)| ((truth + found) / 2.0, found - truth)).collect());
        [
            Chart::new(
                ["Bland-Altman", "mean of the two (bpm)", "camera less reference (bpm)"],
                [differences].into_iter().chain(levels).collect(),
            ),
            Chart::new(
                ["Scatter", "reference (bpm)", "camera (bpm)"],
                vec![Mark::Dots(pairs), Mark::Diagonal],
            ),
        ]
    }
}

impl Results {
    /// Scores the recipes on every recording under `folder`.
    pub fn of(folder: &Path, setup: &Setup, recipes: &[Recipe]) -> Result<Self> {
        let blank = |recipe: &Recipe| MethodResult {
            method: recipe.method.name(),
            window_s: recipe.span_s(),
            overall: Agreement::default(),
            recordings: Vec::new(),
        };
        let mut results = Self { methods: recipes.iter().map(blank).collect(), failures: Vec::new() };
        let unusable = each_recording(folder, setup, recipes, |recording, comparison, reference| {
            for (result, scored) in results.methods.iter_mut().zip(comparison.scored(reference)) {
                let recording = recording.name.clone();
                let too_short =
                    || format!("{} needs more than {} s with a reference", result.method, result.window_s);
                match scored
                    .and_then(|seconds| if seconds.is_empty() { Err(too_short()) } else { Ok(seconds) })
                {
                    Ok(seconds) => result.recordings.push(RecordingResult {
                        recording,
                        agreement: Agreement::of(&seconds),
                        seconds,
                    }),
                    Err(error) => {
                        results.failures.push(Failure { recording, method: Some(result.method), error })
                    }
                }
            }
        })?;
        results.failures.extend(unusable.into_iter().map(|(recording, error)| Failure {
            recording,
            method: None,
            error,
        }));
        results.methods.iter_mut().for_each(|result| result.overall = Agreement::of(&result.seconds()));
        Ok(results)
    }

    fn overview(&self) -> Grid {
        let mut grid = Grid::new(["method"].into_iter().chain(HEADINGS));
        for MethodResult { method, window_s, overall: all, recordings } in &self.methods {
            let limits = all
                .loa_low_bpm
                .zip(all.loa_high_bpm)
                .map_or("-".to_owned(), |(low, high)| format!("{low:.1}..{high:.1}"));
            let p = all
                .p
                .map_or("-".to_owned(), |p| if p < 1e-3 { "<0.001".to_owned() } else { format!("{p:.3}") });
            let first = [
                window_s.to_string(),
                all.pairs.to_string(),
                figure(all.answered_percent, 1),
                figure(all.wrong_percent, 1),
                figure(all.bias_bpm, 2),
                figure(all.sd_bpm, 2),
                limits,
            ];
            let errors = [all.mae_bpm, all.sd_absolute_bpm, all.rmse_bpm, all.mape_percent]
                .map(|value| figure(value, 2));
            let rest = [
                figure(all.r, 3),
                p,
                figure(all.rae_percent, 0),
                figure(all.rrse_percent, 0),
                recordings.len().to_string(),
            ];
            grid.row(method, first.into_iter().chain(errors).chain(rest));
        }
        grid
    }

    /// One line for each fault, with all the recordings that have it.
    fn left_out(&self) -> Vec<String> {
        let mut faults = std::collections::BTreeMap::<&str, Vec<&str>>::new();
        self.failures
            .iter()
            .for_each(|failure| faults.entry(&failure.error).or_default().push(&failure.recording));
        let named = |names: Vec<&str>| {
            if names.len() > 3 {
                format!("{} and {} more", names[0], names.len() - 1)
            } else {
                names.join(", ")
            }
        };
        faults.into_iter().map(|(error, names)| format!("Left out {}: {error}.", named(names))).collect()
    }

    /// The overview as a table, and what was left out.
    pub fn text(&self) -> String {
        self.left_out()
            .iter()
            .fold(format!("{}\n{METHOD}\n", self.overview()), |text, line| format!("{text}{line}\n"))
    }

    /// A row for each method and recording, and one with an empty recording for each method overall.
    pub fn csv(&self) -> Result<Vec<u8>> {
        #[derive(Serialize)]
        struct Names {
            method: &'static str,
            window_s: u32,
            recording: String,
        }
        let mut writer = csv::Writer::from_writer(Vec::new());
        for result in &self.methods {
            for (name, agreement) in [("", &result.overall)]
                .into_iter()
                .chain(result.recordings.iter().map(|one| (one.recording.as_str(), &one.agreement)))
            {
                writer.serialize((
                    Names { method: result.method, window_s: result.window_s, recording: as_text(name) },
                    agreement,
                ))?;
            }
        }
        Ok(writer.into_inner()?)
    }

    /// A page with the tables and the plots.
    pub fn html(&self, title: &str) -> Result<String> {
        let mut page = Page::new(title);
        page.paragraph(METHOD);
        page.table(&self.overview());
        self.left_out().iter().for_each(|line| page.paragraph(line));
        for result in self.methods.iter().filter(|result| result.overall.pairs > 0) {
            page.heading(result.method);
            result.charts().iter().try_for_each(|chart| page.plot(chart))?;
            let mut grid = Grid::new(["recording", "pairs", "answered %", "wrong %", "bias", "MAE", "RMSE"]);
            for RecordingResult { recording, agreement: one, .. } in &result.recordings {
                let figures =
                    [one.answered_percent, one.wrong_percent, one.bias_bpm, one.mae_bpm, one.rmse_bpm]
                        .map(|value| figure(value, 1));
                grid.row(recording, [one.pairs.to_string()].into_iter().chain(figures));
            }
            page.table(&grid);
        }
        Ok(page.finish())
    }
}
