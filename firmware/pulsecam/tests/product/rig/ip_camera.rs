//! An IP camera on loopback, which asks for a login and plays a video in real time: as H.264 over RTSP, or over HTTP as
//! MPEG-TS or as one JPEG after another.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use base64::Engine;

use crate::support::succeeds;

pub const PASSWORD: &str = "hunter2's";
const LOSSLESS: &str = "-c:v libx264 -preset ultrafast -qp 0 -g 10";
const DESCRIPTION: &str =
    "v=0\r\ns=cot\r\nm=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\na=fmtp:96 packetization-mode=1\r\n";
const FRAGMENT_BYTES: usize = 1400;
const TS_PACKET_BYTES: usize = 188;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Protocol {
    Rtsp,
    Transport,
    Jpegs,
}

/// How the frames are sent.
#[derive(Clone, Copy)]
pub struct Sending {
    /// What the stream's clock says, where it has one.
    pub claimed_fps: u32,
    pub true_fps: u32,
    /// This many go together.
    pub burst: u32,
}

pub struct IpCamera {
    pub url: String,
    cuts: Arc<AtomicUsize>,
}

impl IpCamera {
    pub fn start(video: &Path, protocol: Protocol, sending: Sending) -> Self {
        let (frames, listener) =
            (frames(video, protocol, sending.claimed_fps), TcpListener::bind("127.0.0.1:0").unwrap());
        let scheme = if protocol == Protocol::Rtsp { "rtsp" } else { "http" };
        let url =
            format!("{scheme}://nurse:{PASSWORD}@{}/live?key={PASSWORD}", listener.local_addr().unwrap());
        let camera = Self { url, cuts: Arc::default() };
        let cuts = camera.cuts.clone();
        thread::spawn(move || {
            for mut client in listener.incoming().flatten() {
                if greet(&mut client).is_ok() {
                    let _ = play(&mut client, &frames, sending, &cuts);
                }
            }
        });
        camera
    }

    /// Drops the connection.
    pub fn cut(&self) {
        self.cuts.fetch_add(1, Ordering::Relaxed);
    }
}

fn split_before(bytes: &[u8], step: usize, is_start: impl Fn(&[u8]) -> bool) -> Vec<&[u8]> {
    let starts = (step..bytes.len()).step_by(step).filter(|&at| is_start(&bytes[at..]));
    let edges = Vec::from_iter([0].into_iter().chain(starts).chain([bytes.len()]));
    edges.windows(2).map(|edge| &bytes[edge[0]..edge[1]]).collect()
}

/// The bytes to send for each frame.
fn frames(video: &Path, protocol: Protocol, claimed_fps: u32) -> Vec<Vec<u8>> {
    let flags = match protocol {
        Protocol::Rtsp => format!("{LOSSLESS} -x264-params aud=1 -f h264"),
        Protocol::Transport => format!("{LOSSLESS} -f mpegts"),
        Protocol::Jpegs => "-q:v 1 -qmin 1 -f mpjpeg".to_owned(),
    };
    let mut ffmpeg = Command::new("ffmpeg");
    ffmpeg.args(["-r", &claimed_fps.to_string(), "-i"]).arg(video).args(flags.split(' ')).arg("-");
    let bytes = succeeds(&mut ffmpeg).stdout;
    let parts = match protocol {
        Protocol::Rtsp => split_before(&bytes, 1, |rest| rest.starts_with(&[0, 0, 0, 1, 9])),
        Protocol::Transport => {
            split_before(&bytes, TS_PACKET_BYTES, |rest| rest.starts_with(&[0x47, 0x41, 0]))
        }
        Protocol::Jpegs => split_before(&bytes, 1, |rest| rest.starts_with(b"--ffmpeg\r\n")),
    };
    let mut sequence = 0;
    let wrap = |(index, part): (u32, &[u8])| match protocol {
        Protocol::Rtsp => rtp(part, index * 90_000 / claimed_fps, &mut sequence),
        _ => part.to_vec(),
    };
    (0..).zip(parts).map(wrap).collect()
}

