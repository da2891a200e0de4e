//! The cameras' views of one subject, and which of them feeds the history.
//!
//! Every view measures changes of log colour on one time grid. So a hand-over is a plain splice: cameras that
//! differ in level, colour or frame rate make no step.

use dsp::ring::Ring;
use memory_layout::capacity::MAX_CAMERAS;
use memory_layout::{FrameMarks, Sample};

use super::channels::Channels;
use super::conditions::Conditions;
use super::history::{History, Moment};
use super::pooling::Pooler;
use super::tuning::TUNING;

/// Each view keeps enough moments to fill such a lapse in.
const BACKLOG: usize = 20;

pub struct Camera {
    /// The last sample that showed skin.
    pub last: Sample,
    pub conditions: Conditions,
    is_reserve: bool,
    pooler: Pooler,
    backlog: Ring<(i64, Moment), BACKLOG>,
}

impl Camera {
    pub fn channels(&self) -> Channels {
        self.pooler.channels.chosen()
    }

    fn new(first: &Sample) -> Self {
        Self {
            last: *first,
            conditions: Conditions::default(),
            is_reserve: false,
            pooler: Pooler::new(first.time_s),
            backlog: Ring::default(),
        }
    }

    /// How far the head is turned from this camera; a reserve, or a view in which nothing can be measured, is the worst.
    fn aversion_rad(&self) -> f32 {
        let pose = self.last.pose;
        if self.is_reserve || self.conditions.obstacle().is_some() {
            f32::INFINITY
        } else {
            (pose.yaw_rad.cos() * pose.pitch_rad.cos()).acos()
        }
    }
}

pub struct Cameras {
    active: Camera,
    others: heapless::Vec<Camera, { MAX_CAMERAS - 1 }>,
    handed_over_s: f64,
}

impl Cameras {
    pub fn new(first: &Sample) -> Self {
        Self { active: Camera::new(first), others: heapless::Vec::new(), handed_over_s: f64::NEG_INFINITY }
    }

    pub fn active(&self) -> &Camera {
        &self.active
    }

    /// Closes a second.
    pub fn tick(&mut self) {
        self.all().for_each(|view| view.conditions.tick());
    }

    pub fn push(&mut self, sample: &Sample, marks: FrameMarks, is_reserve: bool, history: &mut History) {
        if self.all().all(|view| view.last.camera != sample.camera)
            && self.others.push(Camera::new(sample)).is_err()
        {
            return;
        }
        if let Some(view) = self.all().find(|view| view.last.camera == sample.camera) {
            view.is_reserve = is_reserve;
            if sample.skin.iter().any(Option::is_some) {
                view.last = *sample;
                view.conditions.note(sample, marks);
            }
            view.pooler.push(sample, marks, |index, moment| view.backlog.push((index, moment)));
        }
        self.hand_over(sample.time_s);
        self.active.backlog.last(BACKLOG).for_each(|&(index, moment)| history.push(index, moment));
        self.active.backlog.clear();
    }

    fn hand_over(&mut self, now_s: f64) {
        let is_current = |view: &Camera| now_s - view.last.time_s <= TUNING.lapse_s;
        let current = self.others.iter_mut().filter(|view| is_current(view));
        let Some(best) = current.min_by(|a, b| a.aversion_rad().total_cmp(&b.aversion_rad())) else { return };
        let is_better = best.aversion_rad() + TUNING.hysteresis_rad < self.active.aversion_rad();
        if !is_current(&self.active) || (is_better && now_s - self.handed_over_s >= TUNING.dwell_s) {
            std::mem::swap(&mut self.active, best);
            self.handed_over_s = now_s;
        }
    }

    fn all(&mut self) -> impl Iterator<Item = &mut Camera> {
        std::iter::once(&mut self.active).chain(&mut self.others)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use memory_layout::{HeadPose, Patch};

    /// Feeds two cameras at 30 and 20 frames a second. `yaw` gives the pose at a time, or `None` if unseen.
    fn run(reserve: Option<usize>, yaw: impl Fn(usize, f64) -> Option<f32>) -> (Vec<usize>, History) {
        let (mut views, mut history, mut active) = (None, History::default(), Vec::new());
        for (tick, camera) in
            (0..600).flat_map(|tick| [(tick, 0), (tick, 1)]).filter(|(tick, camera)| tick % (2 + camera) == 0)
        {
            let time_s = tick as f64 / 60.0;
            let Some(yaw_rad) = yaw(camera, time_s) else { continue };
            let pose = HeadPose { yaw_rad, ..HeadPose::default() };
            let mut sample = Sample { time_s, camera, continues: true, pose, ..Sample::default() };
            // Both see the skin brighten by 0.06 a second, at levels of their own.
            sample.skin[0] = Some(Patch {
                rgb: [50.0 + 90.0 * camera as f32; 3],
                change: [1e-3 * (2 + camera) as f32; 3],
            });
            let views = views.get_or_insert_with(|| Cameras::new(&sample));
            views.push(&sample, FrameMarks::default(), Some(camera) == reserve, &mut history);
            active.push(views.active().last.camera);
        }
        active.dedup();
        (active, history)
    }

    #[test]
    fn the_camera_that_is_faced_takes_over_but_not_for_a_wobble() {
        let turning = |camera: usize, time_s: f64| Some((time_s / 10.0 - camera as f64) as f32);
        let wobbling =
            |camera: usize, time_s: f64| Some((0.5 + 0.08 * (3.0 * time_s).sin() - camera as f64) as f32);
        assert_eq!((run(None, turning).0, run(None, wobbling).0), (vec![0, 1], vec![0]));
    }

    #[test]
    fn a_reserve_is_used_only_while_the_other_camera_sees_nothing() {
        let averted = |camera: usize, _| Some(1.0 - camera as f32);
        let lapsing =
            |camera, time_s| averted(camera, time_s).filter(|_| camera == 1 || !(3.0..6.0).contains(&time_s));
        assert_eq!((run(Some(1), averted).0, run(Some(1), lapsing).0), (vec![0], vec![0, 1, 0]));
    }

    #[test]
    fn a_camera_that_fails_leaves_neither_a_gap_nor_a_step() {
        let (active, history) =
            run(None, |camera, time_s| (camera == 1 || time_s < 5.0).then_some(camera as f32));
        assert_eq!((active, history.len()), (vec![0, 1], 298));
        assert!(history.last(298).all(|moment| moment.is_seen && (moment.skin[1] - 2e-3).abs() < 1e-5));
    }
}
