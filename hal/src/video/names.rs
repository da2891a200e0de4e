//! What a file's name says of it.

use std::path::Path;

const CONTAINER_ENDINGS: [&str; 13] =
    ["avi", "mp4", "mkv", "mov", "m4v", "webm", "y4m", "mpg", "mpeg", "mts", "ts", "wmv", "3gp"];
const RAW_ENDINGS: [&str; 7] = ["mjpeg", "mjpg", "h264", "264", "h265", "265", "hevc"];

/// Whether its ending is one of these, in any letter case.
pub fn has_ending(path: &Path, endings: &[&str]) -> bool {
    path.extension().is_some_and(|ending| endings.iter().any(|known| ending.eq_ignore_ascii_case(known)))
}

/// Its name in lower case, without the ending.
pub fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Whether it is named as a video is.
pub fn is_video(path: &Path) -> bool {
    has_ending(path, &CONTAINER_ENDINGS) || is_raw_video(path)
}

pub(super) fn is_raw_video(path: &Path) -> bool {
    has_ending(path, &RAW_ENDINGS)
}

/// Whether it is `-`, which stands for standard input.
pub fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What to call it in a message.
pub fn shown(path: &Path) -> String {
    if is_standard_input(path) { "standard input".to_owned() } else { path.display().to_string() }
}
