//! The trend and the alarm history on disk.
//!
//! Each has a file that is only appended to. When that holds all that is to be kept it replaces the `.old` one, so
//! the two are bounded and no record is written twice.

use std::collections::VecDeque;
use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use monitor::history::{HEADER, Record, Series, decode, encode, intact_lines};

use super::ledger::Ledger;
use crate::event_log::Logged;

/// Several times a full file.
const MAX_FILE_BYTES: u64 = 4 << 20;

/// The older and the present file.
fn paths(folder: &Path, series: Series) -> [PathBuf; 2] {
    let stem = if series == Series::Trend { "trend" } else { "alarms" };
    ["old.log", "log"].map(|ending| folder.join(stem).with_extension(ending))
}

fn length_of(path: &Path) -> u64 {
    path.metadata().map_or(0, |metadata| metadata.len())
}

struct Content {
    bytes: Vec<u8>,
    /// The length up to the last whole line. What follows was torn by a power cut, which is no damage.
    whole_len: usize,
    records: Vec<Record>,
    is_damaged: bool,
}

impl Content {
    fn damage(&self, path: &Path, ledger: &Ledger) -> Option<String> {
        let garbled = self.is_damaged.then(|| format!("part of {} was damaged", path.display()));
        garbled.or_else(|| ledger.loss(path, self.bytes.len() as u64))
    }
}

fn load(path: &Path) -> io::Result<Content> {
    let mut bytes = Vec::new();
    match File::open(path) {
        Ok(file) => _ = file.take(MAX_FILE_BYTES).read_to_end(&mut bytes)?,
        Err(error) if error.kind() == io::ErrorKind::NotFound => {}
        Err(error) => return Err(error),
    }
    let whole_len = bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1);
    let (records, is_damaged) = match decode(if whole_len > 0 { &bytes[..whole_len] } else { &bytes }) {
        Some((records, damaged_lines)) => (records, damaged_lines > 0),
        None => (Vec::new(), true),
    };
    Ok(Content { bytes, whole_len, records, is_damaged })
}

/// Every intact record in the folder, without changing it.
pub fn read_all(folder: &Path) -> io::Result<Vec<Record>> {
    fs::read_dir(folder)?;
    let mut records = Vec::new();
    for path in Series::ALL.into_iter().flat_map(|series| paths(folder, series)) {
        let content = load(&path)?;
        if content.is_damaged {
            Logged::HistoryLeftOut(&path.to_string_lossy()).log();
        }
        records.extend(content.records);
    }
    Ok(records)
}

struct Log {
    series: Series,
    paths: [PathBuf; 2],
    /// The records and the whole lines' bytes in the present file; `None` until it has been read and is sound.
    stored: Option<(usize, u64)>,
    unwritten: VecDeque<Record>,
    /// The files hold an earlier patient's records, and are to go before any more are written.
    is_obsolete: bool,
}

impl Log {
    /// Puts into `damage` what has happened to the files meanwhile.
    fn write(&mut self, ledger: &mut Ledger, damage: &mut Option<String>) -> io::Result<()> {
        if self.is_obsolete {
            ledger.note(self.paths.iter().zip([0, 0]))?;
            self.paths.iter().filter(|path| path.exists()).try_for_each(fs::remove_file)?;
            (self.stored, self.is_obsolete) = (None, false);
        }
        if self.unwritten.is_empty() {
            return Ok(());
        }
        let [old, present] = &self.paths;
        let (mut count, mut len) = match self.stored {
            // The file may have been removed meanwhile.
            Some((count, len)) if length_of(present) >= len => (count, len),
            _ => {
                let content = load(present)?;
                *damage = content.damage(present, ledger).or(damage.take());
                mend(present, &content)?
            }
        };
        if count >= self.series.capacity() {
            ledger.note([(old, 0), (present, 0)])?;
            fs::rename(present, old)?;
            (count, len) = (0, 0);
        }
        self.stored = Some((count, len));
        let text = lines(if len == 0 { HEADER } else { "" }, &self.unwritten);
        let mut file = OpenOptions::new().create(true).append(true).open(present)?;
        if file.metadata()?.len() != len {
            file.set_len(len)?;
        }
        file.write_all(text.as_bytes()).and_then(|()| file.sync_data())?;
        if len == 0 {
            hal::disk::sync_folder_of(present)?;
        }
        self.stored = Some((count + self.unwritten.len(), len + text.len() as u64));
        self.unwritten.clear();
        *damage = ledger.loss(old, length_of(old)).or(damage.take());
        ledger.note([(old, length_of(old)), (present, len + text.len() as u64)])
    }
}

