//! A day of trend, and the alarm history.
//!
//! A Pi has no clock until the network gives it one. So a record is placed by its run and its uptime, and is
//! dated, when it is read, by the *last* that was known of the wall clock in that run.

mod line;

use std::collections::{BTreeMap, VecDeque};

use memory_layout::capacity::{ALARM_RECORDS, TREND_POINTS, TREND_STEP_S};
use serde::{Deserialize, Serialize};

use crate::Now;
use crate::alarm::{Kind, Priority};
use messages::{name_of, utc};

pub use line::{HEADER, decode, encode};

/// When a record was made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Stamp {
    /// Which start of the firmware, counted from 1.
    pub run: u32,
    /// Seconds since that start.
    pub uptime_s: u32,
    /// What the wall clock said then.
    pub unix_s: i64,
}

/// The rate during the 10 s before its stamp.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct TrendPoint {
    /// How many of them had a number.
    pub seconds: u8,
    /// The least, the mean and the greatest.
    pub bpm: Option<[f32; 3]>,
}

/// What happened to an alarm, or to the box.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AlarmEvent {
    /// The firmware started; no earlier alarm is in force.
    Started,
    /// The firmware stopped cleanly.
    Stopped,
    /// It began, or grew more urgent.
    Raised,
    /// It grew less urgent.
    Eased,
    /// The rate is no longer extreme, but the alarm stays.
    Latched,
    /// Someone saw it.
    Acknowledged,
    /// It is over.
    Cleared,
    /// The sound was paused.
    Paused,
    /// The pause is over.
    Resumed,
}

/// One line of the alarm history.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Change {
    /// What happened.
    pub event: AlarmEvent,
    /// To which alarm.
    pub kind: Option<Kind>,
    /// Its priority.
    pub priority: Option<Priority>,
    /// The rate at the time.
    pub hr_bpm: Option<f32>,
}

/// What a record holds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Entry {
    /// Ten seconds of trend.
    Trend(TrendPoint),
    /// A change in the alarms.
    Alarm(Change),
}

/// One line of a history file.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Record {
    /// When.
    #[serde(flatten)]
    pub stamp: Stamp,
    /// What.
    #[serde(flatten)]
    pub entry: Entry,
}

/// The two histories, each of which has its own files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Series {
    /// The rate.
    Trend,
    /// The alarms.
    Alarms,
}

impl Series {
    /// Both.
    pub const ALL: [Self; 2] = [Self::Trend, Self::Alarms];

    /// The one that a record belongs to.
    pub fn of(record: &Record) -> Self {
        if matches!(record.entry, Entry::Trend(_)) { Self::Trend } else { Self::Alarms }
    }

    /// How many records are kept.
    pub fn capacity(self) -> usize {
        [TREND_POINTS, ALARM_RECORDS][self as usize]
    }
}

/// The released name of [`AlarmEvent`].
pub use AlarmEvent as Happening;

/// The records in memory, in bounded space.
pub struct History {
    records: [VecDeque<Record>; 2],
    run: u32,
    /// The numbers since the last trend point.
    rates: heapless::Vec<f32, { 2 * TREND_STEP_S }>,
    next_point_s: f64,
}

impl History {
    /// Carries on from the records of earlier runs, which are in the order in which they were made.
    pub fn new(earlier: impl IntoIterator<Item = Record>) -> Self {
        let records = Series::ALL.map(|series| VecDeque::with_capacity(series.capacity()));
        let mut history =
            Self { records, run: 1, rates: heapless::Vec::new(), next_point_s: TREND_STEP_S as f64 };
        history.restore(earlier);
        history
    }

    /// Takes more records of earlier runs, before any of this run are made.
    pub fn restore(&mut self, earlier: impl IntoIterator<Item = Record>) {
        for record in earlier {
            self.run = self.run.max(record.stamp.run.saturating_add(1));
            self.keep(record);
        }
    }

    /// Adds a record, and gives it back to be stored.
    pub fn add(&mut self, entry: Entry, now: Now) -> Record {
        let record = Record { stamp: self.stamp(now), entry };
        self.keep(record);
        record
    }

    /// Takes one second's number.
    pub fn read(&mut self, bpm: f32) {
        // Only a burst of late readings could overfill it.
        self.rates.extend((!self.rates.is_full()).then_some(bpm));
    }

    /// Closes a trend point if one is due.
    pub fn tick(&mut self, now: Now) -> Option<Record> {
        if now.uptime_s < self.next_point_s {
            return None;
        }
        self.next_point_s = (now.uptime_s / TREND_STEP_S as f64 + 1.0).floor() * TREND_STEP_S as f64;
        let rates = std::mem::take(&mut self.rates);
        let mean = vitals::to_tenth(rates.iter().sum::<f32>() / rates.len() as f32);
        let extremes = rates.iter().copied().reduce(f32::min).zip(rates.iter().copied().reduce(f32::max));
        let point = TrendPoint {
            seconds: rates.len().min(TREND_STEP_S) as u8,
            bpm: extremes.map(|(least, most)| [least, mean, most]),
        };
        Some(self.add(Entry::Trend(point), now))
    }

