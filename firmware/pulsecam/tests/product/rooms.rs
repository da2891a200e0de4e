//! Lamps on the mains, and masks.

use std::process::Command;

use crate::support::{filtered, is_near, pulsecam, readings, simulate, succeeds};

/// A lamp at 100 Hz over a shutter that takes 30 ms for the picture.
const BANDS: &str = "format=gbrp,split[a][b];[b]scale=2:240,geq=r='232*(1+0.09*sin(2*PI*100*(T+Y/8000)))':\
    g='232*(1+0.09*sin(2*PI*100*(T+Y/8000)))':b='232*(1+0.09*sin(2*PI*100*(T+Y/8000)))',scale=320:240[bands];\
    [a][bands]blend=all_mode=multiply,format=yuv420p";

#[test]
fn under_a_lamps_bands_pulse_and_breathing_are_read_and_without_a_pulse_the_light_is_named() {
    let folder = tempfile::tempdir().unwrap();
    // At this frame rate the bands pass a place 2 times a second, as a pulse of 120 would.
    let banded = |name: &str, flags: &str| {
        let video = simulate(folder.path(), &format!("--seconds 26.5 --fps 24.5 {flags}"));
        readings(pulsecam().arg("analyze").arg(filtered(&video, name, BANDS)))
    };
    let alive = banded("alive.mkv", "--bpm 78 --breaths 18");
    assert!(alive[11..].iter().all(|reading| is_near(reading, 78.0)), "{alive:?}");
    assert!(alive[25]["breaths_per_min"].as_f64().is_some_and(|rate| (rate - 18.0).abs() < 2.0), "{alive:?}");
    let photograph = banded("photograph.mkv", "--pulse 0 --breaths 0");
    assert!(
        photograph.iter().all(|reading| reading["hr_bpm"].is_null() && reading["breaths_per_min"].is_null())
    );
    assert_eq!(photograph[25]["state"], "flicker");
}

#[test]
fn a_face_that_is_covered_up_to_the_eyes_is_kept_and_measured() {
    let folder = tempfile::tempdir().unwrap();
    let video = simulate(folder.path(), "--seconds 22.5 --fps 20 --bpm 78 --cover mask");
    let covered = folder.path().join("covered.mkv");
    let blanket = "drawbox=100:99:120:141:0x9cc8e8:fill:enable='gt(t,3)'";
    succeeds(
        Command::new("ffmpeg")
            .arg("-i")
            .arg(video)
            .args(["-vf", blanket, "-preset", "ultrafast", "-qp", "0"])
            .arg(&covered),
    );
    let all = readings(pulsecam().arg("analyze").arg(covered));
    assert!(
        all.len() == 22
            && all[14..].iter().all(|reading| is_near(reading, 78.0) && reading["face"].is_array()),
        "{all:?}"
    );
}
