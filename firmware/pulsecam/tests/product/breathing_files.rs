//! Breathing through the real binary: recordings, several people and cameras, exports, `eval` and MQTT.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::rig::{Broker, Process, demo};
use crate::support::{fails, filtered, kinds, pulsecam, readings, simulate, succeeds, text};

fn is_near(reading: &Value, per_min: f64) -> bool {
    reading["breaths_per_min"].as_f64().is_some_and(|found| (found - per_min).abs() < 0.12 * per_min)
}

fn has_alarm(lines: &[Value], kind: &str) -> bool {
    lines.iter().any(|line| kinds(line).contains(&kind))
}

fn replay(video: &Path) -> Vec<Value> {
    readings(pulsecam().args(["analyze", "--alarms", "--set", "alarms.signs=either"]).arg(video))
}

#[test]
fn an_apnoea_is_in_the_table_the_summary_the_report_and_the_exports() {
    let folder = tempfile::tempdir().unwrap();
    let video = simulate(folder.path(), "--cast apnoea --fps 10 --seconds 56");
    let flags = "--alarms --csv r.csv --breath-wave w.csv --report r.html".split(' ');
    let table =
        text(&succeeds(pulsecam().arg("analyze").arg(&video).args(flags).current_dir(&folder)).stdout);
    for expected in [
        "  breaths\n",
        "pause 12 s",
        "!!! apnoea",
        "  Breathing: mean 2",
        "Pauses in it: 1, the longest 2",
        "Alarm apnoea: once, at 0:5",
    ] {
        assert!(table.contains(expected), "{expected} is not in {table}");
    }
    let [rows, wave, page] =
        ["r.csv", "w.csv", "r.html"].map(|name| fs::read_to_string(folder.path().join(name)).unwrap());
    assert!(
        rows.lines().nth(25).unwrap().contains(",measuring,2") && rows.ends_with(",apnoea,pause,,0\n"),
        "{rows}"
    );
    assert!(page.matches("<svg").count() == 2 && page.contains("Breathing rate") && !page.contains("NaN"));
    let points = Vec::from_iter(
        wave.lines()
            .skip(1)
            .map(|row| [0, 2].map(|at| row.split(',').nth(at).unwrap().parse::<f64>().unwrap())),
    );
    assert!(points.windows(2).all(|pair| (pair[1][0] - pair[0][0] - 0.1).abs() < 1e-3));
    let power = |from_s: f64| {
        points.iter().filter(|[t, _]| (from_s..from_s + 10.0).contains(t)).map(|[_, x]| x * x).sum::<f64>()
    };
    assert!(power(18.0) > 8.0 * power(42.0), "{} against {}", power(18.0), power(42.0));
}

#[test]
fn a_covered_lens_a_shaken_mount_and_heavy_compression_are_no_apnoea_and_no_breath() {
    let folder = tempfile::tempdir().unwrap();
    let video = simulate(folder.path(), "--cast apnoea --pauses 99:1 --fps 10 --seconds 55");
    let covered = replay(&filtered(&video, "covered.mkv", "drawbox=t=fill:c=gray:enable='gt(t,25)'"));
    assert!(!has_alarm(&covered, "apnoea") && kinds(&covered[46]) == ["no_signal"], "{}", covered[46]);

    let shake =
        "scale=1280:960,crop=1200:900:40+3*sin(2*PI*0.25*t):30+2*cos(2*PI*0.25*t):exact=1,scale=320:240";
    let shaken = replay(&filtered(&video, "shaken.mkv", shake));
    assert!(shaken.iter().all(|line| line["breaths_per_min"].is_null() || is_near(line, 28.0)), "{shaken:?}");
    let empty = replay(&filtered(
        &video,
        "empty.mkv",
        &format!("trim=end_frame=1,loop=500:1,setpts=N/10/TB,{shake}"),
    ));
    assert!(empty.len() > 45 && empty.iter().all(|line| line["breaths_per_min"].is_null()));

    let coded = folder.path().join("coded.mp4");
    succeeds(Command::new("ffmpeg").arg("-i").arg(&video).args(["-crf", "38", "-g", "30"]).arg(&coded));
    let coded = replay(&coded);
    assert!(coded.iter().all(|line| line["breaths_per_min"].is_null() || is_near(line, 28.0)), "{coded:?}");
    assert!(!has_alarm(&shaken, "apnoea") && !has_alarm(&coded, "apnoea"));
}

#[test]
fn damaged_keyframes_are_no_breaths_and_put_no_apnoea_off() {
    let folder = tempfile::tempdir().unwrap();
    let video = simulate(folder.path(), "--cast apnoea --fps 10 --seconds 56");
    let damaged = folder.path().join("damaged.mkv");
    let codec = "-threads 1 -c:v libx264 -preset superfast -bf 0 -g 10 -qp 14 -slices 4".split(' ');
    let damage = ["-bsf:v", r"noise=amount=gt(n\,150)*not(mod(n\,40))*5000"];
    succeeds(Command::new("ffmpeg").arg("-i").arg(&video).args(codec).args(damage).arg(&damaged));
    let lines = replay(&damaged);
    assert!(lines[15..30].iter().all(|line| is_near(line, 28.0)), "{lines:?}");
    assert!(lines[38..].iter().all(|line| line["breaths_per_min"].is_null()), "{lines:?}");
    assert_eq!(kinds(&lines[52]), ["apnoea"]);
}

