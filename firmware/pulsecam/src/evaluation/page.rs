//! The results of `eval`, as tables, JSON, CSV and a page.

use anyhow::Result;
use lab::report::{Chart, Grid, Mark, Page, figure};
use lab::stats::{Agreement, Second};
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

#[derive(Serialize)]
pub struct Results {
    pub methods: Vec<MethodResult>,
    pub failures: Vec<Failure>,
}

#[derive(Serialize)]
pub struct Failure {
    pub recording: String,
    /// `None` if it failed for all.
    pub method: Option<&'static str>,
    pub error: String,
}

#[derive(Serialize)]
pub struct MethodResult {
    pub method: &'static str,
    pub window_s: u32,
    #[serde(flatten)]
    pub overall: Agreement,
    pub recordings: Vec<RecordingResult>,
}

#[derive(Serialize)]
pub struct RecordingResult {
    pub recording: String,
    #[serde(flatten)]
    pub agreement: Agreement,
    pub seconds: Vec<Second>,
}

/// Keeps a spreadsheet from running a name as a formula.
fn as_text(name: &str) -> String {
    if name.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{name}") } else { name.to_owned() }
}

impl MethodResult {
    pub fn seconds(&self) -> Vec<Second> {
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
