//! What systemd sees of the box.

use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixDatagram;
use std::process::Command;
use std::time::Duration;

use tempfile::TempDir;

use crate::rig::{Broker, PATIENCE, Process, demo};
use crate::support::{fails, pulsecam, succeeds, text};

/// Starts a box as systemd would, with a watchdog of 0.4 s.
pub fn supervise(command: &mut Command) -> (Process, UnixDatagram, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let socket = UnixDatagram::bind(folder.path().join("notify")).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    (
        Process::start(
            command.env("NOTIFY_SOCKET", folder.path().join("notify")).env("WATCHDOG_USEC", "400000"),
        ),
        socket,
        folder,
    )
}

fn notes(socket: &UnixDatagram) -> impl Iterator<Item = String> {
    let mut bytes = [0; 256];
    std::iter::from_fn(move || {
        socket.recv(&mut bytes).ok().map(|count| String::from_utf8_lossy(&bytes[..count]).trim().to_owned())
    })
}

#[test]
fn it_reports_ready_feeds_the_watchdog_and_stops_cleanly() {
    let (mut unit, socket, _folder) = supervise(&mut demo(""));
    assert_eq!(Vec::from_iter(notes(&socket).take(3)), ["READY=1", "WATCHDOG=1", "WATCHDOG=1"]);
    unit.signal(rustix::process::Signal::TERM);
    assert!(notes(&socket).any(|note| note == "STOPPING=1"));
    unit.ends_well();
}

#[test]
fn a_pipeline_that_hangs_starves_the_watchdog() {
    let (unit, socket, _folder) = supervise(&mut demo("--drill hang --speed 3"));
    notes(&socket).find(|note| note == "WATCHDOG=1").unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(6))).unwrap();
    assert!(notes(&socket).take(1000).count() < 1000);
    unit.reading(|reading| reading["t"] == 2.0);
}

#[test]
fn a_thread_that_panics_ends_the_box_with_an_error_after_its_history_is_saved() {
    let (folder, broker) = (tempfile::tempdir().unwrap(), Broker::open());
    let listener = broker.listen();
    let mut unit = Process::start(
        demo("--drill panic --state").arg(folder.path()).args(["--mqtt", &broker.url("mqtt")]),
    );
    assert!(
        unit.wait().code() == Some(1) && unit.log().contains("error: the pipeline thread panicked"),
        "{}",
        unit.log()
    );
    listener.until_offline();
    assert!(std::fs::read_to_string(folder.path().join("alarms.log")).unwrap().contains("stopped"));
}

#[test]
fn in_the_journal_each_line_has_its_level_and_elsewhere_none() {
    let log = tempfile::NamedTempFile::new().unwrap();
    let (device, inode) = log.as_file().metadata().map(|file| (file.dev(), file.ino())).unwrap();
    let mut command = demo("--seconds 1 --speed 9");
    command.env("JOURNAL_STREAM", format!("{device}:{inode}"));
    assert!(text(&succeeds(&mut command).stderr).contains("\nwarn: alarms reach nobody"));
    succeeds(command.stderr(log.reopen().unwrap()));
    let lines = std::fs::read_to_string(log.path()).unwrap();
    assert!(
        lines.contains("\n<4>warn: alarms reach nobody") && lines.contains("\n<6>info: stopped"),
        "{lines}"
    );
}

#[test]
fn a_binary_that_bookworm_could_not_run_is_not_packed_unless_trixie_is_asked_for() {
    let folder = tempfile::tempdir().unwrap();
    let binary = folder.path().join("pulsecam");
    let elf = std::fs::read("/bin/true").unwrap();
    std::fs::write(&binary, [&elf[..20], b"\0GLIBC_2.4\0GLIBC_2.39\0"].concat()).unwrap();
    let mut pack = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/packaging/build-deb"));
    assert!(fails(pack.arg(&binary).arg(folder.path())).contains("needs glibc 2.39, and Bookworm has 2.36"));
    assert!(text(&succeeds(pack.env("OLDEST", "trixie")).stdout).contains("building package"));
}

#[test]
fn the_packaged_settings_file_is_what_the_binary_prints() {
    let printed = text(&succeeds(pulsecam().arg("settings")).stdout);
    assert!(
        printed == include_str!("../../packaging/pulsecam.toml"),
        "run `pulsecam settings > firmware/pulsecam/packaging/pulsecam.toml`"
    );
}
