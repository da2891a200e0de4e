//! Reads a table of numbers as people save them, one row at a time.
//!
//! It may be UTF-8 or UTF-16, with a title above its header, its columns in any order and letter case, and commas,
//! semicolons, tabs or spaces between them.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};

use crate::clock_time::ClockTimes;

/// Far more than any real row, so that a file without line breaks cannot fill the memory.
const MAX_LINE_BYTES: usize = 64 * 1024;
/// Titles and notes may stand above the header.
const MAX_LINES_BEFORE_HEADER: u64 = 20;
const SEPARATORS: [u8; 5] = *b",;\t| ";
const TIME_NAMES: [&str; 9] =
    ["t", "time", "timestamp", "seconds", "second", "sec", "s", "ms", "milliseconds"];
const RARER_TIME_NAMES: [&str; 9] =
    ["timer", "datetime", "timestamps", "ts", "millis", "elapsed", "epoch", "unixtime", "date"];

/// Why a table cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum TableError {
    /// No row names these columns.
    #[error("no header with the columns {0} in the first {MAX_LINES_BEFORE_HEADER} lines")]
    NoHeader(&'static str),
    /// A line is beyond the limit.
    #[error("line {0} is longer than {MAX_LINE_BYTES} bytes")]
    LongLine(u64),
    /// A row has another number of fields than the header.
    #[error("line {line} has {found} fields, but the header has {expected}")]
    FieldCount {
        /// Counted from 1.
        line: u64,
        /// In the row.
        found: usize,
        /// In the header.
        expected: usize,
    },
    /// A field holds something else than a number.
    #[error("line {line}: {text:?} in column {column} is not a number")]
    NotANumber {
        /// Counted from 1.
        line: u64,
        /// The column's name.
        column: String,
        /// The start of the field.
        text: String,
    },
    /// The file cannot be read.
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// The names of the columns, in lower case and in words, so that `Time (ms)` is `time ms`.
pub(crate) struct Header(Vec<String>);

impl Header {
    fn of(fields: &Fields) -> Self {
        let words = |index| {
            let name = String::from_utf8_lossy(fields.get(index)).to_lowercase();
            Vec::from_iter(
                name.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()),
            )
            .join(" ")
        };
        Self((0..fields.count).map(words).collect())
    }

    /// The column with one of these names; or failing that, one whose name goes on, as with a unit.
    pub fn find(&self, names: &[&str]) -> Option<usize> {
        let whole = names.iter().find_map(|name| self.0.iter().position(|own| own == name));
        whole.or_else(|| {
            names.iter().find_map(|name| {
                self.0.iter().position(|own| own.strip_prefix(name).is_some_and(|rest| rest.starts_with(' ')))
            })
        })
    }

    /// The column of times, which may also be named as in `Phone timestamp`.
    fn find_time(&self) -> Option<usize> {
        let has_word = |name: &String| name.split(' ').any(|word| ["time", "timestamp"].contains(&word));
        self.find(&TIME_NAMES)
            .or_else(|| self.find(&RARER_TIME_NAMES))
            .or_else(|| self.0.iter().position(has_word))
    }
}

/// A table with a column of times.
pub(crate) struct Table<R> {
    lines: Lines<R>,
    separator: csv_core::Reader,
    has_decimal_commas: bool,
    header: Header,
    fields: Fields,
    time: usize,
    clock: ClockTimes,
    /// Seconds per unit of time, if the header says.
    pub unit_s: Option<f64>,
}

impl<R: Read> Table<R> {
    /// Reads as far as the first row that has a time and in which `find` finds the `wanted` columns.
    pub fn open<T>(
        source: R,
        wanted: &'static str,
        find: impl Fn(&Header) -> Option<T>,
    ) -> Result<(Self, T), TableError> {
        let text = BufReader::new(DecodeReaderBytesBuilder::new().strip_bom(true).build(source));
        let mut lines =
            Lines { text, line: Vec::new(), number: 0, bytes_read: 0, was_carriage_return: false };
        let mut fields =
            Fields { bytes: vec![0; MAX_LINE_BYTES + 1], ends: vec![0; MAX_LINE_BYTES + 1], count: 0 };
        while lines.number < MAX_LINES_BEFORE_HEADER && lines.advance()? {
            for byte in SEPARATORS {
                let mut separator = csv_core::ReaderBuilder::new().delimiter(byte).build();
                fields.split(&lines.line, &mut separator);
                let header = Header::of(&fields);
                if let Some((time, columns)) =
                    header.find_time().zip(find(&header)).filter(|_| fields.count > 1)
                {
                    let unit_s = match header.0[time].rsplit(' ').next() {
                        Some("ms" | "msec" | "millis" | "milliseconds") => Some(1e-3),
                        Some("us" | "µs" | "microseconds") => Some(1e-6),
                        Some("ns" | "nanoseconds") => Some(1e-9),
                        Some("s" | "sec" | "second" | "seconds") => Some(1.0),
                        _ => None,
                    };
                    return Ok((
                        Self {
                            lines,
                            separator,
                            has_decimal_commas: byte != b',',
                            header,
                            fields,
                            time,
                            clock: ClockTimes::default(),
                            unit_s,
                        },
                        columns,
                    ));
                }
            }
        }
        Err(TableError::NoHeader(wanted))
    }

