//! The drivers of USB cameras and pins against a real kernel. `make test-v4l` runs these in a virtual machine.

use std::io::Write;
use std::thread;
use std::time::{Duration, Instant};

use v4l::control::{Control, Value};
use v4l::video::Output;
use v4l::{Device, Format, FourCC};

use crate::rig::{Process, eventually};
use crate::support::{pulsecam, succeeds, text};

const FRAMES_PER_S: f64 = 12.0;
const PATTERN: u32 = 0xf0f000;
const NOISE: i64 = 21;
const DROP_PERCENT: u32 = 0xf0f040;
const UNPLUG: u32 = 0xf0f041;
const BAD_BUFFER: u32 = 0xf0f042;
const FAILED_START: u32 = 0xf0f045;
const FATAL_ERROR: u32 = 0xf0f046;

fn run(flags: &str) -> Process {
    Process::start(
        pulsecam()
            .args(["run", "--set", "camera.width=320", "--set", "camera.height=180"])
            .args(flags.split_whitespace()),
    )
}

#[test]
fn a_face_played_into_v4l2loopback_is_read_to_the_right_rate() {
    // `.ci/v4l/run` has simulated it outside the machine, at 84 bpm.
    let video = std::fs::read("/face.yuv").unwrap();
    let frames = Vec::from_iter(video.chunks(320 * 240 * 3 / 2).map(Vec::from));
    let mut device = Device::new(9).unwrap();
    Output::set_format(&device, &Format::new(320, 240, FourCC::new(b"YU12"))).unwrap();
    device.write_all(&frames[0]).unwrap();
    let start = Instant::now();
    thread::spawn(move || {
        for (index, frame) in frames.iter().enumerate() {
            thread::sleep(
                Duration::from_secs_f64(index as f64 / FRAMES_PER_S).saturating_sub(start.elapsed()),
            );
            device.write_all(frame).unwrap();
        }
    });
    let mut unit = run("--camera /dev/video9");
    unit.reads(84.0);
    unit.stop();
}

fn inject(id: u32, value: i64) {
    eventually("vivid", || {
        Device::new(1)
            .and_then(|device| device.set_control(Control { id, value: Value::Integer(value) }))
            .ok()
    });
}

#[test]
fn the_webcam_is_found_and_comes_back_from_each_of_vivids_faults() {
    // A fixed region needs no network, which leaves the emulated processor time for vivid.
    let mut unit = run("--region 0,0,64,64 --set camera.fps=15");
    let openings = || unit.log().matches("vivid on /dev/video1").count();
    let works = || {
        let t = unit.reading(|reading| reading["region"].is_array())["t"].as_f64().unwrap();
        unit.reading(|reading| reading["t"].as_f64() > Some(t + 3.0) && reading["region"].is_array());
    };
    works();
    // Its colour bars are a frozen picture with a running clock.
    unit.reading(|reading| reading["state"] == "no_camera");
    inject(PATTERN, NOISE);
    works();
    inject(BAD_BUFFER, 1);
    inject(DROP_PERCENT, 30);
    works();
    assert_eq!(openings(), 1, "{}", unit.log());

    inject(DROP_PERCENT, 100);
    unit.reading(|reading| reading["state"] == "no_camera");
    inject(DROP_PERCENT, 0);
    works();
    for faults in [&[FATAL_ERROR][..], &[UNPLUG], &[FAILED_START, FATAL_ERROR]] {
        let before = openings();
        faults.iter().for_each(|&fault| inject(fault, 1));
        eventually("the camera to be opened again", || (openings() > before).then_some(()));
        works();
    }
    unit.stop();
}

#[test]
fn each_pixel_format_gives_the_same_light_and_a_multi_planar_device_is_named() {
    let doctor = |flags: &str| {
        text(
            &pulsecam()
                .args(["doctor", "--set=camera.width=320", "--set=camera.height=180"])
                .args(flags.split(' '))
                .output()
                .unwrap()
                .stdout,
        )
    };
    let levels = ["yuyv", "nv12", "i420", "rgb", "grey"].map(|format| {
        let report = doctor(&format!("--set=camera.format={format}"));
        report
            .split_once("light ")
            .and_then(|(_, rest)| rest.split(' ').next()?.parse::<i32>().ok())
            .expect(&report)
    });
    assert!(levels.iter().all(|level| (level - levels[0]).abs() <= 4), "{levels:?}");
    assert!(doctor("--camera /dev/video0").contains("multi-planar"));
}

#[test]
fn a_webcam_on_a_full_bus_falls_back_to_mjpeg_or_says_what_to_do() {
    let (picture, mut device) = (std::fs::read("/face.jpg").unwrap(), Device::new(8).unwrap());
    Output::set_format(&device, &Format::new(320, 240, FourCC::new(b"MJPG"))).unwrap();
    device.write_all(&picture).unwrap();
    thread::spawn(move || {
        while device.write_all(&picture).is_ok() {
            thread::sleep(Duration::from_secs_f64(1.0 / FRAMES_PER_S));
        }
    });
    let doctor = |format: &str| {
        let flags = format!(
            "doctor --camera /dev/video8 --set=camera.width=320 --set=camera.height=240 --set=camera.format={format}"
        );
        text(&pulsecam().args(flags.split(' ')).env("LD_PRELOAD", "/full_bus.so").output().unwrap().stdout)
    };
    let [auto, fixed] = ["auto", "yuyv"].map(doctor);
    assert!(
        auto.contains("320x240 MJPG") && auto.contains("warn  camera: the USB bus has no room"),
        "{auto}"
    );
    assert!(fixed.contains("FAIL  camera: /dev/video8: the USB bus has no room"), "{fixed}");
}

#[test]
fn the_header_is_found_by_its_label_and_a_test_alarm_sounds_until_the_button_is_pressed() {
    const LEVELS: &str = "/sys/module/header/parameters/levels";
    let levels = || std::fs::read_to_string(LEVELS).unwrap().trim().parse::<u32>().unwrap();
    let (buzzer, button) = (1 << 12, 1 << 16);
    assert!(!std::fs::exists("/dev/gpiochip0").unwrap());
    let mut unit = run(
        "--region 0,0,64,64 --state /tmp/pins --set alarms.no_signal_s=300 --set alarms.buzzer_pin=12 --set alarms.button_pin=16",
    );
    let order = |words: &str| {
        text(&succeeds(pulsecam().args(["console", "--state", "/tmp/pins"]).args(words.split(' '))).stdout)
    };
    unit.reading(|reading| reading["t"].as_f64() > Some(2.0));
    assert_eq!((levels(), order("alarm").lines().next()), (button, Some("alarm: none")));
    assert!(order("alarm test").contains("buzzer: it should be sounding"));
    eventually("a beep", || (levels() & buzzer != 0).then_some(()));
    for level in [0, button] {
        std::fs::write(LEVELS, level.to_string()).unwrap();
        thread::sleep(Duration::from_millis(300));
    }
    assert_eq!((levels(), order("alarm").lines().next()), (button, Some("alarm: none")));
    unit.stop();
}
