//! The console: a line editor for the serial port, and the command language.

mod editor;
mod language;

pub use editor::{Editor, Typed};
pub(crate) use language::{Command, HELP, parse};

/// A command that a program with several consoles serves by itself, as a monitor runs only one at a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Request {
    /// The next readings: so many, or all.
    Watch(Option<u32>),
    /// This camera's picture.
    Snapshot(usize),
}

impl Request {
    /// `None` for every other line.
    pub fn of(line: &str) -> Option<Self> {
        match parse(line) {
            Ok(Command::Watch(count)) => Some(Self::Watch(count)),
            Ok(Command::Snapshot(camera)) => Some(Self::Snapshot(camera)),
            _ => None,
        }
    }
}

/// The line that ends a reply.
pub fn ending(outcome: &Result<(), String>) -> String {
    match outcome {
        Ok(()) => "ok\n".to_owned(),
        Err(why) => format!("error: {}\n", why.replace(char::is_control, " ")),
    }
}
