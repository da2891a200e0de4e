//! The recent past of a signal.

use heapless::HistoryBuf;

/// Keeps the last `N` values pushed.
#[derive(Clone)]
pub struct Ring<T, const N: usize>(HistoryBuf<T, N>);

impl<T, const N: usize> Default for Ring<T, N> {
    fn default() -> Self {
        Self(HistoryBuf::new())
    }
}

impl<T, const N: usize> Ring<T, N> {
    /// Adds a value, dropping the oldest if the ring is full.
    pub fn push(&mut self, value: T) {
        self.0.write(value);
    }

    /// How many values it holds.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether it holds none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Forgets everything.
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// The newest `count` values, or all if there are fewer, oldest first.
    pub fn last(&self, count: usize) -> impl DoubleEndedIterator<Item = &T> + Clone {
        let (older, newer) = self.0.as_slices();
        let from_older = count.saturating_sub(newer.len());
        older[older.len().saturating_sub(from_older)..]
            .iter()
            .chain(&newer[newer.len().saturating_sub(count)..])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_gives_the_newest_values_in_order_at_every_fill() {
        let mut ring = Ring::<usize, 5>::default();
        for pushed in 0..17usize {
            for count in 0..8 {
                let expected = pushed - count.min(5).min(pushed)..pushed;
                assert!(ring.last(count).copied().eq(expected), "{count} of {pushed}");
            }
            ring.push(pushed);
        }
    }
}
