//! `pulsecam console`: the running box's console, as one command or a session.

use std::io::{self, BufRead, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::thread;

use anyhow::{Result, ensure};
use base64::prelude::{BASE64_STANDARD, Engine};
use monitor::console::{Request, ending};

use crate::caller::{Caller, Outcome};
use crate::config::SYSTEM_STATE;
use crate::storage::Destination;

#[derive(clap::Args)]
pub struct Options {
    /// The folder that `run` or `demo` was given
    #[arg(long, value_name = "DIR", default_value = SYSTEM_STATE)]
    state: PathBuf,
    /// One command, such as status, help or snapshot view.png [default: read commands from standard input]
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    command: Vec<String>,
}

pub fn run(options: &Options) -> Result<()> {
    let mut caller = Caller::connect(&options.state)?;
    if options.command.is_empty() {
        return session(&mut caller);
    }
    let words =
        Vec::from_iter(options.command.iter().map(|word| if word.is_empty() { "\"\"" } else { word }));
    carry_out(&mut caller, &words.join(" "), || false)?.map_err(anyhow::Error::msg)
}

/// Prints the reply, but not its ending.
fn carry_out(caller: &mut Caller, command: &str, is_interrupted: impl FnMut() -> bool) -> Result<Outcome> {
    match command.trim().split_once(' ') {
        Some((verb, rest)) if verb.eq_ignore_ascii_case("snapshot") => {
            Ok(save_snapshot(caller, rest.trim()).map_err(|error| format!("{error:#}")))
        }
        _ => caller.ask(command, |line| writeln!(io::stdout(), "{line}"), is_interrupted),
    }
}

/// The file is written here, as the service may write nowhere that its owner would look.
fn save_snapshot(caller: &mut Caller, arguments: &str) -> Result<()> {
    let numbered = arguments.rsplit_once(' ').and_then(|(name, camera)| Some((name, camera.parse().ok()?)));
    let (name, camera): (_, usize) = numbered.unwrap_or((arguments, 0));
    let path = Path::new(name.trim_end());
    ensure!(
        path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("png")),
        "name a PNG file, as in `snapshot view.png`"
    );
    let file = Destination::check(path, &[])?;
    file.write(BASE64_STANDARD.decode(caller.reply(&format!("snapshot - {camera}"))?.concat())?)?;
    Ok(writeln!(io::stdout(), "wrote {}", path.display())?)
}

/// At a terminal, Enter ends a `watch`. A script's commands each run to their end.
fn session(caller: &mut Caller) -> Result<()> {
    let ((sender, lines), is_typed) = (mpsc::sync_channel(1), io::stdin().is_terminal());
    thread::Builder::new()
        .spawn(move || io::stdin().lock().split(b'\n').try_for_each(|line| sender.send(line)))?;
    let prompt = |text: &str| write!(io::stderr(), "{}", if is_typed { text } else { "" });
    prompt("Type `help` for the commands; Ctrl-D leaves.\n")?;
    let mut failures = 0;
    loop {
        prompt("> ")?;
        let Ok(line) = lines.recv() else { break };
        let outcome = match str::from_utf8(&line?).map(|line| line.trim_start_matches('\u{feff}').trim()) {
            Ok("") => continue,
            Ok("exit" | "quit") => break,
            Ok(command) => {
                let is_watching = is_typed && matches!(Request::of(command), Some(Request::Watch(_)));
                carry_out(caller, command, || is_watching && lines.try_recv().is_ok())?
            }
            Err(_) => Err("the line is not UTF-8".to_owned()),
        };
        failures += usize::from(outcome.is_err());
        write!(io::stdout(), "{}", ending(&outcome))?;
    }
    ensure!(is_typed || failures == 0, "{failures} of the commands failed");
    Ok(())
}
