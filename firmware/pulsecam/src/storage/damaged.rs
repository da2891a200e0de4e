//! What becomes of a damaged file.

use std::io;
use std::path::{Path, PathBuf};

/// Damaged copies of one file that are kept.
const DAMAGED_COPIES: usize = 9;

/// Keeps the content of a damaged file beside it, as `NAME.damaged-N`.
pub fn keep(path: &Path, content: &[u8]) -> io::Result<PathBuf> {
    let named = |number| path.with_added_extension(format!("damaged-{number}"));
    let is_free = |copy: &PathBuf| std::fs::read(copy).map_or(true, |kept| kept == content);
    let copy = (1..DAMAGED_COPIES).map(named).find(is_free).unwrap_or_else(|| named(DAMAGED_COPIES));
    hal::disk::replace(&copy, content).map(|()| copy)
}
