//! The state of the light, the head and the frame rate: what rules a number out, or explains its absence.

use dsp::linear::dot;
use memory_layout::capacity::SIGNAL_RATE_HZ;
use memory_layout::{FrameMarks, Sample, Target, luma_of};

use super::history::History;
use super::tuning::TUNING;
use crate::{RATE_HZ, State};

/// The time from frame to frame is a mean over about this many.
const TIMED_FRAMES: f64 = 100.0;
/// Frames are counted over this many whole seconds.
const COUNTED_S: usize = 3;
/// Motion and light are judged over this long.
const RECENT_S: usize = 4;

#[derive(Default)]
pub struct Conditions {
    /// Frames in each of the last whole seconds, and in the present one.
    frames: dsp::ring::Ring<u32, COUNTED_S>,
    frames_now: u32,
    last_frame_s: Option<f64>,
    frame_period_s: f64,
    periods: f64,
    /// `None` for a trace, whose scale is unknown.
    level: Option<f32>,
    clipped_share: f32,
    /// The codec's, if it has one.
    pub cycle_s: Option<f32>,
}

impl Conditions {
    pub fn note(&mut self, sample: &Sample, marks: FrameMarks) {
        self.cycle_s = marks.cycle_s;
        if marks.is_repeat {
            return;
        }
        self.frames_now += 1;
        if let Some(last_s) = self.last_frame_s.replace(sample.time_s).filter(|_| sample.continues) {
            self.periods = (self.periods + 1.0).min(TIMED_FRAMES);
            self.frame_period_s += (sample.time_s - last_s - self.frame_period_s) / self.periods;
        }
        self.level = sample.skin_rgb().filter(|_| sample.target != Target::Trace).map(luma_of);
        self.clipped_share = sample.clipped_share;
    }

    /// Closes a second.
    pub fn tick(&mut self) {
        self.frames.push(std::mem::take(&mut self.frames_now));
    }

    /// A reason to give no number, however clear the pulse seems.
    pub fn obstacle(&self) -> Option<State> {
        // The best second counts, so that a hiccup is not taken for a slow camera.
        let frames_per_s = self.frames.last(COUNTED_S).max().map_or(0.0, |&frames| frames as f32);
        if self.frames.len() == COUNTED_S && frames_per_s <= TUNING.least_frames_per_s {
            return Some(State::LowFrameRate);
        }
        self.exposure_fault(TUNING.black_level, TUNING.burnt_share)
    }

    pub fn frames_per_min(&self) -> f32 {
        (60.0 / self.frame_period_s) as f32
    }

    /// The likeliest reason why no pulse was found, if one stands out.
    pub fn likely_cause(&self, history: &History) -> Option<State> {
        let steps = history.last(RECENT_S * SIGNAL_RATE_HZ);
        let speed =
            steps.map(|moment| dot(&moment.motion, &moment.motion).sqrt()).sum::<f32>() / RECENT_S as f32;
        let disturbances = [
            (speed > TUNING.restless_speed, State::Motion),
            (unsteadiness(history) > TUNING.unsteady_light, State::Flicker),
        ];
        self.exposure_fault(TUNING.dim_level, TUNING.glare_share)
            .or(disturbances.into_iter().find_map(|(applies, state)| applies.then_some(state)))
    }

    fn exposure_fault(&self, least_level: f32, most_clipped: f32) -> Option<State> {
        if self.level.is_some_and(|level| level < least_level) {
            return Some(State::TooDark);
        }
        (self.clipped_share > most_clipped).then_some(State::TooBright)
    }
}

/// The background's RMS change in log green per second. The calmest second counts: someone who steps up to the camera
/// covers the background, but only once.
pub fn unsteadiness(history: &History) -> f32 {
    let steps = history.last(RECENT_S * SIGNAL_RATE_HZ).map(|moment| moment.background[1].powi(2));
    let power_in =
        |second: usize| steps.clone().skip(second * SIGNAL_RATE_HZ).take(SIGNAL_RATE_HZ).sum::<f32>();
    ((0..RECENT_S).map(power_in).fold(f32::MAX, f32::min) * RATE_HZ).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_new_frames_count_and_one_good_second_is_enough() {
        let obstacle = |new_frames: [u32; 3]| {
            let (mut conditions, mut marks) = (Conditions::default(), FrameMarks::default());
            for new in new_frames {
                for frame in 0..30 {
                    marks.is_repeat = frame >= new;
                    conditions.note(&Sample::default(), marks);
                }
                conditions.tick();
            }
            conditions.obstacle()
        };
        assert_eq!([[8, 8, 8], [0, 9, 0]].map(obstacle), [Some(State::LowFrameRate), None]);
    }
}
