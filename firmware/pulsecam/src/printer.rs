//! Lines to standard output or error, through a queue: a reader that stalls loses lines and holds up nothing.

use std::io::{self, Write};
use std::sync::mpsc::{self, SyncSender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crate::threads::join_within;

const QUEUED_LINES: usize = 1024;
const FINISH_PATIENCE: Duration = Duration::from_millis(500);

pub struct Printer {
    lines: SyncSender<String>,
    thread: JoinHandle<()>,
}

impl Printer {
    pub fn start(mut out: impl Write + Send + 'static) -> io::Result<Self> {
        let (lines, queue) = mpsc::sync_channel::<String>(QUEUED_LINES);
        let print = move || {
            // After any failure but the reader's leaving, such as a full disk, later lines may get through.
            let is_open = |line: String| {
                !out.write_all((line + "\n").as_bytes())
                    .is_err_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
            };
            queue.into_iter().all(is_open);
        };
        Ok(Self { lines, thread: thread::Builder::new().name("printer".to_owned()).spawn(print)? })
    }

    pub fn print(&self, line: String) {
        let _ = self.lines.try_send(line);
    }

    /// Whether the reader has gone, as after `| head`.
    pub fn is_abandoned(&self) -> bool {
        self.thread.is_finished()
    }

    pub fn finish(self) {
        drop(self.lines);
        join_within([self.thread], FINISH_PATIENCE);
    }
}
