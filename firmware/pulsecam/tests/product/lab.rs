//! `eval`, `train`, `analyze --report`, `magnify` and `bench`, as a user runs them.

use std::fs;
use std::path::Path;
use std::process::Command;

use hal::video::VideoReader;
use lab::sim::Simulator;
use serde_json::{Value, json};

use crate::methods::colour_trace;
use crate::support::{fails, person, pulsecam, simulate, small_scene, succeeds, text};

/// One simulated sitter at 90 bpm, in UBFC's two layouts and in PURE's.
fn lay_out_data_sets(root: &Path) {
    const ZERO_NS: u64 = 1_392_643_993_642_815_000;
    let video = simulate(root, "--seconds 15 --fps 20 --bpm 90");
    let mut heart = Simulator::new(small_scene([person(90.0)])).unwrap().hearts().remove(0);
    let wave =
        Vec::from_iter((0..300u64).map(|frame| (50 * frame, 100.0 * heart.volume_at(frame as f64 / 20.0))));
    let pictures = root.join("01-02/01-02");
    for folder in [&root.join("subject1"), &root.join("5-gt"), &pictures] {
        fs::create_dir_all(folder).unwrap();
    }
    // The rate row is nonsense and the time row starts late, as in the real set.
    let row = |field: &dyn Fn(&(u64, f32)) -> f32| {
        String::from_iter(wave.iter().map(|sample| format!("   {:.7e}", field(sample))))
    };
    fs::write(
        root.join("subject1/ground_truth.txt"),
        [row(&|sample| sample.1), row(&|_| 7.0), row(&|sample| 3.0 + sample.0 as f32 / 1e3)].join("\r\n"),
    )
    .unwrap();
    fs::write(
        root.join("5-gt/gtdump.xmp"),
        String::from_iter(wave.iter().map(|(ms, value)| format!("{ms},7,96,{value}\n"))),
    )
    .unwrap();
    let packets = Vec::from_iter(wave.iter().map(|(ms, value)| json!({"Timestamp": ZERO_NS + ms * 1_000_000, "Value": {"waveform": *value as i32, "pulseRate": 7}})));
    fs::write(root.join("01-02/01-02.json"), json!({"/FullPackage": packets, "/Image": []}).to_string())
        .unwrap();
    succeeds(
        Command::new("ffmpeg")
            .arg("-i")
            .arg(&video)
            .args(["-compression_level", "0", "-start_number", "0"])
            .arg(pictures.join("%d.png")),
    );
    for (frame, (ms, _)) in wave.iter().enumerate() {
        fs::rename(
            pictures.join(format!("{frame}.png")),
            pictures.join(format!("Image{}.png", ZERO_NS + ms * 1_000_000)),
        )
        .unwrap();
    }
    ["subject1", "5-gt"]
        .into_iter()
        .for_each(|folder| fs::hard_link(&video, root.join(folder).join("vid.avi")).unwrap());
}

#[test]
fn eval_reads_every_layout_reports_a_bad_recording_and_keeps_names_as_text() {
    let (data, out) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    lay_out_data_sets(data.path());
    colour_trace(data.path(), "=1+1 <b>", 90.0, 15);
    fs::write(data.path().join("broken.mp4"), "not a video")
        .and_then(|()| fs::write(data.path().join("broken.csv"), "t,bpm\n1,60\n"))
        .unwrap();
    let flags = "--method auto,pos --json r.json --csv r.csv --report r.html".split(' ');
    let output = succeeds(pulsecam().arg("eval").arg(data.path()).args(flags).current_dir(&out));
    assert!(text(&output.stdout).contains("Left out broken.mp4") && text(&output.stderr).contains("[6/6]"));

    let [json, csv, html] =
        ["r.json", "r.csv", "r.html"].map(|name| fs::read_to_string(out.path().join(name)).unwrap());
    let results: Value = serde_json::from_str(&json).unwrap();
    for method in results["methods"].as_array().unwrap() {
        let recordings = method["recordings"].as_array().unwrap();
        assert!(
            recordings.len() == 5 && recordings.iter().all(|one| one["mae_bpm"].as_f64().unwrap() < 1.5),
            "{method}"
        );
    }
    assert_eq!((results["failures"].as_array().unwrap().len(), csv.lines().count()), (1, 1 + 2 * 6));
    assert!(csv.starts_with("method,window_s,recording,pairs,") && csv.contains(",'=1+1 <b>.csv,"));
    assert!(
        html.matches("<svg").count() == 4
            && html.contains("=1+1 &lt;b&gt;.csv")
            && !html.contains("<b>")
            && !html.contains("http")
    );
    assert!(fails(pulsecam().arg("eval").arg(data.path().join("01-02/absent"))).contains("cannot list"));
}

