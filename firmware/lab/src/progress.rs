//! A progress bar on standard error, shown only on a terminal.

use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const STEPS: u64 = 1000;

/// Clears itself when dropped.
pub struct Progress(ProgressBar);

impl Default for Progress {
    fn default() -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {eta} left  {msg}");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
        Self(ProgressBar::new(STEPS).with_style(style).with_finish(ProgressFinish::AndClear))
    }
}

impl Progress {
    /// Moves the bar to this share of its length.
    pub fn show(&self, share_done: f64) {
        self.0.set_position(((share_done * STEPS as f64) as u64).min(STEPS));
    }

    /// Says what is being worked on: beside the bar, or on a line of its own where there is no bar.
    pub fn note(&self, what: &str) {
        let what = what.replace(char::is_control, " ");
        if self.0.is_hidden() { _ = writeln!(io::stderr(), "{what}") } else { self.0.set_message(what) }
    }

    /// Takes the bar off the screen while `print` runs.
    pub fn aside<T>(&self, print: impl FnOnce() -> T) -> T {
        self.0.suspend(print)
    }
}
