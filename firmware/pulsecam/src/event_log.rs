//! The event log. Events go through defmt, are decoded in the process, and reach standard error.

use std::io::Write;
use std::panic;
use std::sync::OnceLock;

use log::{LevelFilter, Log, Metadata, Record};

static DEFMT_WORKS: OnceLock<bool> = OnceLock::new();

/// Logs at `info`, `warn` or `error`. The arguments must suit both defmt and `Display`, because an event is
/// formatted plainly if defmt cannot work, as in a stripped binary.
macro_rules! event {
    ($level:ident, $format:literal $(, $argument:expr)* $(,)?) => {
        if $crate::event_log::defmt_works() {
            defmt::$level!($format $(, $argument)*);
        } else {
            log::$level!($format $(, $argument)*);
        }
    };
}
pub(crate) use event;

pub fn defmt_works() -> bool {
    DEFMT_WORKS.get().is_some_and(|works| *works)
}

/// Call it once, before any thread is started.
pub fn start(level: LevelFilter) {
    if log::set_logger(&StandardError).is_ok() {
        log::set_max_level(level);
    }
    // The decoder reports an unreadable event table only by panicking.
    let usual_hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    DEFMT_WORKS.get_or_init(|| panic::catch_unwind(defmt2log::init_from_current_exe).is_ok());
    panic::set_hook(usual_hook);
}

struct StandardError;

impl Log for StandardError {
    /// Only our own events: a library's log could hold anything, a password included.
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        let target = metadata.target();
        metadata.level() <= log::max_level() && (target == "defmt" || target.starts_with("pulsecam"))
    }

    fn log(&self, record: &Record<'_>) {
        if self.enabled(record.metadata()) {
            // With nowhere to report a failed write, the event is dropped.
            let _ =
                writeln!(std::io::stderr(), "{}: {}", record.level().as_str().to_lowercase(), record.args());
        }
    }

    fn flush(&self) {}
}

pub fn face(event: vision::FaceEvent) {
    match event {
        vision::FaceEvent::Appeared(subject) => event!(info, "subject {} appeared", subject),
        vision::FaceEvent::Left(subject) => event!(info, "subject {} left", subject),
    }
}
