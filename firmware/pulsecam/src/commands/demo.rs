//! `pulsecam demo`: the pipeline on a simulated face.

use anyhow::Result;
use lab::sim::Simulator;

use super::scene::{SceneOptions, number};
use crate::analysis::Report;
use crate::cli::Common;
use crate::pipeline::{Pipeline, Setup};

#[derive(clap::Args)]
pub struct Options {
    /// How long to run
    #[arg(long, default_value = "30", value_parser = |text: &str| number(text, 1.0..=86400.0))]
    seconds: f32,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    scene: SceneOptions,
}

pub fn run(options: &Options) -> Result<()> {
    eprintln!("This is a simulated face with a modelled pulse; no camera is in use.");
    let mut simulator = Simulator::new(options.scene.scene())?;
    let (mut pipeline, mut report) = (Pipeline::new(&Setup::default())?, Report::new(false));
    while simulator.time_s() <= options.seconds.into() {
        let frame = simulator.next_frame()?;
        pipeline.push(0, &frame, |output| report.take(output))?;
        report.reached(frame.time_s, Some(frame.time_s / f64::from(options.seconds)))?;
    }
    Ok(report.finish()?)
}
