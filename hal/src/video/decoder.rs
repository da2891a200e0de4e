//! The ffmpeg child that turns an input into raw frames.

use std::io::{self, Read};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::process::{Child, ChildStdin, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::ffmpeg_log::{self, FrameInfo, SharedStreamInfo};
use super::input::{Input, Supply};
use super::{VideoError, ffmpeg};

/// Brings any picture to 8-bit 4:2:0, and logs its size and its time in microseconds. The frames are then renumbered,
/// so that ffmpeg has no reason to drop one that it has logged.
const FILTERS: &str = "format=yuv420p|yuvj420p,settb=1/1000000,showinfo=checksum=0,settb=1,setpts=N";
/// A frame keeps its own size, and is written in one piece.
const OUTPUT: &str =
    "-fps_mode passthrough -enc_time_base 1 -autoscale 0 -threads 1 -avioflags direct -f rawvideo";

const SOCKET_BYTES: usize = 2 << 20;
const GATHERING_PAUSE: Duration = Duration::from_millis(1);

/// Lets data gather before it waits for more. ffmpeg writes a line in many pieces, and being woken for each is costly.
struct BatchingReader<R>(R);

impl<R: Read + AsFd> Read for BatchingReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if rustix::io::ioctl_fionread(&self.0) == Ok(0) {
            thread::sleep(GATHERING_PAUSE);
        }
        self.0.read(buffer)
    }
}

/// ffmpeg has been silent for longer than its reader's patience.
pub struct Stalled;

/// It is stopped when this is dropped.
pub struct Decoder {
    child: Child,
    pictures: UnixStream,
    frames: Receiver<FrameInfo>,
    patience: Duration,
    log_thread: Option<JoinHandle<()>>,
    pub info: SharedStreamInfo,
}

impl Decoder {
    pub fn start(input: Input) -> Result<Self, VideoError> {
        // A socket moves frames with less CPU than a pipe does.
        let (pictures, sink) = UnixStream::pair().map_err(VideoError::Process)?;
        // The system may grant less, which only costs more switching.
        let _ = rustix::net::sockopt::set_socket_send_buffer_size(&sink, SOCKET_BYTES);
        let (log, log_sink) = io::pipe().map_err(VideoError::Process)?;
        let (info, (sender, frames)) = (SharedStreamInfo::default(), mpsc::channel());
        info.lock().is_secret = input.is_secret;
        let log_info = info.clone();
        let log_thread =
            spawn("ffmpeg-log", move || ffmpeg_log::follow(BatchingReader(log), &sender, &log_info))?;
        let mut command = ffmpeg("repeat+level+info");
        if let Some(folder) = &input.folder {
            command.current_dir(folder);
        }
        let mut child = command
            .args(["-threads", "1", "-filter_threads", "1"])
            .args(&input.flags)
            .args(["-map", "0:V:0", "-vf", &format!("{}{FILTERS}", input.filters)])
            .args(OUTPUT.split(' '))
            .arg("pipe:1")
            .stdin(if input.supply.is_some() { Stdio::piped() } else { Stdio::null() })
            .stdout(OwnedFd::from(sink))
            .stderr(log_sink)
            .spawn()
            .map_err(VideoError::from_spawn)?;
        let supply = input.supply.zip(child.stdin.take());
        let decoder =
            Self { child, pictures, frames, patience: Duration::MAX, log_thread: Some(log_thread), info };
        if let Some((supply, stdin)) = supply {
            spawn("ffmpeg-input", move || pour(supply, stdin))?;
        }
        Ok(decoder)
    }

    pub fn set_patience(&mut self, patience: Duration) -> Result<(), VideoError> {
        self.patience = patience;
        self.pictures.set_read_timeout(Some(patience)).map_err(VideoError::Process)
    }

    /// What the next frame is, or `None` at the end.
    pub fn announced(&self) -> Result<Option<FrameInfo>, Stalled> {
        match self.frames.recv_timeout(self.patience) {
            Err(RecvTimeoutError::Timeout) => Err(Stalled),
            received => Ok(received.ok()),
        }
    }

    /// Reads the frame that was announced; false if ffmpeg has ended instead.
    pub fn read(&mut self, bytes: &mut [u8]) -> Result<bool, Stalled> {
        match self.pictures.read_exact(bytes) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => Err(Stalled),
            read => Ok(read.is_ok()),
        }
    }

    /// Waits for ffmpeg to end, and gives its reason if it failed.
    pub fn finish(&mut self) -> Result<(), String> {
        // Should it still be writing, this ends it rather than leave both sides waiting.
        let _ = self.pictures.shutdown(std::net::Shutdown::Both);
        let status = self.child.wait().map_err(|error| error.to_string())?;
        if let Some(thread) = self.log_thread.take() {
            let _ = thread.join();
        }
        if status.success() {
            return Ok(());
        }
        Err(self.info.lock().first_error.clone().unwrap_or_else(|| status.to_string()))
    }
}

impl Drop for Decoder {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> Result<JoinHandle<()>, VideoError> {
    thread::Builder::new().name(name.into()).spawn(work).map_err(VideoError::Process)
}

/// If this fails, ffmpeg has ended or has met the end of its input, and tells of that itself.
fn pour(supply: Supply, mut stdin: ChildStdin) {
    let _ = match supply {
        Supply::List(text) => io::copy(&mut &text[..], &mut stdin),
        Supply::StandardInput => io::copy(&mut io::stdin(), &mut stdin),
    };
}