/// One frame's H.264 as RTP packets within the RTSP connection (RFC 6184, and RFC 2326 10.12).
fn rtp(frame: &[u8], ticks: u32, sequence: &mut u16) -> Vec<u8> {
    let mut payloads = Vec::new();
    for unit in
        split_before(frame, 1, |rest| rest.starts_with(&[0, 0, 1])).iter().filter(|unit| unit.len() > 3)
    {
        let (header, body) = (unit[3], &unit[4..]);
        let count = body.len().div_ceil(FRAGMENT_BYTES);
        for (index, piece) in body.chunks(FRAGMENT_BYTES).enumerate() {
            let place = u8::from(index == 0) << 7 | u8::from(index + 1 == count) << 6;
            let start =
                if count == 1 { vec![header] } else { vec![header & 0xe0 | 28, place | header & 0x1f] };
            payloads.push([&start[..], piece].concat());
        }
    }
    let packet = |(index, payload): (usize, &Vec<u8>)| {
        *sequence = sequence.wrapping_add(1);
        let (length, kind) = (12 + payload.len() as u16, 96 | u8::from(index + 1 == payloads.len()) << 7);
        [
            &b"$\0"[..],
            &length.to_be_bytes(),
            &[0x80, kind],
            &sequence.to_be_bytes(),
            &ticks.to_be_bytes(),
            b"cot1",
            payload,
        ]
        .concat()
    };
    payloads.iter().enumerate().flat_map(packet).collect()
}

/// Answers requests until one may have the video.
fn greet(client: &mut TcpStream) -> io::Result<()> {
    let login = base64::engine::general_purpose::STANDARD.encode(format!("nurse:{PASSWORD}"));
    let mut lines = BufReader::new(client.try_clone()?).lines().map_while(Result::ok);
    loop {
        let request = Vec::from_iter(lines.by_ref().take_while(|line| !line.is_empty()));
        let method =
            request.first().and_then(|line| line.split(' ').next()).ok_or(io::ErrorKind::UnexpectedEof)?;
        let is_known = request.iter().any(|line| line.ends_with(&login));
        let (status, rest) = match method {
            _ if !is_known => {
                ("401 Unauthorized", "WWW-Authenticate: Basic realm=\"cot\"\r\n\r\n".to_owned())
            }
            "DESCRIBE" => ("200 OK", format!("Content-Length: {}\r\n\r\n{DESCRIPTION}", DESCRIPTION.len())),
            "SETUP" => {
                ("200 OK", "Session: 1\r\nTransport: RTP/AVP/TCP;unicast;interleaved=0-1\r\n\r\n".to_owned())
            }
            _ => ("200 OK", "\r\n".to_owned()),
        };
        match request.iter().find(|line| line.starts_with("CSeq")) {
            Some(number) => write!(client, "RTSP/1.0 {status}\r\n{number}\r\n{rest}")?,
            None => write!(client, "HTTP/1.0 {status}\r\n{rest}")?,
        }
        match method {
            "GET" | "PLAY" if is_known => return Ok(()),
            "GET" => return Err(io::ErrorKind::PermissionDenied.into()),
            _ => {}
        }
    }
}

fn play(client: &mut TcpStream, frames: &[Vec<u8>], sending: Sending, cuts: &AtomicUsize) -> io::Result<()> {
    let (start, cuts_before) = (Instant::now(), cuts.load(Ordering::Relaxed));
    for (index, frame) in (0..).zip(frames).take_while(|_| cuts.load(Ordering::Relaxed) == cuts_before) {
        let due = Duration::from_secs(1) * (index / sending.burst * sending.burst) / sending.true_fps;
        thread::sleep(due.saturating_sub(start.elapsed()));
        client.write_all(frame)?;
    }
    Ok(())
}
