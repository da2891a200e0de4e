//! `pulsecam run`: the firmware.

use anyhow::Result;

use crate::config::BoxFlags;
use crate::live::{self, Launch};
use crate::storage::settings_file::SettingsFile;

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    flags: BoxFlags,
}

pub fn run(Options { flags }: &Options) -> Result<()> {
    let file = SettingsFile::open(flags.file(), flags)?;
    live::run(Launch {
        overrides: flags.over(file.overrides())?,
        file,
        state: flags.state.clone(),
        demo: None,
    })
}
