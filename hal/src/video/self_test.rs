//! Whether the installed ffmpeg does what is asked of it.

use std::time::Duration;

use memory_layout::{Colorimetry, Frame, FrameFormat, PixelLayout};

use super::{Purpose, VideoError, VideoReader, VideoWriter, ffmpeg};

const FRAMES: usize = 5;
const FRAMES_PER_S: f64 = 25.0;
const PATIENCE: Duration = Duration::from_secs(10);

/// Writes a few frames as H.264 and decodes them again. If they come back unchanged and on time, it gives ffmpeg's version.
pub fn self_test() -> Result<String, VideoError> {
    let about = ffmpeg("quiet").arg("-version").output().map_err(VideoError::from_spawn)?.stdout;
    let folder = tempfile::tempdir().map_err(VideoError::Process)?;
    let path = folder.path().join("self-test.mkv");
    let format = FrameFormat::new(PixelLayout::I420, 64, 48, Colorimetry::SD_VIDEO)?;
    let picture =
        |index: usize| Vec::from_iter((0..format.byte_len()).map(|at| (at * (index + 1) % 251) as u8));
    let mut writer = VideoWriter::create(&path, format, FRAMES_PER_S, Purpose::Measuring)?;
    (0..FRAMES).try_for_each(|index| writer.write(&Frame::new(format, &picture(index), 0.0)?))?;
    writer.finish()?;
    let mut reader = VideoReader::open(&path)?;
    reader.set_patience(PATIENCE)?;
    for index in 0..FRAMES {
        let is_right = |frame: Frame<'_>| {
            frame.bytes() == picture(index) && (frame.time_s * FRAMES_PER_S - index as f64).abs() < 0.1
        };
        if !reader.next_frame()?.is_some_and(is_right) {
            return Err(VideoError::Failed { path, reason: format!("frame {index} came back changed") });
        }
    }
    Ok(String::from_utf8_lossy(&about).split_whitespace().nth(2).unwrap_or("unknown").to_owned())
}
