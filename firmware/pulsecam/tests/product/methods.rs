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
    let mut unit = Process::start(&mut demo("--pulse 0 --method pos --seconds 16 --speed 100"));
    unit.ends_well();
    let withheld =
        unit.rest().into_iter().filter(|reading| reading["hr_bpm"].is_null() && reading["face"].is_array());
    assert_eq!(withheld.count(), 16);
}

#[test]
fn the_method_is_changed_from_the_console_and_the_patient_is_kept() {
    let folder = tempfile::tempdir().unwrap();
    let (unit, mut console) = start(folder.path(), "--speed 8");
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