#[test]
fn each_of_two_people_has_their_own_rate_and_the_patients_is_the_patients() {
    let folder = tempfile::tempdir().unwrap();
    let video = simulate(folder.path(), "--cast carer --breaths 22 --fps 15 --seconds 42");
    let all = readings(pulsecam().arg("analyze").arg(&video));
    let of = |subject: u32| {
        all.iter().filter(move |line| line["subject"] == subject && line["breaths_per_min"].is_number())
    };
    assert!(of(1).count() > 20 && of(1).all(|line| is_near(line, 22.0)), "{all:?}");
    assert!(
        all.iter().all(|line| line["subject"].as_u64() < Some(3)) && of(2).all(|line| is_near(line, 11.0))
    );
    assert!(replay(&video).iter().all(|line| line["breaths_per_min"].is_null() || is_near(line, 22.0)));
}

#[test]
fn a_second_camera_carries_the_breathing_on_when_the_first_is_covered() {
    let folder = tempfile::tempdir().unwrap();
    let video = simulate(folder.path(), "--cast apnoea --pauses 45:99 --fps 10 --seconds 70");
    let first = filtered(&video, "first.mkv", "drawbox=t=fill:c=gray:enable='gt(t,25)'");
    let second = filtered(&video, "second.mkv", "vflip");
    let settings = "alarms.signs=either bedside.zone=80,40,220,160 bedside.zone_1=80,40,220,160".split(' ');
    let mut command = pulsecam();
    command.args(["analyze", "--alarms"]).args(settings.flat_map(|setting| ["--set", setting]));
    let lines = readings(command.arg("--camera").arg(first).arg("--camera").arg(second));
    assert!(lines[28..44].iter().all(|line| is_near(line, 28.0) && line["camera"] == 1), "{lines:?}");
    assert_eq!(kinds(lines.last().unwrap()), ["apnoea"]);
}

#[test]
fn eval_scores_the_breathing_against_a_rate_or_a_belt() {
    let folder = tempfile::tempdir().unwrap();
    let video = simulate(folder.path(), "--breaths 24 --fps 10 --seconds 32");
    fs::copy(&video, folder.path().join("belt.mkv")).unwrap();
    let belt = (0..800).map(|n| {
        format!("{},{}\n", 40 * n, 512.0 + 90.0 * (std::f64::consts::TAU * 0.016 * f64::from(n)).sin())
    });
    fs::write(folder.path().join("belt_resp.csv"), "time_ms,resp\n".to_owned() + &String::from_iter(belt))
        .unwrap();
    let output = succeeds(pulsecam().args(["eval", "--breathing", "--json"]).arg("--").arg(folder.path()));
    let results: Value = serde_json::from_slice(&output.stdout).unwrap();
    let recordings = results["methods"][0]["recordings"].as_array().unwrap();
    let is_good = |one: &Value| {
        one["mae_bpm"].as_f64().unwrap() < 1.5 && one["seconds"][0]["breaths_per_min"].is_number()
    };
    assert!(
        recordings.len() == 2
            && recordings.iter().all(is_good)
            && results["failures"] == serde_json::json!([]),
        "{results}"
    );

    ["a face.breath.csv", "belt_resp.csv"]
        .iter()
        .for_each(|name| fs::remove_file(folder.path().join(name)).unwrap());
    assert!(fails(pulsecam().args(["eval", "--breathing"]).arg(folder.path())).contains("NAME.breath.csv"));
}

#[test]
fn the_rate_and_the_apnoea_reach_the_broker_and_home_assistant_is_told_of_both() {
    let broker = Broker::open();
    let listener = broker.listen();
    let mut unit = Process::start(
        demo("--cast apnoea --speed 20 --set alarms.signs=either").args(["--mqtt", &broker.url("mqtt")]),
    );
    let mail = listener.until(|mail| mail.topic.ends_with("alarms") && kinds(&mail.json) == ["apnoea"]);
    unit.stop();
    let readings = || mail.iter().filter(|mail| mail.topic.ends_with("/reading")).map(|mail| &mail.json);
    assert!(readings().any(|reading| is_near(reading, 28.0) && reading["breath_state"] == "measuring"));
    assert!(
        readings().any(|reading| reading["breath_state"] == "pause" && reading["breaths_per_min"].is_null())
    );
    for entity in ["breathing_rate", "breath_state", "apnoea"] {
        assert!(
            mail.iter().any(|mail| mail.topic.ends_with(&format!("_{entity}/config")) && mail.is_retained),
            "{entity}"
        );
    }
}
