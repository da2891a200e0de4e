//! `analyze --csv`, `--wave` and `--beats`, and the summary's figures on the beats.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{fails, is_near, json_lines, pulsecam, readings, succeeds, text};

/// Their RMSSD is 50 ms, and their deviation 35 ms.
const INTERVALS_S: [f64; 4] = [0.8, 0.85, 0.8, 0.75];
const RISE_S: f64 = 0.2;

/// A pulse wave of 80 s, and the middle of each of its rises.
fn trace(folder: &Path) -> (PathBuf, Vec<f64>) {
    let feet = Vec::from_iter(INTERVALS_S.iter().cycle().take(104).scan(-0.8, |time_s, interval_s| {
        *time_s += interval_s;
        Some(*time_s)
    }));
    let row = |n: u32| {
        let t = f64::from(n) / 30.0;
        let beat = feet.partition_point(|&foot| foot <= t).max(1);
        let risen = ((t - feet[beat - 1]) / RISE_S).min(1.0);
        let left = ((feet[beat] - t) / (feet[beat] - feet[beat - 1] - RISE_S)).min(1.0);
        format!("{t},{}\n", risen * risen * (3.0 - 2.0 * risen) * left.powf(1.3))
    };
    let path = folder.join("trace.csv");
    fs::write(&path, "t,pulse\n".to_owned() + &String::from_iter((0..=2400).map(row))).unwrap();
    (path, feet.iter().map(|foot| foot + RISE_S / 2.0).collect())
}

/// The rows under this header.
fn rows(path: &Path, header: &str) -> Vec<Vec<String>> {
    let table = fs::read_to_string(path).unwrap();
    assert_eq!(table.lines().next(), Some(header));
    table.lines().skip(1).map(|row| row.split(',').map(str::to_owned).collect()).collect()
}

fn number(cell: &str) -> f64 {
    cell.parse().unwrap()
}

#[test]
fn the_beats_are_exported_at_their_times_and_their_variation_is_in_the_readings_the_summary_and_the_report() {
    let folder = tempfile::tempdir().unwrap();
    let ((trace, truth), [beats, page]) =
        (trace(folder.path()), ["b.csv", "r.html"].map(|name| folder.path().join(name)));
    let summary = text(
        &succeeds(
            pulsecam().arg("analyze").arg(&trace).arg("--beats").arg(&beats).arg("--report").arg(&page),
        )
        .stdout,
    );
    let beats = rows(&beats, "t,subject,interval_ms,error_ms");
    assert!(beats.len() > 90 && beats[0][2].is_empty(), "{beats:?}");
    for pair in beats.windows(2) {
        let [before_s, time_s] = [0, 1].map(|index| number(&pair[index][0]));
        assert!(truth.iter().any(|true_s| (true_s - time_s).abs() < 0.025), "{pair:?}");
        assert!((number(&pair[1][2]) - 1e3 * (time_s - before_s)).abs() < 2.0, "{pair:?}");
    }
    let line = summary.lines().find(|line| line.starts_with("  Beats: ")).unwrap();
    let figure = |name: &str| number(line.split(name).nth(1).unwrap().split(' ').nth(1).unwrap());
    assert!((figure("SDNN") - 35.0).abs() < 5.0 && (figure("RMSSD") - 50.0).abs() < 7.0, "{line}");
    assert!(fs::read_to_string(page).unwrap().contains(line));
    let lines = readings(pulsecam().arg("analyze").arg(&trace));
    assert!(lines[30]["rmssd_ms"].is_null() && (lines[70]["rmssd_ms"].as_f64().unwrap() - 50.0).abs() < 7.0);
}

#[test]
fn the_table_holds_what_the_json_does_and_the_wave_can_be_read_again() {
    let folder = tempfile::tempdir().unwrap();
    let ((trace, _), [table, wave]) =
        (trace(folder.path()), ["t.csv", "w.csv"].map(|name| folder.path().join(name)));
    let flags = ["analyze", "--json", "--alarms", "--profile", "neonate", "--end", "30"];
    let lines = json_lines(
        &succeeds(pulsecam().args(flags).arg(&trace).arg("--csv").arg(&table).arg("--wave").arg(&wave))
            .stdout,
    );
    let table = rows(
        &table,
        "t,subject,state,hr_bpm,confidence,irregular,rmssd_ms,alarms,breath_state,breaths_per_min,breath_confidence",
    );
    assert_eq!((table.len(), table[0].join(",")), (30, "1,1,acquiring,,0,,,,acquiring,,0".to_owned()));
    assert_eq!(
        (number(&table[29][3]), &table[29][5][..], &table[29][7][..]),
        (lines[29]["hr_bpm"].as_f64().unwrap(), "false", "hr_low")
    );

    let times = Vec::from_iter(rows(&wave, "t,subject,pulse,measuring").iter().map(|row| number(&row[0])));
    assert!(times.len() >= 898 && times.windows(2).all(|pair| (pair[1] - pair[0] - 1.0 / 30.0).abs() < 1e-3));
    assert!(is_near(&readings(pulsecam().arg("analyze").arg(&wave))[25], 75.0));
}

#[test]
fn an_export_overwrites_no_input_no_other_export_and_nothing_when_the_recording_is_missing() {
    let folder = tempfile::tempdir().unwrap();
    let (trace, _) = trace(folder.path());
    fs::write(folder.path().join("old.csv"), "kept").unwrap();
    for (flags, cause) in [
        ("trace.csv --csv trace.csv", "is the input"),
        ("trace.csv --wave old.csv --beats ./old.csv", "is named for two outputs"),
        ("trace.csv --beats nowhere/b.csv", "there is no folder nowhere"),
        ("trace.csv --csv /dev/full", "cannot write /dev/full"),
        ("missing.csv --csv old.csv", "cannot open missing.csv"),
    ] {
        let message = fails(pulsecam().arg("analyze").args(flags.split(' ')).current_dir(&folder));
        assert!(message.contains(cause), "{message}");
    }
    assert!(fs::read_to_string(trace).unwrap().starts_with("t,pulse\n"));
    assert_eq!(fs::read_to_string(folder.path().join("old.csv")).unwrap(), "kept");
}
