//! `pulsecam run`: the firmware.

use anyhow::Result;

use crate::config::{BoxFlags, Timing};
use crate::live::{self, Launch};

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    timing: Timing,
    #[command(flatten)]
    flags: BoxFlags,
}

pub fn run(Options { timing, flags }: &Options) -> Result<()> {
    let file = flags.open(flags.file())?;
    live::run(Launch {
        overrides: timing.over(flags.over(file.overrides())?)?,
        file,
        state: flags.state.clone(),
        demo: None,
    })
}
