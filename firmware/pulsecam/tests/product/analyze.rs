//! `simulate` and `analyze`, as a user runs them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::json;
use tempfile::tempdir;

use crate::support::{fails, json_lines, pulsecam, simulate, succeeds, text};

fn trace(folder: &Path, rows: impl Iterator<Item = (f64, f64)>) -> PathBuf {
    let path = folder.join("trace.CSV");
    fs::write(&path, rows.fold("t,pulse\n".to_owned(), |text, (t, pulse)| format!("{text}{t},{pulse}\n")))
        .unwrap();
    path
}

fn wave(seconds: u32) -> impl Iterator<Item = (f64, f64)> {
    (0..=30 * seconds).map(|n| f64::from(n) / 30.0).map(|t| (t, (t * 1.5 * std::f64::consts::TAU).sin()))
}

#[test]
fn a_simulated_video_is_measured_to_the_true_rate_written_beside_it() {
    let folder = tempdir().unwrap();
    let video = simulate(folder.path(), "--seconds 21 --bpm 0:80,20:100");
    let truth = fs::read_to_string(folder.path().join("a face.rate.csv")).unwrap();
    let rates: Vec<f64> =
        truth.lines().skip(1).map(|row| row.split_once(',').unwrap().1.parse().unwrap()).collect();
    let output = succeeds(pulsecam().arg("analyze").arg(&video).arg("--json"));
    let readings = json_lines(&output.stdout);
    assert_eq!((readings.len(), text(&output.stderr)), (20, String::new()));
    let first = &readings[0];
    assert_eq!(
        [&first["t"], &first["subject"], &first["state"], &first["hr_bpm"]],
        [&json!(1.0), &json!(1), &json!("acquiring"), &json!(null)]
    );
    for second in 11..=20 {
        let (reading, mean) = (&readings[second - 1], rates[second - 10..second].iter().sum::<f64>() / 10.0);
        assert!((reading["hr_bpm"].as_f64().unwrap() - mean).abs() < 1.5, "{mean}: {reading}");
        assert!(
            reading["confidence"].as_f64().unwrap() > 0.9 && reading["face"].as_array().unwrap().len() == 4
        );
    }
    let for_people = succeeds(pulsecam().args(["analyze", "--verbose"]).arg(&video));
    assert!(
        text(&for_people.stdout).contains("Subject 1, 0:01 to 0:20: mean 8"),
        "{}",
        text(&for_people.stdout)
    );
    assert_eq!(text(&for_people.stderr), "info: subject 1 appeared\n");
}

#[test]
fn a_trace_is_measured_and_its_disordered_rows_are_reported() {
    let folder = tempdir().unwrap();
    let path = trace(
        folder.path(),
        wave(20)
            .flat_map(|row| if row.0 == 3.0 { vec![row, row, (1.0, 9.0), (700.0, 9.0)] } else { vec![row] }),
    );
    let output = succeeds(pulsecam().arg("analyze").arg(path).args(["--json", "--profile", "neonate"]));
    let last = json_lines(&output.stdout).pop().unwrap();
    assert!(
        (last["hr_bpm"].as_f64().unwrap() - 90.0).abs() < 0.5 && last["t"] == 20.0 && last["face"].is_null()
    );
    assert!(text(&output.stderr).contains("skipped 3 rows"));
}

#[test]
fn a_recording_without_a_number_says_why() {
    let folder = tempdir().unwrap();
    let said = |path: PathBuf| text(&succeeds(pulsecam().arg("analyze").arg(path)).stdout);
    assert!(
        said(simulate(folder.path(), "--seconds 3"))
            .contains("No heart rate: the recording is too short (3.0 s)")
    );
    let in_milliseconds = succeeds(
        pulsecam().arg("analyze").arg(trace(folder.path(), wave(15).map(|(t, pulse)| (t * 1000.0, pulse)))),
    );
    assert!(text(&in_milliseconds.stderr).contains("taken as milliseconds"));
    assert_eq!(text(&in_milliseconds.stdout), said(trace(folder.path(), wave(15))));
    let wall = folder.path().join("wall.mp4");
    succeeds(
        Command::new("ffmpeg")
            .args(["-v", "error", "-f", "lavfi", "-i", "color=gray:s=160x120:d=12"])
            .arg(&wall),
    );
    let output = succeeds(pulsecam().arg("analyze").arg(wall).arg("--json"));
    assert!(
        json_lines(&output.stdout)
            .iter()
            .all(|line| line["subject"].is_null() && line["state"] == "no_subject")
    );
    assert_eq!(text(&output.stderr), "No heart rate: no face was found.\n");
}

#[test]
fn input_that_cannot_be_read_gets_a_plain_message() {
    let folder = tempdir().unwrap();
    let notes = folder.path().join("notes.mp4");
    fs::write(&notes, "not a video").unwrap();
    let message = |path: &Path| fails(pulsecam().arg("analyze").arg(path));
    assert!(message(&notes).contains("notes.mp4 is not a video"));
    assert!(message(&folder.path().join("absent.mp4")).contains("absent.mp4: No such file"));
    assert!(
        message(&trace(folder.path(), [(0.0, 1.0), (1e9, 1.0), (1e9 + 1.0, 1.0)].into_iter()))
            .contains("the time jumps from 0 s")
    );
    assert!(
        fails(pulsecam().arg("analyze").arg(&notes).env("PATH", folder.path()))
            .contains("ffmpeg is not installed")
    );
}

#[test]
fn a_reader_that_goes_away_is_no_error() {
    let folder = tempdir().unwrap();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output =
        succeeds(pulsecam().arg("analyze").arg(trace(folder.path(), wave(5))).stdout(Stdio::from(writer)));
    assert_eq!(text(&output.stderr), "");
}
