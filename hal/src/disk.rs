//! Writing files so that a power cut cannot tear them.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};
use std::path::{Path, PathBuf};

/// Where a file's next content is written before it takes the file's place.
pub(crate) fn draft_path(path: &Path) -> PathBuf {
    path.with_added_extension("new")
}

/// Replaces a file, which afterwards holds all of the old content or all of the new. It keeps its owner and
/// mode, and a symbolic link is followed. A new file is private, as it may hold a password.
pub fn replace(path: &Path, content: &[u8]) -> io::Result<()> {
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let draft = draft_path(&path);
    let write = || {
        // One left by a power cut may have another owner.
        let _ = fs::remove_file(&draft);
        let mut file = OpenOptions::new().write(true).create_new(true).mode(0o600).open(&draft)?;
        if let Ok(old) = path.metadata() {
            // Only root may give a file away; anyone else keeps it.
            let _ = fchown(&file, Some(old.uid()), Some(old.gid()));
            file.set_permissions(old.permissions())?;
        }
        file.write_all(content)?;
        file.sync_all()?;
        fs::rename(&draft, &path)
    };
    write().inspect_err(|_| _ = fs::remove_file(&draft))?;
    sync_folder_of(&path)
}

/// Makes a file's creation or renaming permanent.
pub fn sync_folder_of(path: &Path) -> io::Result<()> {
    File::open(path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new(".")))?
        .sync_all()
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::os::unix::fs::{PermissionsExt, symlink};

    #[test]
    fn replacing_keeps_the_mode_follows_a_link_and_leaves_no_draft() {
        let folder = tempfile::tempdir().unwrap();
        let (file, link) = (folder.path().join("a.toml"), folder.path().join("link"));
        replace(&file, b"one").unwrap();
        assert_eq!(file.metadata().unwrap().mode() & 0o777, 0o600);
        fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
        fs::write(draft_path(&file), "torn").unwrap();
        symlink(&file, &link).unwrap();
        replace(&link, b"two").unwrap();
        assert_eq!(
            (fs::read(&file).unwrap(), file.metadata().unwrap().mode() & 0o777),
            (b"two".to_vec(), 0o640)
        );
        assert!(link.is_symlink() && !draft_path(&file).exists());
    }
}
