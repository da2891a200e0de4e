//! The history files' format: a header line with the version, then one line of JSON per record behind its CRC-32.
//!
//! Records are only ever appended, so a power cut can tear the last line and nothing else.

use serde::Deserialize;

use super::{Change, Entry, Record, Stamp, TrendPoint};

/// The first line of every history file.
pub const HEADER: &str = "pulsecam history 1\n";

/// A line's fields. They are not flattened into a [`Record`], as serde cannot buffer fractions once any crate has
/// turned on serde_json's arbitrary precision, which defmt's decoder does.
#[derive(Deserialize)]
struct Fields {
    run: u32,
    uptime_s: u32,
    unix_s: i64,
    trend: Option<TrendPoint>,
    alarm: Option<Change>,
}

fn parse(line: &[u8]) -> Option<Record> {
    let (checksum, json) = str::from_utf8(line).ok()?.split_once(' ')?;
    u32::from_str_radix(checksum, 16).ok().filter(|&sum| sum == crc32fast::hash(json.as_bytes()))?;
    let Fields { run, uptime_s, unix_s, trend, alarm } = serde_json::from_str(json).ok()?;
    // A number too large for an `f32` reads as infinity.
    let mut rates =
        trend.and_then(|point| point.bpm).into_iter().flatten().chain(alarm.and_then(|change| change.hr_bpm));
    rates.all(f32::is_finite).then_some(Record {
        stamp: Stamp { run, uptime_s, unix_s },
        entry: trend.map(Entry::Trend).or(alarm.map(Entry::Alarm))?,
    })
}

/// A record as a line of its file.
pub fn encode(record: &Record) -> String {
    // Plain structs with string keys always serialise.
    let json = serde_json::to_string(record).unwrap_or_default();
    format!("{:08x} {json}\n", crc32fast::hash(json.as_bytes()))
}

/// A file's intact records, and how many lines were damaged; `None` if it is not of this version.
pub fn decode(bytes: &[u8]) -> Option<(Vec<Record>, usize)> {
    if HEADER.as_bytes().starts_with(bytes) {
        return Some((Vec::new(), 0));
    }
    let lines =
        bytes.strip_prefix(HEADER.as_bytes())?.split(|&byte| byte == b'\n').filter(|line| !line.is_empty());
    let records: Vec<Record> = lines.clone().filter_map(parse).collect();
    let damaged = lines.count() - records.len();
    Some((records, damaged))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::alarm::{Kind, Priority};

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    /// Version 1 as it is on disk. It must always open.
    const VERSION_1: &str = include_str!("version-1.log");

    #[test]
    fn version_one_reads_and_writes_unchanged() {
        let stamp = |uptime_s| Stamp { run: 2, uptime_s, unix_s: 1_800_000_000 + i64::from(uptime_s) };
        let change = Change {
            event: crate::history::AlarmEvent::Raised,
            kind: Some(Kind::HrLow),
            priority: Some(Priority::High),
            hr_bpm: Some(38.5),
        };
        let records = [
            Record {
                stamp: stamp(10),
                entry: Entry::Trend(TrendPoint { seconds: 9, bpm: Some([70.0, 71.5, 74.0]) }),
            },
            Record { stamp: stamp(20), entry: Entry::Trend(TrendPoint { seconds: 0, bpm: None }) },
            Record { stamp: stamp(23), entry: Entry::Alarm(change) },
        ];
        assert_eq!(records.iter().fold(HEADER.to_owned(), |text, record| text + &encode(record)), VERSION_1);
        assert_eq!(decode(VERSION_1.as_bytes()), Some((records.to_vec(), 0)));
        assert_eq!(decode(b"pulsecam history 2\n"), None);
    }

    #[test]
    fn an_infinite_rate_is_damage_even_behind_a_true_checksum() {
        let json = r#"{"run":1,"uptime_s":1,"unix_s":1,"trend":{"seconds":9,"bpm":[70,71,6e38]}}"#;
        let file = format!("{HEADER}{:08x} {json}\n", crc32fast::hash(json.as_bytes()));
        assert_eq!(decode(file.as_bytes()), Some((Vec::new(), 1)));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_cut_loses_only_the_torn_line_and_a_flipped_byte_invents_nothing(at in 0..VERSION_1.len(), byte: u8) {
            let (whole, mut bytes) = (decode(VERSION_1.as_bytes()).unwrap().0, VERSION_1.as_bytes().to_vec());
            let finished = VERSION_1[..=at].matches('\n').count().saturating_sub(1);
            prop_assert_eq!(&decode(&bytes[..at]).unwrap().0[..], &whole[..finished]);
            bytes[at] = byte;
            prop_assert!(decode(&bytes).is_none_or(|(records, _)| !records.is_empty() && records.iter().all(|record| whole.contains(record))));
        }
    }
}
