//! A file that a command writes its result to.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

pub struct Destination(PathBuf);

impl Destination {
    /// Finds the usual mistakes before the work is done: no such folder, or one of the `inputs` as the output.
    pub fn check(path: &Path, inputs: &[PathBuf]) -> Result<Self> {
        let name = path.display();
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        ensure!(folder.is_dir(), "cannot write {name}: there is no folder {}", folder.display());
        ensure!(!path.is_dir(), "cannot write {name}: it is a folder");
        let identity = |path: &Path| path.metadata().ok().map(|metadata| (metadata.dev(), metadata.ino()));
        ensure!(
            identity(path).is_none_or(|own| inputs.iter().all(|input| identity(input) != Some(own))),
            "{name} is the input; name another file to write"
        );
        Ok(Self(path.to_owned()))
    }

    /// The same for several outputs, of which no two may be one file.
    pub fn check_all<'a>(outputs: impl IntoIterator<Item = &'a PathBuf>, inputs: &[PathBuf]) -> Result<()> {
        let mut taken = Vec::new();
        for path in outputs {
            Self::check(path, inputs)?;
            let whole = path.canonicalize().or_else(|_| std::path::absolute(path))?;
            ensure!(
                !taken.contains(&whole),
                "{} is named for two outputs; give each its own file",
                path.display()
            );
            taken.push(whole);
        }
        Ok(())
    }

    pub fn write(self, content: impl AsRef<[u8]>) -> Result<()> {
        fs::write(&self.0, content).with_context(|| format!("cannot write {}", self.0.display()))
    }
}
