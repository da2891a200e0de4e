//! Video files, read and written through an `ffmpeg` child process.

mod ffmpeg_log;
mod reader;
mod writer;

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;

use memory_layout::FormatError;

pub use reader::VideoReader;
pub use writer::{Purpose, VideoWriter};

/// Why a video cannot be read or written.
#[derive(Debug, thiserror::Error)]
pub enum VideoError {
    /// No `ffmpeg` on the `PATH`.
    #[error("ffmpeg is not installed, or not on the PATH; install it with `sudo apt install ffmpeg`")]
    FfmpegMissing,
    /// The file itself cannot be opened.
    #[error("cannot open {}: {reason}", path.display())]
    Open {
        /// The file.
        path: PathBuf,
        /// The system's reason.
        reason: io::Error,
    },
    /// ffmpeg finds no pictures in the file.
    #[error("{} is not a video that ffmpeg can read: {reason}", path.display())]
    NotVideo {
        /// The file.
        path: PathBuf,
        /// ffmpeg's reason.
        reason: String,
    },
    /// ffmpeg stopped before the end.
    #[error("ffmpeg failed on {}: {reason}", path.display())]
    Failed {
        /// The file.
        path: PathBuf,
        /// ffmpeg's reason.
        reason: String,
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

/// Decodes a video on one thread and throws the pictures away, as a yardstick for benchmarks.
pub fn decode_only(path: &Path) -> Result<(), VideoError> {
    let mut command = ffmpeg("quiet");
    command.args(["-threads", "1", "-i"]).arg(file_url(path)).args(["-f", "null", "-"]);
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
    command
}

/// The `file:` prefix keeps a name with a colon or a leading dash from being read as a protocol or a flag.
fn file_url(path: &Path) -> OsString {
    let mut url = OsString::from("file:");
    url.push(path);
    url
}
