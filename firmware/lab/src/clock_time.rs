//! Reads times that are written as on a clock, with or without a date.
//!
//! The date is passed over: only the steps between rows matter, and so no order of day and month need be guessed.

const DAY_S: f64 = 86_400.0;
const HOUR_S: f64 = 3600.0;

/// Counts on over midnight.
#[derive(Default)]
pub struct ClockTimes {
    last_s: Option<f64>,
}

impl ClockTimes {
    /// The seconds since the midnight before the first row.
    pub fn read(&mut self, text: &str) -> Option<f64> {
        let (time_s, cycle_s) = parse(text)?;
        let cycles = self.last_s.map_or(0.0, |last_s| ((last_s - time_s) / cycle_s).round());
        Some(*self.last_s.insert(time_s + cycles * cycle_s))
    }

    /// Whether any has been read.
    pub fn is_in_use(&self) -> bool {
        self.last_s.is_some()
    }
}

/// The seconds, in UTC if a zone is given, and the time after which such a clock begins again.
fn parse(text: &str) -> Option<(f64, f64)> {
    let start = text[..text.find(':')?].trim_end_matches(|letter: char| letter.is_ascii_digit()).len();
    let is_other = |letter: char| !letter.is_ascii_digit() && !":.,".contains(letter);
    let (clock, rest) = text[start..].split_at(text[start..].find(is_other).unwrap_or(text.len() - start));
    let number = |field: &str| field.replace(',', ".").parse::<f64>().ok().filter(|value| *value < 1e6);
    let (hours, minutes, seconds) = match clock.split(':').map(number).collect::<Option<Vec<_>>>()?[..] {
        [hours, minutes, seconds] => (hours, minutes, seconds),
        // Spreadsheets show a time with a fraction as minutes and seconds; after a date, the seconds are left out.
        [minutes, seconds] if start == 0 => return Some((60.0 * minutes + seconds, HOUR_S)),
        [hours, minutes] => (hours, minutes, 0.0),
        _ => return None,
    };
    let rest = rest.trim().to_ascii_lowercase();
    let hours = match rest.get(..2) {
        Some("am") => hours % 12.0,
        Some("pm") => hours % 12.0 + 12.0,
        _ => hours,
    };
    Some((HOUR_S * hours + 60.0 * minutes + seconds - zone_s(&rest).unwrap_or(0.0), DAY_S))
}

/// From `+01:00`, `-0330` or `+01`, which changes where summer time begins.
fn zone_s(text: &str) -> Option<f64> {
    let (sign, zone) = text[text.find(['+', '-'])?..].split_at(1);
    let digits = zone.split(['[', ' ']).next()?.replace(':', "");
    let (hours, minutes) = digits.split_at_checked(2)?;
    let seconds =
        HOUR_S * f64::from(hours.parse::<u8>().ok()?) + 60.0 * f64::from(minutes.parse::<u8>().unwrap_or(0));
    Some(if sign == "-" { -seconds } else { seconds })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_is_the_same_in_every_spelling_over_midnight_and_into_summer_time() {
        for [before, after] in [
            ["2024-03-01T10:15:59.75Z", "2024-03-01T10:16:00.25Z"],
            ["2024-02-29 23:59:59.500000", "2024-03-01 00:00:00"],
            ["01.03.2024 10:15:59,75", "01.03.2024 10:16:00,25"],
            ["3/1/2024 12:59:59.75 PM", "3/1/2024 1:00:00.25 PM"],
            ["2024-03-31T01:59:59.75+01:00", "2024-03-31T03:00:00.25+02:00"],
            ["0:00:01.5", "0:00:02"],
            ["59:59.8", "00:00.3"],
        ] {
            let mut times = ClockTimes::default();
            let [before_s, after_s] = [before, after].map(|text| times.read(text).unwrap());
            assert!((after_s - before_s - 0.5).abs() < 1e-6, "{before}: {before_s}, {after_s}");
        }
        assert_eq!(["2024-03-01", "a:b", "1:2:3:4"].map(parse), [None; 3]);
    }
}