fn lines<'a>(start: &str, records: impl IntoIterator<Item = &'a Record>) -> String {
    records.into_iter().fold(start.to_owned(), |text, record| text + &encode(record))
}

/// Sets a damaged file aside and carries its intact lines on. Gives the count and the length that it then has.
fn mend(path: &Path, content: &Content) -> io::Result<(usize, u64)> {
    if !content.is_damaged {
        return Ok((content.records.len(), content.whole_len as u64));
    }
    let copy = super::damaged::keep(path, &content.bytes)?;
    Logged::HistorySetAside(&copy.to_string_lossy()).log();
    let intact = Vec::from_iter(intact_lines(&content.bytes[..content.whole_len]));
    let text = intact.iter().fold(HEADER.as_bytes().to_vec(), |mut text, line| {
        text.extend(line.iter().chain(b"\n"));
        text
    });
    hal::disk::replace(path, &text).map(|()| (intact.len(), text.len() as u64))
}

/// The files of a running box.
pub struct HistoryFiles {
    folder: PathBuf,
    logs: [Log; 2],
    ledger: Ledger,
    /// Held for its lock.
    _claim: Option<File>,
    /// A file that was found damaged, shrunk or unreadable.
    pub damage: Option<String>,
}

impl HistoryFiles {
    /// Gives the earlier records to `keep`. Only another box in the same folder is an error: a bad disk shows at
    /// the first write, and must not stop the measuring.
    pub fn open(folder: &Path, mut keep: impl FnMut(Vec<Record>)) -> Result<Self> {
        let claim = fs::create_dir_all(folder).and_then(|()| File::open(folder)).ok();
        if let Some(Err(TryLockError::WouldBlock)) = claim.as_ref().map(File::try_lock) {
            bail!("another pulsecam is using {}; give each its own --state", folder.display());
        }
        let mut logs = Series::ALL.map(|series| Log {
            series,
            paths: paths(folder, series),
            stored: None,
            unwritten: VecDeque::new(),
            is_obsolete: false,
        });
        let (mut ledger, mut damage) = Ledger::open(folder);
        for log in &mut logs {
            for path in &log.paths {
                let content = load(path);
                log.stored = content.as_ref().ok().and_then(|content| mend(path, content).ok());
                match content {
                    Ok(content) => {
                        damage = content.damage(path, &ledger).or(damage);
                        keep(content.records);
                    }
                    Err(error) if claim.is_some() => {
                        damage = Some(format!("cannot read {}: {error}", path.display()))
                    }
                    Err(_) => {}
                }
            }
        }
        if damage.is_some() {
            // It is told of once. A failing disk shows at the first write.
            let _ = ledger.note(logs.iter().flat_map(|log| &log.paths).map(|path| (path, length_of(path))));
        }
        Ok(Self { folder: folder.to_owned(), logs, ledger, _claim: claim, damage })
    }

    /// Holds a record until a write succeeds.
    pub fn add(&mut self, record: Record) {
        if record.entry.is_new_patient() {
            let trend = &mut self.logs[Series::Trend as usize];
            trend.unwritten.clear();
            trend.is_obsolete = true;
        }
        let log = &mut self.logs[Series::of(&record) as usize];
        if log.unwritten.len() == log.series.capacity() {
            log.unwritten.pop_front();
        }
        log.unwritten.push_back(record);
    }

