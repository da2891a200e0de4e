//! Reads a trace, one row at a time: a table with the columns `t,r,g,b` or `t,pulse`.

use std::collections::VecDeque;
use std::io::Read;
use std::ops::RangeInclusive;

use memory_layout::{TracePoint, TraceValue};

use crate::table::{Header, Table, TableError, unix_unit_s, usual_step};

/// Steps this large hold no pulse as seconds, and are a camera's as milliseconds.
const MILLISECOND_STEPS: RangeInclusive<f64> = 2.0..=250.0;
const JUDGED_ROWS: usize = 16;

/// The positions of the columns in use.
#[derive(Clone, Copy)]
enum Values {
    Colour([usize; 3]),
    Pulse(usize),
}

/// A trace being read. An empty or `NaN` value is kept as NaN, which marks a gap.
pub struct TraceReader<R> {
    table: Table<R>,
    values: Values,
    /// The first rows, which have been read to judge the unit of time.
    ahead: VecDeque<TracePoint>,
    /// For times that are written as on a clock, the first row's seconds since midnight. They count from there.
    pub clock_zero_s: Option<f64>,
    /// The header names no unit, and the times were taken as milliseconds.
    pub assumes_milliseconds: bool,
}

impl<R: Read> TraceReader<R> {
    /// Reads the header and the first rows.
    pub fn new(source: R) -> Result<Self, TableError> {
        let columns = |header: &Header| {
            let colour = || {
                Some(Values::Colour([
                    header.find(&["r", "red"])?,
                    header.find(&["g", "green"])?,
                    header.find(&["b", "blue"])?,
                ]))
            };
            colour().or_else(|| header.find(&["pulse", "ppg", "bvp", "rppg", "pleth"]).map(Values::Pulse))
        };
        let (table, values) = Table::open(source, "t,r,g,b or t,pulse", columns)?;
        let mut reader =
            Self { table, values, ahead: VecDeque::new(), clock_zero_s: None, assumes_milliseconds: false };
        reader.ahead =
            std::iter::from_fn(|| reader.row().transpose()).take(JUDGED_ROWS).collect::<Result<_, _>>()?;
        let first = reader.ahead.iter().map(|point| point.time_s).find(|time| time.is_finite());
        reader.clock_zero_s = first.filter(|_| reader.table.has_clock_times());
        reader.table.unit_s = reader.table.unit_s.or_else(|| unix_unit_s(first?));
        if reader.table.unit_s.is_none()
            && MILLISECOND_STEPS.contains(&usual_step(reader.ahead.iter().map(|point| point.time_s)))
        {
            (reader.table.unit_s, reader.assumes_milliseconds) = (Some(1e-3), true);
        }
        Ok(reader)
    }

    /// The next row, or `None` at the end.
    pub fn next_point(&mut self) -> Result<Option<TracePoint>, TableError> {
        let point = self.ahead.pop_front().map_or_else(|| self.row(), |point| Ok(Some(point)))?;
        Ok(point.map(|point| TracePoint {
            time_s: point.time_s / self.table.unit_s.map_or(1.0, f64::recip)
                - self.clock_zero_s.unwrap_or(0.0),
            ..point
        }))
    }

    /// How much of the text has been read, for a progress bar.
    pub fn bytes_read(&self) -> u64 {
        self.table.bytes_read()
    }

    fn row(&mut self) -> Result<Option<TracePoint>, TableError> {
        let Some(time_s) = self.table.advance()? else { return Ok(None) };
        let value = match self.values {
            Values::Colour([r, g, b]) => {
                TraceValue::Colour([self.table.number(r)?, self.table.number(g)?, self.table.number(b)?])
            }
            Values::Pulse(pulse) => TraceValue::Pulse(self.table.number(pulse)?),
        };
        Ok(Some(TracePoint { time_s, value }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    fn read(bytes: impl AsRef<[u8]>) -> Result<Vec<TracePoint>, TableError> {
        let mut reader = TraceReader::new(bytes.as_ref())?;
        std::iter::from_fn(|| reader.next_point().transpose()).collect()
    }

    #[test]
    fn the_ways_that_people_save_a_table_all_read_alike() {
        let expected = [TracePoint { time_s: 0.5, value: TraceValue::Colour([1.5, 2.0, 3.0]) }];
        let utf16: Vec<u8> =
            "\u{feff}t\tr\tg\tb\r\n0.5\t1.5\t2\t3\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(read(utf16).unwrap(), expected);
        for text in [
            "t,r,g,b\n0.5,1.5,2,3",
            "Time (ms), \"Red\",Green [a.u.],Blue\n# lit\n500, \"1.5\",2,3",
            "t r g b\n0.5 1.5 2 3",
            "\u{feff}\"t\",\"r\",\"g\",\"b\"\r\"0.5\",1.5,2,3\r",
            "Visit 3\n\nB;note;G;R;Time\n3;\"a;b\";2;1,5;0,5\n;;;;\n\n",
            " t , r , g , b \n 5e-1 , 1.5 , 2 , 3 ,\n",
        ] {
            assert_eq!(read(text).unwrap(), expected, "{text:?}");
        }
    }

    #[test]
    fn dates_count_from_the_first_row_and_unix_times_get_their_unit() {
        for (text, start_s) in [
            ("timer,ppg\n0,1\n125,2", 0.0),
            ("datetime,PPG\n2024-03-01 10:15:59.900,1\n2024-03-01 10:16:00.025,2", 0.0),
            ("Date;Time;pleth\n1.3.2024;10:15:59,9;1\n1.3.2024;10:16:00,025;2", 0.0),
            ("Phone timestamp,ppg\n1700000000000,1\n1700000000125,2", 1.7e9),
            ("epoch,ppg\n1700000000000000000,1\n1700000000125000000,2", 1.7e9),
        ] {
            let mut times_s = read(text).unwrap().into_iter().map(|point| point.time_s - start_s);
            assert!(
                [0.0, 0.125].iter().all(|wanted_s| (times_s.next().unwrap() - wanted_s).abs() < 1e-5),
                "{text}"
            );
        }
    }

    #[test]
    fn a_fault_is_named_with_its_line() {
        let fault = |text: &str| read(text).unwrap_err().to_string();
        assert_eq!(fault("t,pulse\r\n0,1\r\n1,high\r\n"), "line 3: \"high\" in column pulse is not a number");
        assert_eq!(fault("t,pulse\n0,5,1,25\n"), "line 2 has 4 fields, but the header has 2");
        assert!(fault("0,1\n1,2\n").starts_with("no header"));
        assert!(fault(&"x".repeat(100_000)).starts_with("line 1 is longer"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_text_gives_a_named_fault_or_at_most_a_point_per_line(body in "[0-9,;:+\"\r\n.e\u{0}é-]{0,80}") {
            match read(format!("t,pulse\n{body}")) {
                Ok(points) => prop_assert!(points.len() <= body.split(['\r', '\n']).count()),
                Err(error) => prop_assert!(error.to_string().starts_with("line ")),
            }
        }
    }
}
