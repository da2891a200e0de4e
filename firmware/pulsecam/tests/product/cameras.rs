//! `run` on video files in real time.

use std::fs;
use std::process::Command;

use rustix::process::Signal;
use serde_json::Value;

use crate::rig::{Broker, Process};
use crate::service::supervise;
use crate::support::{fails, json_lines, pulsecam, simulate, succeeds};

/// After the child is signalled the box says `no_camera`, and then sees a face again.
pub fn recovers(unit: &Process, signal: Signal) -> Value {
    unit.signal_child(signal);
    assert!(unit.reading(|reading| reading["state"] == "no_camera")["hr_bpm"].is_null());
    unit.reading(|reading| reading["face"].is_array())
}

#[test]
fn a_file_plays_to_its_end_with_the_rates_that_analyze_gives() {
    let folder = tempfile::tempdir().unwrap();
    let (video, screen) =
        (simulate(folder.path(), "--seconds 14.5 --fps 15"), folder.path().join("screen.png"));
    let mut unit = Process::start(
        pulsecam().args(["run", "--camera"]).arg(&video).arg(format!("--display=png:{}", screen.display())),
    );
    unit.ends_well();
    let (live, filed) =
        (unit.rest(), json_lines(&succeeds(pulsecam().args(["analyze", "--json"]).arg(&video)).stdout));
    let last =
        |readings: &[Value]| ["t", "hr_bpm"].map(|key| readings.last().unwrap()[key].as_f64().unwrap());
    assert!(last(&live)[0] == 14.0 && (last(&live)[1] - last(&filed)[1]).abs() < 1.0, "{live:?}");
    let picture = png::Decoder::new(std::io::Cursor::new(fs::read(screen).unwrap())).read_info().unwrap();
    assert_eq!(picture.info().size(), (320, 240));
    assert!(
        fails(pulsecam().args(["run", "--camera"]).arg(folder.path().join("absent.mp4")))
            .contains("absent.mp4: No such file")
    );
}

#[test]
fn a_decoder_that_hangs_raises_no_camera_and_the_file_goes_on_from_where_it_would_be() {
    let (folder, broker) = (tempfile::tempdir().unwrap(), Broker::open());
    let (video, listener) = (simulate(folder.path(), "--seconds 90 --fps 15"), broker.listen());
    let unit = Process::start(pulsecam().args(["run", "--mqtt", &broker.url("mqtt"), "--camera"]).arg(video));
    unit.reading(|reading| reading["t"].as_f64() >= Some(3.0));
    assert!(recovers(&unit, Signal::STOP)["t"].as_f64() > Some(5.0));
    listener.first(|mail| mail.kinds() == ["no_camera"]);
    listener.first(|mail| mail.topic.ends_with("/alarms") && !mail.kinds().contains(&"no_camera"));
}

#[test]
fn a_camera_that_comes_late_is_read_from_its_first_second() {
    let folder = tempfile::tempdir().unwrap();
    let (video, late) = (simulate(folder.path(), "--seconds 20 --fps 15"), folder.path().join("late.mkv"));
    let (unit, _socket, _folder) =
        supervise(pulsecam().args(["run", "--camera"]).arg(&late).env("WATCHDOG_PID", "1"));
    let waited = unit.reading(|reading| reading["t"].as_f64() >= Some(8.0));
    fs::rename(video, late).unwrap();
    let first = unit.reading(|reading| reading["face"].is_array());
    assert!(waited["state"] == "no_camera" && first["state"] == "acquiring", "{waited} {first}");
}

#[test]
fn when_one_of_two_cameras_ends_the_other_carries_on_and_the_fault_is_shown() {
    let folders = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let (short, long) = (
        simulate(folders[0].path(), "--seconds 10 --fps 15"),
        simulate(folders[1].path(), "--seconds 17 --fps 12 --light 0.7"),
    );
    let mut unit = Process::start(pulsecam().args(["run", "--camera"]).arg(short).arg("--camera").arg(long));
    unit.ends_well();
    let readings = unit.rest();
    assert!(
        readings.iter().all(|reading| reading["state"] != "no_camera")
            && unit.log().contains("alarm device_fault raised")
    );
    let last = readings.last().unwrap();
    assert!(last["camera"] == 1 && (last["hr_bpm"].as_f64().unwrap() - 72.0).abs() < 3.0, "{last}");
}

#[test]
fn timestamps_that_jump_repeat_or_run_backwards_give_no_wrong_number() {
    let folder = tempfile::tempdir().unwrap();
    let (video, broken) =
        (simulate(folder.path(), "--seconds 22 --fps 15"), folder.path().join("broken.mkv"));
    // One frame repeats a time, the clock leaps two hours, and then each part starts from zero again.
    let mut bytes = Vec::new();
    for (span, clock) in [("0:3", "if(eq(N,9),PREV_OUTPTS,PTS)+gte(N,30)*7200/TB"), ("3:22", "PTS-STARTPTS")]
    {
        let filter = format!("trim={span},setpts='{clock}'");
        let flags = [
            "-vf",
            &filter,
            "-fps_mode",
            "passthrough",
            "-c:v",
            "libx264",
            "-preset",
            "ultrafast",
            "-qp",
            "0",
            "-f",
            "matroska",
            "-",
        ];
        bytes.extend(succeeds(Command::new("ffmpeg").arg("-i").arg(&video).args(flags)).stdout);
    }
    fs::write(&broken, bytes).unwrap();
    let mut unit = Process::start(pulsecam().args(["run", "--camera"]).arg(broken));
    unit.reads(72.0);
    unit.ends_well();
    let readings = unit.rest();
    assert!(readings.iter().all(|reading| reading["t"].as_f64() < Some(30.0)
        && reading["hr_bpm"].as_f64().is_none_or(|bpm| (bpm - 72.0).abs() < 4.0)));
}
