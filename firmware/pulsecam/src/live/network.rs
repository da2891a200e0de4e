//! Watches a network camera, and connects again whenever it fails.

use std::time::{Duration, Instant};

use hal::camera::{Camera, CameraError, NetworkCamera, Request, StreamOptions, Timeline};
use hal::claim::Device;
use hal::video::StreamAddress;

use super::feed::{Feed, REOPEN_PAUSE};

/// A clock that is a little wrong is found out only after its first numbers. So once a stream has failed to keep time
/// this soon after connecting, it must keep it for as long as it then lasted, and half again, before it is used.
const SUSPECT_WITHIN: Duration = Duration::from_secs(20);
const TRIAL_FACTOR: f64 = 1.5;
/// Frames come in bursts, for which the pool is too small. Waiting for less than a frame lasts builds no backlog.
const LONGEST_WAIT: Duration = Duration::from_millis(15);

pub fn watch(address: &StreamAddress, request: &Request, options: &StreamOptions, feed: &mut Feed) {
    let _claim = Device::Camera(&address.to_string()).claim();
    let (mut timeline, mut trial) = (Timeline::default(), Duration::ZERO);
    while feed.is_wanted() {
        let start = Instant::now();
        let watched = NetworkCamera::connect(address, request, options)
            .and_then(|mut camera| stream(&mut camera, start + trial, &mut timeline, feed));
        if let Err(error) = watched {
            let is_suspect = matches!(error, CameraError::Pace(_)) && start.elapsed() < SUSPECT_WITHIN;
            trial = if is_suspect { start.elapsed().mul_f64(TRIAL_FACTOR) } else { Duration::ZERO };
            feed.failed(format!("{address}: {error}"));
            feed.sleep(REOPEN_PAUSE);
        }
    }
}

fn stream(
    camera: &mut NetworkCamera,
    trusted: Instant,
    timeline: &mut Timeline,
    feed: &mut Feed,
) -> Result<(), CameraError> {
    camera.next_frame()?;
    while feed.is_wanted() && Instant::now() < trusted {
        camera.next_frame()?;
    }
    feed.opened(camera.describe(), false);
    camera.warnings().iter().for_each(|warning| feed.warn(warning));
    while feed.is_wanted() {
        let frame = camera.next_frame()?;
        feed.deliver_within(LONGEST_WAIT, &frame, timeline.place(frame.time_s, feed.now_s()));
    }
    Ok(())
}
