//! Webcams and other V4L2 capture devices.

mod controls;
mod decode;
mod ioctl;

use std::os::unix::fs::FileTypeExt;
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::time::Instant;
use std::{fs, io};

use memory_layout::Frame;
use v4l::buffer::{Flags, Type};
use v4l::capability::Flags as Abilities;
use v4l::io::traits::{CaptureStream, Stream as _};
use v4l::prelude::{Device, MmapStream};
use v4l::video::Capture;
use v4l::video::capture::Parameters;

use super::{Camera, CameraError, Request, STALL, START_UP};
use decode::{Decoder, FOURCCS};
use ioctl::PixFormat;

const BUFFERS: u32 = 4;
const COMPRESSED: [[u8; 4]; 2] = [*b"MJPG", *b"JPEG"];
/// Uncompressed frames are preferred as long as they come at least this often.
const ENOUGH_FRAMES_PER_S: u32 = 15;
/// The Pi's own camera and image-processing nodes, which look like cameras but give no usable picture.
const PI_DRIVERS: [&str; 5] = ["unicam", "rp1-cfe", "bcm2835-isp", "bcm2835-codec", "pispbe"];

pub struct UsbCamera {
    /// `None` only while it is dropped.
    stream: Option<MmapStream<'static>>,
    device: Device,
    decoder: Decoder,
    /// The last good frame, copied so that its buffer can go back to the driver.
    bytes: Vec<u8>,
    request: Request,
    description: String,
    has_started: bool,
    /// It sends MJPEG only for want of room on its bus.
    is_squeezed: bool,
}

impl UsbCamera {
    pub fn open(path: &Path, request: &Request) -> Result<Self, CameraError> {
        let (name, offered) = inspect(&Device::with_path(path)?)?;
        let compressed = Vec::from_iter(offered.iter().copied().filter(|fourcc| COMPRESSED.contains(fourcc)));
        match Self::start(path, &name, &offered, request) {
            Err(CameraError::BusFull) if request.fourcc.is_none() && !compressed.is_empty() => {
                let mut camera = Self::start(path, &name, &compressed, request)?;
                camera.is_squeezed = true;
                Ok(camera)
            }
            other => other,
        }
    }

    /// Returns with the first frame, as the bus is asked for room only when streaming begins.
    fn start(path: &Path, name: &str, offered: &[[u8; 4]], request: &Request) -> Result<Self, CameraError> {
        let device = Device::with_path(path)?;
        let (pix, frames_per_s) = negotiate(&device, offered, request)?;
        let decoder = Decoder::new(&pix)?;
        controls::unlock(&device, request);
        let rate = frames_per_s.map_or(String::new(), |rate| format!(" at {rate} fps"));
        let mut camera = Self {
            description: format!(
                "{name} on {}, {}x{} {}{rate}",
                path.display(),
                pix.width,
                pix.height,
                pix.fourcc.escape_ascii()
            ),
            stream: Some(MmapStream::with_buffers(&device, Type::VideoCapture, BUFFERS)?),
            request: Request {
                frames_per_s: frames_per_s.unwrap_or(request.frames_per_s),
                ..request.clone()
            },
            bytes: Vec::new(),
            has_started: false,
            is_squeezed: false,
            device,
            decoder,
        };
        camera.next_frame()?;
        Ok(camera)
    }
}

impl Camera for UsbCamera {
    fn next_frame(&mut self) -> Result<Frame<'_>, CameraError> {
        let stream = self.stream.as_mut().ok_or(CameraError::Stalled)?;
        let deadline =
            Instant::now() + if std::mem::replace(&mut self.has_started, true) { STALL } else { START_UP };
        loop {
            stream.set_timeout(deadline.checked_duration_since(Instant::now()).ok_or(CameraError::Stalled)?);
            // After any error the stream is unusable, and the caller opens the camera afresh.
            let (buffer, metadata) = stream.next().map_err(|error| match error.kind() {
                io::ErrorKind::TimedOut => CameraError::Stalled,
                io::ErrorKind::StorageFull => CameraError::BusFull,
                _ => error.into(),
            })?;
            let used =
                buffer.get(..metadata.bytesused as usize).filter(|_| !metadata.flags.contains(Flags::ERROR));
            let time_s = metadata.timestamp.sec as f64 + metadata.timestamp.usec as f64 / 1e6;
            if let Some(frame) = used.and_then(|bytes| self.decoder.frame(bytes, time_s)) {
                self.bytes.clear();
                self.bytes.extend_from_slice(frame.bytes());
                return Ok(Frame::new(self.decoder.format(), &self.bytes, time_s)?);
            }
        }
    }

    fn lock(&mut self, factor: f32) -> Result<bool, CameraError> {
        Ok(controls::lock(&self.device, &self.request, factor))
    }

    fn unlock(&mut self) -> Result<(), CameraError> {
        controls::unlock(&self.device, &self.request);
        Ok(())
    }

    fn describe(&self) -> String {
        self.description.clone()
    }

    fn warnings(&self) -> Vec<String> {
        let warning = "the USB bus has no room for uncompressed frames, so it sends MJPEG, which weakens the pulse; \
            lower camera.width and camera.height, or move a camera to another bus";
        Vec::from_iter(self.is_squeezed.then(|| warning.to_owned()))
    }
}

