//! Reads a trace, one row at a time: a table with the columns `t,r,g,b` or `t,pulse`.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};
use memory_layout::{TracePoint, TraceValue};

/// Far more than any real row, so that a file without line breaks cannot fill the memory.
const MAX_LINE_BYTES: usize = 64 * 1024;
/// Titles and notes may stand above the header.
const MAX_LINES_BEFORE_HEADER: u64 = 20;
const SEPARATORS: [u8; 3] = *b",;\t";

/// Why a trace cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum TraceError {
    /// No row names the columns.
    #[error("no header with the columns t,r,g,b or t,pulse in the first {MAX_LINES_BEFORE_HEADER} lines")]
    NoHeader,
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
        column: &'static str,
        /// The start of the field.
        text: String,
    },
    /// The file cannot be read.
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// The positions of the columns in use.
#[derive(Clone, Copy)]
enum Values {
    Colour([usize; 3]),
    Pulse(usize),
}

/// A trace being read. It may be UTF-8 or UTF-16, with its columns in any order and letter case, and separated
/// by commas, semicolons or tabs. An empty or `NaN` value is kept as NaN, which marks a gap.
pub struct TraceReader<R> {
    lines: Lines<R>,
    separator: csv_core::Reader,
    has_decimal_commas: bool,
    time: usize,
    values: Values,
    field_count: usize,
    fields: Fields,
}

impl<R: Read> TraceReader<R> {
    /// Reads as far as the header.
    pub fn new(source: R) -> Result<Self, TraceError> {
        let text = BufReader::new(DecodeReaderBytesBuilder::new().strip_bom(true).build(source));
        let mut lines =
            Lines { text, line: Vec::new(), number: 0, bytes_read: 0, was_carriage_return: false };
        let mut fields =
            Fields { bytes: vec![0; MAX_LINE_BYTES + 1], ends: vec![0; MAX_LINE_BYTES + 1], count: 0 };
        while lines.number < MAX_LINES_BEFORE_HEADER && lines.advance()? {
            for byte in SEPARATORS {
                let mut separator = csv_core::ReaderBuilder::new().delimiter(byte).build();
                fields.split(&lines.line, &mut separator);
                if let Some((time, values)) = columns(&fields) {
                    let (field_count, has_decimal_commas) = (fields.count, byte != b',');
                    return Ok(Self {
                        lines,
                        separator,
                        has_decimal_commas,
                        time,
                        values,
                        field_count,
                        fields,
                    });
                }
            }
        }
        Err(TraceError::NoHeader)
    }

    /// The next row, or `None` at the end.
    pub fn next_point(&mut self) -> Result<Option<TracePoint>, TraceError> {
        loop {
            if !self.lines.advance()? {
                return Ok(None);
            }
            self.fields.split(&self.lines.line, &mut self.separator);
            if (0..self.fields.count).any(|index| !self.fields.get(index).is_empty()) {
                break;
            }
        }
        let (line, found, expected) = (self.lines.number, self.fields.count, self.field_count);
        if found < expected || (expected..found).any(|index| !self.fields.get(index).is_empty()) {
            return Err(TraceError::FieldCount { line, found, expected });
        }
        let value = match self.values {
            Values::Colour([r, g, b]) => {
                TraceValue::Colour([self.number(r, "r")?, self.number(g, "g")?, self.number(b, "b")?])
            }
            Values::Pulse(pulse) => TraceValue::Pulse(self.number(pulse, "pulse")?),
        };
        Ok(Some(TracePoint { time_s: self.number(self.time, "t")?, value }))
    }

    /// How much of the text has been read, for a progress bar.
    pub fn bytes_read(&self) -> u64 {
        self.lines.bytes_read
    }

    fn number(&mut self, index: usize, column: &'static str) -> Result<f64, TraceError> {
        let span = self.fields.span(index);
        if self.has_decimal_commas {
            self.fields.bytes[span].iter_mut().filter(|byte| **byte == b',').for_each(|byte| *byte = b'.');
        }
        let field = self.fields.get(index);
        let parsed = if field.is_empty() {
            Some(f64::NAN)
        } else {
            str::from_utf8(field).ok().and_then(|s| s.parse().ok())
        };
        let text = || String::from_utf8_lossy(field).chars().take(40).collect();
        parsed.ok_or_else(|| TraceError::NotANumber { line: self.lines.number, column, text: text() })
    }
}

fn columns(header: &Fields) -> Option<(usize, Values)> {
    let find = |names: &[&str]| {
        (0..header.count)
            .find(|&index| names.iter().any(|name| header.get(index).eq_ignore_ascii_case(name.as_bytes())))
    };
    let colour =
        || Some(Values::Colour([find(&["r", "red"])?, find(&["g", "green"])?, find(&["b", "blue"])?]));
    Some((find(&["t", "time"])?, colour().or_else(|| find(&["pulse", "ppg"]).map(Values::Pulse))?))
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
    fn advance(&mut self) -> Result<bool, TraceError> {
        self.line.clear();
        self.number += 1;
        while let Some(&byte) = self.text.fill_buf()?.first() {
            self.text.consume(1);
            self.bytes_read += 1;
            let follows_carriage_return = std::mem::replace(&mut self.was_carriage_return, byte == b'\r');
            match byte {
                b'\n' if follows_carriage_return => {}
                b'\n' | b'\r' => return Ok(true),
                _ if self.line.len() == MAX_LINE_BYTES => return Err(TraceError::LongLine(self.number)),
                _ => self.line.push(byte),
            }
        }
        Ok(!self.line.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    fn read(bytes: impl AsRef<[u8]>) -> Result<Vec<TracePoint>, TraceError> {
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
            "\u{feff}\"t\",\"r\",\"g\",\"b\"\r\"0.5\",1.5,2,3\r",
            "Visit 3\n\nB;note;G;R;Time\n3;\"a;b\";2;1,5;0,5\n;;;;\n\n",
            " t , r , g , b \n 5e-1 , 1.5 , 2 , 3 ,\n",
        ] {
            assert_eq!(read(text).unwrap(), expected, "{text:?}");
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
        fn any_text_gives_a_named_fault_or_at_most_a_point_per_line(body in "[0-9,;\"\r\n.e\u{0}é-]{0,80}") {
            match read(format!("t,pulse\n{body}")) {
                Ok(points) => prop_assert!(points.len() <= body.split(['\r', '\n']).count()),
                Err(error) => prop_assert!(error.to_string().starts_with("line ")),
            }
        }
    }
}
