//! Tells ffmpeg what to read. Each kind of input may use only its own protocols, so a playlist on the disk cannot make
//! it open a URL, nor one from the network a file.

use std::ffi::OsString;
use std::io::{self, BufRead, IsTerminal};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::address::StreamAddress;
use super::file_url;

const LIST_HEADER: &[u8] = b"ffconcat version 1.0\n";
const LIST_FLAGS: &str = "-f concat -safe 0 -i pipe:0";
const PLAIN_PROTOCOLS: &str = "pipe,rtsp,rtp,udp,tcp,http,crypto";
const SECURE_PROTOCOLS: &str = "rtsps,tls,https";
/// Room for a keyframe, which comes all at once. The system may grant less.
const UDP_BUFFER_BYTES: u32 = 4 << 20;
/// In microseconds: how long ffmpeg may study a stream before its first frame, and wait for a silent camera.
const STUDY_US: u32 = 500_000;
const SILENCE_US: u32 = 5_000_000;

/// How ffmpeg reaches a network camera.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Route {
    /// It connects by itself, and takes any certificate.
    Tcp,
    /// The same, but RTSP's packets come over UDP.
    Udp,
    /// Through this port on loopback, behind which the certificate is checked.
    Tunnel(u16),
}

/// What goes into ffmpeg's standard input.
pub enum Supply {
    List(Vec<u8>),
    StandardInput,
}

#[derive(Default)]
pub struct Input {
    pub flags: Vec<OsString>,
    /// Those to come first, each with its comma.
    pub filters: String,
    pub supply: Option<Supply>,
    /// Where ffmpeg runs.
    pub folder: Option<PathBuf>,
    /// ffmpeg's errors could quote a password.
    pub is_secret: bool,
}

fn flags(protocols: &str, rest: &str) -> Vec<OsString> {
    ["-protocol_whitelist", protocols].into_iter().chain(rest.split(' ')).map(OsString::from).collect()
}

/// A list's line that names one input.
fn entry(url: &[u8]) -> Vec<u8> {
    let quoted = Vec::from_iter(url.split(|&byte| byte == b'\'')).join(&br"'\''"[..]);
    [b"file '", &quoted[..], b"'\n"].concat()
}

impl Input {
    pub fn file(path: &Path) -> Self {
        let mut flags = flags("file", "-i");
        flags.push(file_url(path));
        Self { flags, ..Self::default() }
    }

    /// The `names` must hold no line break. They go without their folder, whose name ffmpeg could take for a pattern.
    pub fn pictures<'a>(folder: &Path, names: impl Iterator<Item = &'a Path>) -> Self {
        let entries = names.flat_map(|name| entry(file_url(name).as_bytes()));
        Self {
            flags: flags("file,pipe", LIST_FLAGS),
            supply: Some(Supply::List(LIST_HEADER.iter().copied().chain(entries).collect())),
            folder: Some(folder.to_owned()),
            ..Self::default()
        }
    }

    pub fn piped() -> io::Result<Self> {
        let flags = if has_index_last(&peek_standard_input()?) {
            // ffmpeg then keeps what it has read in a temporary file, to go back to.
            flags("cache,pipe", "-read_ahead_limit -1 -i cache:pipe:0")
        } else {
            flags("pipe", "-i pipe:0")
        };
        Ok(Self { flags, supply: Some(Supply::StandardInput), ..Self::default() })
    }

    /// The address goes in a list, as every user can read a command line. Larger frames are shrunk to fit the `size`.
    pub fn stream(address: &StreamAddress, route: Route, [width, height]: [u32; 2]) -> Self {
        let mut options = vec![format!("analyzeduration {STUDY_US}")];
        if address.is_rtsp() {
            let transport = if route == Route::Udp { "udp" } else { "tcp" };
            options.extend([
                format!("rtsp_transport {transport}"),
                format!("timeout {SILENCE_US}"),
                // With a second track, ffmpeg steps the video's times at each RTCP report, to keep the two together.
                "allowed_media_types video".to_owned(),
            ]);
            options.extend((route == Route::Udp).then(|| format!("buffer_size {UDP_BUFFER_BYTES}")));
        } else {
            options.push(format!("rw_timeout {SILENCE_US}"));
        }
        let (url, protocols) = if let Route::Tunnel(port) = route {
            let host = address.host().filter(|_| !address.is_rtsp());
            options.extend(host.map(|host| format!("headers 'Host: {host}'")));
            // Without TLS of its own, ffmpeg cannot be redirected to a server that nobody has checked.
            (address.plain_url_at(port), PLAIN_PROTOCOLS.to_owned())
        } else {
            // The default changed with version 9.
            options.push("tls_verify 0".to_owned());
            (address.url(), format!("{PLAIN_PROTOCOLS},{SECURE_PROTOCOLS}"))
        };
        let options: String = options.iter().map(|option| format!("option {option}\n")).collect();
        let list = [LIST_HEADER, &entry(url.as_bytes()), options.as_bytes()].concat();
        let fit = "force_original_aspect_ratio=decrease:flags=area";
        Self {
            flags: flags(&protocols, &format!("-analyzeduration {STUDY_US} {LIST_FLAGS}")),
            filters: format!("scale='min(iw,{width})':'min(ih,{height})':{fit},"),
            supply: Some(Supply::List(list)),
            folder: None,
            is_secret: true,
        }
    }
}

/// The first bytes of standard input, which stay there to be read.
pub fn peek_standard_input() -> io::Result<Vec<u8>> {
    if io::stdin().is_terminal() {
        return Err(io::Error::other("it is a terminal; pipe a recording into it"));
    }
    match io::stdin().lock().fill_buf()? {
        [] => Err(io::Error::other("it is empty")),
        head => Ok(head.to_vec()),
    }
}

/// Whether these first bytes are an MP4's or a MOV's, and its index is not among them.
fn has_index_last(head: &[u8]) -> bool {
    let starts = std::iter::successors(Some(0usize), |&start| {
        let length = u32::from_be_bytes(*head.get(start..)?.first_chunk()?);
        start.checked_add(length as usize).filter(|_| length >= 8)
    });
    let mut kinds = starts.map_while(|start| head.get(start..)?.get(4..8));
    kinds.next() == Some(b"ftyp") && !kinds.any(|kind| kind == b"moov")
}
