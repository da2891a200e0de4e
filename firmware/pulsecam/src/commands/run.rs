//! `pulsecam run`: the firmware.

use anyhow::Result;

use crate::config::BoxFlags;
use crate::live::{self, Launch};

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    flags: BoxFlags,
}

pub fn run(Options { flags }: &Options) -> Result<()> {
    let file = flags.open(flags.file())?;
    live::run(Launch {
        overrides: flags.over(file.overrides())?,
        file,
        state: flags.state.clone(),
        demo: None,
    })
}
