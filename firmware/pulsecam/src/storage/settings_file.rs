//! The settings file on disk, and what becomes of a damaged one.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use encoding_rs_io::DecodeReaderBytes;
use monitor::settings::{self, Edits, Overrides};

use super::damaged;
use crate::event_log::Logged;

/// The commented file is about 7 kB.
const MAX_BYTES: u64 = 1 << 20;
/// In the state folder: the last settings that loaded.
const SPARE_NAME: &str = "last-good-settings.toml";

/// The file's text, from UTF-8 or from UTF-16 with a byte-order mark.
fn text_of(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    DecodeReaderBytes::new(File::open(path)?).take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() as u64 <= MAX_BYTES, "it is larger than {MAX_BYTES} bytes");
    // An editor's Latin-1 is harmless in a comment, but would change a name or a password.
    let text = String::from_utf8_lossy(&bytes);
    let is_garbled = |line: &str| line.split('#').next().is_some_and(|code| code.contains('\u{fffd}'));
    match text.lines().position(is_garbled) {
        Some(index) => Err(anyhow!("line {} is not UTF-8", index + 1)),
        None if !text.contains('\n') => Ok(text.trim_start_matches('\u{feff}').replace('\r', "\n")),
        None => Ok(text.trim_start_matches('\u{feff}').to_owned()),
    }
}

pub fn read(path: &Path) -> Result<Overrides> {
    let read = || -> Result<_> {
        let overrides = settings::read(&text_of(path)?)?;
        Ok(overrides.resolve().map(|_| overrides)?)
    };
    read().with_context(|| path.display().to_string())
}

/// The intact lines of a damaged file, laid over the spare copy.
pub fn salvaged(path: &Path, spare: Option<&Path>) -> Overrides {
    let mut bytes = Vec::new();
    // Whatever could be read before a failure still counts.
    let _ = File::open(path)
        .and_then(|file| DecodeReaderBytes::new(file).take(MAX_BYTES).read_to_end(&mut bytes));
    settings::salvage(
        &String::from_utf8_lossy(&bytes),
        spare.and_then(|spare| read(spare).ok()).unwrap_or_default(),
    )
}

/// The file of a running box.
pub struct SettingsFile {
    path: Option<PathBuf>,
    spare: Option<PathBuf>,
    overrides: Overrides,
    /// What is wrong with the file, which stays untouched until the next save.
    pub damage: Option<String>,
}

impl SettingsFile {
    /// A corrupt file gives what can be saved of it, since a monitor that does not start sounds no alarm. So does
    /// a mistyped one under systemd; started by hand, someone is there to read the error.
    pub fn open(path: Option<PathBuf>, state: Option<&Path>, is_expected: bool) -> Result<Self> {
        let spare = state.map(|state| state.join(SPARE_NAME));
        let mut file = Self { path, spare, overrides: Overrides::default(), damage: None };
        let Some(path) = &file.path else { return Ok(file) };
        if path.try_exists().is_ok_and(|exists| !exists) {
            if is_expected {
                Logged::NoSettingsFile(&path.to_string_lossy()).log();
            }
            return Ok(file);
        }
        let is_emptied = path.metadata().is_ok_and(|metadata| metadata.len() == 0)
            && file
                .spare
                .as_ref()
                .is_some_and(|spare| read(spare).is_ok_and(|kept| kept != Overrides::default()));
        match if is_emptied { Err(anyhow!("{} is empty", path.display())) } else { read(path) } {
            Ok(overrides) => file.overrides = overrides,
            Err(error) => {
                let is_mistyped =
                    !is_emptied && text_of(path).is_ok_and(|text| settings::is_well_formed(&text));
                if is_mistyped && !hal::service::is_supervised() {
                    return Err(error);
                }
                (file.overrides, file.damage) =
                    (salvaged(path, file.spare.as_deref()), Some(format!("{error:#}")));
            }
        }
        Ok(file)
    }

    pub fn overrides(&self) -> Overrides {
        self.overrides.clone()
    }

    /// Brings the spare copy up to date. A failing disk shows in the history's writes, so it is ignored here.
    pub fn keep_spare(&self) {
        if let (Some(spare), None, Ok(text)) =
            (&self.spare, &self.damage, settings::edit("", &self.overrides.as_edits()))
            && !fs::read_to_string(spare).is_ok_and(|kept| kept == text)
        {
            let _ = hal::disk::replace(spare, text.as_bytes());
        }
    }

    /// Makes the edits in the file as it is now, and gives its name. A damaged file is set aside first.
    pub fn save(&mut self, edits: &Edits) -> Result<String> {
        let path = self
            .path
            .as_ref()
            .context("there is no settings file; start with --config FILE or --state DIR")?;
        let name = path.display().to_string();
        let is_mended = || path.metadata().is_ok_and(|metadata| metadata.len() > 0) && read(path).is_ok();
        let is_damaged = self.damage.is_some() && path.exists() && !is_mended();
        let before = if path.exists() && !is_damaged {
            text_of(path).context(name.clone())?
        } else {
            settings::edit("", &self.overrides.as_edits())?
        };
        ensure!(
            self.damage.is_none() || is_damaged || !path.exists(),
            "{name} has been mended; restart to use it"
        );
        let text = settings::edit(&before, edits).context(name.clone())?;
        let write = || -> io::Result<()> {
            if is_damaged {
                damaged::keep(path, &fs::read(path)?)?;
            }
            path.parent().map(fs::create_dir_all).transpose()?;
            hal::disk::replace(path, text.as_bytes())
        };
        write().with_context(|| format!("cannot write {name}"))?;
        (self.overrides, self.damage) = (settings::read(&text)?, None);
        self.keep_spare();
        Ok(name)
    }
}
