//! Videos, read and written through an `ffmpeg` child process.

mod address;
mod aligned;
mod clock;
mod decoder;
mod ffmpeg_log;
mod input;
pub mod names;
mod pictures;
mod reader;
mod self_test;
mod stretch;
mod timestamps;
mod writer;

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;

use memory_layout::FormatError;

pub use address::StreamAddress;
pub(crate) use input::Route;
pub use input::peek_standard_input;
pub use reader::VideoReader;
pub use self_test::self_test;
pub use writer::{Purpose, VideoWriter};

/// Why a video cannot be read or written.
#[derive(Debug, thiserror::Error)]
pub enum VideoError {
    /// No `ffmpeg` on the `PATH`.
    #[error("ffmpeg is not installed, or not on the PATH; install it with `sudo apt install ffmpeg`")]
    FfmpegMissing,
    /// The file itself cannot be opened.
    #[error("cannot open {}: {reason}", names::shown(path))]
    Open {
        /// The file.
        path: PathBuf,
        /// The system's reason.
        reason: io::Error,
    },
    /// ffmpeg finds no pictures in the file.
    #[error("{} is not a video that ffmpeg can read: {reason}", names::shown(path))]
    NotVideo {
        /// The file.
        path: PathBuf,
        /// ffmpeg's reason.
        reason: String,
    },
    /// ffmpeg stopped before the end.
    #[error("ffmpeg failed on {}: {reason}", names::shown(path))]
    Failed {
        /// The file.
        path: PathBuf,
        /// ffmpeg's reason.
        reason: String,
    },
    /// Its frames carry no times, and any guess would give a wrong rate.
    #[error(
        "{} does not say when its frames were taken: give its frame rate with --fps{}",
        names::shown(path),
        list_hint(path)
    )]
    Untimed {
        /// The file or folder.
        path: PathBuf,
    },
    /// The pictures are too large.
    #[error(transparent)]
    Format(#[from] FormatError),
    /// The child cannot be started or reached.
    #[error("cannot run ffmpeg: {0}")]
    Process(io::Error),
}

impl VideoError {
    fn from_spawn(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::NotFound { Self::FfmpegMissing } else { Self::Process(error) }
    }
}

fn list_hint(path: &Path) -> String {
    let list = if path.is_dir() { path.join("timestamps.txt") } else { path.with_extension("pts") };
    if path.exists() { format!(", or list their times in {}", list.display()) } else { String::new() }
}

/// Decodes a video on one thread and throws the pictures away, as a yardstick for benchmarks.
pub fn decode_only(path: &Path) -> Result<(), VideoError> {
    let mut command = ffmpeg("quiet");
    command.args(["-threads", "1"]).args(input::Input::file(path).flags).args(["-f", "null", "-"]);
    let status = command.status().map_err(VideoError::from_spawn)?;
    status
        .success()
        .then_some(())
        .ok_or_else(|| VideoError::Failed { path: path.to_owned(), reason: status.to_string() })
}

fn ffmpeg(log_level: &str) -> Command {
    let mut command = Command::new("ffmpeg");
    command.args(["-hide_banner", "-nostdin", "-nostats", "-loglevel", log_level]);
    // Colour codes would hide the tags by which the log is parsed.
    command.env("AV_LOG_FORCE_NOCOLOR", "1");
    // Either would hand a camera's password on: to a log file, or to a proxy.
    command.env_remove("FFREPORT").env_remove("http_proxy");
    command
}

/// The `file:` prefix keeps a name with a colon or a leading dash from being read as a protocol or a flag.
fn file_url(path: &Path) -> OsString {
    let mut url = OsString::from("file:");
    url.push(path);
    url
}
