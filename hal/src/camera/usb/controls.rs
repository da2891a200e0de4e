//! Locks and frees a webcam's automatics. Cameras differ in which controls they have; each is tried.

use v4l::Device;

use super::ioctl;
use crate::camera::{Request, shutter_s};

const AUTO_WHITE_BALANCE: u32 = 0x0098_090c;
const AUTO_GAIN: u32 = 0x0098_0912;
const GAIN: u32 = 0x0098_0913;
const POWER_LINE_FREQUENCY: u32 = 0x0098_0918;
const EXPOSURE_MODE: u32 = 0x009a_0901;
const EXPOSURE_TIME: u32 = 0x009a_0902;
const VARIABLE_FRAME_RATE: u32 = 0x009a_0903;
const AUTO_FOCUS: u32 = 0x009a_090c;

const FULLY_AUTOMATIC: i32 = 0;
const MANUAL: i32 = 1;
const APERTURE_PRIORITY: i32 = 3;
const EXPOSURE_UNIT_S: f32 = 1e-4;
/// V4L2 gives gain no unit. Taking its range to span this many doublings is near enough, as the result is metered again.
const GAIN_DOUBLINGS: f32 = 3.0;

/// The controls of one camera; a trait, so that the logic can be tested without one.
pub trait Controls {
    fn range(&self, id: u32) -> Option<(i32, i32)>;
    fn get(&self, id: u32) -> Option<i32>;
    fn set(&self, id: u32, value: i32) -> bool;
}

impl Controls for Device {
    fn range(&self, id: u32) -> Option<(i32, i32)> {
        ioctl::control_range(self, id)
    }

    fn get(&self, id: u32) -> Option<i32> {
        ioctl::control(self, id)
    }

    fn set(&self, id: u32, value: i32) -> bool {
        ioctl::set_control(self, id, value)
    }
}

pub fn unlock(camera: &impl Controls, request: &Request) {
    // UVC cameras call their automatic mode aperture priority.
    if !camera.set(EXPOSURE_MODE, APERTURE_PRIORITY) {
        camera.set(EXPOSURE_MODE, FULLY_AUTOMATIC);
    }
    for id in [AUTO_WHITE_BALANCE, AUTO_GAIN, AUTO_FOCUS] {
        camera.set(id, 1);
    }
    camera.set(VARIABLE_FRAME_RATE, 0);
    camera.set(POWER_LINE_FREQUENCY, if request.mains_hz == 60 { 2 } else { 1 });
}

/// False if the exposure time cannot be set; the other automatics are stopped all the same. On automatic, many cameras
/// report their last manual values, so the caller must check the picture; a second lock starts from true ones.
pub fn lock(camera: &impl Controls, request: &Request, factor: f32) -> bool {
    let (time, gain) = (camera.get(EXPOSURE_TIME), camera.get(GAIN));
    for id in [AUTO_WHITE_BALANCE, AUTO_GAIN, AUTO_FOCUS] {
        camera.set(id, 0);
    }
    let Some((time, (shortest, longest))) = time.zip(camera.range(EXPOSURE_TIME)) else { return false };
    if !camera.set(EXPOSURE_MODE, MANUAL) {
        return false;
    }
    let gain = gain.zip(camera.range(GAIN)).filter(|(_, (least, most))| most > least);
    let per_doubling = |(least, most): (i32, i32)| (most as f32 - least as f32) / GAIN_DOUBLINGS;
    let amplification =
        gain.map_or(1.0, |(gain, range)| ((gain as f32 - range.0 as f32) / per_doubling(range)).exp2());
    let wanted_s = time.max(1) as f32 * EXPOSURE_UNIT_S * amplification * factor;
    let time =
        ((shutter_s(wanted_s, request) / EXPOSURE_UNIT_S).round() as i32).clamp(shortest, longest).max(1);
    if let Some((_, range)) = gain {
        let doublings = (wanted_s / (time as f32 * EXPOSURE_UNIT_S)).log2();
        camera.set(
            GAIN,
            ((range.0 as f32 + doublings * per_doubling(range)).round() as i32).clamp(range.0, range.1),
        );
    }
    camera.set(EXPOSURE_TIME, time)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::cell::RefCell;
    use std::collections::BTreeMap;

    /// Like a UVC camera, it refuses an exposure time unless it is in manual mode.
    struct Webcam(RefCell<BTreeMap<u32, i32>>);

    impl Controls for Webcam {
        fn range(&self, id: u32) -> Option<(i32, i32)> {
            self.get(id).map(|_| if id == GAIN { (0, 90) } else { (1, 5000) })
        }

        fn get(&self, id: u32) -> Option<i32> {
            self.0.borrow().get(&id).copied()
        }

        fn set(&self, id: u32, value: i32) -> bool {
            let is_allowed = id != EXPOSURE_TIME || self.get(EXPOSURE_MODE) == Some(MANUAL);
            is_allowed && self.0.borrow_mut().get_mut(&id).map(|slot| *slot = value).is_some()
        }
    }

    #[test]
    fn locking_stops_the_automatics_and_prefers_time_to_gain() {
        let request =
            Request { width: 1, height: 1, frames_per_s: 30, mains_hz: 50, fourcc: None, tuning_file: None };
        let ids = [EXPOSURE_MODE, EXPOSURE_TIME, GAIN, AUTO_WHITE_BALANCE, AUTO_FOCUS];
        let camera = Webcam(RefCell::new(ids.into_iter().zip([APERTURE_PRIORITY, 50, 30, 1, 1]).collect()));
        let state = || ids.map(|id| camera.get(id).unwrap());
        assert!(lock(&camera, &request, 2.0));
        assert_eq!(state(), [MANUAL, 200, 0, 0, 0]);
        assert!(lock(&camera, &request, 3.0));
        assert_eq!(state(), [MANUAL, 300, 30, 0, 0]);
        unlock(&camera, &request);
        assert_eq!(state(), [APERTURE_PRIORITY, 300, 30, 1, 1]);
        assert!(!lock(&Webcam(RefCell::default()), &request, 1.0));
    }
}
