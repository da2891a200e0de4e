//! A fixed number of frame buffers that circulate between capture and the pipeline.

use std::ops::Deref;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Lends out a fixed number of buffers. Each keeps its memory between loans, so a steady stream allocates nothing.
#[derive(Clone)]
pub struct FramePool {
    free: Arc<Mutex<Vec<Vec<u8>>>>,
}

impl FramePool {
    /// A pool of `buffers` buffers, which take memory only once they are first used.
    pub fn new(buffers: usize) -> Self {
        Self { free: Arc::new(Mutex::new(vec![Vec::new(); buffers])) }
    }

    /// A buffer holding a copy of `bytes`, or `None` at once if all are out: capture never waits.
    pub fn copy_of(&self, bytes: &[u8]) -> Option<PooledBuffer> {
        let mut buffer = self.free().pop()?;
        buffer.clear();
        buffer.reserve_exact(bytes.len());
        buffer.extend_from_slice(bytes);
        Some(PooledBuffer { buffer, pool: self.clone() })
    }

    fn free(&self) -> MutexGuard<'_, Vec<Vec<u8>>> {
        // A list of spare buffers is valid whatever another thread was doing when it panicked.
        self.free.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A buffer on loan, which goes back to its pool when dropped.
pub struct PooledBuffer {
    buffer: Vec<u8>,
    pool: FramePool,
}

impl Deref for PooledBuffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.buffer
    }
}

impl Drop for PooledBuffer {
    fn drop(&mut self) {
        self.pool.free().push(std::mem::take(&mut self.buffer));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_exhausted_pool_refuses_until_a_buffer_returns_and_then_reuses_its_memory() {
        let pool = FramePool::new(2);
        let first = pool.copy_of(&[1; 64]).unwrap();
        let _second = pool.copy_of(&[2; 64]).unwrap();
        assert!(pool.copy_of(&[3; 64]).is_none());
        let address = first.as_ptr();
        drop(first);
        let third = pool.copy_of(&[3; 48]).unwrap();
        assert_eq!((third.as_ptr(), &third[..]), (address, &[3; 48][..]));
    }
}
