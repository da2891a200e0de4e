//! `pulsecam demo`: the whole firmware on a simulated face.

use std::io::{self, IsTerminal, Write};

use anyhow::{Result, ensure};
use monitor::settings::{Mode, Output};

use super::scene::{Cast, SceneOptions, number};
use crate::config::BoxFlags;
use crate::live::{self, Demo, Drill, Launch};

/// How long a demo lasts when its only output is a pipe or a file, where nobody would stop it.
const UNATTENDED_S: f32 = 30.0;

#[derive(clap::Args)]
pub struct Options {
    /// Stop after this many simulated seconds [default: at Ctrl-C, or 30 if there is only redirected output]
    #[arg(long, value_parser = |text: &str| number(text, 1.0..=1e7))]
    seconds: Option<f32>,
    /// Run up to this many times faster than real time
    #[arg(long, default_value = "1", value_parser = |text: &str| number(text, 0.1..=1e4))]
    speed: f32,
    /// Make the pipeline fail after 3 s, to see the service being restarted
    #[arg(long, value_enum)]
    drill: Option<Drill>,
    #[command(flatten)]
    flags: BoxFlags,
    #[command(flatten)]
    scene: SceneOptions,
}

pub fn run(options: &Options) -> Result<()> {
    let flags = &options.flags;
    ensure!(flags.camera.is_empty(), "a demo has only its simulated camera; use `pulsecam run --camera`");
    // The installed box's own file is never used unasked, so that a demo cannot publish in its name.
    let file = flags.open(flags.named_file())?;
    let mut overrides = flags.over(file.overrides())?;
    overrides.reset("camera.source")?;
    for (key, text, applies) in
        [("name", "demo", true), ("display.output", "terminal", io::stdout().is_terminal())]
    {
        if applies && !overrides.has(key) {
            overrides.set(key, text)?;
        }
    }
    let settings = overrides.resolve()?;
    let is_attended = io::stdout().is_terminal()
        || settings.display.output != Output::None
        || settings.mqtt.broker.is_some()
        || settings.console.port.is_some();
    let cast = if settings.unit.mode == Mode::Kiosk { Cast::Visitors } else { Cast::Sitter };
    let demo = Demo {
        simulator: options.scene.simulator(cast, settings.unit.profile)?,
        length_s: options.seconds.unwrap_or(if is_attended { f32::INFINITY } else { UNATTENDED_S }).into(),
        speed: options.speed.into(),
        drill: options.drill,
        is_only_printing: !is_attended && flags.state.is_none() && settings.alarms.buzzer_pin.0.is_none(),
    };
    let _ = writeln!(
        io::stderr(),
        "This is a simulated person with a modelled pulse and breath; no camera is in use. Ctrl-C stops it."
    );
    live::run(Launch { overrides, file, state: flags.state.clone(), demo: Some(demo) })
}
