//! `pulsecam magnify`: writes a video in which the pulse can be seen.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use hal::video::{Purpose, VideoReader, VideoWriter};
use lab::magnify::Magnifier;
use memory_layout::Frame;

use super::scene::number;
use crate::config::Timing;
use crate::storage::Destination;
use lab::progress::Progress;

const USUAL_FRAMES_PER_S: f64 = 30.0;
/// A longer gap between frames is a broken clock, and is not filled.
const LONGEST_GAP_S: f64 = 5.0;

#[derive(clap::Args)]
pub struct Options {
    /// Any video that ffmpeg reads, of someone who keeps still
    #[arg(value_name = "IN")]
    source: PathBuf,
    /// The video to write, without sound: .mp4, .mkv or .y4m
    out: PathBuf,
    /// How many times larger the changes become
    #[arg(long, default_value = "50", value_parser = |text: &str| number(text, 0.0..=1000.0))]
    gain: f32,
    /// The slowest rate to amplify
    #[arg(long, value_name = "BPM", default_value = "50", value_parser = |text: &str| number(text, 6.0..=300.0))]
    low: f32,
    /// The fastest; a narrow band around the true rate gives the cleanest picture
    #[arg(long, value_name = "BPM", default_value = "110", value_parser = |text: &str| number(text, 6.0..=300.0))]
    high: f32,
    #[command(flatten)]
    timing: Timing,
}

pub fn run(options: &Options) -> Result<()> {
    ensure!(options.low < options.high, "--low must be below --high");
    Destination::check(&options.out, std::slice::from_ref(&options.source))?;
    let mut reader = VideoReader::open_at(&options.source, options.timing.fps)?;
    reader.keep_size();
    let mut next_s = reader.advance()?.context("it holds no pictures")?.max(0.0);
    let frames_per_s =
        reader.frames_per_s().filter(|rate| (1.0..=1000.0).contains(rate)).unwrap_or(USUAL_FRAMES_PER_S);
    ensure!(
        f64::from(options.high) < 30.0 * frames_per_s,
        "at {frames_per_s} frames a second, --high must be below {}",
        30.0 * frames_per_s
    );
    let mut writer =
        VideoWriter::create(&options.out, reader.frame()?.format(), frames_per_s, Purpose::Watching)?;
    let (mut magnifier, progress) =
        (Magnifier::new([options.low, options.high], options.gain, frames_per_s as f32), Progress::default());
    loop {
        let frame = reader.frame()?;
        if frame.time_s.is_nan() || (frame.time_s - next_s).abs() > LONGEST_GAP_S {
            next_s = frame.time_s.max(0.0);
        }
        // The filter needs an even rate, so a frame is repeated or left out where the source's is not.
        let places = ((frame.time_s.max(0.0) - next_s) * frames_per_s).round() + 1.0;
        for _ in 0..places as usize {
            writer.write(&Frame::new(frame.format(), magnifier.push(&frame), next_s)?)?;
            next_s += frames_per_s.recip();
        }
        reader.duration_s().into_iter().for_each(|length_s| progress.show(next_s / length_s));
        if reader.advance()?.is_none() {
            break;
        }
    }
    writer.finish()?;
    drop(progress);
    let (low, high, gain) = (options.low, options.high, options.gain);
    Ok(writeln!(
        io::stdout(),
        "Wrote {}, with changes from {low} to {high} bpm made {gain} times larger.",
        options.out.display()
    )?)
}
