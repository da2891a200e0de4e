//! `pulsecam eval`: scores methods on a data set.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Result, ensure};
use vitals::published::{Arithmetic, Method};

use crate::config::{self, Common, Timing};
use crate::storage::Destination;
use lab::evaluation::{DataSet, Results};

#[derive(clap::Args)]
pub struct Options {
    /// UBFC, UBFC-Phys, PURE, VIPL-HR, COHFACE, or videos and traces beside NAME.rate.csv, NAME.ppg.csv or NAME.ecg.csv
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Score the breathing instead of the pulse, against NAME.breath.csv
    #[arg(long, conflicts_with = "method")]
    breathing: bool,
    /// Write the statistics and every scored second as JSON; without a file, instead of the table
    #[arg(long, value_name = "FILE", num_args = 0..=1)]
    json: Option<Option<PathBuf>>,
    /// Write the statistics as CSV; without a file, instead of the table
    #[arg(long, value_name = "FILE", num_args = 0..=1)]
    csv: Option<Option<PathBuf>>,
    /// Write a page with Bland-Altman and scatter plots
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    #[command(flatten)]
    timing: Timing,
    #[command(flatten)]
    common: Common,
}

pub fn run(options: &Options) -> Result<()> {
    ensure!(
        options.json != Some(None) || options.csv != Some(None),
        "give --json or --csv a file, as only one can go to standard output"
    );
    let mut names = Vec::from_iter(options.common.method.iter().flat_map(|name| match name.as_str() {
        "all" => Method::ALL.iter().map(|method| Some(method.name())).collect(),
        name => vec![Some(name)],
    }));
    names.extend(names.is_empty().then_some(None));
    let mut setups = Vec::new();
    for name in &names {
        let mut common = options.common.clone();
        common.method.clear();
        let mut overrides = common.overrides()?;
        let method = name.map(|name| overrides.set("method", name)).transpose()?.and(*name);
        // In a list, fixed point is for those that have it.
        if names.len() > 1
            && !Method::ALL.iter().any(|known| {
                known.has_q15() && method.is_some_and(|name| name.eq_ignore_ascii_case(known.name()))
            })
        {
            overrides.set("arithmetic", Arithmetic::F32.name())?;
        }
        setups.push(config::setup(&overrides.resolve()?, 1)?);
    }
    let recipes = Vec::from_iter(setups.iter().map(|setup| setup.recipe.clone()));
    let [json, csv, report] =
        [options.json.clone().flatten(), options.csv.clone().flatten(), options.report.clone()]
            .map(|path| path.map(|path| Destination::check(&path, &[])).transpose());
    let (json, csv, report) = (json?, csv?, report?);

    let data = DataSet { folder: &options.folder, true_fps: options.timing.fps };
    let (results, what) = if options.breathing {
        setups[0].has_breathing = true;
        (Results::of_breathing(data, &setups[0])?, "Breathing")
    } else {
        (Results::of(data, &setups[0], &recipes)?, "Heart rate")
    };
    json.map(|file| file.write(serde_json::to_vec(&results)?)).transpose()?;
    csv.map(|file| file.write(results.csv()?)).transpose()?;
    let name = options.folder.file_name().unwrap_or(options.folder.as_os_str()).to_string_lossy();
    report
        .map(|file| file.write(results.html(&format!("{what} against the reference: {name}"))?))
        .transpose()?;
    let printed = match (&options.json, &options.csv) {
        (Some(None), _) => (serde_json::to_string(&results)? + "\n").into_bytes(),
        (_, Some(None)) => results.csv()?,
        _ => results.text().into_bytes(),
    };
    Ok(io::stdout().write_all(&printed)?)
}
