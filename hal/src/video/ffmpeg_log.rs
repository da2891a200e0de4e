//! Reads ffmpeg's log. Raw frames carry no time, so the `showinfo` filter reports each one's here.

use std::io::{BufRead, BufReader, Read};
use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use memory_layout::Matrix;

/// A longer line is parsed in pieces, none of which matches anything.
const MAX_LINE_BYTES: u64 = 4096;

/// What the log has said about the file so far.
#[derive(Clone, Debug, Default)]
pub(super) struct StreamInfo {
    pub duration_s: Option<f64>,
    pub matrix: Option<Matrix>,
    pub frames_per_s: Option<f64>,
    pub first_error: Option<String>,
}

#[derive(Clone, Default)]
pub(super) struct SharedStreamInfo(Arc<Mutex<StreamInfo>>);

impl SharedStreamInfo {
    pub fn lock(&self) -> MutexGuard<'_, StreamInfo> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Debug, PartialEq)]
enum Line<'a> {
    /// A frame's time, if it has one.
    Frame(Option<f64>),
    Duration(f64),
    /// With the frame rate that it declares.
    VideoStream(Matrix, Option<f64>),
    Error(&'a str),
}

/// Sends each frame's time and notes the other facts, until the log ends.
pub(super) fn follow(log: impl Read, times: &Sender<Option<f64>>, facts: &SharedStreamInfo) {
    let mut log = BufReader::new(log);
    let mut bytes = Vec::with_capacity(MAX_LINE_BYTES as usize);
    while log.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut bytes).is_ok_and(|read| read > 0) {
        match parse(String::from_utf8_lossy(&bytes).trim_end()) {
            // With no receiver the reader is closing, and the log must still be drained.
            Some(Line::Frame(time_s)) => _ = times.send(time_s),
            Some(Line::Duration(seconds)) => facts.lock().duration_s = Some(seconds),
            Some(Line::VideoStream(matrix, rate)) => {
                let mut facts = facts.lock();
                if facts.matrix.is_none() {
                    (facts.matrix, facts.frames_per_s) = (Some(matrix), rate);
                }
            }
            Some(Line::Error(text)) => _ = facts.lock().first_error.get_or_insert_with(|| text.to_owned()),
            None => {}
        }
        bytes.clear();
    }
}

/// Lines read `[source @ address] [level] text`, or `[level] text`. A file's own tags follow a level and
/// deeper indentation, so they cannot pose as any of these.
fn parse(line: &str) -> Option<Line<'_>> {
    let (mut tag, mut text) = line.strip_prefix('[')?.split_once("] ")?;
    let source = tag;
    while tag.contains(" @ ") {
        (tag, text) = text.strip_prefix('[')?.split_once("] ")?;
    }
    if tag == "error" || tag == "fatal" {
        return Some(Line::Error(text));
    }
    if source.starts_with("Parsed_showinfo") && text.starts_with("n:") {
        let microseconds = text.split_once("pts:")?.1.split_whitespace().next()?;
        return Some(Line::Frame(microseconds.parse::<i64>().ok().map(|us| us as f64 / 1e6)));
    }
    if let Some(rest) = text.strip_prefix("  Duration: ") {
        let mut fields = rest.split(',').next()?.splitn(3, ':');
        return fields.try_fold(0.0, |sum, field| Some(sum * 60.0 + number(field)?)).map(Line::Duration);
    }
    let stream = text.strip_prefix("  Stream #")?.split_once("Video: ")?.1;
    // As in `yuv420p(tv, smpte170m/bt709/bt709)`, where the matrix comes first.
    let matrix = stream.split([',', '(', ')']).find_map(|detail| match detail.trim().split('/').next()? {
        "bt709" => Some(Matrix::Bt709),
        "bt2020nc" | "bt2020c" => Some(Matrix::Bt2020),
        _ => None,
    });
    let rate = stream.split(", ").find_map(|detail| number(detail.strip_suffix(" fps")?));
    (!stream.contains("(attached pic)")).then_some(Line::VideoStream(matrix.unwrap_or(Matrix::Bt601), rate))
}

fn number(text: &str) -> Option<f64> {
    text.parse().ok().filter(|value| (0.0..1e9).contains(value))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_durations_and_errors_are_recognised() {
        let frame = |pts| format!("[Parsed_showinfo_2 @ 0x55] [info] n:   1 pts:{pts} pts_time:0.03 pos: 7");
        assert_eq!(parse(&frame("  33333")), Some(Line::Frame(Some(0.033333))));
        assert_eq!(parse(&frame("86400000000")), Some(Line::Frame(Some(86400.0))));
        assert_eq!(parse(&frame("NOPTS")), Some(Line::Frame(None)));
        assert_eq!(parse("[info]   Duration: 01:02:03.50, start: 0.0"), Some(Line::Duration(3723.5)));
        assert_eq!(
            ["N/A, bitrate: N/A", "inf", "00:nan:00"]
                .map(|text| parse(&format!("[info]   Duration: {text}")).is_some()),
            [false; 3]
        );
        assert_eq!(parse("[in#0 @ 0x1] [mov @ 0x2] [error] no moov atom"), Some(Line::Error("no moov atom")));
    }

    #[test]
    fn the_matrix_is_not_confused_with_the_primaries() {
        let stream = |colour| {
            format!("[info]   Stream #0:0: Video: h264 (High), yuv420p({colour}), 8x8, 29.97 fps, 30 tbr")
        };
        assert_eq!(
            parse(&stream("tv, bt709, progressive")),
            Some(Line::VideoStream(Matrix::Bt709, Some(29.97)))
        );
        assert_eq!(
            parse(&stream("tv, smpte170m/bt709/bt709, progressive")),
            Some(Line::VideoStream(Matrix::Bt601, Some(29.97)))
        );
    }

    #[test]
    fn a_title_that_imitates_a_frame_is_ignored() {
        assert_eq!(parse("[info]     title : [Parsed_showinfo_2 @ 0x55] [info] n: 1 pts: 5"), None);
    }
}
