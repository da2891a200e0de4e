//! The Pi camera module, through `rpicam-vid`: its V4L2 device gives only raw Bayer data.
//!
//! The program takes its settings on the command line alone, so locking the exposure restarts it.

mod metadata;
mod process;

use std::io::Read;
use std::process::{Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use memory_layout::{Colorimetry, Frame, FrameFormat, PixelLayout};

use super::{Camera, CameraError, Request, STALL, START_UP, shutter_s};
use metadata::Metadata;
use process::Process;

const PROGRAM: &str = "rpicam-vid";
/// Rows are padded to a multiple of the first on a Pi 4, and of the second on a Pi 5.
const ROW_ALIGNMENTS: [usize; 2] = [64, 128];
const SHORTEST_SHUTTER_S: f32 = 1e-4;
const MAX_GAIN: f32 = 16.0;

pub struct Rpicam {
    number: u32,
    request: Request,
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
    pub fn open(number: u32, request: &Request) -> Result<Self, CameraError> {
        let [width, height] = [request.width, request.height].map(|side| side as usize & !1);
        let tight = FrameFormat::new(PixelLayout::I420, width, height, Colorimetry::JPEG)?;
        let [pi4, pi5] = ROW_ALIGNMENTS.map(|alignment| tight.with_stride(width.next_multiple_of(alignment)));
        let candidates = [pi4?, pi5?];
        let mut camera = Self {
            number,
            request: request.clone(),
            candidates,
            process: None,
            format: None,
            buffer: vec![0; candidates[1].byte_len()],
            last: Metadata::default(),
            is_locked: false,
        };
        camera.restart(&[])?;
        Ok(camera)
    }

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
        if let Some(path) = &self.request.tuning_file {
            command.arg("--tuning-file").arg(path);
        }
        command.args(fixed.iter().flat_map(|(flag, value)| [flag, value.as_str()]));
        self.process = Some(Process::start(command)?);
        Ok(())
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
        format!("Pi camera {}, {}x{}", self.number, self.candidates[0].width(), self.candidates[0].height())
    }
}

/// Whether `rpicam-vid` is installed and lists a camera, on a line such as `0 : imx708 [4608x2592] (...)`.
pub fn is_attached() -> bool {
    let mut command = Command::new(PROGRAM);
    command.arg("--list-cameras").stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null());
    let Ok(mut child) = command.spawn() else { return false };
    let deadline = Instant::now() + START_UP;
    while matches!(child.try_wait(), Ok(None)) && Instant::now() < deadline {
        thread::sleep(Duration::from_millis(20));
    }
    let _ = child.kill();
    let mut listing = String::new();
    let is_read =
        child.wait().is_ok() && child.stdout.is_some_and(|mut out| out.read_to_string(&mut listing).is_ok());
    is_read && listing.lines().any(|line| line.starts_with("0 : "))
}
