//! A list of a video's frames' times, one to a line, as rpicam's `--save-pts` and VIPL-HR's `time.txt` have them.

use std::io::{self, BufRead, BufReader, Read};
use std::ops::RangeInclusive;

use encoding_rs_io::DecodeReaderBytesBuilder;

/// A day at 100 frames a second.
const MAX_BYTES: u64 = 128 << 20;
/// Narrower than a thousand to one, so that only one unit can fit.
const FRAME_STEPS_S: RangeInclusive<f64> = 0.002..=0.5;
const UNITS_PER_S: [f64; 4] = [1.0, 1e3, 1e6, 1e9];

/// Each frame's seconds since the first. Comments and a heading are passed over.
pub fn read(source: impl Read) -> io::Result<Vec<f64>> {
    let mut text =
        BufReader::new(DecodeReaderBytesBuilder::new().strip_bom(true).build(source).take(MAX_BYTES));
    let mut times = Vec::new();
    for (index, line) in text.by_ref().split(b'\n').enumerate() {
        for entry in String::from_utf8_lossy(&line?).split('\r').map(str::trim) {
            match entry.trim_matches('"').parse::<f64>() {
                Ok(time) if time.abs() < 1e20 => times.push(time),
                _ if entry.is_empty() || entry.starts_with('#') => {}
                _ if times.is_empty() && entry.contains(char::is_alphabetic) => {}
                _ => return Err(io::Error::other(format!("line {} is not one number", index + 1))),
            }
        }
    }
    if text.get_ref().limit() == 0 {
        return Err(io::Error::other(format!("it is larger than {} MB", MAX_BYTES >> 20)));
    }
    let per_s = units_per_s(&times).ok_or_else(|| {
        io::Error::other(
            "it does not list frames' times in seconds, milliseconds, microseconds or nanoseconds",
        )
    })?;
    Ok(times.iter().map(|time| (time - times[0]) / per_s).collect())
}

/// The median step from one number to the next.
pub fn usual_step(numbers: &[f64]) -> Option<f64> {
    let mut steps = Vec::from_iter(numbers.windows(2).map(|pair| pair[1] - pair[0]));
    steps.sort_by(f64::total_cmp);
    steps.get(steps.len().saturating_sub(1) / 2).copied()
}

/// The unit in which these times are as far apart as a camera's frames.
pub fn units_per_s(times: &[f64]) -> Option<f64> {
    let step = usual_step(times)?;
    UNITS_PER_S.into_iter().find(|per_s| FRAME_STEPS_S.contains(&(step / per_s)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_unit_and_way_of_saving_gives_the_same_times() {
        let utf16: Vec<u8> = "\u{feff}0\r\n40\r\n125\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
        let texts = [
            "# timecode format v2\n0.000\n40.000\n125.000\n",
            "time\r0\r0.04\r0.125",
            "7e9\n7.04e9\n\n7.125e9",
        ];
        for bytes in texts.map(str::as_bytes).into_iter().chain([&utf16[..]]) {
            assert_eq!(read(bytes).unwrap(), [0.0, 0.04, 0.125]);
        }
    }

    #[test]
    fn two_columns_and_a_count_of_frames_are_refused() {
        let fault = |text: &str| read(text.as_bytes()).unwrap_err().to_string();
        assert_eq!(fault("frame,ms\n0,0\n1,33\n"), "line 2 is not one number");
        assert!(fault("1\n2\n3\n").starts_with("it does not list"));
    }
}
