//! The serial console's thread. It runs one command at a time, and opens the port again if that fails.

use std::collections::VecDeque;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use hal::serial::{self, Serial};
use monitor::console::{Editor, Typed, ending};
use monitor::settings::ConsoleSettings;
use monitor::{Event, Part};

use crate::reporter::Reporter;

const POLL: Duration = Duration::from_millis(10);
const CHECK_PAUSE: Duration = Duration::from_secs(1);
/// A reader that takes nothing for this long loses what was waiting for it.
const STALL: Duration = Duration::from_secs(5);
/// Beyond these, input stays in the port and no new command starts.
const MAX_UNREAD_BYTES: usize = 16 * 1024;
const MAX_UNSENT_BYTES: usize = 4096;
/// A key and its line ending; anything longer that ends a `watch` is the next command.
const KEYSTROKE_BYTES: usize = 3;

pub enum Reply {
    Text(String),
    End(Result<(), String>),
    Echo(bool),
}

pub fn console_port(settings: &ConsoleSettings) -> Option<PathBuf> {
    settings.port.as_deref().map(|port| if port == "auto" { serial::header_port() } else { port }.to_owned())
}

/// The handle on the thread, which ends when this is dropped.
pub struct Console(Sender<Reply>);

impl Console {
    pub fn start(settings: &ConsoleSettings, reporter: &Reporter) -> io::Result<Self> {
        let (sender, replies) = mpsc::channel();
        if let Some(path) = console_port(settings) {
            let (baud, echoes, own_reporter) = (settings.baud, settings.echo, reporter.clone());
            reporter.spawn("console", move || {
                serve(&path, baud, &replies, Dialogue::new(echoes, own_reporter))
            })?;
        }
        Ok(Self(sender))
    }

    pub fn send(&self, reply: Reply) {
        let _ = self.0.send(reply);
    }
}

fn serve(path: &Path, baud: u32, replies: &Receiver<Reply>, mut dialogue: Dialogue) {
    let mut fault = dialogue.reporter.fault_of(Part::Console);
    let (mut port, mut next_check) = (None::<Serial>, Instant::now());
    loop {
        if Instant::now() >= next_check {
            next_check = Instant::now() + CHECK_PAUSE;
            let checked = match port.take() {
                Some(port) => port.check().map(|()| port),
                None => Serial::open(path, baud),
            };
            let checked = checked.with_context(|| format!("cannot use {}", path.display()));
            fault.note(&checked);
            port = checked.ok();
        }
        if port.as_mut().is_none_or(|port| dialogue.exchange(port).is_err()) {
            port = None;
            dialogue.hang_up();
        }
        match replies.recv_timeout(POLL) {
            Ok(reply) => [reply].into_iter().chain(replies.try_iter()).for_each(|reply| dialogue.take(reply)),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Turn {
    Typing,
    Answering,
    Watching,
}

struct Dialogue {
    reporter: Reporter,
    echoes: bool,
    editor: Editor,
    turn: Turn,
    start: Instant,
    /// Each byte with the time at which it came.
    unread: VecDeque<(u8, f64)>,
    unsent: VecDeque<u8>,
    /// When the port last took something, or had nothing to take.
    flowed: Instant,
}

impl Dialogue {
    fn new(echoes: bool, reporter: Reporter) -> Self {
        let (start, editor, unread, unsent) =
            (Instant::now(), Editor::default(), VecDeque::new(), VecDeque::new());
        Self { reporter, echoes, editor, turn: Turn::Typing, start, unread, unsent, flowed: start }
    }

    fn take(&mut self, reply: Reply) {
        match reply {
            Reply::Text(text) => self.write(&text),
            Reply::Echo(echoes) => self.echoes = echoes,
            Reply::End(outcome) => {
                self.write(&ending(&outcome));
                self.turn = Turn::Typing;
            }
        }
    }

    fn write(&mut self, text: &str) {
        self.unsent.extend(text.replace('\n', "\r\n").bytes());
    }

    fn hang_up(&mut self) {
        self.stop_watching();
        (self.editor, self.unread, self.unsent) = Default::default();
    }

    fn stop_watching(&mut self) {
        if self.turn == Turn::Watching {
            self.turn = Turn::Answering;
            self.reporter.tell(Event::Interrupt);
        }
    }

    fn exchange(&mut self, port: &mut Serial) -> io::Result<()> {
        let mut bytes = [0; 1024];
        if self.unread.len() < MAX_UNREAD_BYTES {
            let (count, now_s) = (port.read(&mut bytes)?, self.start.elapsed().as_secs_f64());
            self.unread.extend(bytes[..count].iter().map(|&byte| (byte, now_s)));
        }
        self.read_commands();
        if self.unsent.is_empty() {
            self.flowed = Instant::now();
            self.unsent.shrink_to(MAX_UNSENT_BYTES);
        } else if let count @ 1.. = port.write(self.unsent.as_slices().0)? {
            self.flowed = Instant::now();
            self.unsent.drain(..count);
        } else if self.flowed.elapsed() > STALL {
            self.unsent.clear();
            self.write(&format!("\n{}", ending(&Err("output was lost, as nothing read it".to_owned()))));
        }
        Ok(())
    }

    fn read_commands(&mut self) {
        if self.turn == Turn::Watching && self.unread.iter().any(|&(byte, _)| !self.editor.ignores(byte)) {
            if self.unread.len() <= KEYSTROKE_BYTES {
                self.unread.clear();
            }
            self.stop_watching();
        }
        while self.turn == Turn::Typing && self.unsent.len() < MAX_UNSENT_BYTES {
            let Some((byte, at_s)) = self.unread.pop_front() else { return };
            let mut echo = Vec::new();
            let typed = self.editor.feed(byte, at_s, &mut echo);
            self.unsent.extend(echo.into_iter().filter(|_| self.echoes));
            match typed {
                Some(Typed::Line(line)) => {
                    self.turn = if line.to_lowercase().starts_with("watch") {
                        Turn::Watching
                    } else {
                        Turn::Answering
                    };
                    self.reporter.tell(Event::Command(line));
                }
                Some(Typed::Refused(why)) => self.write(&ending(&Err(why.to_owned()))),
                None => {}
            }
        }
    }
}
