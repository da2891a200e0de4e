//! One person's breathing: its rate, its pauses, and whether it can be seen at all.
//!
//! ```text
//!               its picture has changed, or its wave stays unclear
//!   followed ------------------------------------------------------> lost ---> ended
//!      ^--- the picture is back; or like breaths, where it has moved ---'
//! ```
//!
//! A patch is never chosen afresh without a breath or a change in its picture, so nothing takes over in a pause.

use memory_layout::{FaceBox, SubjectId};

use super::Breathing;
use super::blocks::Blocks;
use super::count::{Count, LEAST_COUNTED_S, Usual};
use super::history::{History, Signal, Tick, seconds, ticks};
use super::look::Look;
use super::patch::{FIT_S, Fit, Patch};
use super::search::Find;
use super::swings::Run;
use super::wave::{Sectors, last, range_of, smoothing_for};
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
/// The wave begins this much earlier, so that its noise is known.
const LEAD_IN_S: f32 = 6.0;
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
/// A new fit that has this many times the noise for its depth has been misled.
const MURKIER: f32 = 1.2;
/// A lost body is sought for this long after it last moved or was covered.
const SOUGHT_S: f32 = 45.0;
/// Breaths at this many times its rate, either way, or at this many times its depth, are someone else's.
const OTHER_RATE: f32 = 2.0;
const OTHER_DEPTH: f32 = 4.0;

#[derive(Clone, Copy)]
pub struct Lost {
    pub at: Tick,
    sought_from: Tick,
    /// It was clear until its picture changed, so its patch holds again if that comes back.
    is_hidden: bool,
}

pub struct Body {
    pub subject: SubjectId,
    pub lost: Option<Lost>,
    patch: Patch,
    /// Where that is.
    pub blocks: Blocks,
    pub place: FaceBox,
    look: Look,
    pub usual: Usual,
    deepest: f32,
    numbers: u32,
    /// Breaths are counted from then on.
    counted_from: Tick,
    /// What the last second counted, whether or not it was shown.
    counted_per_min: Option<f32>,
    /// The last breath, the last number or pause, and the last large movement.
    breath_at: Tick,
    clear_at: Tick,
    pub moved_at: Tick,
    /// The first tick that has not been looked at for movement.
    watched_to: Tick,
    /// Counting has started afresh, and has yet to give a number.
    is_resuming: bool,
    pub breathing: Breathing,
}

impl Body {
    pub fn new(subject: SubjectId, history: &History, Find { patch, run, .. }: Find) -> Self {
        let now = history.span.end;
        Self {
            subject,
            lost: None,
            blocks: patch.blocks,
            place: patch.blocks.bounds(&history.grid),
            look: Look::of(history, patch.blocks),
            patch: patch.upright(),
            usual: Usual { depth: run.depth, interval_s: run.interval_s },
            deepest: run.depth,
            numbers: 0,
            counted_from: now - ticks(run.age_s + run.interval_s / 2.0),
            counted_per_min: None,
            breath_at: now,
            clear_at: now,
            moved_at: Tick::MIN / 2,
            watched_to: now,
            is_resuming: false,
            breathing: Breathing::withheld(State::Acquiring),
        }
    }

    /// Takes up a patch in which it has been found again.
    pub fn follow(&mut self, history: &History, found: Find) {
        let (numbers, moved_at) = (self.numbers.min(ESTABLISHED_NUMBERS), self.moved_at);
        *self = Self { numbers, moved_at, ..Self::new(self.subject, history, found) };
    }

    /// Keeps a lost body from ending.
    pub fn await_return(&mut self, history: &History) {
        self.lost.iter_mut().for_each(|lost| lost.sought_from = history.span.end);
    }

    pub fn has_ended(&self, history: &History) -> bool {
        let is_given_up =
            |lost: Lost| seconds(history.span.end - lost.sought_from.max(self.moved_at)) >= SOUGHT_S;
        self.lost.is_some_and(|lost| !self.is_established() || is_given_up(lost))
    }

    /// Whether these breaths could be its own.
    pub fn is_like(&self, run: &Run) -> bool {
        (OTHER_RATE.recip()..OTHER_RATE).contains(&(run.interval_s / self.usual.interval_s))
            && run.depth < OTHER_DEPTH * self.deepest
    }

    pub fn is_established(&self) -> bool {
        self.numbers >= ESTABLISHED_NUMBERS
    }

    pub fn is_moving(&self, history: &History) -> bool {
        let settling_s = self.lost.map_or(0.0, |_| SETTLING_BREATHS * self.usual.interval_s);
        seconds(history.span.end - self.moved_at) < settling_s.clamp(MOVING_S, LONGEST_SETTLING_S)
    }

    /// Its patch, unless it is lost.
    pub fn patch(&self) -> Option<&Patch> {
        self.lost.is_none().then_some(&self.patch)
    }

    /// Notes large movement, and lets go of a patch that is no longer what it was.
    pub fn watch(&mut self, history: &History) {
        let (now, watched_to) = (history.span.end, self.watched_to);
        self.moved_at =
            history.since(watched_to).rfind(|&tick| self.has_moved(history, tick)).unwrap_or(self.moved_at);
        self.watched_to = now;
        if watched_to < history.span.start {
            // Nothing is known of a time without pictures.
            self.start_afresh(history.span.start);
        }
        let is_as_before = self.look.is_as_before(history);
        let is_unclear = seconds(now - self.clear_at.max(self.moved_at))
            > UNCLEAR_S.max(UNCLEAR_BREATHS * self.usual.interval_s);
        match self.lost {
            None if is_unclear || !is_as_before => {
                self.lost = Some(Lost { at: now, sought_from: now, is_hidden: !is_unclear })
            }
            Some(lost) if lost.is_hidden && is_as_before => {
                self.lost = None;
                self.start_afresh(now);
            }
            _ => {}
        }
    }

