//! An IP camera or a baby monitor, over RTSP or HTTP.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use memory_layout::Frame;

use super::pace::{ArrivalClock, Pace};
use super::tunnel::Tunnel;
use super::{Camera, CameraError, Request, STALL};
use crate::video::{Route, StreamAddress, VideoError, VideoReader};

/// No picture can be shown before the camera's next keyframe.
const START_UP: Duration = Duration::from_secs(15);

/// How an RTSP camera sends its packets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Transport {
    /// Over TCP, or over UDP if the camera refuses that.
    #[default]
    Auto,
    /// Within the RTSP connection, where none is lost.
    Tcp,
    /// Beside it. A lost packet smears the picture until the next keyframe.
    Udp,
}

/// How to reach and to read a network camera.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct StreamOptions {
    /// Overrides the stream's clock.
    pub true_fps: Option<f64>,
    /// For `rtsp://`.
    pub transport: Transport,
    /// For `rtsps://` and `https://`: a PEM file with the camera's certificate or its authority's. Without one, any
    /// certificate is taken.
    pub trusted: Option<PathBuf>,
}

/// A stream that is being decoded. It gives a frame only while that is live, and fails if its clock is wrong.
pub struct NetworkCamera {
    address: StreamAddress,
    reader: VideoReader,
    route: Route,
    _tunnel: Option<Tunnel>,
    opened: Instant,
    /// Only for a stream without a clock.
    arrivals: Option<ArrivalClock>,
    pace: Option<Pace>,
}

impl NetworkCamera {
    /// Connects. Frames are shrunk to the size asked for, and `true_fps` overrides the stream's clock.
    pub fn open(
        address: &StreamAddress,
        request: &Request,
        true_fps: Option<f64>,
    ) -> Result<Self, CameraError> {
        Self::connect(address, request, &StreamOptions { true_fps, ..StreamOptions::default() })
    }

    /// The same, with all the options.
    pub fn connect(
        address: &StreamAddress,
        request: &Request,
        options: &StreamOptions,
    ) -> Result<Self, CameraError> {
        let unsupported = |why: &str| CameraError::Unsupported(why.to_owned());
        if let Some(objection) = address.objection() {
            return Err(unsupported(objection));
        }
        let tunnel = match options.trusted.as_ref().filter(|_| address.is_secure()) {
            Some(trusted) => {
                let endpoint =
                    address.secure_endpoint().ok_or_else(|| unsupported("its address has no host"))?;
                Some(Tunnel::open(endpoint, trusted)?)
            }
            None => None,
        };
        let may_use_udp = address.is_rtsp() && !address.is_secure();
        let mut route = match &tunnel {
            Some(tunnel) => Route::Tunnel(tunnel.port),
            None if may_use_udp && options.transport == Transport::Udp => Route::Udp,
            None => Route::Tcp,
        };
        let size = [request.width, request.height];
        let open = |route| VideoReader::open_stream(address, route, size, options.true_fps, START_UP);
        let mut opened = open(route);
        let is_refused = opened.as_ref().is_err_and(VideoError::is_transport_refused);
        if is_refused && may_use_udp && options.transport == Transport::Auto {
            route = Route::Udp;
            opened = open(route);
        }
        let mut reader = opened.map_err(|error| match tunnel.as_ref().and_then(Tunnel::failure) {
            Some(failure) => CameraError::Unsupported(failure),
            None => error.into(),
        })?;
        reader.set_patience(STALL)?;
        Ok(Self {
            address: address.clone(),
            reader,
            route,
            _tunnel: tunnel,
            opened: Instant::now(),
            arrivals: None,
            pace: None,
        })
    }

    /// The next frame's time, if it is live.
    fn advance(&mut self) -> Result<Option<f64>, CameraError> {
        let ended = if self.pace.is_some() { "the stream has ended" } else { "it has sent no picture" };
        let own_s = self.reader.advance()?.ok_or_else(|| CameraError::Unsupported(ended.to_owned()))?;
        let arrival_s = self.opened.elapsed().as_secs_f64();
        if own_s.is_nan() {
            self.arrivals.get_or_insert_default();
        }
        let time_s = self.arrivals.as_mut().map_or(own_s, |clock| clock.place(arrival_s));
        let pace = self.pace.get_or_insert_with(|| Pace::new(time_s, arrival_s));
        Ok(pace.admits(time_s, arrival_s)?.then_some(time_s))
    }
}

impl Camera for NetworkCamera {
    fn next_frame(&mut self) -> Result<Frame<'_>, CameraError> {
        let start = Instant::now();
        while start.elapsed() < START_UP {
            if let Some(time_s) = self.advance()? {
                let mut frame = self.reader.frame()?;
                frame.time_s = time_s;
                return Ok(frame);
            }
        }
        Err(CameraError::Unsupported("its clock keeps jumping; give its true rate with --fps".to_owned()))
    }

    fn lock(&mut self, _factor: f32) -> Result<bool, CameraError> {
        Ok(false)
    }

    fn unlock(&mut self) -> Result<(), CameraError> {
        Ok(())
    }

    fn describe(&self) -> String {
        let size = self
            .reader
            .frame()
            .map(|frame| format!(" at {}x{}", frame.format().width(), frame.format().height()));
        let way = match self.route {
            Route::Tunnel(_) => ", certificate checked",
            Route::Udp => ", over UDP",
            Route::Tcp if self.address.is_secure() => ", certificate not checked",
            Route::Tcp => "",
        };
        format!("the stream {}{}{way}", self.address, size.unwrap_or_default())
    }

    fn warnings(&self) -> Vec<String> {
        let untimed =
            "its frames carry no times, so their arrival stands in, and single beats are timed poorly";
        let lossy = "its video comes over UDP, where a lost packet smears the picture; connect it by cable";
        let warnings = [(self.arrivals.is_some(), untimed), (self.route == Route::Udp, lossy)];
        warnings.into_iter().filter(|(holds, _)| *holds).map(|(_, warning)| warning.to_owned()).collect()
    }
}

impl From<VideoError> for CameraError {
    fn from(error: VideoError) -> Self {
        match error {
            VideoError::NotVideo { reason, .. } | VideoError::Failed { reason, .. } => {
                Self::Unsupported(reason)
            }
            other => Self::Unsupported(other.to_string()),
        }
    }
}
