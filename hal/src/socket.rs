//! A local socket that only its owner, and root, can open.
//!
//! It is a file. Where none can be made, as on a card that has turned read-only, a name in the abstract socket space
//! stands in. Such a name has no mode, so both ends check who the other is.

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::os::fd::AsRawFd;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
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

fn stand_in(path: &Path) -> io::Result<SocketAddr> {
    let (path, mut hasher) = (std::path::absolute(path)?, DefaultHasher::new());
    let folder = path.parent().map(|folder| folder.canonicalize().unwrap_or_else(|_| folder.to_owned()));
    (folder, path.file_name()).hash(&mut hasher);
    SocketAddr::from_abstract_name(format!("pulsecam-socket-{:016x}", hasher.finish()))
}

fn own_user() -> u32 {
    rustix::process::geteuid().as_raw()
}

fn user_behind(stream: &UnixStream) -> Option<u32> {
    net::sockopt::socket_peercred(stream).ok().map(|peer| peer.uid.as_raw())
}

fn call_file(path: &Path) -> io::Result<UnixStream> {
    by_short_name(path, |path| UnixStream::connect(path))
}

/// Calls whoever listens at `path`.
pub fn connect(path: &Path) -> io::Result<UnixStream> {
    call_file(path).or_else(|error| {
        let stream = stand_in(path).and_then(|name| UnixStream::connect_addr(&name)).map_err(|_| error)?;
        let (listener, owner) =
            (user_behind(&stream), path.parent().and_then(|folder| folder.metadata().ok()));
        // Anyone could have taken the name, to learn a password that is typed.
        let is_owners = listener == Some(0) || listener == owner.map(|folder| folder.uid());
        let may_call = listener == Some(own_user()) || (own_user() == 0 && is_owners);
        may_call.then_some(stream).ok_or_else(|| io::ErrorKind::PermissionDenied.into())
    })
}

/// The listening end. It never waits, and removes its file when it is dropped.
pub struct Listener {
    socket: UnixListener,
    /// `None` for a stand-in.
    path: Option<PathBuf>,
}

impl Listener {
    /// Takes the place of a socket that a crash has left, but of no other file.
    pub fn open(path: &Path) -> io::Result<Self> {
        if path.symlink_metadata().is_ok_and(|old| old.file_type().is_socket()) {
            match call_file(path) {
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
        Ok(Self { socket: socket.into(), path: Some(path.to_owned()) })
    }

    /// Takes the calls to `path` without making a file there.
    pub fn stand_in_for(path: &Path) -> io::Result<Self> {
        let socket = UnixListener::bind_addr(&stand_in(path)?)?;
        socket.set_nonblocking(true).map(|()| Self { socket, path: None })
    }

    /// The next caller, if there is one. Their stream never waits either.
    pub fn accept(&self) -> Option<UnixStream> {
        self.socket
            .accept()
            .ok()
            .map(|(stream, _)| stream)
            .filter(|stream| {
                self.path.is_some() || [Some(0), Some(own_user())].contains(&user_behind(stream))
            })
            .filter(|stream| stream.set_nonblocking(true).is_ok())
    }

    /// Whether its file is still there to be called.
    pub fn is_in_place(&self) -> bool {
        self.path.as_ref().is_some_and(|path| path.exists())
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        let _ = self.path.as_ref().map(fs::remove_file);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
