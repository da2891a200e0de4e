//! Disks, files and panels that fail under the real binary.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use rustix::process::Signal;

use crate::console::start;
use crate::rig::{Process, Terminal, demo};
use crate::service::supervise;
use crate::support::{fails, pulsecam, succeeds, text};

fn exported_alarms(folder: &Path) -> String {
    text(&succeeds(pulsecam().args(["export", "alarms", "--state"]).arg(folder)).stdout)
}

/// What the alarm history on disk says happened.
fn stored_events(folder: &Path) -> String {
    let exported = exported_alarms(folder);
    Vec::from_iter(exported.lines().skip(1).map(|row| row.split(',').nth(1).unwrap())).join(" ")
}

#[test]
fn corrupt_settings_are_kept_raise_an_alarm_and_give_way_to_the_last_good_ones() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("settings.toml");
    fs::write(&file, "[alarms]\nhigh_bpm = 101\n").unwrap();
    start(folder.path(), "").0.stop();
    for rubbish in [&b"\0\0\xff\xfe[alarms\n"[..], b""] {
        fs::write(&file, rubbish).unwrap();
        let (unit, mut console) = start(folder.path(), "--speed 10");
        assert!(console.status_with("alarm: bad_settings, medium").contains("limits: 50 to 101"));
        unit.reads(72.0);
        assert_eq!(fs::read(&file).unwrap(), rubbish);
        console.order("save");
        console.status_with("alarm: none");
        assert!(fs::read_to_string(&file).unwrap().contains("high_bpm = 101"));
    }
    assert_eq!(fs::read(folder.path().join("settings.toml.damaged-1")).unwrap(), b"\0\0\xff\xfe[alarms\n");
}

#[test]
fn a_newborns_limits_and_a_latched_alarm_do_not_vanish_quietly_with_their_files() {
    let folder = tempfile::tempdir().unwrap();
    let [settings, log] = ["settings.toml", "alarms.log"].map(|name| folder.path().join(name));
    fs::write(&settings, "version = 1\nprofile = \"neonate\"\n").unwrap();
    let (mut unit, mut console) = start(folder.path(), "--speed 10 --bpm 60");
    console.status_with("alarm: hr_low, high");
    unit.stop();
    fs::write(&settings, "version = 1\n").and(fs::write(&log, "")).unwrap();
    let report =
        pulsecam().args(["doctor", "--camera", "absent.mp4", "--state"]).arg(folder.path()).output().unwrap();
    assert!(text(&report.stdout).starts_with("FAIL  settings") && text(&report.stdout).contains("cut short"));
    let (_unit, mut console) = start(folder.path(), "--speed 10");
    let status = console.status_with("alarm: bad_settings");
    assert!(status.contains("alarm: bad_history") && status.contains("limits: 100 to 200"), "{status}");
}

#[test]
fn under_systemd_a_mistyped_setting_is_an_alarm_and_no_refusal_to_start() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("settings.toml"), "[alarms]\nhigh_bpm = 1200\n").unwrap();
    let (unit, _socket, _folder) = supervise(demo("--state").arg(folder.path()));
    unit.logs("line 2: alarms.high_bpm must be a number from 20 to 320");
    unit.logs("alarm bad_settings raised");
}

#[test]
fn corrupt_history_is_kept_and_raises_an_alarm_until_it_is_acknowledged() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("alarms.log"), "pulsecam history 99\nfrom the future\n").unwrap();
    let (unit, mut console) = start(folder.path(), "--speed 10");
    console.status_with("alarm: bad_history, low");
    unit.reads(72.0);
    assert!(console.order("alarm ack").starts_with("alarm: none"));
    assert!(
        fs::read_to_string(folder.path().join("alarms.log.damaged-1"))
            .unwrap()
            .ends_with("from the future\n")
    );
    assert!(fails(demo("--state").arg(folder.path())).contains("another pulsecam is using"));
}

#[test]
fn a_full_disk_is_shown_loses_nothing_and_is_caught_up_with() {
    let folder = tempfile::tempdir().unwrap();
    let (file, mut console) = (folder.path().join("settings.toml"), Terminal::open(folder.path()));
    fs::write(&file, "# mine\n").unwrap();
    // With a file size limit of zero, every write fails as on a full disk.
    let mut inner = demo("--speed 20 --state");
    inner.arg(folder.path()).arg("--console").arg(&console.path);
    let unit = Process::start(
        Command::new("prlimit").arg("--fsize=0:").arg(inner.get_program()).args(inner.get_args()),
    );
    console.greet();
    assert!(console.status_with("alarm: device_fault").contains("fault: storage: cannot write the history"));
    unit.reads(72.0);
    console.order("set alarms.high_bpm 130");
    assert!(console.ask("save").starts_with("error: in use until a restart, but not saved"));
    assert_eq!(fs::read_to_string(&file).unwrap(), "# mine\n");

    succeeds(Command::new("prlimit").arg("--fsize=unlimited:").arg(format!("--pid={}", unit.id())));
    console.status_with("alarm: none");
    console.order("save");
    assert!(exported_alarms(folder.path()).contains("raised,device_fault"));
    assert!(stored_events(folder.path()).starts_with("started raised limit_changed limit_changed cleared"));
}

