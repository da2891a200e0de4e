//! Streams a video file's frames with their real timestamps.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use memory_layout::{Colorimetry, Frame, FrameFormat, Matrix, PixelLayout, Range};

use super::ffmpeg_log::{self, SharedStreamInfo};
use super::{VideoError, ffmpeg, file_url};

/// Brings any picture to 8-bit 4:2:0 and logs its time in microseconds. The frames are then renumbered, so
/// that ffmpeg has no reason to drop one whose time it has logged.
const FILTERS: &str = "format=yuv420p|yuvj420p,settb=1/1000000,showinfo=checksum=0,settb=1,setpts=N";
const FRAME_MARK: &[u8; 6] = b"FRAME\n";
const MAX_HEADER_BYTES: usize = 512;
/// A frame's time is logged before the frame is written, so a long wait means that it is not coming.
const TIMESTAMP_WAIT: Duration = Duration::from_secs(10);

const SOCKET_BYTES: usize = 2 << 20;
const GATHERING_PAUSE: Duration = Duration::from_millis(1);

/// Lets data gather before it waits for more. ffmpeg writes a frame in many pieces, and being woken for each
/// costs nearly as much as decoding it.
struct BatchingReader<R>(R);

impl<R: Read + AsFd> Read for BatchingReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if rustix::io::ioctl_fionread(&self.0) == Ok(0) {
            thread::sleep(GATHERING_PAUSE);
        }
        self.0.read(buffer)
    }
}

/// A video being decoded. It holds one frame at a time, however long the file.
pub struct VideoReader {
    decoder: Decoder,
    format: FrameFormat,
    buffer: Vec<u8>,
    /// Of the frame in the buffer.
    time_s: f64,
}

impl VideoReader {
    /// Starts decoding the file's first video stream.
    pub fn open(path: &Path) -> Result<Self, VideoError> {
        let mut decoder = Decoder::start(path)?;
        let Some((width, height, range)) = decoder.read_header() else {
            let reason = decoder.finish().err().unwrap_or_else(|| "it holds no pictures".to_owned());
            let reason =
                if reason.contains("matches no streams") { "it has no video track".into() } else { reason };
            return Err(VideoError::NotVideo { path: path.to_owned(), reason });
        };
        let colorimetry = Colorimetry { range, matrix: Matrix::Bt601 };
        let format = FrameFormat::new(PixelLayout::I420, width, height, colorimetry)?;
        Ok(Self { decoder, format, buffer: vec![0; FRAME_MARK.len() + format.byte_len()], time_s: f64::NAN })
    }

    /// Makes [`next_frame`](Self::next_frame) fail if the decoder is silent for this long.
    pub fn set_patience(&mut self, patience: Duration) -> Result<(), VideoError> {
        self.decoder.pictures.set_read_timeout(Some(patience)).map_err(VideoError::Process)
    }

    /// The length that the file declares, once ffmpeg has reported it.
    pub fn duration_s(&self) -> Option<f64> {
        self.decoder.facts.lock().duration_s
    }

    /// The mean frame rate that the file declares, once there has been a frame.
    pub fn frames_per_s(&self) -> Option<f64> {
        self.decoder.facts.lock().frames_per_s
    }

    /// ffmpeg's first complaint, if part of the file was damaged and skipped.
    pub fn damage(&self) -> Option<String> {
        self.decoder.facts.lock().first_error.clone()
    }

    /// The next frame, or `None` at the end. A frame that has no timestamp has a time of NaN.
    pub fn next_frame(&mut self) -> Result<Option<Frame<'_>>, VideoError> {
        self.advance()?.map(|_| self.frame()).transpose()
    }

    /// Moves on to the next frame and gives its time, or `None` at the end.
    pub fn advance(&mut self) -> Result<Option<f64>, VideoError> {
        let decoder = &mut self.decoder;
        match BatchingReader(&decoder.pictures).read_exact(&mut self.buffer) {
            Ok(()) => {}
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                return Err(decoder.failed("it has stalled"));
            }
            Err(_) => return decoder.finish().map(|()| None).map_err(|reason| decoder.failed(reason)),
        }
        if !self.buffer.starts_with(FRAME_MARK) {
            return Err(decoder.failed("garbled frames"));
        }
        let time_s =
            decoder.times.recv_timeout(TIMESTAMP_WAIT).map_err(|_| decoder.failed("no timestamps"))?;
        if let Some(matrix) = decoder.facts.lock().matrix {
            self.format = self.format.with_colorimetry(Colorimetry { matrix, ..self.format.colorimetry() });
        }
        self.time_s = time_s.unwrap_or(f64::NAN);
        Ok(Some(self.time_s))
    }

    /// The frame that [`advance`](Self::advance) last moved on to.
    pub fn frame(&self) -> Result<Frame<'_>, VideoError> {
        Ok(Frame::new(self.format, &self.buffer[FRAME_MARK.len()..], self.time_s)?)
    }
}

