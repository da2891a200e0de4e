//! Recordings that have no clock, are no single file, or change their shape.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::methods::colour_trace;
use crate::rig::Process;
use crate::support::{fails, is_near, pulsecam, readings, simulate, succeeds, text};

const LOSSLESS: &str = "-c:v libx264 -preset ultrafast -qp 0";
const SITTER: &str = "--seconds 12.2 --fps 20 --bpm 96";

fn convert(folder: &Path, flags: &str) {
    succeeds(Command::new("ffmpeg").current_dir(folder).args(["-i", "a face.mkv"]).args(flags.split(' ')));
}

fn analyze(folder: &Path, words: &str) -> Command {
    let mut command = pulsecam();
    command.current_dir(folder).arg("analyze").args(words.split(' '));
    command
}

fn assert_ends_right(command: &mut Command) {
    let last = readings(command).pop().unwrap();
    assert!(is_near(&last, 96.0) && last["t"] == 12.0, "{command:?}: {last}");
}

#[test]
fn a_raw_recording_is_refused_until_a_rate_or_a_list_of_times_is_given() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    simulate(folder, SITTER);
    convert(folder, &format!("-q:v 1 -qmin 1 pi.mjpeg {LOSSLESS} pi.h264"));
    fs::copy(folder.join("pi.mjpeg"), folder.join("renamed.mp4")).unwrap();
    for name in ["pi.mjpeg", "pi.h264", "renamed.mp4"] {
        assert!(fails(&mut analyze(folder, name)).contains("--fps"), "{name}");
    }
    assert_ends_right(&mut analyze(folder, "pi.mjpeg --fps 20"));
    let run = || {
        let mut command = pulsecam();
        command.current_dir(folder).args(["run", "--camera", "pi.h264"]);
        command
    };
    assert!(fails(&mut run()).contains("--fps"));
    Process::start(run().args(["--fps", "20"])).reads(96.0);

    // A third of the frames are missing after the fifth second.
    convert(folder, &format!("-vf select=lt(t\\,5)+mod(n\\,3) -fps_mode passthrough {LOSSLESS} uneven.h264"));
    let kept = (0..=244).filter(|frame| *frame < 100 || frame % 3 != 0);
    let list =
        kept.fold("# timecode format v2\n".to_owned(), |text, frame| format!("{text}{}.000\n", 50 * frame));
    fs::write(folder.join("uneven.pts"), &list).unwrap();
    assert_ends_right(&mut analyze(folder, "uneven.h264"));
    fs::write(folder.join("uneven.pts"), &list[..list.len() / 2]).unwrap();
    assert!(text(&succeeds(&mut analyze(folder, "uneven.h264")).stderr).contains("whose time was missing"));
    fs::write(folder.join("uneven.pts"), list + "1,2\n").unwrap();
    assert!(fails(&mut analyze(folder, "uneven.h264")).contains("uneven.pts: line"));
}

#[test]
fn a_wrong_header_is_overridden_and_numbered_pictures_are_read_in_order() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    simulate(folder, SITTER);
    convert(folder, &format!("-vf setpts=N/30/TB -r 30 {LOSSLESS} wrong.mp4"));
    assert_ends_right(&mut analyze(folder, "wrong.mp4 --fps 20"));
    fs::create_dir(folder.join("shots")).unwrap();
    convert(folder, "-compression_level 0 shots/it's:%d.png");
    fs::rename(folder.join("shots"), folder.join("100%d")).unwrap();
    assert!(fails(&mut analyze(folder, "100%d")).contains("--fps"));
    assert_ends_right(&mut analyze(folder, "100%d --fps 20"));
    fs::write(
        folder.join("100%d/timestamps.txt"),
        String::from_iter((0..=244).map(|n| format!("{}\n", 50 * n))),
    )
    .unwrap();
    assert_ends_right(&mut analyze(folder, "100%d"));
    assert!(fails(&mut analyze(folder, ". --fps 20")).contains("no numbered pictures"));
}

