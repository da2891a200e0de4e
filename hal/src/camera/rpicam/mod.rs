//! The Pi camera module, through `rpicam-vid`: its V4L2 device gives only raw Bayer data.
//!
//! The program takes its settings on the command line alone, so locking the exposure restarts it.

mod listing;
mod metadata;
mod process;
mod tuning;
mod turn;

use std::io::Read;
use std::process::{Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use memory_layout::{Colorimetry, Frame, FrameFormat, PixelLayout};

use super::{Camera, CameraError, Request, STALL, START_UP, shutter_s};
use listing::{Mode, Sensor, Size};
use metadata::Metadata;
use process::Process;
use tuning::Tuning;
use turn::Turn;

const PROGRAM: &str = "rpicam-vid";
/// Rows are padded to a multiple of the first on a Pi 4, and of the second on a Pi 5.
const ROW_ALIGNMENTS: [usize; 2] = [64, 128];
const SHORTEST_SHUTTER_S: f32 = 1e-4;
const MAX_GAIN: f32 = 16.0;
/// The settings' default. The picture is cut to the shape that is asked for, so this is widened to suit a wide sensor.
const USUAL_SIZE: Size = [640, 480];
/// A picture whose shape keeps less than this share of the field is worth a warning.
const LEAST_KEPT: f32 = 0.95;

pub struct Rpicam {
    number: u32,
    request: Request,
    model: Option<String>,
    mode: Option<Mode>,
    tuning: Tuning,
    warnings: Vec<String>,
    /// The formats that it may be writing, by padding.
    candidates: [FrameFormat; 2],
    /// `None` only while it is being restarted.
    process: Option<Process>,
    /// Known from the first frame of each run.
    format: Option<FrameFormat>,
    buffer: Vec<u8>,
    last: Metadata,
    is_locked: bool,
}

impl Rpicam {
    /// `sensors` are those that are [`attached`]. One that is not among them is tried all the same, for its error.
    pub fn open(number: u32, sensors: &[Sensor], request: &Request) -> Result<Self, CameraError> {
        let sensor = sensors.iter().find(|sensor| sensor.number == number);
        let mut size = [request.width, request.height];
        let mode = sensor.and_then(|sensor| sensor.mode_for(size, request.frames_per_s));
        if let (Some(mode), USUAL_SIZE) = (mode, size) {
            size[0] = ((size[1] as f32 * shape(mode.crop)).round() as u32).clamp(size[0], 2 * size[1]);
        }
        let mut warnings = Vec::from_iter(view_warning(mode, size, request.frames_per_s));
        let tuning = Tuning::choose(sensor, request.tuning_file.as_deref()).unwrap_or_else(|why| {
            warnings.push(stock_warning(&why));
            Tuning::Stock
        });
        let [width, height] = size.map(|side| side as usize & !1);
        let tight = FrameFormat::new(PixelLayout::I420, width, height, Colorimetry::JPEG)?;
        let [pi4, pi5] = ROW_ALIGNMENTS.map(|alignment| tight.with_stride(width.next_multiple_of(alignment)));
        let candidates = [pi4?, pi5?];
        let mut camera = Self {
            number,
            request: request.clone(),
            model: sensor.map(|sensor| sensor.model.clone()),
            mode,
            tuning,
            warnings,
            candidates,
            process: None,
            format: None,
            buffer: vec![0; candidates[1].byte_len()],
            last: Metadata::default(),
            is_locked: false,
        };
        match camera.restart(&[]) {
            Err(CameraError::Ended(why)) if matches!(camera.tuning, Tuning::Derived { .. }) => {
                camera
                    .warnings
                    .push(stock_warning(&format!("rpicam-vid refused the derived tuning file ({why})")));
                camera.tuning = Tuning::Stock;
                camera.restart(&[])?;
            }
            other => other?,
        }
        Ok(camera)
    }

    /// Returns with the first frame, as only then is the sensor surely ours.
    fn restart(&mut self, fixed: &[(&str, String)]) -> Result<(), CameraError> {
        // The old process must let go of the sensor first.
        (self.process, self.format, self.is_locked) = (None, None, !fixed.is_empty());
        let size = self.candidates[0];
        let mut command = Command::new(PROGRAM);
        // Denoising averages over frames, and with them over the pulse.
        command.args(["-t", "0", "-n", "--codec", "yuv420", "--denoise", "off", "--sharpness", "0"]);
        command.args([
            "--camera",
            &self.number.to_string(),
            "--framerate",
            &self.request.frames_per_s.to_string(),
        ]);
        command.args(["--width", &size.width().to_string(), "--height", &size.height().to_string()]);
        if fixed.is_empty() {
            command.args(["--flicker-period", &format!("{}us", 500_000 / self.request.mains_hz)]);
        }
        // Left to itself it picks a mode by size, and a small one sees only the middle of the sensor.
        command.args(self.mode.iter().flat_map(|mode| ["--mode".to_owned(), mode.flag()]));
        if let Some(path) = self.tuning.path() {
            command.arg("--tuning-file").arg(path);
        }
        command.args(fixed.iter().flat_map(|(flag, value)| [flag, value.as_str()]));
        let _turn = Turn::to_start(PROGRAM);
        self.process = Some(Process::start(command)?);
        self.next_frame().map(drop)
    }
}

impl Camera for Rpicam {
    fn next_frame(&mut self) -> Result<Frame<'_>, CameraError> {
        let process = self.process.as_mut().ok_or(CameraError::Stalled)?;
        let deadline = Instant::now() + if self.format.is_some() { STALL } else { START_UP };
        let format = match self.format {
            Some(format) => format,
            None => {
                let sizes = self.candidates.map(|format| format.byte_len());
                let size = process.frame_size(sizes, &mut self.buffer, deadline)?;
                *self.format.insert(self.candidates[usize::from(size != sizes[0])])
            }
        };
        process.fill(&mut self.buffer[..format.byte_len()], deadline)?;
        self.last = process.next_metadata(deadline)?;
        Ok(Frame::new(format, &self.buffer, self.last.timestamp_ns.map_or(f64::NAN, |ns| ns as f64 / 1e9))?)
    }

    fn lock(&mut self, factor: f32) -> Result<bool, CameraError> {
        let Metadata { exposure_us: Some(exposure_us), analogue_gain: Some(gain), .. } = self.last else {
            return Ok(false);
        };
        let wanted_s = exposure_us / 1e6 * gain * self.last.digital_gain.unwrap_or(1.0) * factor;
        let shutter_s = shutter_s(wanted_s, &self.request).max(SHORTEST_SHUTTER_S);
        let gain = (wanted_s / shutter_s).clamp(1.0, MAX_GAIN);
        let mut fixed =
            vec![("--shutter", format!("{:.0}", shutter_s * 1e6)), ("--gain", format!("{gain:.3}"))];
        fixed.extend(self.last.colour_gains.map(|[red, blue]| ("--awbgains", format!("{red:.3},{blue:.3}"))));
        fixed.extend(self.last.lens_position.map(|dioptres| ("--lens-position", format!("{dioptres:.3}"))));
        self.restart(&fixed).map(|()| true)
    }

    fn unlock(&mut self) -> Result<(), CameraError> {
        if self.is_locked { self.restart(&[]) } else { Ok(()) }
    }

    fn describe(&self) -> String {
        let (width, height) = (self.candidates[0].width(), self.candidates[0].height());
        let model = self.model.as_ref().map_or(String::new(), |model| format!(" ({model})"));
        let mode = self.mode.map_or(String::new(), |mode| format!(" from mode {}", mode.flag()));
        format!("Pi camera {}{model}, {width}x{height}{mode}, {}", self.number, self.tuning.describe())
    }

    fn warnings(&self) -> Vec<String> {
        self.warnings.clone()
    }
}

