//! A local socket that only its owner, and root, can open.

use std::fs::{self, File};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileTypeExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};

use rustix::fs::Mode;
use rustix::net::{self, AddressFamily, SocketAddrUnix, SocketFlags, SocketType};

/// What a socket's address holds.
const MAX_PATH_BYTES: usize = 107;
const WAITING_CALLERS: i32 = 8;

/// Hands over a name for `path` that fits in a socket's address.
fn by_short_name<T>(path: &Path, work: impl FnOnce(&Path) -> io::Result<T>) -> io::Result<T> {
    match path.parent().zip(path.file_name()).filter(|_| path.as_os_str().len() > MAX_PATH_BYTES) {
        Some((folder, name)) => {
            let folder = File::open(folder)?;
            work(&Path::new("/proc/self/fd").join(folder.as_raw_fd().to_string()).join(name))
        }
        None => work(path),
    }
}

/// Calls whoever listens at `path`.
pub fn connect(path: &Path) -> io::Result<UnixStream> {
    by_short_name(path, |path| UnixStream::connect(path))
}

/// The listening end. It never waits, and removes its file when it is dropped.
pub struct Listener {
    socket: UnixListener,
    path: PathBuf,
}

impl Listener {
    /// Takes the place of a socket that a crash has left, but of no other file.
    pub fn open(path: &Path) -> io::Result<Self> {
        if path.symlink_metadata().is_ok_and(|old| old.file_type().is_socket()) {
            match connect(path) {
                Ok(_) => return Err(io::Error::other("another pulsecam is listening there")),
                Err(error) if error.kind() == io::ErrorKind::ConnectionRefused => fs::remove_file(path)?,
                Err(error) => return Err(error),
            }
        }
        let flags = SocketFlags::CLOEXEC | SocketFlags::NONBLOCK;
        let socket = net::socket_with(AddressFamily::UNIX, SocketType::STREAM, flags, None)?;
        // The file takes this mode as it is made, so there is no moment at which others could call.
        rustix::fs::fchmod(&socket, Mode::RUSR | Mode::WUSR)?;
        by_short_name(path, |path| Ok(net::bind(&socket, &SocketAddrUnix::new(path)?)?))?;
        net::listen(&socket, WAITING_CALLERS)?;
        Ok(Self { socket: socket.into(), path: path.to_owned() })
    }

    /// The next caller, if there is one. Their stream never waits either.
    pub fn accept(&self) -> Option<UnixStream> {
        self.socket
            .accept()
            .ok()
            .map(|(stream, _)| stream)
            .filter(|stream| stream.set_nonblocking(true).is_ok())
    }

    /// Whether its file is still there to be called.
    pub fn is_in_place(&self) -> bool {
        self.path.exists()
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::os::unix::fs::MetadataExt;

    #[test]
    fn it_is_private_under_any_length_of_path_and_not_taken_from_a_living_owner() {
        let top = tempfile::tempdir().unwrap();
        let path = top.path().join("long".repeat(40)).join("socket");
        fs::create_dir(path.parent().unwrap()).unwrap();
        let listener = Listener::open(&path).unwrap();
        assert_eq!(path.metadata().unwrap().mode() & 0o777, 0o600);
        assert!(listener.accept().is_none() && connect(&path).is_ok() && listener.accept().is_some());
        assert!(Listener::open(&path).is_err() && listener.is_in_place());
        drop(listener);
        assert!(!path.exists());
    }

    #[test]
    fn a_dead_socket_is_replaced_and_another_file_is_not() {
        let folder = tempfile::tempdir().unwrap();
        let (dead, file) = (folder.path().join("dead"), folder.path().join("file"));
        drop(UnixListener::bind(&dead).unwrap());
        fs::write(&file, "mine").unwrap();
        assert!(Listener::open(&dead).is_ok() && Listener::open(&file).is_err());
        assert_eq!(fs::read_to_string(&file).unwrap(), "mine");
    }
}
