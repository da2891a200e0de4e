//! One run of `rpicam-vid`, and its three pipes: frames, metadata and log.

use std::io::{self, PipeReader, Read};
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use command_fds::{CommandFdExt, FdMapping};
use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::metadata::{Metadata, Parser};
use crate::camera::CameraError;

const KEPT_LOG_BYTES: usize = 2048;
/// The most that Linux grants without privilege; it holds a couple of VGA frames.
const FRAME_PIPE_BYTES: usize = 1 << 20;

pub struct Process {
    child: Child,
    frames: PipeReader,
    metadata: PipeReader,
    log: PipeReader,
    parser: Parser,
    log_tail: Vec<u8>,
    /// Since the start.
    frame_bytes_read: usize,
    is_frames_pipe_open: bool,
}

impl Process {
    pub fn start(mut command: Command) -> Result<Self, CameraError> {
        let [(frames, frames_sink), (metadata, metadata_sink), (log, log_sink)] =
            [io::pipe()?, io::pipe()?, io::pipe()?];
        // A smaller pipe works too, with more switching.
        let _ = rustix::pipe::fcntl_setpipe_size(&frames, FRAME_PIPE_BYTES);
        for pipe in [&frames, &metadata, &log] {
            rustix::io::ioctl_fionbio(pipe, true).map_err(io::Error::from)?;
        }
        command.args(["--flush", "--metadata", "/dev/fd/3", "--metadata-format", "txt", "-o", "-"]);
        command
            .fd_mappings(vec![FdMapping { parent_fd: metadata_sink.into(), child_fd: 3 }])
            .map_err(io::Error::other)?;
        let child =
            command.stdin(Stdio::null()).stdout(frames_sink).stderr(log_sink).spawn().map_err(|error| {
                if error.kind() == io::ErrorKind::NotFound {
                    CameraError::RpicamMissing
                } else {
                    error.into()
                }
            })?;
        let (parser, log_tail) = Default::default();
        Ok(Self {
            child,
            frames,
            metadata,
            log,
            parser,
            log_tail,
            frame_bytes_read: 0,
            is_frames_pipe_open: true,
        })
    }

    /// Finds which of two frame sizes the process writes, and skips to the start of a frame.
    ///
    /// Nothing announces the rows' padding. But each frame's metadata follows the frame, so with `k` blocks
    /// written, the bytes written lie between `k` and `k + 1` frames; soon only one size fits that.
    pub fn frame_size(
        &mut self,
        [small, large]: [usize; 2],
        scratch: &mut [u8],
        deadline: Instant,
    ) -> Result<usize, CameraError> {
        let size = loop {
            if small == large {
                return Ok(small);
            }
            let blocks_before = self.parser.waiting.len();
            while self.read_frame_bytes(scratch)? > 0 && Instant::now() < deadline {}
            let bytes = self.frame_bytes_read;
            self.drain_text();
            if bytes > (self.parser.waiting.len() + 1) * small {
                break large;
            } else if bytes < blocks_before * large {
                break small;
            } else if self.parser.waiting.len() == blocks_before {
                self.wait(true, deadline)?;
            }
        };
        let begun = self.frame_bytes_read.div_ceil(size);
        self.fill(&mut scratch[..begun * size - self.frame_bytes_read], deadline)?;
        (0..begun).try_for_each(|_| self.next_metadata(deadline).map(drop))?;
        Ok(size)
    }

    pub fn fill(&mut self, mut buffer: &mut [u8], deadline: Instant) -> Result<(), CameraError> {
        while !buffer.is_empty() {
            match self.read_frame_bytes(buffer)? {
                0 => {
                    self.wait(true, deadline)?;
                    self.drain_text();
                }
                read => buffer = &mut buffer[read..],
            }
        }
        Ok(())
    }

    pub fn next_metadata(&mut self, deadline: Instant) -> Result<Metadata, CameraError> {
        loop {
            self.drain_text();
            if let Some(metadata) = self.parser.waiting.pop_front() {
                return Ok(metadata);
            }
            self.wait(false, deadline)?;
        }
    }

    /// Zero if nothing is ready.
    fn read_frame_bytes(&mut self, buffer: &mut [u8]) -> Result<usize, CameraError> {
        match self.frames.read(buffer) {
            Ok(read) => {
                self.is_frames_pipe_open = read > 0;
                self.frame_bytes_read = self.frame_bytes_read.wrapping_add(read);
                Ok(read)
            }
            Err(error) if matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted) => {
                Ok(0)
            }
            Err(error) => Err(error.into()),
        }
    }

    /// Empties the two text pipes, so that neither can hold the process up.
    fn drain_text(&mut self) {
        let mut bytes = [0; 4096];
        while let Ok(read @ 1..) = self.metadata.read(&mut bytes) {
            self.parser.feed(&bytes[..read]);
        }
        while let Ok(read @ 1..) = self.log.read(&mut bytes) {
            self.log_tail.extend_from_slice(&bytes[..read]);
            self.log_tail.drain(..self.log_tail.len().saturating_sub(KEPT_LOG_BYTES));
        }
    }

    fn wait(&mut self, wants_frames: bool, deadline: Instant) -> Result<(), CameraError> {
        let left = deadline.checked_duration_since(Instant::now()).ok_or(CameraError::Stalled)?;
        let mut pipes =
            [&self.metadata, &self.log, &self.frames].map(|pipe| PollFd::new(pipe, PollFlags::IN));
        // An interrupted wait is simply tried again by the caller.
        let _ = poll(&mut pipes[..2 + usize::from(wants_frames)], Timespec::try_from(left).ok().as_ref());
        if self.is_frames_pipe_open && pipes[0].revents() != PollFlags::HUP {
            return Ok(());
        }
        self.drain_text();
        let log = String::from_utf8_lossy(&self.log_tail);
        let last_words = log.lines().rev().find(|line| line.contains("ERROR")).unwrap_or("it gave no reason");
        Err(CameraError::Ended(last_words.trim().to_owned()))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