#[test]
fn train_scores_four_classifiers_on_unseen_people_and_its_file_can_be_used() {
    let folder = tempfile::tempdir().unwrap();
    let first = colour_trace(folder.path(), "1-rest", 60.0, 22);
    colour_trace(folder.path(), "1-after", 120.0, 22);
    let train = || {
        let mut command = pulsecam();
        command.args("train . --window 10 --out own.json".split(' ')).current_dir(&folder);
        command
    };
    assert!(fails(&mut train()).contains("has windows of 1 people, and takes two"));
    (2..6).for_each(|person| {
        _ = colour_trace(folder.path(), &person.to_string(), 45.0 + 14.0 * f64::from(person), 22)
    });
    let report = text(&succeeds(&mut train()).stdout);
    for name in ["k-NN", "forest", "K*", "stack"] {
        let row = report.lines().find(|line| line.starts_with(name) && line.contains("5-fold")).unwrap();
        assert!(row.rsplit(' ').next().unwrap().parse::<f32>().unwrap() > 0.7, "{report}");
    }
    let flags = "--method ica-ml --window 10 --set stages.trained_file=own.json".split(' ');
    let summary =
        text(&succeeds(pulsecam().arg("analyze").arg(first).args(flags).current_dir(&folder)).stdout);
    assert!(summary.contains("mean 60.") || summary.contains("mean 59."), "{summary}");
}

#[test]
fn a_report_has_its_five_plots_for_auto_and_for_a_published_method() {
    let folder = tempfile::tempdir().unwrap();
    let (trace, page) = (colour_trace(folder.path(), "a<b", 75.0, 15), folder.path().join("r.html"));
    for method in ["auto", "pos"] {
        succeeds(pulsecam().arg("analyze").arg(&trace).args(["--method", method, "--report"]).arg(&page));
        let html = fs::read_to_string(&page).unwrap();
        assert!(
            html.matches("<svg").count() == 5
                && html.contains("data:image/png")
                && html.contains("a&lt;b.csv")
                && !html.contains("NaN")
        );
    }
    assert!(
        fails(pulsecam().arg("analyze").arg(&trace).arg("--report").arg(&trace)).contains("is the input")
    );
}

#[test]
fn magnify_makes_the_pulse_many_times_larger_and_keeps_every_frame() {
    let folder = tempfile::tempdir().unwrap();
    let (video, out) =
        (simulate(folder.path(), "--seconds 8 --fps 25 --motion 0"), folder.path().join("seen.mp4"));
    succeeds(pulsecam().arg("magnify").arg(&video).arg(&out));
    let steps = |path: &Path| {
        let (mut reader, mut levels) = (VideoReader::open(path).unwrap(), Vec::new());
        while let Some(frame) = reader.next_frame().unwrap() {
            let green = |x, y| {
                vision::mean_rgb(&frame, &memory_layout::FaceBox { x, y, width: 40.0, height: 40.0 }).unwrap()
                    [1]
            };
            levels.push(green(140.0, 80.0) - green(10.0, 10.0));
        }
        (
            levels.len(),
            dsp::linear::spread(&Vec::from_iter(levels[75..].windows(5).map(|span| span[4] - span[0]))),
        )
    };
    let (before, after) = (steps(&video), steps(&out));
    assert!(after.0 == before.0 && after.1 > 8.0 * before.1, "{before:?} {after:?}");
    assert!(fails(pulsecam().arg("magnify").arg(&video).arg(&video)).contains("is the input"));
}

#[test]
fn bench_names_every_stage_and_the_slowest_frame() {
    let table = text(&succeeds(pulsecam().args(["bench", "--seconds", "2"])).stdout);
    assert!(
        ["detector", "landmarks", "tracking", "estimator", "slowest frame"]
            .iter()
            .all(|row| table.contains(row))
            && !table.contains("NaN"),
        "{table}"
    );
}