#[test]
fn standard_input_takes_a_trace_or_a_video_even_one_whose_index_comes_last() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    simulate(folder, SITTER);
    convert(folder, &format!("{LOSSLESS} last.mp4 plain.y4m {LOSSLESS} pi.h264"));
    colour_trace(folder, "trace", 96.0, 12);
    for (name, words) in [
        ("a face.mkv", "-"),
        ("last.mp4", "-"),
        ("plain.y4m", "-"),
        ("pi.h264", "- --fps 20"),
        ("trace.csv", "-"),
    ] {
        let mut cat = Command::new("cat").arg(folder.join(name)).stdout(Stdio::piped()).spawn().unwrap();
        assert_ends_right(analyze(folder, words).stdin(cat.stdout.take().unwrap()));
        cat.wait().unwrap();
    }
    assert!(fails(analyze(folder, "-").stdin(Stdio::null())).contains("standard input: it is empty"));
    assert!(
        fails(analyze(folder, "-").stdin(fs::File::open(folder.join("pi.h264")).unwrap())).contains("--fps")
    );
}

#[test]
fn a_phone_that_is_turned_midway_is_measured_on_and_a_mere_change_of_size_loses_no_second() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    simulate(folder, "--seconds 28.2 --fps 20 --bpm 96");
    let joined = |filter: &str, flags: &str| -> Vec<Value> {
        convert(folder, &format!("-y -t 12 {LOSSLESS} 1.h264 -ss 12 -vf {filter} {LOSSLESS} 2.h264"));
        fs::write(
            folder.join("both.h264"),
            ["1.h264", "2.h264"].map(|name| fs::read(folder.join(name)).unwrap()).concat(),
        )
        .unwrap();
        readings(&mut analyze(folder, &format!("both.h264 --fps 20{flags}")))
    };
    for (filter, flags) in [("transpose=1", ""), ("transpose=2", " --alarms"), ("crop=136:240", " --alarms")]
    {
        let all = joined(filter, flags);
        assert!(all.last().is_some_and(|last| is_near(last, 96.0)), "{filter}{flags}: {all:?}");
    }
    succeeds(pulsecam().current_dir(folder).args("magnify both.h264 seen.mp4 --fps 20".split(' ')));
    let all = joined("scale=480:360", "");
    assert!(all[9..].iter().all(|reading| reading["subject"] == 1 && is_near(reading, 96.0)), "{all:?}");
}

#[test]
fn dates_and_unix_times_are_shown_from_the_start_and_json_keeps_a_unix_time() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let plain = fs::read_to_string(colour_trace(folder, "plain", 96.0, 12)).unwrap();
    let retime = |name: &str, spell: &dyn Fn(f64) -> String| {
        let rows = plain.lines().skip(1).map(|row| row.split_once(',').unwrap());
        let rows = rows.map(|(t, rest)| format!("{},{rest}\n", spell(t.parse().unwrap())));
        fs::write(folder.join(name), format!("timer,r,g,b\n{}", String::from_iter(rows))).unwrap();
    };
    retime("unix.csv", &|t| (1.7e9 + t).to_string());
    retime("dated.csv", &|t| format!("2024-03-01 10:15:{:09.6}", 30.0 + t));
    assert_ends_right(&mut analyze(folder, "dated.csv"));
    assert_eq!(readings(&mut analyze(folder, "unix.csv --end 5")).pop().unwrap()["t"], 1.7e9 + 5.0);
    let table = text(&succeeds(&mut analyze(folder, "unix.csv --report r.html")).stdout);
    assert!(table.contains("Subject 1, 0:01 to 0:12: mean 9"), "{table}");
    assert!(!fs::read_to_string(folder.join("r.html")).unwrap().contains("17000000"));

    // Its reference is on the same clock, and begins earlier.
    let rates =
        (0..45).map(|second| format!("1.3.2024 10:15:{second},{}\n", if second < 30 { 60 } else { 96 }));
    fs::write(folder.join("dated.rate.csv"), format!("time,bpm\n{}", String::from_iter(rates))).unwrap();
    let results = readings(pulsecam().current_dir(folder).args(["eval", "."])).remove(0);
    let dated = &results["methods"][0]["recordings"][0];
    assert!(dated["recording"] == "dated.csv" && dated["mae_bpm"].as_f64().unwrap() < 1.5, "{results}");
}
