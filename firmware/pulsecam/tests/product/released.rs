//! What the releases stored, opened by this binary; and their paths in the libraries.

use std::fs;
use std::path::Path;

use tempfile::TempDir;

use crate::console::start;
use crate::rig::{Broker, Ward};
use crate::support::{kinds, pulsecam, succeeds, text};

const STORED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released");

/// A copy of all that a version wrote, its own exports included.
fn state(version: &str) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for file in fs::read_dir(Path::new(STORED).join(version)).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), folder.path().join(file.file_name())).unwrap();
    }
    folder
}

fn assert_history_is_whole(folder: &Path) {
    for series in ["trend", "alarms"] {
        let released = fs::read_to_string(folder.join(series).with_extension("csv")).unwrap();
        assert!(exported(series, folder).starts_with(&released));
    }
}

fn exported(series: &str, folder: &Path) -> String {
    text(&succeeds(pulsecam().args(["export", series, "--state"]).arg(folder)).stdout)
}

#[test]
fn its_settings_and_history_open_whole_with_a_warning_for_a_calibration_beyond_the_bound() {
    let folder = state("0.1.0");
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
    assert_history_is_whole(folder.path());
}

#[test]
fn the_second_releases_box_keeps_its_signs_its_zone_its_latched_apnoea_and_its_announced_name() {
    let (folder, broker) = (state("0.2.0"), Broker::open());
    let listener = broker.listen();
    let (mut unit, mut console) =
        start(folder.path(), &format!("--name other --mqtt {}", broker.url("mqtt")));
    let status = console.order("status");
    assert!(status.contains("alarm: apnoea, high priority, latched") && !status.contains("bad_"), "{status}");
    assert_eq!(console.order("get alarms.signs"), "alarms.signs = \"either\"\n");
    assert_eq!(console.order("get bedside.zone"), "bedside.zone = \"20,10,290,228\"\n");
    listener
        .first(|mail| mail.topic.starts_with("homeassistant/sensor/pulsecam_Cot_7") && mail.text.is_empty());
    unit.stop();
    assert_history_is_whole(folder.path());
}

#[test]
fn the_second_releases_ward_still_misses_its_beds() {
    let (folder, broker) = (state("0.2.0"), Broker::open());
    let ward = Ward::start(&[
        format!("--mqtt={}", broker.url("mqtt")),
        format!("--state={}", folder.path().display()),
    ]);
    ward.bed("Cot 7", |bed| kinds(bed) == ["offline"]);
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
    assert!(rates(&["--set", &format!("stages.trained_file={STORED}/0.1.0/classifiers.json")]) != rates(&[]));
    assert_eq!(rates(&["--set", "stages.classifier=false"]), rates(&[]));
}

#[test]
fn records_of_a_later_firmware_are_no_damage_and_outlast_the_mending_of_real_damage() {
    let folder = state("0.1.0");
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
