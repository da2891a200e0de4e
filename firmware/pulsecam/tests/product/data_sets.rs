//! `eval` on imitations of UBFC-Phys, VIPL-HR and COHFACE.

use std::fs;
use std::path::Path;
use std::process::Command;

use lab::sim::Simulator;
use serde_json::Value;

use crate::support::{person, pulsecam, readings, simulate, small_scene, succeeds};

/// Written by h5py: 30 s at 32 Hz of a `pulse` at 90 bpm and a `respiration` at 15 a minute, both sums of sines.
const COHFACE: &[u8] = include_bytes!("../imitations/cohface.hdf5");
const SECONDS: u32 = 28;

fn lay_out(root: &Path, video: &Path) {
    let write = |name: &str, content: &[u8]| {
        fs::create_dir_all(root.join(name).parent().unwrap())
            .and_then(|()| fs::write(root.join(name), content))
            .unwrap()
    };
    let wave = |rate_hz: u32| {
        let mut heart = Simulator::new(small_scene([person(90.0)])).unwrap().hearts().remove(0);
        let line = |n: u32| format!("{:.2}\r\n", 50.0 * heart.volume_at(f64::from(n) / f64::from(rate_hz)));
        String::from_iter((0..SECONDS * rate_hz).map(line))
    };
    write("s1/vid_s1_T1.avi", &fs::read(video).unwrap());
    write("s1/bvp_s1_T1.csv", wave(64).as_bytes());
    write("s1/eda_s1_T1.csv", b"0.2\n0.3\n");
    write("1/0/data.avi", &fs::read(video).unwrap());
    write("1/0/data.hdf5", COHFACE);
    write("1/1/data.avi", &fs::read(video).unwrap()[..300_000]);
    write("1/1/data.hdf5", &COHFACE[..900]);
    write("p1/v1/source1/wave.csv", format!("Wave\r\n{}", wave(61)).as_bytes());
    write("p1/v1/source1/gt_HR.csv", b"HR\r\n7\r\n");
    write(
        "p1/v1/source1/time.txt",
        String::from_iter((0..=15 * SECONDS).map(|n| format!("{}\r\n", n * 1000 / 15))).as_bytes(),
    );
    // As in the real set, the header's rate is not the camera's.
    let mut ffmpeg = Command::new("ffmpeg");
    ffmpeg
        .args(["-r", "25", "-i"])
        .arg(video)
        .args(["-c:v", "ffvhuff"])
        .arg(root.join("p1/v1/source1/video.avi"));
    succeeds(&mut ffmpeg);
}

fn errors(results: &Value) -> Vec<(&str, bool)> {
    let recordings = results["methods"][0]["recordings"].as_array().unwrap().iter();
    recordings
        .map(|one| (one["recording"].as_str().unwrap(), one["mae_bpm"].as_f64().unwrap() < 1.5))
        .collect()
}

#[test]
fn each_set_is_scored_and_a_damaged_reference_costs_only_its_recording() {
    let (folder, data) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    lay_out(
        data.path(),
        &simulate(folder.path(), &format!("--seconds {SECONDS} --fps 15 --bpm 90 --breaths 15")),
    );
    let results = readings(pulsecam().arg("eval").arg(data.path())).remove(0);
    assert_eq!(
        errors(&results),
        [("1/0/data.avi", true), ("p1/v1/source1/video.avi", true), ("s1/vid_s1_T1.avi", true)]
    );
    let [failure] = &results["failures"].as_array().unwrap()[..] else { panic!("{results}") };
    assert!(failure["error"].as_str().unwrap().contains("not COHFACE's HDF5"), "{failure}");
    let breathing = readings(pulsecam().args(["eval", "--breathing"]).arg(data.path().join("1/0"))).remove(0);
    assert_eq!(errors(&breathing), [("data.avi", true)]);
}
