//! The published methods, through the real binary.

use std::f64::consts::TAU;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::console::start;
use crate::rig::{Process, demo};
use crate::support::{fails, pulsecam, readings, simulate, succeeds, text};

/// A noisy colour trace, with its rate beside it.
pub fn colour_trace(folder: &Path, name: &str, bpm: f64, seconds: u32) -> PathBuf {
    let row = |n: u32| {
        let (t, noise) =
            (f64::from(n) / 30.0, |salt: f64| ((f64::from(n) * salt + bpm).sin() * 43758.5).fract() * 0.06);
        let (beat, light) = (1e-3 * (TAU * bpm / 60.0 * t).sin(), 1.0 + 0.01 * (t / 4.0).sin());
        let colour = |level: f64, share: f64, salt| level * light * (1.0 + share * beat) + noise(salt);
        format!(
            "{t},{},{},{}\n",
            colour(180.0, 0.43, 12.9),
            colour(130.0, 1.0, 78.2),
            colour(110.0, 0.69, 37.7)
        )
    };
    let path = folder.join(format!("{name}.csv"));
    fs::write(&path, (0..=30 * seconds).fold("t,r,g,b\n".to_owned(), |text, n| text + &row(n))).unwrap();
    fs::write(
        path.with_extension("rate.csv"),
        (1..=seconds).fold("t,bpm\n".to_owned(), |text, t| format!("{text}{t},{bpm}\n")),
    )
    .unwrap();
    path
}

fn rates(path: &Path, flags: &str) -> Vec<Option<f64>> {
    readings(pulsecam().arg("analyze").arg(path).args(flags.split(' ')))
        .iter()
        .map(|reading| reading["hr_bpm"].as_f64())
        .collect()
}

#[test]
fn on_a_clean_simulated_face_every_method_is_within_two_bpm() {
    let folder = tempfile::tempdir().unwrap();
    simulate(folder.path(), "--seconds 66 --bpm 81 --motion 0.2 --noise 1");
    let results: Value = serde_json::from_slice(
        &succeeds(pulsecam().arg("eval").arg(folder.path()).args(["--method", "all", "--json"])).stdout,
    )
    .unwrap();
    let methods = results["methods"].as_array().unwrap();
    assert_eq!(methods.len(), 13);
    for method in methods {
        let seconds = method["recordings"][0]["seconds"].as_array().unwrap();
        let is_close = |second: &Value| {
            second["hr_bpm"]
                .as_f64()
                .is_some_and(|bpm| (bpm - second["reference_bpm"].as_f64().unwrap()).abs() <= 2.0)
        };
        assert!(seconds.len() >= 5 && seconds.iter().all(is_close), "{method}");
    }
}

#[test]
fn a_method_answers_once_its_window_is_full_and_fixed_point_agrees_with_floating() {
    let folder = tempfile::tempdir().unwrap();
    let trace = colour_trace(folder.path(), "a", 93.0, 20);
    for method in ["green", "chrom"] {
        let (floating, fixed) = (
            rates(&trace, &format!("--method {method} --window 8")),
            rates(&trace, &format!("--method {method} --window 8 --arithmetic q15")),
        );
        assert_eq!(floating.iter().position(Option::is_some), Some(7));
        assert!(
            floating
                .iter()
                .zip(fixed)
                .skip(7)
                .all(|(a, b)| (a.unwrap() - 93.0).abs() < 2.0 && (a.unwrap() - b.unwrap()).abs() <= 0.5)
        );
    }
    assert_eq!(
        rates(&trace, "--method vm --window 10 --start 5 --end 16")
            .iter()
            .map(Option::is_some)
            .collect::<Vec<_>>(),
        [[false; 9].as_slice(), &[true; 2]].concat()
    );
}

#[test]
fn a_tracked_method_answers_before_the_papers_window_in_a_box_and_on_a_file_only_if_asked() {
    let folder = tempfile::tempdir().unwrap();
    let video = simulate(folder.path(), "--seconds 14 --bpm 81");
    let last = |flags: &str| rates(&video, flags).pop().unwrap();
    for method in ["green", "chrom", "pos", "pbv", "ica", "green --arithmetic q15", "chrom --arithmetic q15"]
    {
        let found = last(&format!("--method {method} --window 30 --set stages.tracking=true"));
        assert!(found.is_some_and(|bpm| (bpm - 81.0).abs() < 2.0), "{method}: {found:?}");
    }
    let flags =
        ["--method ica", "--method ica --alarms", "--method ica --alarms --set stages.tracking=false"];
    assert_eq!(flags.map(|flags| last(flags).is_some()), [false, true, false]);
    let first = Process::start(&mut demo("--method ica --speed 100")).reads(72.0);
    assert!(first["t"].as_f64() < Some(20.0), "{first}");
    let mut eval = pulsecam();
    eval.arg("eval").arg(folder.path()).args(["--method", "ica", "--set", "stages.tracking=true", "--json"]);
    let results: Value = serde_json::from_slice(&succeeds(&mut eval).stdout).unwrap();
    let seconds = results["methods"][0]["recordings"][0]["seconds"].as_array().unwrap();
    assert_eq!(seconds.last().unwrap()["hr_bpm"].as_f64(), last("--method ica --set stages.tracking=true"));
}

