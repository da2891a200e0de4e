//! Writes I420 frames to a video file.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Stdio};

use memory_layout::{Frame, FrameFormat, Matrix, Range};

use super::{VideoError, ffmpeg, file_url};

/// What a video is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Without loss, as compression would damage the pulse.
    Measuring,
    /// In a form that any player shows.
    Watching,
}

/// A video being encoded. Call [`finish`](Self::finish) to learn whether it was written whole.
pub struct VideoWriter {
    path: PathBuf,
    child: Child,
}

impl VideoWriter {
    /// Starts a file of unpadded I420 frames, replacing any that is there. Its ending picks the container.
    pub fn create(
        path: &Path,
        format: FrameFormat,
        frames_per_s: f64,
        purpose: Purpose,
    ) -> Result<Self, VideoError> {
        let range = if format.colorimetry().range == Range::Full { "pc" } else { "tv" };
        let is_raw = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("y4m"));
        let codec: &[&str] = match purpose {
            _ if is_raw => &[],
            Purpose::Measuring => &["-c:v", "libx264", "-preset", "ultrafast", "-qp", "0"],
            Purpose::Watching => &[
                "-vf",
                "pad=ceil(iw/2)*2:ceil(ih/2)*2",
                "-c:v",
                "libx264",
                "-preset",
                "veryfast",
                "-crf",
                "16",
            ],
        };
        let matrix = match format.colorimetry().matrix {
            Matrix::Bt601 => "smpte170m",
            Matrix::Bt709 => "bt709",
            Matrix::Bt2020 => "bt2020nc",
        };
        let child = ffmpeg("error")
            .args(["-xerror", "-y", "-f", "rawvideo", "-pixel_format", "yuv420p", "-color_range", range])
            .args(["-video_size", &format!("{}x{}", format.width(), format.height())])
            // From version 7 on, ffmpeg converts the colours unless both sides name one matrix.
            .args(["-framerate", &frames_per_s.to_string(), "-colorspace", matrix, "-i", "pipe:0"])
            .args(["-colorspace", matrix, "-color_range", range])
            .args(codec)
            .arg(file_url(path))
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .map_err(VideoError::from_spawn)?;
        Ok(Self { path: path.to_owned(), child })
    }

    /// Appends one frame.
    pub fn write(&mut self, frame: &Frame<'_>) -> Result<(), VideoError> {
        match self.child.stdin.as_mut().map(|stdin| stdin.write_all(frame.bytes())) {
            Some(Ok(())) => Ok(()),
            _ => self.close().and(Err(self.failed("it stopped taking frames"))),
        }
    }

    /// Ends the file.
    pub fn finish(mut self) -> Result<(), VideoError> {
        self.close()
    }

    fn close(&mut self) -> Result<(), VideoError> {
        drop(self.child.stdin.take());
        let mut log = Vec::new();
        if let Some(mut stderr) = self.child.stderr.take() {
            stderr.read_to_end(&mut log).map_err(VideoError::Process)?;
        }
        let status = self.child.wait().map_err(VideoError::Process)?;
        // Some versions of ffmpeg report a full disk and still exit with zero.
        match String::from_utf8_lossy(&log).lines().next() {
            Some(complaint) => Err(self.failed(complaint)),
            None if status.success() => Ok(()),
            None => Err(self.failed(&status.to_string())),
        }
    }

    fn failed(&self, reason: &str) -> VideoError {
        VideoError::Failed { path: self.path.clone(), reason: reason.to_owned() }
    }
}

impl Drop for VideoWriter {
    fn drop(&mut self) {
        let _ = self.close();
    }
}
