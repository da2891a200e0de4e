//! The ward's list of boxes, kept across its restarts.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use ward::Roster;

use super::damaged;
use crate::event_log::Logged;

const FILE_NAME: &str = "ward.json";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Stored {
    version: u32,
    roster: Roster,
}

#[derive(Deserialize)]
struct Versioned {
    version: u32,
}

pub struct RosterFile {
    path: PathBuf,
    saved: Roster,
    is_failing: bool,
}

impl RosterFile {
    /// A damaged file is set aside, since a ward that does not start sounds no alarm.
    pub fn open(folder: &Path) -> Result<Self> {
        let path = folder.join(FILE_NAME);
        let name = path.display();
        fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
        let saved = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Roster::default(),
            bytes => {
                let bytes = bytes.with_context(|| format!("cannot read {name}"))?;
                let version =
                    serde_json::from_slice::<Versioned>(&bytes).map_or(VERSION, |stored| stored.version);
                ensure!(version <= VERSION, "{name} is from a later pulsecam; upgrade, or move it away");
                match serde_json::from_slice::<Stored>(&bytes) {
                    Ok(stored) => stored.roster,
                    Err(_) => {
                        let copy =
                            damaged::keep(&path, &bytes).with_context(|| format!("{name} is damaged"))?;
                        Logged::RosterNotKept(&format!(
                            "{name} is damaged, and is kept as {}",
                            copy.display()
                        ))
                        .log();
                        Roster::default()
                    }
                }
            }
        };
        Ok(Self { path, saved, is_failing: false })
    }

    pub fn roster(&self) -> Roster {
        self.saved.clone()
    }

    /// Writes it if it has changed.
    pub fn keep(&mut self, roster: Roster) {
        if roster == self.saved {
            return;
        }
        let json = serde_json::to_vec_pretty(&Stored { version: VERSION, roster: roster.clone() })
            .unwrap_or_default();
        match hal::disk::replace(&self.path, &json) {
            Ok(()) => (self.saved, self.is_failing) = (roster, false),
            Err(error) if !std::mem::replace(&mut self.is_failing, true) => {
                Logged::RosterNotKept(&format!("cannot write {}: {error}", self.path.display())).log()
            }
            Err(_) => {}
        }
    }
}
