//! The ways in to the console. Each is opened again if it fails.

use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use anyhow::Context;
use hal::claim::{Claim, Device};
use hal::serial::Serial;
use hal::socket::Listener;
use monitor::console::ending;

use super::dialogue::{Dialogue, Line};
use crate::event_log::Logged;
use crate::live::measure::Work;
use crate::reporter::Fault;

const CHECK_PAUSE: Duration = Duration::from_secs(1);
const MAX_CALLERS: usize = 8;

impl Line for Serial {
    fn receive(&mut self, bytes: &mut [u8]) -> io::Result<Option<usize>> {
        self.read(bytes).map(Some)
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write(bytes)
    }
}

impl Line for UnixStream {
    fn receive(&mut self, bytes: &mut [u8]) -> io::Result<Option<usize>> {
        match self.read(bytes) {
            Ok(count) => Ok((count > 0).then_some(count)),
            Err(error) => nothing_yet(error).map(Some),
        }
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write(bytes).or_else(nothing_yet)
    }
}

fn nothing_yet(error: io::Error) -> io::Result<usize> {
    if matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted) {
        Ok(0)
    } else {
        Err(error)
    }
}

pub struct Port {
    path: PathBuf,
    baud: u32,
    open: Option<(Serial, Option<Claim>)>,
    dialogue: Dialogue,
    fault: Fault,
}

impl Port {
    pub fn new(path: PathBuf, baud: u32, echoes: bool, fault: Fault) -> Self {
        Self { path, baud, open: None, dialogue: Dialogue::serial(echoes), fault }
    }

    fn check(&mut self) {
        let checked = match self.open.take() {
            Some(open) => open.0.check().map(|()| open),
            None => Serial::open(&self.path, self.baud).map(|port| (port, Device::Port(&self.path).claim())),
        };
        let checked = checked.with_context(|| format!("cannot use {}", self.path.display()));
        self.fault.note(&checked);
        self.open = checked.ok();
    }

    fn exchange(&mut self, work: &Sender<Work>) {
        if self.open.as_mut().is_none_or(|(port, _)| self.dialogue.exchange(port, work).is_err()) {
            self.open = None;
            self.dialogue.hang_up();
        }
    }
}

struct Socket {
    path: PathBuf,
    listener: Option<Listener>,
    /// Its file cannot be made, so the listener is a stand-in, if there is one.
    has_failed: bool,
}

impl Socket {
    /// A failure is no alarm: the socket serves only someone who is there to read the error.
    fn check(&mut self) {
        if self.listener.as_ref().is_some_and(Listener::is_in_place) {
            return;
        }
        // One whose file has gone would remove its successor's.
        self.listener.take_if(|_| !self.has_failed);
        match Listener::open(&self.path) {
            Ok(listener) => (self.listener, self.has_failed) = (Some(listener), false),
            Err(_) if self.has_failed => {}
            Err(error) => {
                (self.listener, self.has_failed) = (Listener::stand_in_for(&self.path).ok(), true);
                if self.listener.is_none() {
                    Logged::NoSocket(&format!("{}: {error}", self.path.display())).log();
                }
            }
        }
    }
}

pub struct Lines {
    port: Option<Port>,
    socket: Option<Socket>,
    callers: Vec<(UnixStream, Dialogue)>,
    next_check: Instant,
}

impl Lines {
    /// The socket is there when this returns, so that it can be called as soon as the box is ready.
    pub fn new(port: Option<Port>, socket: Option<PathBuf>) -> Self {
        let mut socket = socket.map(|path| Socket { path, listener: None, has_failed: false });
        socket.iter_mut().for_each(Socket::check);
        Self { port, socket, callers: Vec::new(), next_check: Instant::now() }
    }

    pub fn is_idle(&self) -> bool {
        self.port.is_none() && self.callers.is_empty()
    }

    pub fn dialogues(&mut self) -> impl Iterator<Item = &mut Dialogue> {
        let callers = self.callers.iter_mut().map(|(_, dialogue)| dialogue);
        self.port.iter_mut().map(|port| &mut port.dialogue).chain(callers)
    }

    /// The command that has waited longest.
    pub fn next_command(&mut self) -> Option<String> {
        let waiting = self.dialogues().filter_map(|dialogue| Some((dialogue.waiting_since()?, dialogue)));
        waiting.min_by_key(|(since, _)| *since)?.1.hand_over()
    }

    /// Reads and writes what can be, without waiting.
    pub fn exchange(&mut self, work: &Sender<Work>) {
        if Instant::now() >= self.next_check {
            self.next_check = Instant::now() + CHECK_PAUSE;
            self.port.iter_mut().for_each(Port::check);
            self.socket.iter_mut().for_each(Socket::check);
        }
        self.port.iter_mut().for_each(|port| port.exchange(work));
        self.callers.retain_mut(|(stream, dialogue)| dialogue.exchange(stream, work).is_ok());
        match self.socket.as_ref().and_then(|socket| socket.listener.as_ref()?.accept()) {
            Some(mut stream) if self.callers.len() == MAX_CALLERS => {
                let _ =
                    stream.send(ending(&Err(format!("{MAX_CALLERS} consoles are open already"))).as_bytes());
            }
            caller => self.callers.extend(caller.map(|stream| (stream, Dialogue::local()))),
        }
    }
}
