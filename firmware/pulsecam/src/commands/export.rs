//! `pulsecam export`: the stored history as CSV. It changes nothing, so it is safe beside a running box.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};
use monitor::history::{History, Series};

use crate::config::SYSTEM_STATE;
use crate::storage::history_files;

#[derive(clap::Args)]
pub struct Options {
    /// Which history
    #[arg(value_parser = ["trend", "alarms"])]
    series: String,
    /// The folder that `run` was given
    #[arg(long, value_name = "DIR", default_value = SYSTEM_STATE)]
    state: PathBuf,
}

pub fn run(options: &Options) -> Result<()> {
    let records = history_files::read_all(&options.state)
        .with_context(|| format!("cannot read {}", options.state.display()))?;
    let series = if options.series == "trend" { Series::Trend } else { Series::Alarms };
    Ok(io::stdout().write_all(History::new(records).csv(series, usize::MAX, None).as_bytes())?)
}
