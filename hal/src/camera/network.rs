//! An IP camera or a baby monitor, over RTSP or HTTP.

use std::time::{Duration, Instant};

use memory_layout::Frame;

use super::pace::{ArrivalClock, Pace};
use super::{Camera, CameraError, Request, STALL};
use crate::video::{StreamAddress, VideoError, VideoReader};

/// No picture can be shown before the camera's next keyframe.
const START_UP: Duration = Duration::from_secs(15);

/// A stream that is being decoded. It gives a frame only while that is live, and fails if its clock is wrong.
pub struct NetworkCamera {
    address: StreamAddress,
    reader: VideoReader,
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
        if let Some(objection) = address.objection() {
            return Err(CameraError::Unsupported(objection.to_owned()));
        }
        let mut reader =
            VideoReader::open_stream(address, [request.width, request.height], true_fps, START_UP)?;
        reader.set_patience(STALL)?;
        Ok(Self { address: address.clone(), reader, opened: Instant::now(), arrivals: None, pace: None })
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
        format!("the stream {}{}", self.address, size.unwrap_or_default())
    }

    fn warnings(&self) -> Vec<String> {
        let warning =
            "its frames carry no times, so their arrival stands in, and single beats are timed poorly";
        Vec::from_iter(self.arrivals.as_ref().map(|_| warning.to_owned()))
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
