//! The closing summary of an analysis, in bounded memory.

use std::collections::BTreeMap;
use std::fmt;

use memory_layout::SubjectId;
use vitals::{Reading, State};

use super::clock;

/// Further subjects are counted but not described.
const MAX_LISTED: usize = 50;
/// Rows or frames at least this far apart suggest that the times are in a smaller unit.
const SUSPICIOUS_STEP_S: f64 = 4.0;

#[derive(Default)]
pub struct Summary {
    pub has_seen_a_face: bool,
    /// The first number takes about this long.
    needed_s: f64,
    span_s: Option<(f64, f64)>,
    frames: u64,
    subjects: BTreeMap<SubjectId, Tally>,
    unlisted: usize,
    newest_subject: SubjectId,
    has_a_number: bool,
}

#[derive(Default)]
struct Tally {
    seen_s: (f64, f64),
    seconds: u32,
    numbers: u32,
    sum_bpm: f64,
    range_bpm: Option<(f32, f32)>,
    reasons: BTreeMap<State, u32>,
}

impl Summary {
    pub fn needing(seconds: u32) -> Self {
        Self { needed_s: seconds.into(), ..Self::default() }
    }

    pub fn reached(&mut self, time_s: f64) {
        if time_s.is_finite() {
            let (start_s, end_s) = self.span_s.get_or_insert((time_s, time_s));
            (*start_s, *end_s) = (start_s.min(time_s), end_s.max(time_s));
            self.frames += 1;
        }
    }

    pub fn add(&mut self, readings: &[Reading]) {
        for reading in readings {
            let Some(subject) = reading.subject else { continue };
            self.has_seen_a_face = true;
            self.has_a_number |= reading.hr_bpm.is_some();
            if subject > self.newest_subject {
                self.newest_subject = subject;
                if self.subjects.len() < MAX_LISTED {
                    self.subjects
                        .insert(subject, Tally { seen_s: (reading.t, reading.t), ..Tally::default() });
                } else {
                    self.unlisted += 1;
                }
            }
            if let Some(tally) = self.subjects.get_mut(&subject) {
                tally.add(reading);
            }
        }
    }

    pub fn why_no_number(&self) -> Option<String> {
        let length_s = self.span_s.map_or(0.0, |(start_s, end_s)| end_s - start_s);
        let step_s = length_s / self.frames.saturating_sub(1).max(1) as f64;
        let needed_s = self.needed_s;
        let reason = if self.has_a_number {
            return None;
        } else if length_s < needed_s {
            format!(
                "the recording is too short ({length_s:.1} s). It takes about {needed_s} s of a face in view"
            )
        } else if step_s >= SUSPICIOUS_STEP_S {
            format!(
                "the samples are {step_s:.0} s apart. If the times are not in seconds, name their unit, as in t_us"
            )
        } else if !self.has_seen_a_face {
            "no face was found".to_owned()
        } else {
            let longest = self.subjects.values().max_by_key(|tally| tally.seconds);
            match longest.and_then(Tally::main_reason) {
                Some(reason) => reason.describe().to_owned(),
                None => format!("nobody stayed in view for long enough. It takes about {needed_s} s"),
            }
        };
        Some(format!("No heart rate: {reason}."))
    }
}

impl Tally {
    fn add(&mut self, reading: &Reading) {
        if reading.state == State::NoSubject {
            return;
        }
        (self.seen_s.1, self.seconds) = (reading.t, self.seconds + 1);
        match reading.hr_bpm {
            Some(bpm) => {
                let (low, high) = self.range_bpm.unwrap_or((bpm, bpm));
                self.range_bpm = Some((low.min(bpm), high.max(bpm)));
                (self.numbers, self.sum_bpm) = (self.numbers + 1, self.sum_bpm + f64::from(bpm));
            }
            None => *self.reasons.entry(reading.state).or_default() += 1,
        }
    }

    fn main_reason(&self) -> Option<State> {
        let faults = self.reasons.iter().filter(|(state, _)| **state != State::Acquiring);
        faults.max_by_key(|(_, seconds)| **seconds).map(|(state, _)| *state)
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (subject, tally) in &self.subjects {
            write!(out, "Subject {subject}, {} to {}: ", clock(tally.seen_s.0), clock(tally.seen_s.1))?;
            match tally.range_bpm {
                Some((low, high)) => {
                    let (mean, numbers, seconds) =
                        (tally.sum_bpm / f64::from(tally.numbers), tally.numbers, tally.seconds);
                    writeln!(
                        out,
                        "mean {mean:.1} bpm, from {low:.0} to {high:.0}; a number in {numbers} of {seconds} s."
                    )?;
                }
                None => writeln!(out, "no number.")?,
            }
            let reasons: Vec<_> = tally
                .reasons
                .iter()
                .map(|(state, seconds)| format!("{} {seconds} s", state.describe()))
                .collect();
            if !reasons.is_empty() {
                writeln!(out, "  Withheld: {}.", reasons.join(", "))?;
            }
        }
        if self.unlisted > 0 {
            writeln!(out, "And {} more subjects; --json lists them all.", self.unlisted)?;
        }
        self.why_no_number().map_or(Ok(()), |reason| writeln!(out, "{reason}"))
    }
}
