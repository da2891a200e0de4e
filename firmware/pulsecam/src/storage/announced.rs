//! The name under which Home Assistant last heard of the box, so that a rename can withdraw it.

use std::fs;
use std::path::{Path, PathBuf};
use std::thread;

use monitor::settings::Settings;
use serde::{Deserialize, Serialize};

const FILE_NAME: &str = "announced.json";
const VERSION: u32 = 1;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Announcement {
    version: u32,
    pub name: String,
    pub discovery_prefix: String,
}

pub struct Announced {
    path: Option<PathBuf>,
    last: Option<Announcement>,
}

impl Announced {
    /// The worst that a missing or damaged file costs is an old device in Home Assistant.
    pub fn open(state: Option<&Path>) -> Self {
        let path = state.map(|state| state.join(FILE_NAME));
        let read = |path: &PathBuf| serde_json::from_slice::<Announcement>(&fs::read(path).ok()?).ok();
        Self { last: path.as_ref().and_then(read).filter(|last| last.version == VERSION), path }
    }

    /// Notes the present name, and gives the last one if that was another.
    pub fn replace(&mut self, settings: &Settings) -> Option<Announcement> {
        let (name, discovery_prefix) =
            (settings.unit.name.0.clone(), settings.mqtt.discovery_prefix.0.clone());
        let present = Announcement { version: VERSION, name, discovery_prefix };
        if self.last.as_ref() == Some(&present) {
            return None;
        }
        if let (Some(path), Ok(json)) = (self.path.clone(), serde_json::to_vec(&present)) {
            // A disk that hangs must not hold up the alarms. Its failure shows in the history's writes.
            let _ = thread::Builder::new().spawn(move || hal::disk::replace(&path, &json));
        }
        self.last.replace(present)
    }
}
