//! Tells two boxes under one name from one box that restarts.

use messages::Message;

/// A conflict stands this long after its last sign. Boxes of version 0.1 evict each other at least every 15 s.
const CONFLICT_S: f64 = 20.0;
/// One of this version that knows of its namesake says so in every message.
const FLAGGED_S: f64 = 3.0;
/// By then the sender before would have been heard again. A box that has just started has no number anyway.
const DOUBT_S: f64 = 3.0;
/// Starts that differ by less may be one.
const SAME_START_S: f64 = 3.0;
/// A box waits longer than this before it reconnects, so an `online` that follows an `offline` so soon is another's.
const TAKEOVER_S: f64 = 0.3;
const TAKEOVERS_FOR_CONFLICT: u32 = 3;
const REMEMBERED: usize = 4;

/// One start of one box.
#[derive(Clone, Copy)]
enum Run {
    Named(messages::Identifier),
    /// Version 0.1 is known only by the time at which its `t` was zero.
    BeganAt(f64),
}

impl Run {
    fn is(self, other: Self) -> bool {
        match (self, other) {
            (Self::Named(a), Self::Named(b)) => a == b,
            (Self::BeganAt(a), Self::BeganAt(b)) => (a - b).abs() < SAME_START_S,
            _ => false,
        }
    }
}

#[derive(Default)]
pub struct Namesakes {
    /// Each with the time of its last reading, newest last.
    runs: Vec<(Run, f64)>,
    conflict_until_s: Option<f64>,
    doubt_until_s: Option<f64>,
    offline_s: Option<f64>,
    /// How many have come in a row, and when the last did.
    takeovers: (u32, f64),
}

impl Namesakes {
    pub fn is_conflict(&self, now_s: f64) -> bool {
        self.conflict_until_s.is_some_and(|until_s| now_s < until_s)
    }

    /// Whether a number may be another patient's.
    pub fn is_in_doubt(&self, now_s: f64) -> bool {
        self.is_conflict(now_s) || self.doubt_until_s.is_some_and(|until_s| now_s < until_s)
    }

    /// A sender that has been followed by another, and speaks again, was not that one's earlier run.
    pub fn take_reading(&mut self, message: &Message, t: f64, now_s: f64) {
        let began = || Run::BeganAt(message.unix_s().map_or(0.0, |unix_s| unix_s - t));
        let run = message.postmark.sender.map_or_else(began, Run::Named);
        self.runs.retain(|(_, heard_s)| now_s - heard_s < 2.0 * CONFLICT_S);
        match self.runs.iter().position(|(known, _)| known.is(run)) {
            Some(index) => {
                self.runs.remove(index);
                if index < self.runs.len() {
                    self.hold(now_s + if matches!(run, Run::Named(_)) { FLAGGED_S } else { CONFLICT_S });
                }
            }
            None if self.runs.last().is_some_and(|(_, heard_s)| now_s - heard_s < DOUBT_S) => {
                self.doubt_until_s = Some(now_s + DOUBT_S)
            }
            None => {}
        }
        if self.runs.len() == REMEMBERED {
            self.runs.remove(0);
        }
        self.runs.push((run, now_s));
        if message.postmark.name_taken {
            self.hold(now_s + FLAGGED_S);
        }
    }

    /// Two boxes of version 0.1 that started in the same second show only in how they evict each other.
    pub fn take_status(&mut self, is_online: bool, now_s: f64) {
        let offline_s = std::mem::replace(&mut self.offline_s, (!is_online).then_some(now_s));
        let is_released = matches!(self.runs.last(), Some((Run::BeganAt(_), _)));
        if is_online && is_released && offline_s.is_none_or(|offline_s| now_s - offline_s < TAKEOVER_S) {
            let (count, last_s) = self.takeovers;
            self.takeovers = (if now_s - last_s < CONFLICT_S { count.saturating_add(1) } else { 1 }, now_s);
            if self.takeovers.0 >= TAKEOVERS_FOR_CONFLICT {
                self.hold(now_s + CONFLICT_S);
            }
        }
    }

    fn hold(&mut self, until_s: f64) {
        self.conflict_until_s = Some(self.conflict_until_s.map_or(until_s, |held_s| held_s.max(until_s)));
    }
}
