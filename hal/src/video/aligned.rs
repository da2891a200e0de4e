//! Bytes that begin on a cache line. Some processors take five times as long to copy a frame into any others.

const LINE_BYTES: usize = 64;

#[derive(Default)]
pub struct AlignedBytes {
    storage: Vec<u8>,
    len: usize,
}

impl AlignedBytes {
    /// Makes room for this many, to be overwritten.
    pub fn resized(&mut self, len: usize) -> &mut [u8] {
        self.storage.resize(len + LINE_BYTES, 0);
        self.len = len;
        let start = self.start();
        &mut self.storage[start..][..len]
    }

    pub fn bytes(&self) -> &[u8] {
        self.storage.get(self.start()..).map_or(&[], |bytes| &bytes[..self.len])
    }

    fn start(&self) -> usize {
        self.storage.as_ptr().addr().wrapping_neg() % LINE_BYTES
    }
}