    /// Closes a second. While it breathes, its patch may spread within `allowed`.
    pub fn measure(&mut self, history: &History, allowed: Blocks) {
        let (now, is_moving) = (history.span.end, self.is_moving(history));
        self.breathing = Breathing::withheld(if is_moving { State::Motion } else { State::WeakSignal });
        if self.lost.is_some() {
            return;
        }
        let count = self.count(history);
        let breath_at =
            count.breath_age_s.map(|age_s| now - ticks(age_s)).filter(|&at| at > self.breath_at + 1);
        if let Some(breath_at) = breath_at {
            (self.breath_at, self.look) = (breath_at, Look::of(history, self.blocks));
        }
        let per_min = count.number.and_then(|number| number.per_min);
        let pair = per_min.zip(std::mem::replace(&mut self.counted_per_min, per_min));
        let has_leapt = pair.is_some_and(|(now, before)| (now / before - 1.0).abs() > LEAP_SHARE);
        if let Some(pause_s) = self.pause_s(now) {
            if pause_s >= LONG_PAUSE_S {
                (self.counted_from, self.is_resuming) = (now - ticks(1.0), true);
            }
            if self.is_established() && count.is_quiet && !history.is_stuck() {
                (self.breathing, self.clear_at) = (Breathing::paused(pause_s), now);
            }
        } else if let Some((number, per_min)) = count.number.zip(per_min).filter(|_| !is_moving && !has_leapt)
        {
            (self.breathing, self.clear_at, self.is_resuming) = (number, now, false);
            self.learn(per_min, count.depth);
            if breath_at.is_some() {
                self.refit(history, &count.positions, per_min, allowed);
            }
        } else if self.is_resuming && !is_moving {
            self.breathing = Breathing::withheld(State::Acquiring);
        }
    }

    fn start_afresh(&mut self, at: Tick) {
        (self.counted_from, self.breath_at, self.clear_at, self.is_resuming) = (at, at, at, true);
    }

    fn has_moved(&self, history: &History, tick: Tick) -> bool {
        let has_strayed =
            |patch: &Patch| patch.has_strayed(history, tick, MOVING_PX.max(MOVING_DEPTHS * self.usual.depth));
        history.has_moved(self.blocks, tick) || self.patch().is_some_and(has_strayed)
    }

    /// The time since the last breath or large movement, if that is a pause.
    fn pause_s(&self, now: Tick) -> Option<f32> {
        let quiet_s = seconds(now - self.breath_at.max(self.moved_at));
        (quiet_s >= PAUSE_S.max(PAUSE_INTERVALS * self.usual.interval_s)).then_some(quiet_s)
    }

    fn count(&self, history: &History) -> Count {
        let now = history.span.end;
        let span = history.since(now - ticks(COUNTED_S + COUNTED_INTERVALS * self.usual.interval_s));
        let span = span.start.max(self.counted_from - ticks(LEAD_IN_S))..now;
        let moved =
            (span.start..span.end.min(self.moved_at + 1)).filter(|&tick| self.has_moved(history, tick));
        let ages_s: Signal = moved.map(|tick| seconds(now - tick)).collect();
        let is_seen = |from_s: f32, to_s: f32| {
            from_s <= seconds(now - self.counted_from)
                && !ages_s.iter().any(|age_s| (to_s - 0.5..from_s + MOVING_S).contains(age_s))
        };
        // Leaving out what a toy has passed over helps, unless it leaves too little.
        let spared = self.patch.without(history, history.disturbed_since(span.start));
        let patches =
            [&self.patch].into_iter().chain(&spared).map(|patch| patch.sectors(history, span.clone()));
        let noise = |sectors: &Sectors| sectors.smoothed(0).noise(COUNTED_S);
        let sectors = patches.min_by(|a, b| noise(a).total_cmp(&noise(b))).unwrap_or_default();
        Count::of(&sectors, self.usual, self.pause_s(now).is_some(), is_seen)
    }

    fn learn(&mut self, per_min: f32, depth: f32) {
        self.numbers = self.numbers.saturating_add(1);
        let (usual, share) = (&mut self.usual, (self.numbers.min(USUAL_NUMBERS) as f32 + 1.0).recip());
        usual.interval_s += share * (60.0 / per_min - usual.interval_s);
        usual.depth = (usual.depth + share * (depth - usual.depth)).max(LEAST_OF_DEEPEST * self.deepest);
        self.deepest = self.deepest.max(usual.depth);
    }

    fn refit(&mut self, history: &History, wave: &[f32], per_min: f32, allowed: Blocks) {
        let wave = last(
            wave,
            (seconds(history.span.end - self.moved_at.max(self.counted_from)) - 1.0).clamp(0.0, FIT_S),
        );
        if seconds(wave.len() as Tick) < (2.0 * LEAST_COUNTED_S).max(self.usual.interval_s) {
            return;
        }
        let fit = Fit::new(history, wave, 2 * smoothing_for(60.0 / per_min).min(4) + 1);
        let murk = |patch: &Patch| {
            let own =
                patch.sectors(history, history.since(history.span.end - wave.len() as Tick)).smoothed(1);
            own.noise(FIT_S) / range_of(&own.positions)
        };
        let fitted = Patch::new(history, &fit, self.blocks, allowed);
        if let Some(patch) = fitted.filter(|patch| murk(patch) < MURKIER * murk(&self.patch)) {
            (self.blocks, self.place) = (patch.blocks, patch.blocks.bounds(&history.grid));
            (self.look, self.patch) = (Look::of(history, patch.blocks), patch);
        }
    }
}
