//! Watches a camera for a few seconds.

use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use hal::camera::{CameraError, NetworkCamera, START_UP, Source};
use hal::video::{VideoError, VideoReader};
use memory_layout::Frame;
use monitor::settings::Settings;
use vision::Intake;

use super::Finding::{self, Bad, Doubtful, Good};
use super::parts::{BOOT_CONFIG, join};
use crate::live::{camera_request, stream_options};

/// Long enough for the intake to find a cycle or bursts: a camera of our own has no codec, and a file costs no wait.
const OWN_CAMERA_S: f64 = 3.2;
const STREAM_S: f64 = 7.0;
const FILE_S: f64 = 10.0;
/// For a source whose clock does not run.
const MOST_FRAMES: u32 = 1200;
const LONGEST_WATCH: Duration = Duration::from_secs(15);
const LEAST_FRAMES_PER_S: f64 = 10.0;
const DARK_LEVEL: f32 = 20.0;
const IN_USE: &str = "close any other program that is using it";

#[derive(Default)]
struct Watch {
    intake: Intake,
    frames: u32,
    last_s: Option<f64>,
    level: f32,
    warnings: Vec<String>,
}

impl Watch {
    fn take(&mut self, frame: &Frame<'_>) {
        (self.frames, self.level) = (self.frames + 1, vision::scene_level(frame));
        if frame.time_s > self.last_s.unwrap_or(f64::NEG_INFINITY) {
            self.last_s = Some(frame.time_s);
            self.intake.push(frame);
        }
    }

    fn has_lasted(&self, seconds: f64) -> bool {
        self.intake.report().seconds >= seconds || self.frames >= MOST_FRAMES
    }

    fn file(&mut self, path: &Path, true_fps: Option<f64>) -> Result<(), VideoError> {
        let mut reader = VideoReader::open_at(path, true_fps)?;
        reader.set_patience(START_UP)?;
        while let Some(frame) = reader.next_frame()?.filter(|_| !self.has_lasted(FILE_S)) {
            self.take(&frame);
        }
        Ok(())
    }

    /// Gives the camera's description.
    fn live(&mut self, source: &Source, settings: &Settings) -> Result<String, CameraError> {
        let request = camera_request(&settings.camera);
        let (mut camera, seconds) = match source {
            Source::Stream(address) => (
                Box::new(NetworkCamera::connect(address, &request, &stream_options(&settings.camera))?) as _,
                STREAM_S,
            ),
            _ => (source.open(&request)?, OWN_CAMERA_S),
        };
        self.take(&camera.next_frame()?);
        self.warnings = camera.warnings();
        let start = Instant::now();
        while !self.has_lasted(seconds) && start.elapsed() < LONGEST_WATCH {
            self.take(&camera.next_frame()?);
        }
        Ok(camera.describe())
    }
}

pub fn findings(source: &Source, settings: &Settings) -> Vec<Finding> {
    let mut watch = Watch::default();
    let finding = match source {
        Source::File(path) => match watch.file(path, settings.camera.true_fps.0) {
            Ok(()) => {
                Good(format!("the video file {}; {} frames were decoded", path.display(), watch.frames))
            }
            Err(error) => Bad(error.to_string(), "name a video file, /dev/videoN or rpicam".to_owned()),
        },
        _ => judge(source, watch.live(source, settings), &watch),
    };
    let doubts = watch.warnings.into_iter().chain(watch.intake.report().advice());
    [finding].into_iter().chain(doubts.map(Doubtful)).collect()
}

fn judge(source: &Source, description: Result<String, CameraError>, watch: &Watch) -> Finding {
    let (rate, level) =
        (f64::from(watch.frames.saturating_sub(1)) / watch.intake.report().seconds, watch.level);
    match description.map(|camera| format!("{camera}; {rate:.1} fps, light {level:.0} of 255")) {
        Ok(what) if rate < LEAST_FRAMES_PER_S => {
            Bad(what, "add light, or lower camera.width and camera.height".to_owned())
        }
        Ok(what) if level < DARK_LEVEL => Bad(what, "uncover the lens, or add light".to_owned()),
        Ok(what) => Good(what),
        Err(error) if matches!(source, Source::Stream(_)) => Bad(
            format!("{source}: {error}"),
            "check the camera's address, login and network, and try camera.rtsp_transport = \"udp\"; in a password, write @ / ? # % as %40 %2F %3F %23 %25".to_owned(),
        ),
        Err(CameraError::Io(error)) if error.kind() == io::ErrorKind::PermissionDenied => {
            Bad(format!("{source}: {error}"), join("video"))
        }
        Err(error @ CameraError::BusFull) => {
            Bad(format!("{source}: {error}"), "make room on the USB bus in one of those ways".to_owned())
        }
        Err(error) => Bad(
            format!("{source}: {error}"),
            format!("check the cable (a module needs camera_auto_detect=1 in {BOOT_CONFIG}); {IN_USE}"),
        ),
    }
}
