//! What any thread may need: a shared value, and a bounded wait for others.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// A value that one thread sets and another looks at. Neither holds it across any I/O.
#[derive(Default)]
pub struct Shared<T>(Arc<Mutex<T>>);

impl<T> Shared<T> {
    pub fn new(value: T) -> Self {
        Self(Arc::new(Mutex::new(value)))
    }

    pub fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

/// Waits for the threads to end, but no longer than `patience`.
pub fn join_within(threads: impl IntoIterator<Item = JoinHandle<()>>, patience: Duration) {
    let deadline = Instant::now() + patience;
    for thread in Vec::from_iter(threads) {
        while !thread.is_finished() && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(5));
        }
    }
}
