//! A bed's alarms, from their beginning to their end.

use std::collections::VecDeque;

use messages::{Alarm, Kind};
use serde::Serialize;

/// Beyond this many, the oldest are only counted.
const KEPT: usize = 200;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Ending {
    Ended,
    /// It became worse, which is an episode of its own.
    Worsened,
    /// The box fell silent first.
    Unknown,
    /// It came while the box had no broker, and was told of afterwards.
    Missed,
}

#[derive(Clone, Copy)]
pub struct Episode {
    /// As it began.
    pub first: Alarm,
    pub began_s: f64,
    pub end: Option<(Ending, f64)>,
}

#[derive(Default)]
pub struct Episodes {
    /// Each as it is now, most urgent first.
    pub in_force: Vec<(Alarm, Episode)>,
    /// Oldest first.
    pub past: VecDeque<Episode>,
    pub forgotten: u64,
}

impl Episodes {
    /// Takes the alarms that are `due`, and says whether they differ. Without the box's word, its own do not end.
    pub fn follow(&mut self, due: &[Alarm], has_word: bool, now_s: f64) -> bool {
        if self.in_force.iter().map(|(alarm, _)| alarm).eq(due) {
            return false;
        }
        let mut before = std::mem::take(&mut self.in_force);
        for &alarm in due {
            let same =
                before.iter().position(|(old, _)| old.kind == alarm.kind).map(|index| before.remove(index));
            let episode = match same {
                Some((old, episode)) if !alarm.is_worse_than(&old) => episode,
                _ => {
                    same.into_iter().for_each(|(_, episode)| self.close(episode, Ending::Worsened, now_s));
                    Episode { first: alarm, began_s: now_s, end: None }
                }
            };
            self.in_force.push((alarm, episode));
        }
        for (old, episode) in before {
            let is_known = has_word || matches!(old.kind, Kind::Offline | Kind::BadMessages);
            self.close(episode, if is_known { Ending::Ended } else { Ending::Unknown }, now_s);
        }
        true
    }

    pub fn add_missed(&mut self, alarm: Alarm, began_s: f64) {
        self.close(Episode { first: alarm, began_s, end: None }, Ending::Missed, began_s);
    }

    pub fn clear_past(&mut self) {
        self.past.clear();
        self.forgotten = 0;
    }

    fn close(&mut self, episode: Episode, ending: Ending, now_s: f64) {
        if self.past.len() == KEPT {
            self.past.pop_front();
            self.forgotten += 1;
        }
        self.past.push_back(Episode { end: Some((ending, now_s)), ..episode });
    }
}
