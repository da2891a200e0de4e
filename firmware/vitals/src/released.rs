//! Released names that have since changed. Each is still exported at its released path.

/// Exported from the crate's root.
#[deprecated(note = "use `published::learned`")]
pub mod learned {
    pub use crate::published::learned::*;
}
