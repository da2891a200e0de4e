//! Lets one pulsecam know that another is using a device. The kernel does not say who has a camera, nor guard a UART.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::path::Path;

/// Something that only one process should use.
#[derive(Clone, Copy, Hash)]
pub enum Device<'a> {
    /// By its BCM number.
    Pin(u8),
    /// By its name in the settings.
    Camera(&'a str),
    /// A serial port.
    Port(&'a Path),
}

/// It holds a name in the abstract socket space, which all users share and no crash can leave taken.
pub struct Claim {
    _socket: Option<UnixDatagram>,
}

impl Device<'_> {
    fn address(self) -> io::Result<SocketAddr> {
        let mut hasher = DefaultHasher::new();
        match self {
            Self::Port(path) => {
                Device::Port(&path.canonicalize().unwrap_or_else(|_| path.to_owned())).hash(&mut hasher)
            }
            other => other.hash(&mut hasher),
        }
        SocketAddr::from_abstract_name(format!("pulsecam-device-{:016x}", hasher.finish()))
    }

    /// `None` if it is taken. Where no claims can be made at all, the device must still work.
    pub fn claim(self) -> Option<Claim> {
        match self.address().and_then(|address| UnixDatagram::bind_addr(&address)) {
            Err(error) if error.kind() == io::ErrorKind::AddrInUse => None,
            bound => Some(Claim { _socket: bound.ok() }),
        }
    }

    /// Whether a process has claimed it.
    pub fn is_taken(self) -> bool {
        self.address().and_then(|address| UnixDatagram::unbound()?.connect_addr(&address)).is_ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_port_is_taken_under_any_of_its_names_until_it_is_let_go() {
        let folder = tempfile::tempdir().unwrap();
        let [port, link, other] = ["port", "link", "other"].map(|name| folder.path().join(name));
        std::fs::write(&port, "").and_then(|()| std::os::unix::fs::symlink(&port, &link)).unwrap();
        let claim = Device::Port(&port).claim().unwrap();
        assert!(Device::Port(&link).is_taken() && Device::Port(&link).claim().is_none());
        assert!(!Device::Port(&other).is_taken());
        drop(claim);
        assert!(!Device::Port(&port).is_taken());
    }
}
