//! One user's commands and their replies.

use std::collections::VecDeque;
use std::io;
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::time::{Duration, Instant};

use base64::prelude::{BASE64_STANDARD, Engine};
use memory_layout::Picture;
use monitor::console::{Editor, Request, Typed, ending};

use super::Reply;
use crate::live::measure::Work;

/// A reader that takes nothing for this long loses what was waiting for it.
const STALL: Duration = Duration::from_secs(5);
/// A camera that is restarting gives its next frame within this.
const SNAPSHOT_PATIENCE: Duration = hal::camera::START_UP;
/// Beyond these, input stays in the line and no new command starts.
const MAX_UNREAD_BYTES: usize = 16 * 1024;
const MAX_UNSENT_BYTES: usize = 4096;
/// A key and its line ending; anything longer that ends a `watch` is the next command.
const KEYSTROKE_BYTES: usize = 3;

/// A way to the user that never waits.
pub trait Line {
    /// `None` once they have no more to say.
    fn receive(&mut self, bytes: &mut [u8]) -> io::Result<Option<usize>>;
    fn send(&mut self, bytes: &[u8]) -> io::Result<usize>;
}

enum Turn {
    Typing,
    /// With a command for the monitor, since this time.
    Waiting(String, Instant),
    Answering,
    /// With the readings still to show, if that is limited.
    Watching(Option<u32>),
    /// Since this time, for this camera.
    Photographing(Receiver<Picture>, Instant, usize),
}

pub struct Dialogue {
    /// It comes by the socket, and so from the box's owner.
    is_local: bool,
    echoes: bool,
    editor: Editor,
    turn: Turn,
    start: Instant,
    /// Each byte with the time at which it came.
    unread: VecDeque<(u8, f64)>,
    unsent: VecDeque<u8>,
    /// When the line last took something, or had nothing to take.
    flowed: Instant,
}

impl Dialogue {
    pub fn serial(echoes: bool) -> Self {
        let (start, (editor, unread, unsent)) = (Instant::now(), Default::default());
        Self { is_local: false, echoes, editor, turn: Turn::Typing, start, unread, unsent, flowed: start }
    }

    pub fn local() -> Self {
        Self { is_local: true, ..Self::serial(false) }
    }

    pub fn hang_up(&mut self) {
        *self = Self::serial(self.echoes);
    }

    pub fn waiting_since(&self) -> Option<Instant> {
        if let Turn::Waiting(_, since) = self.turn { Some(since) } else { None }
    }

    /// Gives the waiting command. The monitor's next replies are then this dialogue's.
    pub fn hand_over(&mut self) -> Option<String> {
        let Turn::Waiting(command, _) = &mut self.turn else { return None };
        let command = std::mem::take(command);
        self.turn = Turn::Answering;
        Some(command)
    }

    pub fn take(&mut self, reply: &Reply) {
        match (reply, &mut self.turn) {
            (Reply::Echo(echoes), _) => self.echoes = *echoes && !self.is_local,
            (Reply::Text(text), Turn::Answering) => self.write(text),
            (Reply::End(outcome), Turn::Answering) => self.finish(outcome),
            (Reply::Reading(reading), Turn::Watching(left)) => {
                *left = left.map(|left| left - 1);
                let is_over = *left == Some(0);
                self.write(&(serde_json::to_string(reading).unwrap_or_default() + "\n"));
                if is_over {
                    self.finish(&Ok(()));
                }
            }
            _ => {}
        }
    }

    fn write(&mut self, text: &str) {
        self.unsent.extend(text.replace('\n', if self.is_local { "\n" } else { "\r\n" }).bytes());
    }

    fn finish(&mut self, outcome: &Result<(), String>) {
        self.write(&ending(outcome));
        self.turn = Turn::Typing;
    }

    /// Fails once the line is of no more use.
    pub fn exchange(&mut self, line: &mut impl Line, work: &Sender<Work>) -> io::Result<()> {
        let (mut bytes, mut has_said_all) = ([0; 1024], false);
        if self.unread.len() < MAX_UNREAD_BYTES {
            let (count, now_s) = (line.receive(&mut bytes)?, self.start.elapsed().as_secs_f64());
            self.unread.extend(bytes[..count.unwrap_or(0)].iter().map(|&byte| (byte, now_s)));
            has_said_all = count.is_none();
        }
        self.read_commands(work);
        self.await_picture();
        if self.unsent.is_empty() {
            self.flowed = Instant::now();
            self.unsent.shrink_to(MAX_UNSENT_BYTES);
            if has_said_all && matches!(self.turn, Turn::Typing) {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        } else if let count @ 1.. = line.send(self.unsent.as_slices().0)? {
            self.flowed = Instant::now();
            self.unsent.drain(..count);
        } else if self.flowed.elapsed() > STALL {
            self.unsent.clear();
            self.write(&format!("\n{}", ending(&Err("output was lost, as nothing read it".to_owned()))));
        }
        Ok(())
    }

    fn read_commands(&mut self, work: &Sender<Work>) {
        if matches!(self.turn, Turn::Watching(_))
            && self.unread.iter().any(|&(byte, _)| !self.editor.ignores(byte))
        {
            if self.unread.len() <= KEYSTROKE_BYTES {
                self.unread.clear();
            }
            self.finish(&Ok(()));
        }
        while matches!(self.turn, Turn::Typing) && self.unsent.len() < MAX_UNSENT_BYTES {
            let Some((byte, at_s)) = self.unread.pop_front() else { return };
            let mut echo = Vec::new();
            let typed = self.editor.feed(byte, at_s, &mut echo);
            self.unsent.extend(echo.into_iter().filter(|_| self.echoes));
            match typed {
                Some(Typed::Line(line)) => self.turn = self.begin(line, work),
                Some(Typed::Refused(why)) => self.finish(&Err(why.to_owned())),
                None => {}
            }
        }
    }

    fn begin(&self, line: String, work: &Sender<Work>) -> Turn {
        match Request::of(&line) {
            Some(Request::Watch(count)) => Turn::Watching(count),
            Some(Request::Snapshot(camera)) if self.is_local => {
                let (answer, picture) = mpsc::channel();
                let _ = work.send(Work::Snapshot(camera, answer));
                Turn::Photographing(picture, Instant::now(), camera)
            }
            _ => Turn::Waiting(line, Instant::now()),
        }
    }

    /// A picture goes as one line of base64.
    fn await_picture(&mut self) {
        let Turn::Photographing(picture, since, camera) = &self.turn else { return };
        let png = match picture.try_recv() {
            Ok(picture) => hal::display::encode_png(&picture).map_err(|error| error.to_string()),
            Err(TryRecvError::Empty) if since.elapsed() < SNAPSHOT_PATIENCE => return,
            Err(_) => Err(format!("camera {camera} gives no picture; `status` lists the cameras")),
        };
        let outcome = png.map(|png| self.write(&(BASE64_STANDARD.encode(png) + "\n")));
        self.finish(&outcome);
    }
}
