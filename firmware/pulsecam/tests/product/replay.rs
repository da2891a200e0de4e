//! `analyze --alarms`: recordings through the bedside monitor.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::rig::Process;
use crate::support::{is_near, kinds, pulsecam, readings, simulate, succeeds, text};

/// A pulse wave whose rate at each time is given, or that has no row then. A rate of zero is a row without a value.
fn trace(folder: &Path, span_s: std::ops::Range<i32>, bpm_at: impl Fn(f64) -> Option<f64>) -> PathBuf {
    let (mut rows, mut beats) = ("t,pulse\n".to_owned(), 0.0);
    for t in (30 * span_s.start..=30 * span_s.end).map(|n| f64::from(n) / 30.0) {
        let Some(bpm) = bpm_at(t) else { continue };
        beats += bpm / 1800.0;
        rows +=
            &format!("{t},{}\n", if bpm > 0.0 { (beats * std::f64::consts::TAU).sin() } else { f64::NAN });
    }
    let path = folder.join("trace.csv");
    fs::write(&path, rows).unwrap();
    path
}

fn replay(path: &Path, flags: &str) -> Vec<Value> {
    readings(pulsecam().args(["analyze", "--alarms"]).arg(path).args(flags.split_whitespace()))
}

fn seconds_with(lines: &[Value], kind: &str) -> Vec<i64> {
    lines
        .iter()
        .filter(|line| kinds(line).contains(&kind))
        .map(|line| line["t"].as_f64().unwrap() as i64)
        .collect()
}

#[test]
fn a_video_gives_the_readings_that_run_prints_and_the_alarms_that_it_raises() {
    let folder = tempfile::tempdir().unwrap();
    let video = simulate(folder.path(), "--seconds 16.5 --fps 15 --bpm 130");
    let mut unit = Process::start(pulsecam().args(["run", "--camera"]).arg(&video));
    let lines = replay(&video, "");
    unit.ends_well();
    let live = unit.rest();
    let keys = |line: &Value, own| {
        Vec::from_iter(line.as_object().unwrap().keys().filter(|key| *key != own).cloned())
    };
    assert_eq!((lines.len(), keys(&lines[15], "alarms")), (16, keys(live.last().unwrap(), "time")));
    assert!(is_near(&lines[15], live.last().unwrap()["hr_bpm"].as_f64().unwrap()));
    assert!(
        kinds(&lines[0]).is_empty()
            && kinds(&lines[15]) == ["hr_high"]
            && unit.log().contains("hr_high raised")
    );
    assert_eq!(lines[15]["alarms"][0]["limit_bpm"], 120.0);
}

#[test]
fn a_trace_alarms_by_the_settings_on_any_clock_and_the_summary_says_when() {
    let folder = tempfile::tempdir().unwrap();
    for start_s in [0, -15, 1_800_000_000 / 30] {
        let path = trace(folder.path(), start_s..start_s + 30, |_| Some(90.0));
        let (calm, slow) = (replay(&path, ""), replay(&path, "--profile neonate --set mode=kiosk"));
        assert!(
            calm.len() == 30 && calm.iter().all(|line| line["alarms"] == serde_json::json!([])),
            "{calm:?}"
        );
        let first_number = slow.iter().position(|line| is_near(line, 90.0)).unwrap() as i32;
        assert_eq!(
            seconds_with(&slow, "hr_low"),
            Vec::from_iter((first_number + 4..=30).map(|s| i64::from(start_s + s)))
        );
    }
    let path = trace(folder.path(), 0..30, |_| Some(90.0));
    let table = |profile| {
        text(&succeeds(pulsecam().args(["analyze", "--alarms", "--profile", profile]).arg(&path)).stdout)
    };
    assert!(table("adult").ends_with("No alarm was raised.\n"));
    assert!(
        table("neonate").contains("  !! hr_low\n") && table("neonate").contains("Alarm hr_low: once, at 0:")
    );
}

#[test]
fn a_gap_in_a_recording_is_a_dead_camera() {
    let folder = tempfile::tempdir().unwrap();
    let lines = replay(&trace(folder.path(), 0..40, |t| (!(15.0..25.5).contains(&t)).then_some(90.0)), "");
    assert!((1..=40).map(f64::from).eq(lines.iter().map(|line| line["t"].as_f64().unwrap())));
    assert_eq!(seconds_with(&lines, "no_camera"), Vec::from_iter(17..=25));
}

#[test]
fn a_few_stray_numbers_do_not_end_no_signal_and_left_unanswered_it_escalates() {
    let folder = tempfile::tempdir().unwrap();
    let has_pulse = |t: f64| (30.0..37.2).contains(&t) || t > 90.0;
    let lines = replay(&trace(folder.path(), 0..115, |t| Some(if has_pulse(t) { 90.0 } else { 0.0 })), "");
    let strays = lines[..90].iter().filter(|line| is_near(line, 90.0)).count();
    let steady_s = 90 + lines[90..].iter().position(|line| is_near(line, 90.0)).unwrap() as i64 + 5;
    assert!((1..5).contains(&strays), "{strays}");
    assert_eq!(seconds_with(&lines, "no_signal"), Vec::from_iter(20..steady_s));
    assert_eq!(
        [78, 79].map(|index| lines[index]["alarms"][0]["priority"].as_str().unwrap()),
        ["medium", "high"]
    );
}
