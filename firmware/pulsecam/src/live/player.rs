//! Plays a video file as if it were a camera: in real time, and with no pause for a failure.

use std::path::Path;

use hal::camera::STALL;
use hal::video::{VideoError, VideoReader};

use super::feed::{Feed, REOPEN_PAUSE};

/// A file that opens this soon after the first keeps its own times; the pool holds the frames that it is late by.
const LATE_START_S: f64 = 0.25;
/// A gap in the file up to this long is played as a gap. Any other step is a broken clock, and is bridged.
const LONGEST_GAP_S: f64 = 60.0;
const LONGEST_STEP_BACK_S: f64 = 0.5;
const BRIDGE_S: f64 = 1.0 / 30.0;
/// After the decoder has been restarted, frames later than this are passed over.
const STALE_S: f64 = 0.2;

/// Where the file lies on the readings' clock.
#[derive(Default)]
struct Progress {
    start_s: Option<f64>,
    /// The most frames that any attempt has decoded.
    furthest: u64,
}

pub fn play(path: &Path, true_fps: Option<f64>, must_open: bool, feed: &mut Feed) {
    let mut progress = Progress::default();
    while feed.is_wanted() {
        let furthest = progress.furthest;
        match attempt(path, true_fps, &mut progress, feed) {
            Ok(()) => return feed.ended(),
            // It cannot be opened, or it fails at the same frame each time.
            Err(error)
                if must_open
                    && progress.furthest == furthest
                    && (furthest == 0 || matches!(error, VideoError::Failed { .. })) =>
            {
                return feed.give_up(error.to_string());
            }
            Err(error) => feed.failed(error.to_string()),
        }
        feed.sleep(REOPEN_PAUSE);
    }
}

fn attempt(
    path: &Path,
    true_fps: Option<f64>,
    progress: &mut Progress,
    feed: &mut Feed,
) -> Result<(), VideoError> {
    let mut reader = VideoReader::open_at(path, true_fps)?;
    reader.set_patience(STALL)?;
    // A pipe goes on from where it is, and a file from where it would have been by now.
    let mut is_catching_up = progress.start_s.is_some() && (path.is_file() || path.is_dir());
    progress.start_s = progress.start_s.filter(|_| is_catching_up);
    // The last frame's time: in the file, and since its start.
    let mut last: Option<(f64, f64)> = None;
    let (mut count, mut is_open) = (0, false);
    while let Some(frame) = reader.next_frame()?.filter(|_| feed.is_wanted()) {
        count += 1;
        progress.furthest = progress.furthest.max(count);
        let played_s = match last.map(|(file_s, played_s)| (frame.time_s - file_s, played_s)) {
            _ if !frame.time_s.is_finite() => continue,
            None => frame.time_s.rem_euclid(1.0),
            Some((step_s, _)) if (-LONGEST_STEP_BACK_S..=0.0).contains(&step_s) => continue,
            Some((step_s, played_s)) => {
                played_s + if (0.0..=LONGEST_GAP_S).contains(&step_s) { step_s } else { BRIDGE_S }
            }
        };
        last = Some((frame.time_s, played_s));
        let time_s = played_s + *progress.start_s.get_or_insert_with(|| (feed.now_s() - LATE_START_S).ceil());
        is_catching_up &= feed.now_s() - time_s > STALE_S;
        if !is_catching_up {
            if !std::mem::replace(&mut is_open, true) {
                feed.opened(format!("the video file {}", path.display()), false);
            }
            feed.sleep_until(time_s);
            feed.deliver(&frame, time_s);
        }
    }
    Ok(())
}