    pub fn write(&mut self) -> Result<()> {
        // The alarms go first, and a failure of either file does not keep the other from being written.
        let [trend, alarms] = &mut self.logs;
        let mut write = |log: &mut Log| log.write(&mut self.ledger, &mut self.damage);
        let written = fs::create_dir_all(&self.folder).and_then(|()| write(alarms).and(write(trend)));
        written.with_context(|| format!("cannot write the history in {}", self.folder.display()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use monitor::history::{Entry, Stamp, TrendPoint};

    fn point(index: usize) -> Record {
        let entry = Entry::Trend(TrendPoint { seconds: 10, bpm: Some([70.5; 3]) });
        Record { stamp: Stamp { run: 1, uptime_s: index as u32, unix_s: 0 }, entry }
    }

    /// Gives whether the folder was damaged.
    fn append(folder: &Path, indices: std::ops::Range<usize>) -> bool {
        let mut files = HistoryFiles::open(folder, drop).unwrap();
        indices.for_each(|index| files.add(point(index)));
        files.write().unwrap();
        files.damage.is_some()
    }

    #[test]
    fn the_files_hold_between_one_and_two_days() {
        let (folder, day) = (tempfile::tempdir().unwrap(), Series::Trend.capacity());
        assert!((0..7).all(|half| !append(folder.path(), half * day / 2..(half + 1) * day / 2)));
        assert!(read_all(folder.path()).unwrap().into_iter().eq((2 * day..7 * day / 2).map(point)));
    }

    #[test]
    fn a_write_torn_at_any_byte_loses_only_its_own_line() {
        let whole = lines(HEADER, &[point(0), point(1)]);
        for cut in (0..whole.len()).step_by(7) {
            let folder = tempfile::tempdir().unwrap();
            fs::write(folder.path().join("trend.log"), &whole[..cut]).unwrap();
            assert!(!append(folder.path(), 2..3), "{cut}");
            let kept = whole[..cut].matches('\n').count().saturating_sub(1);
            assert_eq!(
                read_all(folder.path()).unwrap(),
                Vec::from_iter((0..kept).chain([2]).map(point)),
                "{cut}"
            );
        }
    }

    #[test]
    fn a_file_that_has_shrunk_or_gone_is_damage_once_whether_or_not_the_box_was_running() {
        let whole = lines(HEADER, &[point(0), point(1)]);
        for cut in [Some(whole.len() / 2), Some(lines(HEADER, &[point(0)]).len()), Some(0), None] {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("trend.log");
            let spoil =
                || cut.map_or_else(|| fs::remove_file(&path), |cut| fs::write(&path, &whole[..cut])).unwrap();
            append(folder.path(), 0..2);
            spoil();
            assert_eq!([append(folder.path(), 2..4), append(folder.path(), 4..5)], [true, false], "{cut:?}");
            let mut running = HistoryFiles::open(folder.path(), drop).unwrap();
            spoil();
            running.add(point(5));
            assert!(running.write().is_ok() && running.damage.is_some(), "{cut:?}");
        }
    }

    #[test]
    fn a_damaged_file_is_kept_and_its_intact_records_carry_on() {
        let folder = tempfile::tempdir().unwrap();
        let damaged = lines(HEADER, &[point(0), point(1)]).replacen("70.5", "90.5", 1);
        fs::write(folder.path().join("trend.log"), &damaged).unwrap();
        assert_eq!([append(folder.path(), 2..3), append(folder.path(), 3..4)], [true, false]);
        assert_eq!(read_all(folder.path()).unwrap(), [1, 2, 3].map(point));
        assert_eq!(fs::read_to_string(folder.path().join("trend.log.damaged-1")).unwrap(), damaged);
    }
}