#[test]
fn a_disk_that_turns_read_only_is_shown_loses_nothing_and_is_caught_up_with() {
    let (folder, elsewhere) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let (file, mut console) = (folder.path().join("settings.toml"), Terminal::open(elsewhere.path()));
    fs::write(&file, "[alarms]\nhigh_bpm = 101\n").unwrap();
    let mut inner = demo("--speed 20 --state");
    inner.arg(folder.path()).arg("--console").arg(&console.path);
    let start_bound = || {
        // Root ignores a file's mode until it gives that right up.
        let rights = if rustix::process::geteuid().is_root() {
            "--bounding-set=-dac_override"
        } else {
            "--no-new-privs"
        };
        Process::start(Command::new("setpriv").arg(rights).arg(inner.get_program()).args(inner.get_args()))
    };
    let chmod = |change: &str| succeeds(Command::new("chmod").args(["-R", change]).arg(folder.path()));
    let mut unit = start_bound();
    console.greet();
    unit.reads(72.0);
    unit.stop();
    chmod("a-w");

    console = Terminal::open(elsewhere.path());
    let unit = start_bound();
    console.greet();
    let status = console.status_with("alarm: device_fault");
    assert!(status.contains("Permission denied") && status.contains("limits: 50 to 101"), "{status}");
    unit.reads(72.0);
    console.order("set alarms.high_bpm 130");
    assert!(console.ask("save").starts_with("error: in use until a restart, but not saved"));
    assert_eq!(stored_events(folder.path()), "started stopped");
    let status =
        text(&succeeds(pulsecam().args(["console", "--state"]).arg(folder.path()).arg("status")).stdout);
    assert!(status.contains("fault: storage") && !folder.path().join("console.sock").exists(), "{status}");

    chmod("u+w");
    console.status_with("alarm: none");
    console.order("save");
    assert!(fs::read_to_string(&file).unwrap().contains("high_bpm = 130"));
    assert_eq!(
        stored_events(folder.path()),
        "started stopped started raised limit_changed limit_changed cleared"
    );
}

#[test]
fn a_disk_that_hangs_is_shown_and_holds_up_neither_the_measuring_nor_the_console() {
    let folder = tempfile::tempdir().unwrap();
    let (unit, mut console) = start(folder.path(), "");
    // Opening a named pipe waits for its other end.
    let (pipe, log) = (folder.path().join("pipe"), folder.path().join("alarms.log"));
    succeeds(Command::new("mkfifo").arg(&pipe));
    console.order("save");
    fs::hard_link(&pipe, folder.path().join("link"))
        .and_then(|()| fs::rename(folder.path().join("link"), &log))
        .unwrap();
    console.order("alarm pause");
    assert!(console.ask("save").ends_with("not saved: the disk does not answer\n"));
    assert!(console.status_with("alarm: device_fault").contains("fault: storage: the disk does not answer"));
    unit.reads(72.0);

    fs::remove_file(&log).unwrap();
    drop(fs::OpenOptions::new().write(true).open(&pipe).unwrap());
    assert!(console.status_with("alarm: bad_history").contains("alarms.log has shrunk"));
    console.order("alarm ack");
    console.status_with("alarm: none");
    console.order("save");
    assert!(stored_events(folder.path()).starts_with("paused raised"));
}

#[test]
fn a_state_folder_that_cannot_be_written_and_a_missing_panel_are_shown_and_measuring_goes_on() {
    let folder = tempfile::tempdir().unwrap();
    let mut console = Terminal::open(folder.path());
    // Not even root can make a folder inside a file.
    fs::write(folder.path().join("file"), "").unwrap();
    let mut command =
        demo("--speed 10 --display st7789 --set display.spi_bus=6 --set display.spi_cs=2 --state");
    let unit =
        Process::start(command.arg(folder.path().join("file/state")).arg("--console").arg(&console.path));
    console.greet();
    unit.reads(72.0);
    for fault in ["fault: storage", "fault: display: cannot open /dev/spidev6.2", "alarm: device_fault"] {
        console.status_with(fault);
    }
    console.order(&format!("set display.output png:{}", folder.path().join("screen.png").display()));
    unit.logs("display works again");
}

#[test]
fn a_hundred_kills_in_mid_save_lose_nothing_that_was_saved() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("settings.toml");
    fs::write(&file, "# mine\n[calibration]\noffset_bpm = 2.5\n[alarms]\nno_signal_s = 100\n").unwrap();
    let (mut least, mut torn_saves) = (100, 0);
    for round in 0..100 {
        let (mut unit, mut console) = start(folder.path(), "");
        let found: u64 =
            console.order("get alarms.no_signal_s").trim().rsplit(' ').next().unwrap().parse().unwrap();
        assert!(found == least || found == least + 1, "round {round}: {found} after {least}");
        assert!(!console.order("status").contains("fault"), "round {round}");
        least = 100 + round;
        console.order(&format!("set alarms.no_signal_s {least}"));
        console.order("save");
        console.send(format!(
            "set alarms.no_signal_s {}\r{}",
            least + 1,
            "save\ralarm pause\ralarm resume\r".repeat(30)
        ));
        // A save is under way for as long as its draft exists.
        let (draft, asked) = (folder.path().join("settings.toml.new"), Instant::now());
        std::thread::sleep(Duration::from_micros(173 * round));
        while !draft.exists() && asked.elapsed() < Duration::from_secs(1) {
            std::thread::yield_now();
        }
        unit.signal(Signal::KILL);
        unit.wait();
        torn_saves += u32::from(draft.exists());
    }
    assert!(torn_saves >= 10, "only {torn_saves} kills met a save");
    assert!(fs::read_to_string(&file).unwrap().contains("# mine\n[calibration]\noffset_bpm = 2.5\n"));
}
