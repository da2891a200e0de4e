//! Presents the analysis of a recording: a table and a summary for people, or JSON lines for programs.

mod plots;
mod progress;
mod summary;

use std::io::{self, Write};

use vitals::calibration::Calibration;
use vitals::{MAX_BPM, MIN_BPM, Reading, Readings};

pub use plots::Plots;
pub use progress::Progress;

use crate::event_log;
use crate::pipeline::Output;
use summary::Summary;

const HEADER: &str = "   time  subject     bpm  confidence  30       90        150       210";
/// Columns of the little chart, which runs from the slowest rate to the fastest.
const CHART_WIDTH: usize = 36;

pub struct Report {
    is_json: bool,
    calibration: Calibration,
    has_header: bool,
    progress: Progress,
    summary: Summary,
    /// A failed write, kept until the caller can be told.
    written: io::Result<()>,
}

impl Report {
    pub fn new(is_json: bool, calibration: Calibration, window_s: u32) -> Self {
        Self {
            is_json,
            calibration,
            has_header: false,
            progress: Progress::new(),
            summary: Summary::needing(window_s),
            written: Ok(()),
        }
    }

    pub fn take(&mut self, output: Output<'_>) {
        match output {
            Output::Readings(readings) if self.written.is_ok() => {
                let readings =
                    &Readings::from_iter(readings.iter().map(|&reading| self.calibration.apply(reading)));
                self.summary.add(readings);
                let needs_header = !self.is_json && !std::mem::replace(&mut self.has_header, true);
                self.written = self.progress.aside(|| print(readings, self.is_json, needs_header));
            }
            Output::Face(event) => {
                self.summary.has_seen_a_face = true;
                self.progress.aside(|| event_log::face(event));
            }
            _ => {}
        }
    }

    /// Notes how far the recording has been read, and reports any failure to print.
    pub fn reached(&mut self, time_s: f64, share_done: Option<f64>) -> io::Result<()> {
        self.summary.reached(time_s);
        if let Some(share_done) = share_done {
            self.progress.show(share_done);
        }
        std::mem::replace(&mut self.written, Ok(()))
    }

    pub fn summary(&self) -> String {
        self.summary.to_string()
    }

    /// Prints the summary. A program gets only the reason why there was no number at all, on standard error.
    pub fn finish(self) -> io::Result<()> {
        drop(self.progress);
        self.written?;
        if !self.is_json {
            let gap = if self.has_header { "\n" } else { "" };
            write!(io::stdout(), "{gap}{}", self.summary)
        } else if let Some(reason) = self.summary.why_no_number() {
            writeln!(io::stderr(), "{reason}")
        } else {
            Ok(())
        }
    }
}

fn print(readings: &[Reading], is_json: bool, needs_header: bool) -> io::Result<()> {
    let mut out = io::stdout().lock();
    if needs_header {
        writeln!(out, "{HEADER}")?;
    }
    for reading in readings {
        let line = if is_json { serde_json::to_string(reading)? } else { row(reading) };
        writeln!(out, "{line}")?;
    }
    Ok(())
}

fn row(reading: &Reading) -> String {
    let subject = reading.subject.map_or("-".to_owned(), |subject| subject.to_string());
    let start = format!("{:>7}  {subject:>7}", clock(reading.t));
    match reading.hr_bpm {
        Some(bpm) => {
            let column = ((bpm - MIN_BPM) / (MAX_BPM - MIN_BPM) * (CHART_WIDTH - 1) as f32).round() as usize;
            format!("{start}  {bpm:>6.1}  {:>10.2}  {}*", reading.confidence, " ".repeat(column))
        }
        None => format!("{start}  {:>6}  {}", "-", reading.state.describe()),
    }
}

/// Minutes and seconds, with hours if there are any.
fn clock(time_s: f64) -> String {
    let (sign, seconds) = (if time_s < 0.0 { "-" } else { "" }, time_s.abs().round() as u64);
    match seconds / 3600 {
        0 => format!("{sign}{}:{:02}", seconds / 60, seconds % 60),
        hours => format!("{sign}{hours}:{:02}:{:02}", seconds / 60 % 60, seconds % 60),
    }
}
