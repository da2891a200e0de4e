//! What the release stored, opened by this binary; and the release's paths in the libraries.

use std::fs;
use std::path::Path;

use tempfile::TempDir;

use crate::console::start;
use crate::support::{pulsecam, succeeds, text};

const STORED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/0.1.0");

fn state() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for name in ["settings.toml", "trend.log", "alarms.log"] {
        fs::copy(Path::new(STORED).join(name), folder.path().join(name)).unwrap();
    }
    folder
}

fn exported(series: &str, folder: &Path) -> String {
    text(&succeeds(pulsecam().args(["export", series, "--state"]).arg(folder)).stdout)
}

#[test]
fn its_settings_and_history_open_whole_with_a_warning_for_a_calibration_beyond_the_bound() {
    let folder = state();
    let (mut unit, mut console) = start(folder.path(), "");
    let status = console.order("status");
    for words in [
        "name: Cot 3",
        "warning: the calibration would move",
        "alarm: hr_high, high priority, extreme, latched",
    ] {
        assert!(status.contains(words) && !status.contains("bad_"), "{status}");
    }
    assert_eq!(console.order("get calibration.offset_bpm"), "calibration.offset_bpm = 40\n");
    unit.stop();
    for series in ["trend", "alarms"] {
        let released = fs::read_to_string(Path::new(STORED).join(series).with_extension("csv")).unwrap();
        assert!(exported(series, folder.path()).starts_with(&released));
    }
}

#[test]
fn its_trained_classifiers_are_read_and_used() {
    let folder = tempfile::tempdir().unwrap();
    let trace = crate::methods::colour_trace(folder.path(), "a", 93.0, 25);
    let rates = |flags: &[&str]| {
        text(
            &succeeds(
                pulsecam()
                    .arg("analyze")
                    .arg(&trace)
                    .args(["--json", "--method=ica-ml", "--window=20"])
                    .args(flags),
            )
            .stdout,
        )
    };
    assert!(rates(&["--set", &format!("stages.trained_file={STORED}/classifiers.json")]) != rates(&[]));
    assert_eq!(rates(&["--set", "stages.classifier=false"]), rates(&[]));
}

#[test]
fn records_of_a_later_firmware_are_no_damage_and_outlast_the_mending_of_real_damage() {
    let folder = state();
    let (path, stamp) = (folder.path().join("alarms.log"), r#""run":1,"uptime_s":75,"unix_s":1797834693"#);
    let later = [
        r#""alarm":{"event":"raised","kind":"fever","priority":"high","hr_bpm":null}"#,
        r#""weight_g":2900"#,
    ]
    .map(|fields| format!("{{{stamp},{fields}}}"))
    .map(|json| format!("{:08x} {json}\n", crc32fast::hash(json.as_bytes())))
    .concat();
    for (more, is_damage) in [(later.as_str(), false), ("rubbish\n", true)] {
        fs::write(&path, fs::read_to_string(&path).unwrap() + more).unwrap();
        let (mut unit, mut console) = start(folder.path(), "");
        assert_eq!(console.order("alarm").contains("bad_history"), is_damage);
        unit.stop();
        assert!(
            fs::read_to_string(&path).unwrap().contains(&later)
                && exported("alarms", folder.path()).contains("raised,fever,high")
        );
    }
}

#[test]
fn a_program_that_uses_its_paths_gets_a_reading_on_the_screen() {
    use monitor::{Event, Glimpse, Monitor, Now};
    use pulsecam::pipeline::{Pipeline, Region, Setup};
    #[allow(unused_imports)]
    use {
        lab::train::Lesson, monitor::alarm::Troubles, monitor::history::Happening, monitor::kiosk::Verdict,
        vitals::learned::Trained,
    };

    let mut monitor =
        Monitor::new(Default::default(), monitor::history::History::new([]), true, Now::default()).unwrap();
    let mut setup = Setup::of(monitor.settings(), 1);
    setup.region = Region::Face;
    let mut pipeline = Pipeline::new(&setup).unwrap();
    let mut simulator = lab::sim::Simulator::new(crate::support::small_scene([Default::default()])).unwrap();
    monitor.step(Some(Event::Vitality(monitor::message::Vitality::default())), Now::default());
    monitor.step(Some(Event::Frame(Box::<Glimpse>::default())), Now::default());
    while simulator.time_s() < 1.5 {
        let frame = simulator.next_frame().unwrap();
        for event in pipeline.relay(0, &frame, true, drop).unwrap() {
            monitor.step(Some(event), Now { uptime_s: frame.time_s, unix_s: 0.0 });
        }
    }
    assert!(monitor.screen().reading.face.is_some() && pipeline.network_runs() > 0);
}
