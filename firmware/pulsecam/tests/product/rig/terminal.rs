//! The far end of the console: a pty.

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;

use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};

use super::eventually;
use crate::support::succeeds;

pub struct Terminal {
    master: File,
    /// A link to the box's end, so that a new pty can take this one's place.
    pub path: PathBuf,
    unread: Vec<u8>,
}

impl Terminal {
    pub fn open(folder: &Path) -> Self {
        let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
        grantpt(&master).and_then(|()| unlockpt(&master)).unwrap();
        rustix::io::ioctl_fionbio(&master, true).unwrap();
        let path = folder.join("tty");
        let _ = std::fs::remove_file(&path);
        symlink(ptsname(&master, Vec::new()).unwrap().to_str().unwrap(), &path).unwrap();
        // By a program of the host's, as qemu-aarch64 lacks the call that rustix would use.
        succeeds(Command::new("stty").args(["raw", "-echo", "-F"]).arg(&path));
        Self { master: master.into(), path, unread: Vec::new() }
    }

    pub fn send(&mut self, bytes: impl AsRef<[u8]>) {
        self.master.write_all(bytes.as_ref()).unwrap();
    }

    fn receive(&mut self) {
        // It ends with an error once nothing more is waiting.
        let _ = self.master.read_to_end(&mut self.unread);
    }

    /// Waits until the box answers. Opening a port discards what was typed before.
    pub fn greet(&mut self) {
        eventually("the console", || {
            self.send("\r");
            self.receive();
            (!self.unread.is_empty()).then_some(())
        });
        self.ask("help help");
    }

    /// Everything up to the line that ends a reply.
    pub fn reply(&mut self) -> String {
        eventually("a reply", || {
            self.receive();
            let mut length = 0;
            self.unread.split_inclusive(|&byte| byte == b'\n').inspect(|line| length += line.len()).find(
                |line| *line == b"ok\r\n" || (line.starts_with(b"error: ") && line.ends_with(b"\r\n")),
            )?;
            Some(String::from_utf8(self.unread.drain(..length).collect()).unwrap().replace("\r\n", "\n"))
        })
    }

    /// The reply to a command, without its echo.
    pub fn ask(&mut self, command: &str) -> String {
        self.send(format!("{command}\r"));
        self.reply().trim_start().split_once('\n').unwrap().1.to_owned()
    }

    /// The reply to a command that must succeed, without its `ok`.
    pub fn order(&mut self, command: &str) -> String {
        let reply = self.ask(command);
        reply.strip_suffix("ok\n").unwrap_or_else(|| panic!("{command}: {reply}")).to_owned()
    }

    pub fn status_with(&mut self, words: &str) -> String {
        eventually(words, || Some(self.order("status")).filter(|status| status.contains(words)))
    }
}
