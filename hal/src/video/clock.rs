//! Where a recording's frames get their times from, if not from the recording itself.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::names::{has_ending, is_raw_video, is_video, stem};
use super::{VideoError, timestamps};

/// ffmpeg's readers of bare pictures, for which it makes up 25 frames a second. So do all those named `…_pipe`.
const UNTIMED_FORMATS: [&str; 11] =
    ["mjpeg", "mjpeg_2000", "mpjpeg", "h264", "hevc", "vvc", "m4v", "av1", "obu", "image2", "image2pipe"];
/// What a list of times may be called, by itself or after its video's name.
const LIST_NAMES: [&str; 7] = ["pts", "time", "times", "timestamp", "timestamps", "timecode", "timecodes"];

pub enum Clock {
    /// The container's.
    Own,
    /// This many frames a second.
    Even(f64),
    /// Each frame's time.
    Listed(Vec<f64>),
}

impl Clock {
    /// The list that lies beside a video, if one does.
    pub fn beside(video: &Path) -> Result<Self, VideoError> {
        let Some(path) = list_beside(video) else { return Ok(Self::Own) };
        File::open(&path).and_then(timestamps::read).map(Self::Listed).map_err(|reason| {
            let reason =
                io::Error::other(format!("{reason}; mend or move it, or give the frame rate with --fps"));
            VideoError::Open { path, reason }
        })
    }

    /// The time of the frame with this index and this time of its own. It is NaN if there is none.
    pub fn time_s(&self, index: usize, own_s: Option<f64>) -> f64 {
        match self {
            Self::Own => own_s,
            Self::Even(frames_per_s) => Some(index as f64 / frames_per_s),
            Self::Listed(times_s) => times_s.get(index).copied(),
        }
        .unwrap_or(f64::NAN)
    }
}

pub fn is_untimed(format: &str) -> bool {
    UNTIMED_FORMATS.contains(&format) || format.ends_with("_pipe")
}

fn list_beside(video: &Path) -> Option<PathBuf> {
    let folder = video.parent().filter(|folder| *folder != "").unwrap_or(".".as_ref());
    let mut files = Vec::from_iter(fs::read_dir(folder).ok()?.flatten().map(|entry| entry.path()));
    files.sort();
    let (own, whole) = (stem(video), video.file_name()?.to_string_lossy().to_lowercase());
    let lists = || files.iter().filter(|path| has_ending(path, &["pts", "txt"]));
    let is_named_for_it = |path: &&PathBuf| {
        let name = stem(path);
        let mark = name.strip_prefix(&own).and_then(|rest| rest.strip_prefix(['.', '_', '-']));
        // NAME.txt beside a video with a clock is more likely a reference or a note.
        let is_bare = (name == own || name == whole) && (has_ending(path, &["pts"]) || is_raw_video(video));
        is_bare || mark.is_some_and(|mark| LIST_NAMES.contains(&mark))
    };
    // A list without a video's name belongs to the only one that needs it, or else to the only one.
    let is_rival = |other: &PathBuf| {
        let name = stem(other);
        name != own
            && !name.starts_with('.')
            && if is_raw_video(video) { is_raw_video(other) } else { is_video(other) }
    };
    let unnamed = || lists().find(|path| LIST_NAMES.contains(&stem(path).as_str()));
    lists().find(is_named_for_it).or_else(|| unnamed().filter(|_| !files.iter().any(is_rival))).cloned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_is_taken_only_where_it_is_plainly_that_videos() {
        for (names, expected) in [
            ("pi.mjpeg pi.pts timestamps.txt", Some("pi.pts")),
            ("pi.h264 pi.txt other.h264", Some("pi.txt")),
            ("Pi.mp4 pi_Timestamps.txt other.mp4", Some("pi_Timestamps.txt")),
            ("video.avi time.txt ._video.avi", Some("time.txt")),
            ("pi.h264 timestamps.txt other.mp4", Some("timestamps.txt")),
            ("pi.h264 timestamps.txt other.h264", None),
            ("face.mp4 face.txt face2.pts time.txt other.mp4", None),
        ] {
            let folder = tempfile::tempdir().unwrap();
            let paths = Vec::from_iter(names.split(' ').map(|name| folder.path().join(name)));
            paths.iter().for_each(|path| fs::write(path, "").unwrap());
            assert_eq!(list_beside(&paths[0]), expected.map(|name| folder.path().join(name)), "{names}");
        }
    }
}
