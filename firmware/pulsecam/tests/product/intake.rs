//! Cameras and recorders that repeat, pad, compress and damage their frames.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::support::{fails, filtered, is_near, json_lines, kinds, pulsecam, simulate, succeeds, text};

/// The lines of `analyze --alarms`, and what it advises.
fn analysed(video: &Path) -> (Vec<Value>, String) {
    let output = succeeds(pulsecam().args(["analyze", "--json", "--alarms"]).arg(video));
    (json_lines(&output.stdout), text(&output.stderr))
}

fn coded(video: &Path, options: &str) -> PathBuf {
    let (path, camera) =
        (video.with_file_name("coded.mkv"), "-preset superfast -tune zerolatency -sc_threshold 0 -threads 1");
    succeeds(
        Command::new("ffmpeg")
            .args(["-y", "-i"])
            .arg(video)
            .args(camera.split(' ').chain(options.split(' ')))
            .arg(&path),
    );
    path
}

#[test]
fn a_recorder_that_pads_each_second_gives_the_true_rate_and_one_that_repeats_five_frames_is_too_slow() {
    let folder = tempfile::tempdir().unwrap();
    let video = simulate(folder.path(), "--seconds 22 --fps 15 --bpm 95");
    let padded = filtered(&video, "padded.mkv", "settb=1/3000,setpts='(floor(N/15)+mod(N,15)/30)/TB',fps=30");
    let (lines, advice) = analysed(&padded);
    assert!(
        lines.iter().all(|line| line["hr_bpm"].as_f64().is_none_or(|bpm| (bpm - 95.0).abs() < 9.5)
            && kinds(line).is_empty()),
        "{lines:?}"
    );
    assert!(lines[14..].iter().all(|line| is_near(line, 95.0)), "{lines:?}");
    assert!(
        advice.contains("15 of 30 frames a second are repeats") && advice.contains("in bursts"),
        "{advice}"
    );

    let (lines, _) = analysed(&filtered(&video, "slow.mkv", "fps=5,fps=30"));
    assert!(lines[5..].iter().all(|line| line["state"] == "low_frame_rate"), "{lines:?}");
    assert_eq!(analysed(&video).1, "");
}

#[test]
fn keyframes_give_no_rate_of_their_own_and_analyze_doctor_and_status_all_name_them() {
    let folder = tempfile::tempdir().unwrap();
    let video = coded(
        &simulate(folder.path(), "--seconds 24 --bpm 95 --pulse 0.5 --noise 5"),
        "-g 15 -b:v 400k -maxrate 400k -bufsize 400k",
    );
    let (lines, advice) = analysed(&video);
    assert!(
        lines.iter().filter_map(|line| line["hr_bpm"].as_f64()).all(|bpm| (bpm - 95.0).abs() < 9.5),
        "{lines:?}"
    );
    let expected = "a keyframe every 0.5 s hides rates near 120: set it to 4 s or more";
    assert!(advice.contains(expected), "{advice}");
    let report =
        text(&succeeds(pulsecam().args(["doctor", "--display", "none", "--camera"]).arg(&video)).stdout);
    assert!(report.contains(&format!("warn  camera: {expected}")), "{report}");

    let mut status = String::new();
    let mut pipeline = pipeline::Pipeline::new(&pipeline::Setup::default()).unwrap();
    let mut replay = monitor::replay::Replay::new(Default::default(), 1).unwrap();
    let mut reader = hal::video::VideoReader::open(&video).unwrap();
    while let Some(frame) = reader.next_frame().unwrap().filter(|frame| frame.time_s < 5.0) {
        replay.take(monitor::relay::frame(&mut pipeline, 0, &frame, false, |_| {}).unwrap(), |_| {});
    }
    for action in replay.order("status") {
        if let monitor::Action::Print(part) = action {
            status += &part;
        }
    }
    assert!(status.contains(&format!("warning: camera 0: {expected}\n")), "{status}");
}

#[test]
fn a_damaged_stream_that_also_repeats_its_frames_hides_no_apnoea() {
    let folder = tempfile::tempdir().unwrap();
    let video = simulate(folder.path(), "--cast apnoea --fps 10 --seconds 58");
    let (lines, advice) = analysed(&coded(
        &video,
        "-vf fps=20 -crf 14 -g 20 -slices 6 -bsf:v noise=amount='gt(n,500)*eq(mod(n,60),0)*5000'",
    ));
    assert!(lines[24]["breaths_per_min"].is_number(), "{}", lines[24]);
    assert!(lines[42..].iter().all(|line| line["breaths_per_min"].is_null()), "{lines:?}");
    assert!(kinds(&lines[56]).contains(&"apnoea"), "{}", lines[56]);
    assert!(
        advice.contains("frames were damaged") && advice.contains("of 20 frames a second are repeats"),
        "{advice}"
    );
}

#[test]
fn a_drawn_scene_has_its_truth_beside_it_and_each_proposal_its_features() {
    let folder = tempfile::tempdir().unwrap();
    let (video, log) = (folder.path().join("drawn.mkv"), folder.path().join("weighed.jsonl"));
    // An arrest, which comes by the 22nd second.
    succeeds(pulsecam().arg("simulate").arg(&video).args(["--drawn", "7", "--seconds", "24"]));
    let rates = fs::read_to_string(video.with_extension("rate.csv")).unwrap();
    assert!(rates.ends_with("\n24,0.00\n") && !rates.contains("\n10,0.00"), "{rates}");
    assert!(
        fails(pulsecam().arg("simulate").arg(&video).args(["--drawn", "7", "--bpm", "80"]))
            .contains("--drawn")
    );

    let lines = json_lines(
        &succeeds(pulsecam().args(["analyze", "--json"]).arg(&video).arg("--proposals").arg(&log)).stdout,
    );
    let (shown, proposals) = (&lines[13], json_lines(&fs::read(log).unwrap()));
    let is_shown = |own: &&Value| own["t"] == shown["t"] && is_near(shown, own["per_min"].as_f64().unwrap());
    let behind = proposals.iter().find(is_shown).unwrap();
    assert!(
        behind["vital"] == "pulse"
            && behind["chance"].as_f64() > Some(0.8)
            && behind["features"]["origin.bias"] == 1.0
    );
    assert!(
        proposals.iter().any(|own| own["vital"] == "breath" && own["features"]["presence.snr"].is_number())
    );
}
