//! The console's UART, at 8N1. Nothing here ever waits.

use std::io;
use std::path::{Path, PathBuf};

use rppal::uart::{Parity, Uart};

/// An open serial port, or a pty.
pub struct Serial {
    uart: Uart,
    path: PathBuf,
    device: PathBuf,
}

fn plain(error: rppal::uart::Error) -> io::Error {
    match error {
        rppal::uart::Error::Io(error) => error,
        other => io::Error::other(other),
    }
}

impl Serial {
    /// Opens a port raw, without flow control.
    pub fn open(path: &Path, baud: u32) -> io::Result<Self> {
        let uart = Uart::with_path(path, baud, Parity::None, 8, 1).map_err(plain)?;
        Ok(Self { uart, path: path.to_owned(), device: path.canonicalize()? })
    }

    /// Reads what has arrived; zero if nothing has.
    pub fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.uart.read(bytes).map_err(plain)
    }

    /// Writes as much as the port takes now; zero if it is full.
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.uart.write(bytes).map_err(plain)
    }

    /// Fails if the port has gone, which a read shows only as silence.
    pub fn check(&self) -> io::Result<()> {
        self.uart.input_len().map_err(plain)?;
        if self.path.canonicalize()? == self.device {
            Ok(())
        } else {
            Err(io::Error::other("it has been replaced"))
        }
    }
}

/// The UART on pins 8 and 10 of the header. On a Pi 5, `/dev/serial0` is the debug connector instead.
pub fn header_port() -> &'static Path {
    let is_pi_5 = crate::system::board()
        .is_some_and(|board| ["Pi 5", "Module 5"].iter().any(|name| board.contains(name)));
    Path::new(if is_pi_5 { "/dev/ttyAMA0" } else { "/dev/serial0" })
}

/// Whether the kernel prints to this port, in which case a login shell is on it too.
pub fn is_system_console(path: &Path) -> bool {
    let consoles = std::fs::read_to_string("/sys/class/tty/console/active").unwrap_or_default();
    path.canonicalize()
        .is_ok_and(|device| consoles.split_whitespace().any(|name| device == Path::new("/dev").join(name)))
}