#[test]
fn a_tracked_method_is_only_as_good_as_its_mix() {
    let folder = tempfile::tempdir().unwrap();
    let row = |n: u32| {
        // A trace has no background to show the lamp that outshines the pulse.
        let wave = |bpm: f64| (TAU * bpm / 60.0 * f64::from(n) / 30.0).sin();
        let noise = |salt: f64| ((f64::from(n) * salt).sin() * 43758.5).fract() * 0.02;
        let colour =
            |share: f64, salt| 150.0 * (1.0 + 0.006 * wave(110.0) + 1e-3 * share * wave(70.0)) + noise(salt);
        format!("{},{},{},{}\n", f64::from(n) / 30.0, colour(0.3, 12.9), colour(1.0, 78.2), colour(0.6, 37.7))
    };
    let trace = folder.path().join("lamp.csv");
    fs::write(&trace, (0..=600).fold("t,r,g,b\n".to_owned(), |text, n| text + &row(n))).unwrap();
    let last =
        |method| rates(&trace, &format!("--method {method} --set stages.tracking=true")).pop().unwrap();
    let is_pulse = |method| last(method).is_some_and(|bpm| (bpm - 70.0).abs() < 2.0);
    assert_eq!(["green", "chrom", "pos", "pbv", "ica"].map(is_pulse), [false, true, true, true, true]);
}

#[test]
fn a_method_that_cannot_work_says_so() {
    let folder = tempfile::tempdir().unwrap();
    let (trace, wave) = (colour_trace(folder.path(), "a", 70.0, 3), folder.path().join("wave.csv"));
    fs::write(&wave, "t,pulse\n0,1\n").unwrap();
    for (path, flags, message) in [
        (&trace, "--method bcg", "bcg needs the head's movement"),
        (&wave, "--method pos", "pos needs three colours"),
        (&trace, "--method pos --arithmetic q15", "q15 is for the methods green and chrom"),
        (&trace, "--method fusion-ea --region skin", "set region to face"),
        (&trace, "--method magic", "one of auto, green, chrom"),
        (&trace, "--set stages.trained_file=absent.json", "absent.json: No such file"),
    ] {
        let said = fails(pulsecam().arg("analyze").arg(path).args(flags.split(' ')));
        assert!(said.contains(message), "{said}");
    }
}

#[test]
fn on_a_file_a_photograph_gets_a_published_number_but_a_running_box_withholds_it() {
    let folder = tempfile::tempdir().unwrap();
    let video = simulate(folder.path(), "--seconds 13 --pulse 0");
    let answered = |flags| Vec::from_iter(rates(&video, flags).iter().map(Option::is_some).skip(10));
    assert_eq!([answered("--method pos"), answered("--method pos --alarms")], [[true; 2], [false; 2]]);
    let mut unit = Process::start(&mut demo(
        "--pulse 0 --method pos --set stages.tracking=false --seconds 16 --speed 100",
    ));
    unit.ends_well();
    let withheld =
        unit.rest().into_iter().filter(|reading| reading["hr_bpm"].is_null() && reading["face"].is_array());
    assert_eq!(withheld.count(), 16);
}

#[test]
fn the_method_is_changed_from_the_console_and_the_patient_is_kept() {
    let folder = tempfile::tempdir().unwrap();
    let (unit, mut console) = start(folder.path(), "--speed 8 --set stages.tracking=false");
    let before = unit.reads(72.0);
    console.order("set method chrom");
    unit.reading(|reading| reading["state"] == "acquiring");
    assert!(unit.reads(72.0)["t"].as_f64().unwrap() >= before["t"].as_f64().unwrap() + 10.0);
}

#[test]
fn the_quantisation_experiment_finds_half_a_level_and_loses_less() {
    let table = text(&succeeds(pulsecam().args(["experiments", "quantisation"])).stdout);
    let row = |k: &str| {
        table
            .lines()
            .map(|line| Vec::from_iter(line.split_whitespace()))
            .find(|row| row.first() == Some(&k))
            .unwrap()
    };
    assert!(
        row("0.002")[1..].iter().zip([53.0, 60.0, 73.0, 83.0]).all(|(found, bpm)| (found
            .parse::<f32>()
            .unwrap()
            - bpm)
            .abs()
            < 1.0),
        "{table}"
    );
    assert_eq!(row("0.00196")[1..], ["lost"; 4]);
}
