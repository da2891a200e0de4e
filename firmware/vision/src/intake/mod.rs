//! Decides which frames are new, whole and rightly timed, before anything is measured in them.
//!
//! `novelty` tells new frames from repeats, `timing` spreads bursts out, and `cycle` finds a codec's rhythm. `report`
//! counts what they found, and says what to change.

mod cycle;
mod novelty;
mod report;
mod timing;

use memory_layout::{Frame, FrameMarks};

use cycle::CycleFinder;
use novelty::{Novelty, Repeats};
use timing::Timing;

pub use report::IntakeReport;

/// A repeat passes rather than leave a longer gap, or a codec that holds a still chest would hide an apnoea.
const LONGEST_HOLD_S: f64 = 0.145;
/// Frames that pass are at least this far apart.
const LEAST_STEP_S: f64 = 1e-4;
/// A decoder may tell of damage up to two frames early.
const SEAM_FRAMES: u8 = 3;
/// The recent report covers from one to two times this long.
const RECENT_S: f64 = 15.0;

/// A frame that is to be measured.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Admitted {
    /// When it was taken. In a burst, that is later than its stamp.
    pub time_s: f64,
    /// What else is known of it.
    pub marks: FrameMarks,
}

/// Watches one camera's frames. All its memory is taken when it is made.
#[derive(Default)]
pub struct Intake {
    novelty: Novelty,
    repeats: Repeats,
    timing: Timing,
    cycle: CycleFinder,
    /// The last frame's stamp, and whether it was a keyframe.
    last: Option<(f64, bool)>,
    /// The stamp and the time of the last frame that passed.
    passed: Option<(f64, f64)>,
    /// Those of the frames since then.
    pending: FrameMarks,
    keyframe_s: Option<f64>,
    seam_frames: u8,
    /// Damage stays in the picture until the next keyframe.
    is_scarred: bool,
    whole: IntakeReport,
    /// The older first.
    recent: [IntakeReport; 2],
}

impl Intake {
    /// Takes the next frame, which must be stamped later than the last. `None` if it is to be passed over.
    pub fn push(&mut self, frame: &Frame<'_>) -> Option<Admitted> {
        let (stamp_s, coding) = (frame.time_s, frame.coding);
        let (last_s, was_keyframe) =
            self.last.replace((stamp_s, coding.is_keyframe)).unwrap_or((stamp_s, true));
        let (step_s, is_keyframe) = (stamp_s - last_s, coding.is_keyframe && !was_keyframe);
        let change = self.novelty.of(frame);
        let is_repeat = self.repeats.judge(stamp_s, change.mean, is_keyframe);
        let placed = (!is_repeat).then(|| self.timing.place(stamp_s));
        let cycle_s = self.cycle.push(stamp_s, &change.bands);
        self.note_damage(coding.is_damaged, coding.is_keyframe);
        self.pending.is_keyframe |= is_keyframe;
        let interval_s =
            is_keyframe.then(|| self.keyframe_s.replace(stamp_s)).flatten().map(|then_s| stamp_s - then_s);
        self.count(&IntakeReport {
            seconds: step_s,
            frames: 1,
            repeats: is_repeat.into(),
            retimed: placed.is_some_and(|placed| placed.is_in_burst).into(),
            stalls: placed.is_some_and(|placed| placed.ends_stall).into(),
            damaged: coding.is_damaged.into(),
            keyframes: interval_s.is_some().into(),
            keyframes_s: interval_s.unwrap_or(0.0),
            cyclic_frames: cycle_s.is_some().into(),
            cycle_s,
        });

        let (passed_stamp_s, passed_s) = self.passed.unwrap_or((f64::NEG_INFINITY, f64::NEG_INFINITY));
        if is_repeat && stamp_s + step_s - passed_stamp_s <= LONGEST_HOLD_S {
            return None;
        }
        let time_s = placed.map_or(stamp_s, |placed| placed.time_s).max(passed_s + LEAST_STEP_S);
        self.passed = Some((stamp_s, time_s));
        let mut marks = std::mem::take(&mut self.pending);
        (marks.is_repeat, marks.cycle_s) = (is_repeat, cycle_s);
        Some(Admitted { time_s, marks })
    }

    /// What has been found since the first frame.
    pub fn report(&self) -> IntakeReport {
        self.whole
    }

    /// What has been found in about the last half minute.
    pub fn recent_report(&self) -> IntakeReport {
        self.recent[0].plus(&self.recent[1])
    }

    fn note_damage(&mut self, is_damaged: bool, is_keyframe: bool) {
        self.seam_frames = if is_damaged { SEAM_FRAMES } else { self.seam_frames.saturating_sub(1) };
        let is_seam = self.seam_frames > 0;
        self.pending.is_seam |= is_seam || (is_keyframe && self.is_scarred);
        self.is_scarred = is_seam || (self.is_scarred && !is_keyframe);
    }

    fn count(&mut self, frame: &IntakeReport) {
        if self.recent[1].seconds >= RECENT_S {
            self.recent = [self.recent[1], IntakeReport::default()];
        }
        (self.whole, self.recent[1]) = (self.whole.plus(frame), self.recent[1].plus(frame));
    }
}

#[cfg(test)]
mod tests;
