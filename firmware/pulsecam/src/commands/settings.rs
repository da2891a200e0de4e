//! `pulsecam settings`: a settings file with every key explained.

use std::io::{self, Write};

use anyhow::Result;

use crate::config::Common;

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    common: Common,
}

pub fn run(options: &Options) -> Result<()> {
    Ok(io::stdout().write_all(monitor::settings::template(&options.common.overrides()?)?.as_bytes())?)
}
