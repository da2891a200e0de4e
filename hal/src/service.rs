//! What systemd is told. Outside a `Type=notify` unit, all of it does nothing.

use std::time::Duration;

use sd_notify::NotifyState;

fn tell(state: NotifyState<'_>) {
    // If systemd cannot be reached, its own time-outs deal with us.
    let _ = sd_notify::notify(&[state]);
}

/// Whether systemd started this process, and will restart it.
pub fn is_supervised() -> bool {
    std::env::var_os("NOTIFY_SOCKET").is_some()
}

/// Whether standard error goes to systemd's journal, which takes a line's level from its start.
pub fn is_logging_to_journal() -> bool {
    let own =
        rustix::fs::fstat(std::io::stderr()).map(|stream| format!("{}:{}", stream.st_dev, stream.st_ino));
    own.is_ok_and(|own| std::env::var("JOURNAL_STREAM") == Ok(own))
}

/// Start-up is over.
pub fn ready() {
    tell(NotifyState::Ready);
}

/// A clean stop has begun.
pub fn stopping() {
    tell(NotifyState::Stopping);
}

/// How long systemd waits for [`feed_watchdog`] before it restarts the service, if it does.
pub fn watchdog_timeout() -> Option<Duration> {
    sd_notify::watchdog_enabled()
}

/// Says that all is well.
pub fn feed_watchdog() {
    tell(NotifyState::Watchdog);
}
