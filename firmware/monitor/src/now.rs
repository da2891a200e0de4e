//! The time, as the monitor is told it.

/// The time. Every decision rests on `uptime_s`; the wall clock only labels things, and may jump.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Now {
    /// Seconds since the start.
    pub uptime_s: f64,
    /// Seconds since 1970, as far as the system knows.
    pub unix_s: f64,
}