fn shape([width, height]: Size) -> f32 {
    width as f32 / height as f32
}

fn view_warning(mode: Option<Mode>, size: Size, frames_per_s: u32) -> Option<String> {
    let Some(mode) = mode else {
        return Some(
            "its modes are not listed, so it may show only the middle of its field of view".to_owned(),
        );
    };
    let (asked, whole) = (shape(size), shape(mode.crop));
    let kept = asked.min(whole) / asked.max(whole);
    if kept < LEAST_KEPT {
        let (percent, [width, height]) = (100.0 * kept, mode.size);
        return Some(format!(
            "this shape keeps {percent:.0} % of the field of view; give camera.width and camera.height that of {width}x{height}"
        ));
    }
    (!mode.reaches(frames_per_s))
        .then(|| format!("its whole field of view allows only {:.0} fps", mode.frames_per_s))
}

fn stock_warning(why: &str) -> String {
    format!("{why}; it runs with adaptive contrast and colour shading, which disturb the pulse")
}

/// The sensors that `rpicam-vid` lists; none if it is not installed.
pub fn attached() -> Vec<Sensor> {
    let (_turn, mut command) = (Turn::to_list(PROGRAM), Command::new(PROGRAM));
    command.arg("--list-cameras").stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null());
    let Ok(mut child) = command.spawn() else { return Vec::new() };
    let deadline = Instant::now() + START_UP;
    while matches!(child.try_wait(), Ok(None)) && Instant::now() < deadline {
        thread::sleep(Duration::from_millis(20));
    }
    let _ = (child.kill(), child.wait());
    let mut listing = Vec::new();
    if let Some(mut out) = child.stdout {
        // Its isolated helper may still hold the pipe open, so only what is there is read.
        let _ = rustix::io::ioctl_fionbio(&out, true).map(|()| out.read_to_end(&mut listing));
    }
    listing::parse(&String::from_utf8_lossy(&listing))
}
