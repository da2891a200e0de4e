//! `--list-cameras` takes hold of every sensor for a moment, and a sensor that starts just then fails. So listing and
//! starting take turns, by a lock on the program's own file, which every thread, process and user can reach.

use std::env;
use std::fs::{File, TryLockError};
use std::thread;
use std::time::{Duration, Instant};

use crate::camera::START_UP;

const PAUSE: Duration = Duration::from_millis(10);

/// It ends when this is dropped.
pub struct Turn {
    _program: Option<File>,
}

impl Turn {
    pub fn to_list(program: &str) -> Self {
        Self::take(program, File::try_lock)
    }

    /// Any number of sensors may start together.
    pub fn to_start(program: &str) -> Self {
        Self::take(program, File::try_lock_shared)
    }

    /// Without a turn it goes ahead all the same: a process that hangs must not keep every camera shut.
    fn take(program: &str, try_lock: fn(&File) -> Result<(), TryLockError>) -> Self {
        let folders = env::var_os("PATH").unwrap_or_default();
        let file = env::split_paths(&folders).find_map(|folder| File::open(folder.join(program)).ok());
        let deadline = Instant::now() + START_UP;
        while matches!(file.as_ref().map(try_lock), Some(Err(TryLockError::WouldBlock)))
            && Instant::now() < deadline
        {
            thread::sleep(PAUSE);
        }
        Self { _program: file }
    }
}
