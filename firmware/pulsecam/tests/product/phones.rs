//! Videos as people bring them.

use std::fs;
use std::process::Command;

use crate::support::{fails, json_lines, pulsecam, simulate, succeeds, text};

const LOSSLESS: &str = "-c:v libx264 -preset ultrafast -qp 0";

#[test]
fn every_ordinary_kind_of_clip_gives_the_rate() {
    let folder = tempfile::tempdir().unwrap();
    simulate(folder.path(), "--seconds 12.2 --fps 20 --bpm 96");
    let ffmpeg = |input: &str, flags: &str, name: &str| {
        succeeds(
            Command::new("ffmpeg")
                .current_dir(&folder)
                .args(["-i", input])
                .args(flags.split(' '))
                .arg(format!("file:{name}")),
        );
    };
    let check = |name: &str| {
        let output = succeeds(pulsecam().current_dir(&folder).args(["analyze", "--json", "--", name]));
        let last = json_lines(&output.stdout).pop().unwrap();
        assert!(last["hr_bpm"].as_f64().is_some_and(|bpm| (bpm - 96.0).abs() < 2.5), "{name}: {last}");
        (last, text(&output.stderr))
    };
    for (name, flags) in [
        ("-a: b %d.mkv", LOSSLESS.to_owned()),
        ("variable.mp4", format!("-vf select=lt(t\\,5)+mod(n\\,3) -fps_mode passthrough {LOSSLESS}")),
        ("ten bits.mkv", format!("-pix_fmt yuv420p10le {LOSSLESS}")),
        ("odd.mkv", "-vf scale=321:243 -c:v ffv1".to_owned()),
        ("late.ts", format!("-output_ts_offset 5000 {LOSSLESS}")),
    ] {
        ffmpeg("a face.mkv", &flags, name);
        assert_eq!(check(name).1, "");
    }

    // The face's box is in the picture as it is shown.
    ffmpeg("a face.mkv", &format!("-vf transpose=1 {LOSSLESS}"), "sideways.mp4");
    // No flag of ffmpeg's sets a track's matrix in every version. This one turns it a quarter to the left.
    let mut clip = fs::read(folder.path().join("sideways.mp4")).unwrap();
    let matrix = 44 + clip.windows(4).rposition(|name| name == b"tkhd").unwrap();
    clip[matrix..][..20]
        .copy_from_slice([0, -1, 0, 1, 0].map(|entry: i32| (entry << 16).to_be_bytes()).as_flattened());
    fs::write(folder.path().join("phone.mov"), clip).unwrap();
    let face = check("phone.mov").0["face"].clone();
    assert!((110..140).contains(&face[0].as_i64().unwrap()) && face[3].as_i64() > face[2].as_i64(), "{face}");

    let whole = fs::read(folder.path().join("a face.mkv")).unwrap();
    fs::write(folder.path().join("cut.mkv"), &whole[..whole.len() * 9 / 10]).unwrap();
    assert!(check("cut.mkv").1.contains("damaged or cut off"));
}

#[test]
fn a_face_is_found_in_4k_and_a_frame_beyond_the_limit_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let video = simulate(folder.path(), "--seconds 1.5 --fps 10");
    let scaled = |size: &str| {
        let path = folder.path().join(format!("{size}.mkv"));
        succeeds(
            Command::new("ffmpeg")
                .arg("-i")
                .arg(&video)
                .args(["-s", size])
                .args(LOSSLESS.split(' '))
                .arg(&path),
        );
        path
    };
    let readings =
        json_lines(&succeeds(pulsecam().args(["analyze", "--json"]).arg(scaled("3840x2160"))).stdout);
    assert!(readings[0]["face"][2].as_i64() > Some(600), "{readings:?}");
    assert!(fails(pulsecam().arg("analyze").arg(scaled("9000x16"))).contains("each side must be 1 to 8192"));
}
