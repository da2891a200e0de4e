//! Skin without a face, a fixed rectangle, and one person through two cameras.

use serde_json::Value;

use crate::support::{filtered, is_near, pulsecam, readings, simulate};

#[test]
fn skin_of_any_tone_is_found_by_its_pulse_where_no_face_is_and_a_photograph_is_not() {
    let folder = tempfile::tempdir().unwrap();
    for (scene, flags, has_pulse) in [
        ("--tone 2", "--profile neonate", true),
        ("--tone 6", "--region skin", true),
        ("--tone 2", "--region 135,75,50,60", true),
        ("--pulse 0", "--region skin", false),
    ] {
        let video =
            simulate(folder.path(), &format!("--seconds 24.5 --fps 20 --bpm 140 --motion 0.3 {scene}"));
        let blurred = filtered(&video, &format!("{scene} {flags}.mkv"), "avgblur=14");
        let all = readings(pulsecam().arg("analyze").arg(blurred).args(flags.split(' ')));
        let last = all.last().unwrap();
        assert!(
            all.iter().all(|reading| reading["face"].is_null() && (reading["hr_bpm"].is_null() || has_pulse)),
            "{scene}: {last}"
        );
        assert!(!has_pulse || (is_near(last, 140.0) && last["region"].is_array()), "{scene} {flags}: {last}");
    }
}

#[test]
fn a_hand_over_between_unlike_cameras_loses_no_second_and_names_the_camera() {
    let folder = tempfile::tempdir().unwrap();
    let video = simulate(folder.path(), "--seconds 26.5 --bpm 66");
    let first = filtered(&video, "first.mkv", "drawbox=t=fill:c=gray:enable='between(t,12.4,19)'");
    let second = filtered(
        &video,
        "second.mkv",
        "framestep=2,hflip,lutyuv=y=val*0.8:u=val+6,drawbox=t=fill:c=gray:enable='not(between(t,11.5,20.4))'",
    );
    let all = readings(pulsecam().args(["analyze", "--camera"]).arg(first).arg("--camera").arg(second));
    assert!(
        all.len() == 26 && all[9..].iter().all(|reading| reading["subject"] == 1 && is_near(reading, 66.0)),
        "{all:?}"
    );
    assert_eq!([9, 15, 24].map(|second| all[second]["camera"].as_u64().unwrap()), [0, 1, 0]);
}

#[test]
fn a_picture_that_is_all_skin_is_measured_whole_and_so_is_a_fingertip() {
    let folder = tempfile::tempdir().unwrap();
    let brow = "crop=32:12:144:74,scale=160:120";
    let finger = "crop=32:12:144:74,format=gbrp,colorchannelmixer=0:1.1:0:0:0:0.03:0:0:0:0:0,scale=160:120,format=yuv420p";
    for (scene, has_pulse) in [("", true), ("--pulse 0", false)] {
        let video =
            simulate(folder.path(), &format!("--seconds 14.5 --fps 20 --bpm 84 --motion 0.2 {scene}"));
        for (name, filter) in [("brow", brow), ("finger", finger)] {
            let close_up = filtered(&video, &format!("{name}{scene}.mkv"), filter);
            let all = readings(pulsecam().arg("analyze").arg(close_up).args(["--region", "skin"]));
            let is_right = |reading: &Value| {
                if has_pulse { is_near(reading, 84.0) } else { reading["hr_bpm"].is_null() }
            };
            assert!(all[10..].iter().all(is_right), "{name} {scene}: {all:?}");
        }
    }
}
