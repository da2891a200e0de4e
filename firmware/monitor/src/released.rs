//! Released names that have since changed. Each is still exported at its released path.

use messages::{SystemStats, VisitResult};

use crate::alarm::Faults;
use crate::event::Event;

/// Exported from [`kiosk`](crate::kiosk).
#[deprecated(note = "use `VisitResult`")]
pub type Verdict = VisitResult;

/// Exported from [`alarm`](crate::alarm).
#[deprecated(note = "use `Faults`")]
pub type Troubles = Faults;

/// Exported from the crate's root.
#[deprecated(note = "use `FrameSummary`")]
pub type Glimpse = pipeline::FrameSummary;

/// Exported from the crate's root.
#[deprecated(note = "use the `messages` crate")]
pub mod message {
    pub use messages::{Body, Message, SystemStats, utc};

    /// Figures from the system.
    #[deprecated(note = "use `messages::SystemStats`")]
    pub type Vitality = SystemStats;
}

impl Event {
    /// Fresh figures from the system.
    #[deprecated(note = "use `Event::SystemStats`")]
    #[allow(non_snake_case)]
    pub fn Vitality(stats: SystemStats) -> Self {
        Self::SystemStats(stats)
    }
}
