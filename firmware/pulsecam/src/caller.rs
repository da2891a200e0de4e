//! The far end of a running box's console socket.

use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail};

use crate::live::console_socket;

const POLL: Duration = Duration::from_millis(100);
/// Longer than `cal camera` can keep the box busy.
const PATIENCE: Duration = Duration::from_secs(90);
/// Ctrl-C, which ends a `watch` and is harmless if that has just ended by itself.
const INTERRUPT: u8 = 3;

/// How the box ended its reply: well, or with this error.
pub type Outcome = Result<(), String>;

pub struct Caller(BufReader<UnixStream>);

impl Caller {
    pub fn connect(state: &Path) -> Result<Self> {
        let folder = state.display();
        let stream = hal::socket::connect(&console_socket(state)).map_err(|error| match error.kind() {
            io::ErrorKind::PermissionDenied => anyhow!("only the owner of {folder} may open its console; try sudo"),
            io::ErrorKind::NotFound | io::ErrorKind::ConnectionRefused => anyhow!(
                "no box is running with the state folder {folder}; start the service, or give the same --state DIR to \
                 `pulsecam run` and to this command"
            ),
            _ => anyhow!("cannot open the console in {folder}: {error}"),
        })?;
        stream.set_read_timeout(Some(POLL))?;
        Ok(Self(BufReader::new(stream)))
    }

    /// Sends a command and hands over each line of its reply. `is_interrupted` is asked while it waits.
    pub fn ask(
        &mut self,
        command: &str,
        mut take: impl FnMut(&str) -> io::Result<()>,
        mut is_interrupted: impl FnMut() -> bool,
    ) -> Result<Outcome> {
        if command.contains(|letter: char| letter.is_control() && letter != '\t') {
            return Ok(Err("a command is one line, without control characters".to_owned()));
        }
        // The box does not answer these, lest it talk to its own echo.
        if ["", "ok"].contains(&command.trim()) || command.trim().starts_with("error:") {
            return Ok(Err("unknown command; try `help`".to_owned()));
        }
        // If the box has turned us away, its reason is still there to be read.
        let _ = writeln!(self.0.get_mut(), "{command}");
        loop {
            match self.line(&mut is_interrupted)?.as_str() {
                "ok" => return Ok(Ok(())),
                line => match line.strip_prefix("error: ") {
                    Some(why) => return Ok(Err(why.to_owned())),
                    None => take(line)?,
                },
            }
        }
    }

    /// The whole reply to a command that should succeed.
    pub fn reply(&mut self, command: &str) -> Result<Vec<String>> {
        let mut lines = Vec::new();
        let keep = |line: &str| {
            lines.push(line.to_owned());
            Ok(())
        };
        self.ask(command, keep, || false)?.map_err(anyhow::Error::msg)?;
        Ok(lines)
    }

    fn line(&mut self, is_interrupted: &mut impl FnMut() -> bool) -> Result<String> {
        let (mut bytes, start) = (Vec::new(), Instant::now());
        while bytes.pop_if(|byte| *byte == b'\n').is_none() {
            if is_interrupted() {
                let _ = self.0.get_mut().write_all(&[INTERRUPT]);
            }
            match self.0.read_until(b'\n', &mut bytes) {
                Ok(0) => bail!("the box has stopped"),
                Err(error) if error.kind() != io::ErrorKind::WouldBlock => {
                    return Err(error).context("the box has stopped");
                }
                Err(_) if start.elapsed() > PATIENCE => bail!("the box does not answer"),
                _ => {}
            }
        }
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }
}
