//! The console on a pty.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::rig::{Process, Terminal, demo};
use crate::support::{fails, pulsecam};

pub fn start(folder: &Path, flags: &str) -> (Process, Terminal) {
    let mut console = Terminal::open(folder);
    let unit = Process::start(demo(flags).arg("--state").arg(folder).arg("--console").arg(&console.path));
    console.greet();
    (unit, console)
}

fn watched(console: &mut Terminal) -> Value {
    serde_json::from_str(&console.order("watch 1")).unwrap()
}

#[test]
fn a_calibration_made_from_the_console_survives_a_restart_with_the_files_comments() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("settings.toml");
    fs::write(&file, "# Ward 3\nname = \"cot\" # by the window\n").unwrap();
    let (mut unit, mut console) = start(folder.path(), "--speed 8 --bpm 80");
    let report = console.order("cal camera");
    assert!(
        ["frame rate: 30.0 fps", "light: ", "clipping: 0.0 %", "flicker: ", "face size: "]
            .iter()
            .all(|part| report.contains(part)),
        "{report}"
    );
    console.status_with("state: measuring");
    console.order("cal ref 86");
    assert_eq!(console.ask("cal fit"), "error: too few pairs: 1, and it takes 3\n");
    console.order("cal ref 86");
    console.order("cal ref 160");
    assert!(console.ask("cal apply").starts_with("error: implausible line"));
    console.order("cal undo");
    console.order("cal ref 86");
    assert!(console.order("cal fit").contains("offset only"));
    console.order("set alarms.high_bpm 130");
    let line = console.order("cal apply").lines().next().unwrap().to_owned();
    unit.stop();

    let saved = fs::read_to_string(&file).unwrap();
    assert!(
        saved.starts_with("# Ward 3\nname = \"cot\" # by the window\nversion = 1\n")
            && !saved.contains("high_bpm"),
        "{saved}"
    );
    let (unit, mut console) = start(folder.path(), "--speed 8 --bpm 80");
    assert!(console.order("cal show").starts_with(&line));
    assert_eq!(unit.reads(86.0)["calibrated"], true);
    console.order("cal clear");
    assert!(
        watched(&mut console)["calibrated"] == false
            && !fs::read_to_string(&file).unwrap().contains("\noffset_bpm")
    );
}

#[test]
fn a_script_may_send_several_lines_at_once_with_any_endings() {
    let folder = tempfile::tempdir().unwrap();
    let (_unit, mut console) = start(folder.path(), "");
    console
        .send("set alarms.high_bpm 1300\x7f\nsave\r\nset alarms.low_bpm 5\rget alarms.hihg_bpm\nwatch\r\n");
    assert_eq!(console.reply(), "set alarms.high_bpm 1300\x08 \x08\nalarms.high_bpm = 130\nok\n");
    assert!(console.reply().ends_with("settings.toml\nok\n"));
    assert!(console.reply().ends_with("error: alarms.low_bpm must be a number from 20 to 320, not \"5\"\n"));
    assert!(console.reply().contains("did you mean alarms.high_bpm?"));
    console.send("q");
    assert!(console.reply().ends_with("\nok\n"));
    assert_eq!(console.order("reset alarms.high_bpm"), "alarms.high_bpm = 120\n");
}

#[test]
fn noise_a_stalled_reader_and_a_pulled_cable_harm_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let (unit, mut console) = start(folder.path(), "--speed 3");
    console.send(Vec::from_iter((0..3000u32).map(|n| (n.wrapping_mul(2_654_435_761) >> 13) as u8)));
    console.send(format!("\r{}", "get\r".repeat(100)));
    unit.reads(72.0);
    unit.reading(|reading| reading["t"] == 25.0 && reading["hr_bpm"].is_number());
    console.send("help trend\r");
    while !console.reply().contains("help trend") {}

    drop(console);
    unit.logs("console: cannot use");
    unit.logs("alarm device_fault raised");
    let mut console = Terminal::open(folder.path());
    console.greet();
    assert!(!console.status_with("alarm: none").contains("unsaved"));
}

#[test]
fn flags_override_the_file_and_a_mistake_in_either_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("settings.toml");
    let as_notepad_saves =
        "\u{feff}version = \"1\"\r\nprofile = \"Child\"\r\n[alarms]\r\ndelay_s = 9\r\npause_s = 60\r\n";
    fs::write(&file, Vec::from_iter(as_notepad_saves.encode_utf16().flat_map(u16::to_le_bytes))).unwrap();
    let (_unit, mut console) = start(folder.path(), "--set alarms.delay_s=4");
    let alarms = console.order("get alarms");
    assert!(
        ["high_bpm = 160", "delay_s = 4", "pause_s = 60"].iter().all(|line| alarms.contains(line)),
        "{alarms}"
    );
    assert!(
        fails(&mut demo("--set camera.fps=500")).contains("camera.fps must be a whole number from 10 to 60")
    );
    fs::write(&file, "\n[alarms]\nhihg_bpm = 9\n").unwrap();
    assert!(
        fails(pulsecam().args(["run", "--camera", "absent.mp4", "--config"]).arg(&file))
            .contains("settings.toml: line 3: there is no setting alarms.hihg_bpm")
    );
}
