//! The console: a line editor for the serial port, and the command language.

mod editor;
mod language;

pub use editor::{Editor, Typed};
pub(crate) use language::{Command, HELP, parse};

/// The line that ends a reply.
pub fn ending(outcome: &Result<(), String>) -> String {
    match outcome {
        Ok(()) => "ok\n".to_owned(),
        Err(why) => format!("error: {}\n", why.replace(char::is_control, " ")),
    }
}
