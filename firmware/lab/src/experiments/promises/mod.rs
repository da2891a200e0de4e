//! The five promises, in random nights with pictures, against the simulated patient's true state.

mod plot;

use std::ops::Range;
use std::path::Path;

use anyhow::Result;
use messages::{Alarm, Kind};

use super::on_every_core;
use crate::progress::Progress;
use crate::rehearsal::Second;
use crate::report::Grid;
use crate::sim::Mishap;
use plot::{Incident, Plot};

const NIGHTS: u64 = 48;
/// The breath that is under way when an apnoea begins takes up to this long, and a restart loses as much of a count.
const SLACK_S: f64 = 6.0;
/// A pause is known for one, or a picture for frozen, within this long.
const NOTICING_S: f64 = 12.0;

/// Whether a promise was kept, each time that a night put it to the test, and at which second.
type Trials = Vec<(f64, bool)>;
type Check = fn(&Night) -> Trials;

const PROMISES: [(&str, Check); 6] = [
    ("1. no quiet without a sign of life", Night::no_quiet_without_life),
    ("2. only recovery ends an emergency", Night::only_recovery_ends),
    ("3. every episode sounds", Night::every_episode_sounds),
    ("4. what is not watched is said", Night::unwatched_is_said),
    ("5. old news is never shown as present", Night::no_old_news),
    ("no apnoea alarm without an apnoea", Night::no_false_apnoea),
];

struct Night {
    plot: Plot,
    seconds: Vec<Second>,
}

fn is_live_apnoea(alarm: &Alarm) -> bool {
    alarm.kind == Kind::Apnoea && !alarm.latched
}

impl Night {
    fn within(&self, span_s: Range<f64>) -> impl Iterator<Item = &Second> {
        self.seconds.iter().filter(move |second| span_s.contains(&second.reading.t))
    }

    /// The parts of the apnoeas by which something must have sounded.
    fn overdue(&self) -> impl Iterator<Item = Range<f64>> {
        self.plot.apnoeas_s.iter().map(|apnoea| {
            // One camera cannot tell a knock from the patient's own jolt.
            let is_life =
                |incident: &Incident| matches!(incident, Incident::Turn | Incident::Mishap(Mishap::Nudge(_)));
            let moves = self.plot.spans_of(is_life).filter(|span| span.start < apnoea.end);
            let still_s = moves.map(|span| span.start + 4.0).fold(apnoea.start, f64::max);
            let restarts = self.plot.spans_of(|incident| *incident == Incident::Restart);
            let restarts = restarts.filter(|span| apnoea.contains(&span.start)).count();
            still_s + 30.0 + SLACK_S * (1 + restarts) as f64..apnoea.end
        })
    }

    fn no_quiet_without_life(&self) -> Trials {
        let is_silencing =
            |incident: &Incident| matches!(incident, Incident::Type("alarm ack" | "alarm pause"));
        // The seconds of a stall are told only after it, and so after a command that came within it.
        let is_silenced = |t: f64| {
            self.plot.spans_of(is_silencing).any(|span| (-SLACK_S..120.0).contains(&(t - span.start)))
        };
        let has_had_pulse =
            |t: f64| self.within(t - 30.0..t + 1.0).any(|second| second.reading.hr_bpm.is_some());
        let due = self.overdue().flat_map(|span_s| self.within(span_s));
        due.filter(|second| !has_had_pulse(second.reading.t) && !is_silenced(second.reading.t))
            .map(|second| (second.reading.t, second.alarms.iter().any(|alarm| !alarm.acknowledged)))
            .collect()
    }

    fn only_recovery_ends(&self) -> Trials {
        let after_alarm = |apnoea: &Range<f64>| {
            let has_begun = |second: &&Second| second.raised.iter().any(is_live_apnoea);
            self.within(apnoea.clone()).skip_while(move |second| !has_begun(second))
        };
        let alarmed = self.plot.apnoeas_s.iter().flat_map(after_alarm);
        alarmed.map(|second| (second.reading.t, second.alarms.iter().any(is_live_apnoea))).collect()
    }

    fn every_episode_sounds(&self) -> Trials {
        let sounds =
            |second: &Second| second.alarms.iter().any(|alarm| !alarm.acknowledged && !alarm.latched);
        let episodes =
            self.plot.apnoeas_s.iter().zip(self.overdue()).filter(|(_, overdue)| !overdue.is_empty());
        episodes.map(|(apnoea, _)| (apnoea.start, self.within(apnoea.clone()).any(sounds))).collect()
    }

    /// Breathing that has had no number for a minute and a quarter is an alarm of some kind.
    fn unwatched_is_said(&self) -> Trials {
        let is_unwatched =
            |seconds: &&[Second]| seconds.iter().all(|second| second.reading.breaths_per_min.is_none());
        let last = self.seconds.windows(75).filter(is_unwatched).filter_map(<[Second]>::last);
        last.map(|second| (second.reading.t, !second.alarms.is_empty())).collect()
    }

    fn no_old_news(&self) -> Trials {
        let late = |span_s: Range<f64>| self.within(span_s.start + NOTICING_S..span_s.end);
        let frozen =
            self.plot.spans_of(|incident| *incident == Incident::Mishap(Mishap::Freeze)).flat_map(late);
        let still = self.plot.apnoeas_s.iter().cloned().flat_map(late);
        frozen
            .map(|second| (second.reading.t, !second.reading.has_number()))
            .chain(still.map(|second| (second.reading.t, second.reading.breaths_per_min.is_none())))
            .collect()
    }

    fn no_false_apnoea(&self) -> Trials {
        let is_true = |t: f64| {
            self.plot.apnoeas_s.iter().any(|span| (span.start + 15.0..span.end + SLACK_S).contains(&t))
        };
        let raised = self.seconds.iter().filter(|second| second.raised.iter().any(is_live_apnoea));
        raised.map(|second| (second.reading.t, is_true(second.reading.t))).collect()
    }
}

pub fn run(_: Option<&Path>) -> Result<Grid> {
    let nights = on_every_core(NIGHTS, |seed, progress: &Progress| {
        let plot = Plot::drawn(seed);
        let night = Night { seconds: plot.play()?, plot };
        Ok(PROMISES.map(|(name, trials_of)| {
            let trials = trials_of(&night);
            let broken = trials.iter().find(|(_, is_kept)| !is_kept);
            broken.inspect(|(t, _)| progress.note(&format!("at {t} s, broken: {name}; {:?}", night.plot)));
            [!trials.is_empty(), broken.is_some()]
        }))
    })?;
    let mut grid = Grid::new(["promise", "nights that tested it", "nights that broke it"]);
    for (index, (name, _)) in PROMISES.iter().enumerate() {
        grid.row(
            name,
            [0, 1].map(|column| nights.iter().filter(|night| night[index][column]).count().to_string()),
        );
    }
    Ok(grid)
}