/// The ffmpeg child, which is stopped when this is dropped.
struct Decoder {
    path: PathBuf,
    child: Child,
    pictures: UnixStream,
    times: Receiver<Option<f64>>,
    facts: SharedStreamInfo,
    log_thread: Option<JoinHandle<()>>,
}

impl Decoder {
    fn start(path: &Path) -> Result<Self, VideoError> {
        check_readable(path).map_err(|reason| VideoError::Open { path: path.to_owned(), reason })?;
        // A socket moves frames with less CPU than a pipe does.
        let (pictures, sink) = UnixStream::pair().map_err(VideoError::Process)?;
        // The system may grant less, which only costs more switching.
        let _ = rustix::net::sockopt::set_socket_send_buffer_size(&sink, SOCKET_BYTES);
        let (log, log_sink) = io::pipe().map_err(VideoError::Process)?;
        let (facts, (sender, times)) = (SharedStreamInfo::default(), mpsc::channel());
        let log_facts = facts.clone();
        let log_thread = thread::Builder::new()
            .name("ffmpeg-log".into())
            .spawn(move || ffmpeg_log::follow(BatchingReader(log), &sender, &log_facts))
            .map_err(VideoError::Process)?;
        let child = ffmpeg("repeat+level+info")
            .args(["-threads", "1", "-filter_threads", "1", "-i"])
            .arg(file_url(path))
            .args(["-map", "0:V:0", "-vf", FILTERS, "-fps_mode", "passthrough", "-enc_time_base", "1"])
            .args(["-f", "yuv4mpegpipe", "pipe:1"])
            .stdin(Stdio::null())
            .stdout(OwnedFd::from(sink))
            .stderr(log_sink)
            .spawn()
            .map_err(VideoError::from_spawn)?;
        Ok(Self { path: path.to_owned(), child, pictures, times, facts, log_thread: Some(log_thread) })
    }

    /// Width, height and range from a line such as `YUV4MPEG2 W640 H480 F30:1 XCOLORRANGE=FULL`.
    fn read_header(&mut self) -> Option<(usize, usize, Range)> {
        let (mut header, mut byte) = (String::new(), [0]);
        while byte != *b"\n" && header.len() < MAX_HEADER_BYTES {
            self.pictures.read_exact(&mut byte).ok()?;
            header.push(byte[0].into());
        }
        let side = |key| header.split_whitespace().find_map(|word| word.strip_prefix(key)?.parse().ok());
        let range = if header.contains("XCOLORRANGE=FULL") { Range::Full } else { Range::Limited };
        Some((side('W')?, side('H')?, range))
    }

    /// Waits for ffmpeg to end, and gives its reason if it failed.
    fn finish(&mut self) -> Result<(), String> {
        // Should it still be writing, this ends it rather than leave both sides waiting.
        let _ = self.pictures.shutdown(std::net::Shutdown::Both);
        let status = self.child.wait().map_err(|error| error.to_string())?;
        if let Some(thread) = self.log_thread.take() {
            let _ = thread.join();
        }
        if status.success() {
            return Ok(());
        }
        let own_name = format!("{}: ", file_url(&self.path).display());
        Err(self
            .facts
            .lock()
            .first_error
            .as_ref()
            .map_or(status.to_string(), |text| text.replace(&own_name, "")))
    }

    fn failed(&self, reason: impl Into<String>) -> VideoError {
        VideoError::Failed { path: self.path.clone(), reason: reason.into() }
    }
}

impl Drop for Decoder {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn check_readable(path: &Path) -> io::Result<()> {
    let kind = path.metadata()?.file_type();
    if kind.is_dir() {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    // Opening a named pipe here would disturb its writer.
    if kind.is_file() { File::open(path).map(drop) } else { Ok(()) }
}
