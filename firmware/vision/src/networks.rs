//! The two embedded networks, on one thread.

use std::sync::Arc;

use rten::ThreadPool;

use crate::detector::Detector;
use crate::inference::NetworkError;
use crate::mesh::Landmarker;

/// The face detector and the landmark network. One set serves any number of cameras.
pub struct Networks {
    pub(crate) detector: Detector,
    pub(crate) landmarker: Landmarker,
}

impl Networks {
    /// Unpacks the embedded models.
    pub fn load() -> Result<Self, NetworkError> {
        let thread = Arc::new(ThreadPool::with_num_threads(1));
        Ok(Self { detector: Detector::load(&thread)?, landmarker: Landmarker::load(&thread)? })
    }

    /// How often a network has run. These runs are the only place where following a face allocates.
    pub fn runs(&self) -> u64 {
        self.searches() + self.landmarker.network.runs
    }

    /// How many of those runs were the detector's.
    pub fn searches(&self) -> u64 {
        self.detector.network.runs
    }
}
