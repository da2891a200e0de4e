//! Released names that have since changed. Each is still exported at its released path.

use crate::experiments::{EXPERIMENTS, Experiment};
use crate::train::TrainingWindow;

/// Exported from [`train`](crate::train).
#[deprecated(note = "use `TrainingWindow`")]
pub type Lesson = TrainingWindow;

/// Exported from [`experiments`](crate::experiments): those of the release that had this list.
#[deprecated(note = "use `all()`, which has the later ones too")]
pub static ALL: [Experiment; 13] = *EXPERIMENTS.first_chunk().unwrap();