    /// Moves on to the next row that is neither empty nor a comment, and gives its time as written.
    pub fn advance(&mut self) -> Result<Option<f64>, TableError> {
        loop {
            if !self.lines.advance()? {
                return Ok(None);
            }
            self.fields.split(&self.lines.line, &mut self.separator);
            if !self.lines.line.starts_with(b"#")
                && (0..self.fields.count).any(|index| !self.fields.get(index).is_empty())
            {
                break;
            }
        }
        let (line, found, expected) = (self.lines.number, self.fields.count, self.header.0.len());
        let named = self.header.0.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
        if found < named || (expected..found).any(|index| !self.fields.get(index).is_empty()) {
            return Err(TableError::FieldCount { line, found, expected });
        }
        self.number(self.time).map(Some).or_else(|fault| {
            let text = String::from_utf8_lossy(self.fields.get(self.time));
            let time_s = self.clock.read(text.trim_matches('"')).ok_or(fault)?;
            self.unit_s = Some(1.0);
            Ok(Some(time_s))
        })
    }

    /// Whether its times are written as on a clock. They are then given as seconds since midnight.
    pub fn has_clock_times(&self) -> bool {
        self.clock.is_in_use()
    }

    /// A field of the present row. One that is empty or marked as missing is NaN.
    pub fn number(&mut self, index: usize) -> Result<f64, TableError> {
        let span = self.fields.span(index);
        if self.has_decimal_commas {
            self.fields.bytes[span].iter_mut().filter(|byte| **byte == b',').for_each(|byte| *byte = b'.');
        }
        let text = String::from_utf8_lossy(self.fields.get(index));
        // A spreadsheet's minus sign, and the quotes that a space after the separator hides from the parser.
        let tidied = || text.trim().trim_matches('"').replace('\u{2212}', "-").parse().ok();
        let missing = || {
            ["", "na", "n/a", "#n/a", "null", "none", "-"]
                .iter()
                .any(|mark| text.eq_ignore_ascii_case(mark))
                .then_some(f64::NAN)
        };
        text.parse().ok().or_else(tidied).or_else(missing).ok_or_else(|| TableError::NotANumber {
            line: self.lines.number,
            column: self.header.0[index].clone(),
            text: text.chars().take(40).collect(),
        })
    }

    pub fn bytes_read(&self) -> u64 {
        self.lines.bytes_read
    }
}

/// The unit of a Unix time that is too large to be in seconds.
pub(crate) fn unix_unit_s(time: f64) -> Option<f64> {
    [1e-3, 1e-6, 1e-9].into_iter().find(|unit_s| (1e9..1e10).contains(&(time * unit_s)))
}

/// The usual step between times that are in order; zero if there is none.
pub(crate) fn usual_step(times: impl Iterator<Item = f64>) -> f64 {
    let times = Vec::from_iter(times);
    dsp::robust::median(&mut Vec::from_iter(
        times.windows(2).map(|pair| (pair[1] - pair[0]) as f32).filter(|&step| step > 0.0),
    ))
    .into()
}

/// One line's fields, unquoted.
struct Fields {
    bytes: Vec<u8>,
    ends: Vec<usize>,
    count: usize,
}

impl Fields {
    fn split(&mut self, line: &[u8], parser: &mut csv_core::Reader) {
        parser.reset();
        let (_, _, written, ended) = parser.read_record(line, &mut self.bytes, &mut self.ends);
        // Empty input tells the parser that the record is over.
        self.count = ended + parser.read_record(&[], &mut self.bytes[written..], &mut self.ends[ended..]).3;
    }

    fn span(&self, index: usize) -> std::ops::Range<usize> {
        index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]
    }

    fn get(&self, index: usize) -> &[u8] {
        self.bytes[self.span(index)].trim_ascii()
    }
}

/// Bounded lines that end in LF, CR or both.
struct Lines<R> {
    text: BufReader<DecodeReaderBytes<R, Vec<u8>>>,
    line: Vec<u8>,
    number: u64,
    bytes_read: u64,
    was_carriage_return: bool,
}

impl<R: Read> Lines<R> {
    /// Reads the next line; false at the end.
    fn advance(&mut self) -> Result<bool, TableError> {
        self.line.clear();
        self.number += 1;
        while let Some(&byte) = self.text.fill_buf()?.first() {
            self.text.consume(1);
            self.bytes_read += 1;
            let follows_carriage_return = std::mem::replace(&mut self.was_carriage_return, byte == b'\r');
            match byte {
                b'\n' if follows_carriage_return => {}
                b'\n' | b'\r' => return Ok(true),
                _ if self.line.len() == MAX_LINE_BYTES => return Err(TableError::LongLine(self.number)),
                _ => self.line.push(byte),
            }
        }
        Ok(!self.line.is_empty())
    }
}
