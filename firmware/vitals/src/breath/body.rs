//! One person's breathing: its rate, its pauses, and whether it can be seen at all.

use memory_layout::{FaceBox, SubjectId};

use super::Breathing;
use super::blocks::Blocks;
use super::count::{Count, LEAST_COUNTED_S, Usual};
use super::history::{History, Signal, Tick, seconds, ticks};
use super::look::Look;
use super::patch::{FIT_S, Fit, Patch};
use super::search::Find;
use super::wave::{last, smoothing_for};
use crate::State;

/// The usual depth and interval are means of this many numbers. The depth never falls under this share of its greatest,
/// or it would follow a fading breath down to the heart's shaking.
const USUAL_NUMBERS: u32 = 90;
const LEAST_OF_DEEPEST: f32 = 0.5;
/// After this many numbers the breathing is established, and its absence is a finding.
const ESTABLISHED_NUMBERS: u32 = 5;
/// No breath for this long, and for this many usual intervals, is a pause. After the longer time, counting starts afresh.
const PAUSE_S: f32 = 6.0;
const PAUSE_INTERVALS: f32 = 1.2;
const LONG_PAUSE_S: f32 = 22.0;
/// Breaths are counted over this long, and this many usual intervals more.
const COUNTED_S: f32 = 26.0;
const COUNTED_INTERVALS: f32 = 3.0;
/// A mean cannot change by this share in a second; a count that does has missed a breath, or found one too many.
const LEAP_SHARE: f32 = 0.12;
/// A patch that goes this many times further than a breath does, and this many pixels, is in large movement.
const MOVING_DEPTHS: f32 = 4.0;
const MOVING_PX: f32 = 0.7;
/// Movement is the reason for no number for this long after it, or for the breaths that it takes to find a patch again.
const MOVING_S: f32 = 2.0;
const SETTLING_BREATHS: f32 = 2.5;
const LONGEST_SETTLING_S: f32 = 12.0;
/// A patch that has given neither a number nor a pause for this long, and for so many breaths, is given up.
const UNCLEAR_S: f32 = 12.0;
const UNCLEAR_BREATHS: f32 = 3.5;

/// ```text
///               its picture has changed, or its wave stays unclear
///   Followed ------------------------------------------------------> Lost ---> ended
///      ^---------- like breaths again, nearby or where it moved -------'
/// ```
#[expect(clippy::large_enum_variant, reason = "a box would allocate while frames are being measured")]
pub enum Hold {
    /// The patch is never chosen afresh without a breath, so nothing else can take over in a pause.
    Followed(Followed),
    Lost {
        at: Tick,
        sought_from: Tick,
    },
}

pub struct Followed {
    patch: Patch,
    look: Look,
    /// Breaths are counted from then on.
    counted_from: Tick,
    /// The last breath, and the last number or pause.
    breath_at: Tick,
    clear_at: Tick,
    deepest: f32,
    /// A long pause has ended, and there has been no number since.
    is_resuming: bool,
    /// What the last second counted, whether or not it was shown.
    counted_per_min: Option<f32>,
}

pub struct Body {
    pub subject: SubjectId,
    pub hold: Hold,
    /// Where the patch last was.
    pub blocks: Blocks,
    pub place: FaceBox,
    pub usual: Usual,
    numbers: u32,
    /// The last tick of large movement, and the first that has not been looked at for it.
    pub moved_at: Tick,
    watched_to: Tick,
    pub breathing: Breathing,
}

impl Followed {
    fn has_moved(&self, history: &History, usual: Usual, tick: Tick) -> bool {
        history.has_moved(self.patch.blocks, tick)
            || self.patch.excursion(history, tick) > MOVING_PX.max(MOVING_DEPTHS * usual.depth)
    }

    fn quiet_s(&self, now: Tick, moved_at: Tick) -> f32 {
        seconds(now - self.breath_at.max(moved_at))
    }

    fn is_paused(&self, now: Tick, usual: Usual, moved_at: Tick) -> bool {
        self.quiet_s(now, moved_at) >= PAUSE_S.max(PAUSE_INTERVALS * usual.interval_s)
    }

    fn count(&self, history: &History, usual: Usual, moved_at: Tick) -> Count {
        let now = history.span.end;
        let span = history
            .since(self.counted_from.max(now - ticks(COUNTED_S + COUNTED_INTERVALS * usual.interval_s)));
        let moved =
            (span.start..span.end.min(moved_at + 1)).filter(|&tick| self.has_moved(history, usual, tick));
        let ages_s: Signal = moved.map(|tick| seconds(now - tick)).collect();
        let is_seen =
            |from_s: f32, to_s: f32| !ages_s.iter().any(|age_s| (to_s - 0.5..from_s + 1.0).contains(age_s));
        let spared = self.patch.without(history, history.disturbed_since(span.start));
        Count::of(
            &spared.as_ref().unwrap_or(&self.patch).sectors(history, span),
            usual,
            self.is_paused(now, usual, moved_at),
            is_seen,
        )
    }
}

impl Body {
    pub fn new(subject: SubjectId, history: &History, found: Find) -> Self {
        let now = history.span.end;
        let mut body = Self {
            subject,
            hold: Hold::Lost { at: now, sought_from: now },
            blocks: Blocks::NONE,
            place: FaceBox::default(),
            usual: Usual { depth: found.run.depth, interval_s: found.run.interval_s },
            numbers: 0,
            moved_at: Tick::MIN / 2,
            watched_to: now,
            breathing: Breathing::withheld(State::Acquiring),
        };
        body.follow(history, found);
        body
    }