impl Drop for UsbCamera {
    fn drop(&mut self) {
        // A camera keeps its settings, and the next program expects them automatic.
        controls::unlock(&self.device, &self.request);
        let Some(mut stream) = self.stream.take() else { return };
        // `v4l` panics if stopping or freeing fails for any reason but unplugging, and aborts if both do.
        match stream.stop() {
            Err(error) if error.raw_os_error() != Some(rustix::io::Errno::NODEV.raw_os_error()) => {
                std::mem::forget(stream)
            }
            _ => _ = panic::catch_unwind(AssertUnwindSafe(|| drop(stream))),
        }
    }
}

/// The camera's name, and those of its formats that can be decoded, best first.
fn inspect(device: &Device) -> Result<(String, Vec<[u8; 4]>), CameraError> {
    let unsupported = |why: &str| Err(CameraError::Unsupported(why.to_owned()));
    // `v4l` panics on a name that is not UTF-8.
    let asked = panic::catch_unwind(AssertUnwindSafe(|| (device.query_caps(), device.enum_formats())));
    let Ok((Ok(about), formats)) = asked else { return unsupported("it is not a V4L2 device") };
    if PI_DRIVERS.contains(&about.driver.as_str()) {
        return unsupported("it is part of the Pi's own camera system; name the camera `rpicam` instead");
    }
    if about.capabilities.contains(Abilities::VIDEO_CAPTURE_MPLANE) {
        return unsupported("it uses the multi-planar interface, which is not supported");
    }
    if !about.capabilities.contains(Abilities::VIDEO_CAPTURE | Abilities::STREAMING)
        || about.capabilities.contains(Abilities::VIDEO_M2M)
    {
        return unsupported("it does not capture video");
    }
    let formats = formats?;
    let offered =
        Vec::from_iter(FOURCCS.into_iter().filter(|code| formats.iter().any(|f| f.fourcc.repr == *code)));
    if offered.is_empty() {
        return unsupported("it offers none of YUYV, NV12, I420, RGB, MJPEG and grey");
    }
    Ok((about.card, offered))
}

/// Sets the best format that is fast enough, or failing that the fastest. Drivers substitute silently, so only
/// what they answer counts.
fn negotiate(
    device: &Device,
    offered: &[[u8; 4]],
    request: &Request,
) -> Result<(PixFormat, Option<u32>), CameraError> {
    let set = |fourcc: [u8; 4]| -> io::Result<_> {
        let pix = ioctl::set_format(device, fourcc, request.width, request.height)?;
        let interval =
            device.set_params(&Parameters::with_fps(request.frames_per_s)).ok().map(|set| set.interval);
        Ok((
            pix,
            interval
                .and_then(|time| (time.denominator + time.numerator / 2).checked_div(time.numerator))
                .filter(|&rate| rate > 0),
        ))
    };
    if let Some(fourcc) = request.fourcc {
        if !offered.contains(&fourcc) {
            return Err(CameraError::Unsupported(format!(
                "it does not offer {}; set camera.format to auto",
                fourcc.escape_ascii()
            )));
        }
        return Ok(set(fourcc)?);
    }
    let mut fastest = (0, offered[0]);
    for &fourcc in offered {
        match set(fourcc)? {
            (_, Some(rate)) if rate < ENOUGH_FRAMES_PER_S.min(request.frames_per_s) => {
                fastest = if rate > fastest.0 { (rate, fourcc) } else { fastest };
            }
            chosen => return Ok(chosen),
        }
    }
    Ok(set(fastest.1)?)
}

pub fn is_device(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| metadata.file_type().is_char_device())
}

/// The lowest-numbered `videoN` in `folder` that is a usable camera.
pub fn first_webcam(folder: &Path) -> Option<PathBuf> {
    let number = |entry: fs::DirEntry| entry.file_name().to_str()?.strip_prefix("video")?.parse::<u32>().ok();
    let mut numbers: Vec<u32> = fs::read_dir(folder).ok()?.flatten().filter_map(number).collect();
    numbers.sort_unstable();
    let mut paths = numbers.iter().map(|number| folder.join(format!("video{number}")));
    paths.find(|path| Device::with_path(path).is_ok_and(|device| inspect(&device).is_ok()))
}
