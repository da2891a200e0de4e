//! `pulsecam simulate`: writes a simulated scene as a video, and its true rate beside it.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use hal::video::{Purpose, VideoWriter};

use super::scene::{Cast, SceneOptions, number};
use lab::progress::Progress;
use lab::sim::DrawnScene;

#[derive(clap::Args)]
pub struct Options {
    /// The video to write, without loss: .mkv, .mp4 or .y4m. The true rates go to NAME.rate.csv and NAME.breath.csv
    out: PathBuf,
    /// Its length
    #[arg(long, default_value = "30", value_parser = |text: &str| number(text, 1.0..=86400.0))]
    seconds: f32,
    /// Draw the whole scene at random by this number, in the place of the flags below. Where there is no pulse, the true rate is 0
    #[arg(long, value_name = "N", conflicts_with = "SceneOptions")]
    drawn: Option<u64>,
    #[command(flatten)]
    scene: SceneOptions,
}

pub fn run(options: &Options) -> Result<()> {
    let drawn = options.drawn.map(DrawnScene::numbered);
    let scene =
        drawn.as_ref().map_or_else(|| options.scene.scene(Cast::Sitter), |drawn| drawn.scene().clone());
    ensure!(
        scene.people.len() <= 2,
        "a queue of visitors has no one true rate; watch it with `pulsecam demo --mode kiosk`"
    );
    let (frames_per_s, length_s) = (scene.frames_per_s, f64::from(options.seconds));
    let (mut simulator, lungs) = match &drawn {
        Some(drawn) => drawn.simulator()?,
        None => options.scene.breathing_simulator(Cast::Sitter)?,
    };
    let heart = simulator.hearts().into_iter().next().context("the scene has nobody in it")?;
    let mut video = VideoWriter::create(&options.out, simulator.format(), frames_per_s, Purpose::Measuring)?;
    let progress = Progress::default();
    while simulator.time_s() < length_s {
        progress.show(simulator.time_s() / length_s);
        video.write(&simulator.next_frame()?)?;
    }
    video.finish()?;
    drop(progress);
    let rate_path = options.out.with_extension("rate.csv");
    let write = |path: &Path, column: &str, rates: &mut dyn Iterator<Item = f32>| {
        write_rates(path, column, rates.take(options.seconds as usize))
            .with_context(|| format!("cannot write {}", path.display()))
    };
    let has_pulse =
        |second: u32| drawn.is_none() || scene.people[0].pulse_depth.at(f64::from(second) + 0.5) > 0.0;
    write(
        &rate_path,
        "bpm",
        &mut heart.rates().zip(0..).map(|(bpm, second)| if has_pulse(second) { bpm } else { 0.0 }),
    )?;
    if let Some(lungs) = lungs {
        write(&options.out.with_extension("breath.csv"), "breaths_per_min", &mut lungs.rates())?;
    }
    let (out, rates) = (options.out.display(), rate_path.display());
    writeln!(
        io::stdout(),
        "Wrote {length_s} s of a simulated scene to {out}, and its true rate to {rates}."
    )?;
    Ok(())
}

/// Each row holds the rate within the second that ends at `t`.
fn write_rates(path: &Path, column: &str, rates: impl Iterator<Item = f32>) -> io::Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    writeln!(file, "t,{column}")?;
    for (second, per_min) in (1u32..).zip(rates) {
        writeln!(file, "{second},{per_min:.2}")?;
    }
    file.flush()
}
