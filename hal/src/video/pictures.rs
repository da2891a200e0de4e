//! A folder of numbered pictures, as the frames of a video.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::clock::Clock;
use super::names::{has_ending, stem};
use super::timestamps::{units_per_s, usual_step};

const ENDINGS: [&str; 10] = ["png", "jpg", "jpeg", "bmp", "tif", "tiff", "ppm", "pgm", "pnm", "webp"];
/// The years 2001 to 2033 as Unix time. A date that is written out in digits falls beyond.
const UNIX_TIMES_S: Range<f64> = 1e9..2e9;

/// Each picture's numbers and name, in the order of the numbers.
pub struct Series(Vec<(Vec<u128>, PathBuf)>);

impl Series {
    /// The pictures whose names differ only in their numbers. A few of another name, such as a cover, are left out.
    pub fn of(folder: &Path) -> io::Result<Self> {
        let mut by_pattern = BTreeMap::<String, Vec<_>>::new();
        for entry in fs::read_dir(folder)? {
            let name = PathBuf::from(entry?.file_name());
            let text = stem(&name);
            let runs = text.split(|letter: char| !letter.is_ascii_digit());
            let numbers = Vec::from_iter(runs.filter_map(|run| run.parse::<u128>().ok()));
            let is_plain = !text.starts_with('.') && !text.contains(char::is_control);
            if has_ending(&name, &ENDINGS) && is_plain && !numbers.is_empty() {
                let pattern =
                    name.to_string_lossy().to_lowercase().replace(|letter: char| letter.is_ascii_digit(), "");
                by_pattern.entry(pattern).or_default().push((numbers, name));
            }
        }
        let mut all = Vec::from_iter(by_pattern.into_values());
        all.sort_by_key(Vec::len);
        let mut series =
            all.pop().ok_or_else(|| io::Error::other("it is a folder, with no numbered pictures"))?;
        series.sort();
        if let Some(rival) = all.last().filter(|rival| 10 * rival.len() > series.len()) {
            let [one, other] = [&series, rival].map(|pictures| pictures[0].1.display());
            return Err(io::Error::other(format!(
                "it holds two series of pictures, such as {one} and {other}"
            )));
        }
        Ok(Self(series))
    }

    pub fn names(&self) -> impl Iterator<Item = &Path> {
        self.0.iter().map(|(_, name)| name.as_path())
    }

    /// A missing number is a missing frame. Without a rate, the numbers must be Unix times, as PURE's are.
    pub fn clock(&self, frames_per_s: Option<f64>) -> Option<Clock> {
        let numbers = Vec::from_iter(self.0.iter().filter_map(|(numbers, _)| Some(*numbers.last()? as f64)));
        let do_count = numbers.is_sorted_by(|a, b| a < b);
        let is_unix = |per_s: &f64| UNIX_TIMES_S.contains(&(numbers[0] / per_s));
        let per_s = match (frames_per_s, usual_step(&numbers).filter(|_| do_count)) {
            (Some(rate), Some(step)) if numbers[0] < UNIX_TIMES_S.start => rate * step,
            (Some(rate), _) => return Some(Clock::Even(rate)),
            (None, _) => units_per_s(&numbers).filter(is_unix)?,
        };
        Some(Clock::Listed(numbers.iter().map(|number| (number - numbers[0]) / per_s).collect()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn series(names: &str) -> io::Result<Series> {
        let folder = tempfile::tempdir().unwrap();
        names.split(' ').for_each(|name| fs::write(folder.path().join(name), "").unwrap());
        Series::of(folder.path())
    }

    fn times(names: &str, frames_per_s: Option<f64>) -> Option<[f64; 3]> {
        let clock = series(names).unwrap().clock(frames_per_s)?;
        Some([0, 1, 2].map(|index| clock.time_s(index, None)))
    }

    #[test]
    fn pictures_go_by_number_and_a_missing_one_leaves_a_gap() {
        let names = "f10.png f9.png f12.PNG ._f1.png cover.png notes.txt";
        assert!(series(names).unwrap().names().eq(["f9.png", "f10.png", "f12.PNG"].map(Path::new)));
        assert_eq!(times(names, Some(10.0)), Some([0.0, 0.1, 0.3]));
        assert_eq!(times("a1_98.jpg a1_99.jpg a2_00.jpg", Some(10.0)), Some([0.0, 0.1, 0.2]));
        assert!(series("rgb1.png depth1.png").is_err_and(|error| error.to_string().contains("two series")));
    }

    #[test]
    fn only_unix_times_need_no_frame_rate() {
        assert_eq!(
            times("1700000000000.png 1700000000040.png 1700000000125.png", None),
            Some([0.0, 0.04, 0.125])
        );
        assert_eq!(times("0.png 40.png 80.png", None), None);
        assert_eq!(times("20240301120000000.png 20240301120000040.png", None), None);
    }
}