    /// This run's last `count` trend points, newest first.
    pub fn recent_trend(&self, count: usize) -> impl Iterator<Item = TrendPoint> {
        let this_run = self.records[Series::Trend as usize]
            .iter()
            .rev()
            .take(count)
            .take_while(|record| record.stamp.run == self.run);
        this_run.filter_map(|record| if let Entry::Trend(point) = record.entry { Some(point) } else { None })
    }

    /// The last `count` records of a series as CSV. With `now`, this run's are dated by the present clock.
    pub fn csv(&self, series: Series, count: usize, now: Option<Now>) -> String {
        let mut latest = BTreeMap::<u32, Stamp>::new();
        for stamp in
            self.records.iter().flatten().map(|record| record.stamp).chain(now.map(|now| self.stamp(now)))
        {
            let known = latest.entry(stamp.run).or_insert(stamp);
            *known = if stamp.uptime_s >= known.uptime_s { stamp } else { *known };
        }
        let number = |value: Option<f32>| value.map_or(String::new(), |value| value.to_string());
        let row = |&Record { stamp, entry }: &Record| {
            let last = latest.get(&stamp.run).unwrap_or(&stamp);
            let time = utc(last.unix_s as f64 - f64::from(last.uptime_s) + f64::from(stamp.uptime_s));
            let fields = match entry {
                Entry::Trend(TrendPoint { seconds, bpm }) => {
                    let [least, mean, most] = [0, 1, 2].map(|index| number(bpm.map(|bpm| bpm[index])));
                    [mean, least, most, seconds.to_string()]
                }
                Entry::Alarm(change) => [
                    name_of(change.event),
                    name_of(change.kind),
                    name_of(change.priority),
                    number(change.hr_bpm),
                ],
            };
            format!("{time},{},{},{}\n", fields.join(","), stamp.run, stamp.uptime_s)
        };
        let columns =
            ["hr_bpm,min_bpm,max_bpm,seconds_measured", "event,kind,priority,hr_bpm"][series as usize];
        let records = &self.records[series as usize];
        records
            .range(records.len().saturating_sub(count)..)
            .fold(format!("time,{columns},run,uptime_s\n"), |text, record| text + &row(record))
    }

    fn stamp(&self, now: Now) -> Stamp {
        Stamp {
            run: self.run,
            uptime_s: now.uptime_s as u32,
            unix_s: (now.unix_s - now.uptime_s.fract()).round() as i64,
        }
    }

    fn keep(&mut self, record: Record) {
        let series = Series::of(&record);
        let records = &mut self.records[series as usize];
        if records.len() == series.capacity() {
            records.pop_front();
        }
        records.push_back(record);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn record_seconds(history: &mut History, seconds: u32, unix_s: impl Fn(f64) -> f64) -> Vec<Record> {
        let second = |second: u32| {
            (1..=10).contains(&(second % 20)).then(|| history.read(60.0 + (second % 20) as f32));
            history.tick(Now { uptime_s: second.into(), unix_s: unix_s(second.into()) })
        };
        (1..=seconds).filter_map(second).collect()
    }

    #[test]
    fn records_made_before_the_clock_was_set_get_their_true_time_even_after_a_restart() {
        let jumping = |uptime_s: f64| if uptime_s < 25.0 { uptime_s } else { 1_800_000_000.0 + uptime_s };
        let stored = record_seconds(&mut History::new([]), 30, jumping);
        let mut restarted = History::new(stored);
        record_seconds(&mut restarted, 10, |uptime_s| 500.0 + uptime_s);
        let expected = "time,hr_bpm,min_bpm,max_bpm,seconds_measured,run,uptime_s\n\
            2027-01-15T08:00:10Z,65.5,61,70,10,1,10\n2027-01-15T08:00:20Z,,,,0,1,20\n2027-01-15T08:00:30Z,65.5,61,70,10,1,30\n\
            1970-01-01T00:08:30Z,65.5,61,70,10,2,10\n";
        assert_eq!(
            (restarted.csv(Series::Trend, 99, None).as_str(), restarted.recent_trend(99).count()),
            (expected, 1)
        );
    }

    #[test]
    fn exactly_a_day_of_trend_is_kept() {
        let mut history = History::new([]);
        record_seconds(&mut history, 30 * 3600, |uptime_s| uptime_s);
        let csv = history.csv(Series::Trend, usize::MAX, None);
        assert_eq!(csv.lines().count(), 1 + 8640);
        assert!(csv.lines().nth(1).unwrap().starts_with("1970-01-01T06:00:10Z"));
    }
}
