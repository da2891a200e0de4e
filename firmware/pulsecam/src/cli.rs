//! The command line.

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Args, Parser, Subcommand, ValueEnum};
use log::LevelFilter;

use crate::commands::{analyze, demo, simulate};
use crate::event_log;

/// Measures heart rate from a camera's view of the skin. Not a medical device.
#[derive(Parser)]
#[command(name = "pulsecam", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Also log events, such as faces coming and going
    #[arg(short, long, global = true)]
    verbose: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Measure a simulated face; needs no camera
    Demo(demo::Options),
    /// Measure everyone in a video file, or a CSV trace
    Analyze(analyze::Options),
    /// Write a simulated face as a video, with its true rate beside it
    Simulate(simulate::Options),
}

/// Flags of every command that measures.
#[derive(Args)]
pub struct Common {
    /// How to estimate the rate
    #[arg(long, value_enum, default_value = "auto")]
    method: Method,
    /// Who is measured; every profile measures 30-240 bpm
    #[arg(long, value_enum, default_value = "adult")]
    profile: Profile,
}

#[derive(Clone, ValueEnum)]
enum Method {
    Auto,
}

#[derive(Clone, ValueEnum)]
enum Profile {
    Adult,
    Child,
    Neonate,
}

/// Runs the command named on the command line.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    event_log::start(if cli.verbose { LevelFilter::Info } else { LevelFilter::Warn });
    let outcome = match cli.command {
        Command::Demo(options) => demo::run(&options),
        Command::Analyze(options) => analyze::run(&options),
        Command::Simulate(options) => simulate::run(&options),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        // The reader has seen enough, as with `| head`.
        Err(error)
            if error.downcast_ref::<io::Error>().is_some_and(|e| e.kind() == io::ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        Err(error) => {
            let _ = writeln!(io::stderr(), "error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
