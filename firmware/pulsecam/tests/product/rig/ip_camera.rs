//! An IP camera on loopback, which asks for a login and plays a video in real time: as H.264 over RTSP, or over HTTP as
//! MPEG-TS or as one JPEG after another. Over RTSP it also offers sound, and hangs up on whoever asks for that.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener, TcpStream, UdpSocket};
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
const DESCRIPTION: &str = "v=0\r\ns=cot\r\n\
    m=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\na=fmtp:96 packetization-mode=1\r\na=control:picture\r\n\
    m=audio 0 RTP/AVP 0\r\na=control:sound\r\n";
const FRAGMENT_BYTES: usize = 1400;
const TS_PACKET_BYTES: usize = 188;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Protocol {
    Rtsp,
    /// It refuses to send within the RTSP connection.
    RtspOverUdp,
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
    pub address: SocketAddr,
    cuts: Arc<AtomicUsize>,
}

impl IpCamera {
    pub fn start(video: &Path, protocol: Protocol, sending: Sending) -> Self {
        let (frames, listener) =
            (frames(video, protocol, sending.claimed_fps), TcpListener::bind("127.0.0.1:0").unwrap());
        let scheme = if matches!(protocol, Protocol::Rtsp | Protocol::RtspOverUdp) { "rtsp" } else { "http" };
        let address = listener.local_addr().unwrap();
        let url = format!("{scheme}://nurse:{PASSWORD}@{address}/live?key={PASSWORD}");
        let camera = Self { url, address, cuts: Arc::default() };
        let cuts = camera.cuts.clone();
        thread::spawn(move || {
            for mut client in listener.incoming().flatten() {
                let _ = match greet(&mut client, protocol) {
                    Ok(None) => play(|frame| client.write_all(frame), &frames, sending, &cuts),
                    Ok(Some(port)) => play(|frame| send_packets(frame, port), &frames, sending, &cuts),
                    Err(error) => Err(error),
                };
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
        Protocol::Rtsp | Protocol::RtspOverUdp => format!("{LOSSLESS} -x264-params aud=1 -f h264"),
        Protocol::Transport => format!("{LOSSLESS} -f mpegts"),
        Protocol::Jpegs => "-q:v 1 -qmin 1 -f mpjpeg".to_owned(),
    };
    let mut ffmpeg = Command::new("ffmpeg");
    ffmpeg.args(["-r", &claimed_fps.to_string(), "-i"]).arg(video).args(flags.split(' ')).arg("-");
    let bytes = succeeds(&mut ffmpeg).stdout;
    let parts = match protocol {
        Protocol::Rtsp | Protocol::RtspOverUdp => {
            split_before(&bytes, 1, |rest| rest.starts_with(&[0, 0, 0, 1, 9]))
        }
        Protocol::Transport => {
            split_before(&bytes, TS_PACKET_BYTES, |rest| rest.starts_with(&[0x47, 0x41, 0]))
        }
        Protocol::Jpegs => split_before(&bytes, 1, |rest| rest.starts_with(b"--ffmpeg\r\n")),
    };
    let mut sequence = 0;
    let wrap = |(index, part): (u32, &[u8])| match protocol {
        Protocol::Rtsp | Protocol::RtspOverUdp => rtp(part, index * 90_000 / claimed_fps, &mut sequence),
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

/// Sends what [`rtp`] has made as datagrams instead.
fn send_packets(mut frame: &[u8], port: u16) -> io::Result<()> {
    let socket = UdpSocket::bind("127.0.0.1:0")?;
    while let [b'$', _, high, low, rest @ ..] = frame {
        let (packet, later) = rest.split_at(u16::from_be_bytes([*high, *low]).into());
        socket.send_to(packet, ("127.0.0.1", port))?;
        frame = later;
    }
    Ok(())
}

/// Answers requests until one may have the video, and gives its UDP port if it is to go to one.
fn greet(client: &mut TcpStream, protocol: Protocol) -> io::Result<Option<u16>> {
    let mut udp_port = None;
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
            "SETUP" if request[0].contains("sound") => return Err(io::ErrorKind::Unsupported.into()),
            "SETUP" if protocol == Protocol::RtspOverUdp => {
                udp_port = request
                    .iter()
                    .find_map(|line| line.split_once("client_port=")?.1.split('-').next()?.parse().ok());
                let granted = |port: u16| {
                    format!(
                        "Session: 1\r\nTransport: RTP/AVP;unicast;client_port={port}-{}\r\n\r\n",
                        port + 1
                    )
                };
                udp_port.map_or(("461 Unsupported Transport", "\r\n".to_owned()), |port| {
                    ("200 OK", granted(port))
                })
            }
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
            "GET" | "PLAY" if is_known => return Ok(udp_port),
            "GET" => return Err(io::ErrorKind::PermissionDenied.into()),
            _ => {}
        }
    }
}

fn play(
    mut send: impl FnMut(&[u8]) -> io::Result<()>,
    frames: &[Vec<u8>],
    sending: Sending,
    cuts: &AtomicUsize,
) -> io::Result<()> {
    let (start, cuts_before) = (Instant::now(), cuts.load(Ordering::Relaxed));
    for (index, frame) in (0..).zip(frames).take_while(|_| cuts.load(Ordering::Relaxed) == cuts_before) {
        let due = Duration::from_secs(1) * (index / sending.burst * sending.burst) / sending.true_fps;
        thread::sleep(due.saturating_sub(start.elapsed()));
        send(frame)?;
    }
    Ok(())
}