    pub fn follow(&mut self, history: &History, Find { patch, run, .. }: Find) {
        let now = history.span.end;
        (self.blocks, self.place) = (patch.blocks, patch.blocks.bounds(&history.grid));
        (self.usual.depth, self.numbers) = (run.depth, self.numbers.min(ESTABLISHED_NUMBERS));
        self.hold = Hold::Followed(Followed {
            look: Look::of(history, patch.blocks),
            patch: patch.upright(),
            counted_from: now - ticks(run.age_s + run.interval_s / 2.0),
            breath_at: now,
            clear_at: now,
            deepest: run.depth,
            is_resuming: false,
            counted_per_min: None,
        });
    }

    pub fn is_established(&self) -> bool {
        self.numbers >= ESTABLISHED_NUMBERS
    }

    pub fn is_moving(&self, history: &History) -> bool {
        let breaths = if self.patch().is_some() { 0.0 } else { SETTLING_BREATHS };
        seconds(history.span.end - self.moved_at)
            < (breaths * self.usual.interval_s).clamp(MOVING_S, LONGEST_SETTLING_S)
    }

    pub fn patch(&self) -> Option<&Patch> {
        if let Hold::Followed(followed) = &self.hold { Some(&followed.patch) } else { None }
    }

    /// Notes large movement, and lets go of a patch that is no longer what it was.
    pub fn watch(&mut self, history: &History) {
        let (now, watched_to) = (history.span.end, self.watched_to);
        let has_moved = |&tick: &Tick| match &self.hold {
            Hold::Followed(followed) => followed.has_moved(history, self.usual, tick),
            Hold::Lost { .. } => history.has_moved(self.blocks, tick),
        };
        self.moved_at = history.since(watched_to).rfind(has_moved).unwrap_or(self.moved_at);
        self.watched_to = now;
        let Hold::Followed(followed) = &mut self.hold else { return };
        if watched_to < history.span.start {
            // Nothing is known of a time without pictures.
            (followed.breath_at, followed.clear_at) = (history.span.start, history.span.start);
        }
        let unclear_s = seconds(now - followed.clear_at.max(self.moved_at));
        if unclear_s > UNCLEAR_S.max(UNCLEAR_BREATHS * self.usual.interval_s)
            || !followed.look.is_as_before(history)
        {
            self.hold = Hold::Lost { at: now, sought_from: now };
        }
    }

    /// Closes a second. While it breathes, its patch may spread within `allowed`.
    pub fn measure(&mut self, history: &History, allowed: Blocks) {
        let (now, is_moving, is_established) =
            (history.span.end, self.is_moving(history), self.is_established());
        self.breathing = Breathing::withheld(if is_moving { State::Motion } else { State::WeakSignal });
        let Hold::Followed(followed) = &mut self.hold else { return };
        let count = followed.count(history, self.usual, self.moved_at);
        let breath_at =
            count.breath_age_s.map(|age_s| now - ticks(age_s)).filter(|&at| at > followed.breath_at + 1);
        if let Some(breath_at) = breath_at {
            (followed.breath_at, followed.look) = (breath_at, Look::of(history, followed.patch.blocks));
        }
        let per_min = count.number.and_then(|number| number.per_min);
        let pair = per_min.zip(std::mem::replace(&mut followed.counted_per_min, per_min));
        let has_leapt = pair.is_some_and(|(now, before)| (now / before - 1.0).abs() > LEAP_SHARE);
        let quiet_s = followed.quiet_s(now, self.moved_at);
        if followed.is_paused(now, self.usual, self.moved_at) {
            if quiet_s >= LONG_PAUSE_S {
                (followed.counted_from, followed.is_resuming) = (now - ticks(2.0 * PAUSE_S), true);
            }
            if is_established && count.is_quiet {
                (self.breathing, followed.clear_at) = (Breathing::paused(quiet_s), now);
            }
        } else if let Some(number) = count.number.filter(|_| !is_moving && !has_leapt) {
            (self.breathing, followed.clear_at, followed.is_resuming) = (number, now, false);
            self.learn(history, &count, breath_at.map(|_| allowed));
        } else if followed.is_resuming && !is_moving {
            self.breathing = Breathing::withheld(State::Acquiring);
        }
    }

    /// Takes a second with a number, and after a fresh breath the blocks within which to fit the patch anew.
    fn learn(&mut self, history: &History, count: &Count, allowed: Option<Blocks>) {
        let (Hold::Followed(followed), Some(per_min)) = (&mut self.hold, self.breathing.per_min) else {
            return;
        };
        self.numbers = self.numbers.saturating_add(1);
        let (usual, share) = (&mut self.usual, (self.numbers.min(USUAL_NUMBERS) as f32 + 1.0).recip());
        usual.interval_s += share * (60.0 / per_min - usual.interval_s);
        usual.depth =
            (usual.depth + share * (count.depth - usual.depth)).max(LEAST_OF_DEEPEST * followed.deepest);
        followed.deepest = followed.deepest.max(usual.depth);
        let wave =
            last(&count.positions, FIT_S.min(seconds(history.span.end - self.moved_at) - 1.0).max(0.0));
        let is_enough = seconds(wave.len() as Tick) >= (2.0 * LEAST_COUNTED_S).max(usual.interval_s);
        if let Some(allowed) = allowed.filter(|_| is_enough) {
            let fit = Fit::new(history, wave, 2 * smoothing_for(60.0 / per_min).min(4) + 1);
            if let Some(patch) = Patch::new(history, &fit, self.blocks, allowed) {
                (self.blocks, self.place) = (patch.blocks, patch.blocks.bounds(&history.grid));
                (followed.look, followed.patch) = (Look::of(history, patch.blocks), patch);
            }
        }
    }
}
