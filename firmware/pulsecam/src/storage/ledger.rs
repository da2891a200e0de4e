//! How long each history file is at least. Without that, one that has been cut short looks like one that is young.
//!
//! A length is noted after its file has grown, and withdrawn before the file is to shrink, so a power cut at any moment
//! leaves no false loss.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use serde::{Deserialize, Serialize};

const FILE_NAME: &str = "lengths.json";
const VERSION: u32 = 1;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Lengths {
    version: u32,
    /// By the file's name.
    bytes: BTreeMap<String, u64>,
}

pub struct Ledger {
    path: PathBuf,
    stored: Lengths,
    is_damaged: bool,
}

fn name_of(file: &Path) -> String {
    file.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

impl Ledger {
    /// Also says what is wrong with the ledger itself. A folder from version 0.2 has none.
    pub fn open(folder: &Path) -> (Self, Option<String>) {
        let path = folder.join(FILE_NAME);
        let found = fs::read(&path).ok().map(|json| serde_json::from_slice::<Lengths>(&json));
        let damage = matches!(found, Some(Err(_))).then(|| format!("{} was damaged", path.display()));
        let stored = found.and_then(Result::ok).filter(|stored| stored.version == VERSION);
        (
            Self {
                path,
                is_damaged: damage.is_some(),
                stored: stored.unwrap_or(Lengths { version: VERSION, bytes: BTreeMap::new() }),
            },
            damage,
        )
    }

    /// Says what has been lost of a file that now has this length.
    pub fn loss(&self, file: &Path, length: u64) -> Option<String> {
        let least = self.stored.bytes.get(&name_of(file)).filter(|&&least| length < least)?;
        Some(format!("{} has shrunk from {least} bytes to {length}", file.display()))
    }

    pub fn note<'a>(&mut self, lengths: impl IntoIterator<Item = (&'a PathBuf, u64)>) -> io::Result<()> {
        let mut next = self.stored.clone();
        next.bytes.extend(lengths.into_iter().map(|(file, length)| (name_of(file), length)));
        if next != self.stored || self.is_damaged {
            hal::disk::replace(&self.path, &serde_json::to_vec(&next)?)?;
            (self.stored, self.is_damaged) = (next, false);
        }
        Ok(())
    }
}
