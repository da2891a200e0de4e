//! What is kept on disk. One thread writes all of it, so a slow disk holds up nothing else.

mod destination;
pub mod history_files;
pub mod settings_file;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::mpsc::Receiver;

use monitor::history::{Record, Series};
use monitor::settings::Edits;
use monitor::{Event, Part};

use crate::live::Reporter;
use history_files::HistoryFiles;
use settings_file::SettingsFile;

pub use destination::Destination;

/// Trend points are written a minute at a time, to spare the SD card. Alarms are written at once.
const POINTS_PER_WRITE: usize = 6;
/// Damaged copies of one file that are kept.
const DAMAGED_COPIES: usize = 9;

pub enum Job {
    Keep(Record),
    Save(Edits),
}

/// Does the jobs until their sender is dropped, and then writes what is left.
pub fn serve(
    jobs: &Receiver<Job>,
    mut settings: SettingsFile,
    mut history: Option<HistoryFiles>,
    reporter: &Reporter,
) {
    let mut fault = reporter.fault_of(Part::Storage);
    let mut unwritten_points = 0;
    for job in jobs {
        match (job, &mut history) {
            (Job::Save(edits), _) => {
                reporter.tell(Event::Saved(settings.save(&edits).map_err(|error| format!("{error:#}"))))
            }
            (Job::Keep(record), Some(history)) => {
                history.add(record);
                unwritten_points += 1;
                if Series::of(&record) == Series::Alarms || unwritten_points >= POINTS_PER_WRITE {
                    unwritten_points = 0;
                    fault.note(&history.write());
                }
            }
            (Job::Keep(_), None) => {}
        }
    }
    if let Some(history) = &mut history {
        fault.note(&history.write());
    }
}

/// Keeps the content of a damaged file beside it, as `NAME.damaged-N`.
fn keep_damaged(path: &Path, content: &[u8]) -> io::Result<PathBuf> {
    let named = |number| path.with_added_extension(format!("damaged-{number}"));
    let is_free = |copy: &PathBuf| std::fs::read(copy).map_or(true, |kept| kept == content);
    let copy = (1..DAMAGED_COPIES).map(named).find(is_free).unwrap_or_else(|| named(DAMAGED_COPIES));
    hal::disk::replace(&copy, content).map(|()| copy)
}
