//! `pulsecam experiments`: repeats the papers' experiments, and a few of our own.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use clap::builder::PossibleValuesParser;
use lab::report::Page;

use crate::storage::Destination;
use lab::experiments::all;

#[derive(clap::Args)]
pub struct Options {
    /// Which to run [default: all but endurance and night, which take about 90 and 15 minutes of one core]
    #[arg(value_parser = PossibleValuesParser::new(all().map(|experiment| experiment.name)))]
    names: Vec<String>,
    /// Videos with references, as for eval, to use beside the simulated scenes
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Also write the tables as a page
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

pub fn run(options: &Options) -> Result<()> {
    let file = options.report.as_deref().map(|path| Destination::check(path, &[])).transpose()?;
    let mut page = Page::new("The papers' experiments, repeated");
    let is_wanted = |name: &str| {
        if options.names.is_empty() {
            !["endurance", "night"].contains(&name)
        } else {
            options.names.iter().any(|wanted| wanted == name)
        }
    };
    for experiment in all().filter(|experiment| is_wanted(experiment.name)) {
        writeln!(io::stdout(), "{}: {}", experiment.name, experiment.about)?;
        let grid = (experiment.run)(options.data.as_deref())?;
        writeln!(io::stdout(), "\n{grid}")?;
        page.heading(experiment.name);
        page.paragraph(experiment.about);
        page.table(&grid);
    }
    file.map_or(Ok(()), |file| file.write(page.finish()))
}
