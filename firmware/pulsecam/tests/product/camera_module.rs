//! The Pi camera module, on a stand-in for `rpicam-vid`.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use rustix::process::Signal;
use tempfile::TempDir;

use crate::cameras::recovers;
use crate::rig::{Process, eventually};
use crate::support::{pulsecam, simulate, succeeds, text};

const SMALL: &str = "--set camera.width=320 --set camera.height=240";

/// The four modules at once, as cameras 0 to 3, with their tuning files.
struct Modules(TempDir);

impl Modules {
    /// Rows of 320 pixels are padded to 320 bytes on a Pi 4, and to 384 on a Pi 5.
    fn filming(flags: &str, stride: usize, quirks: &[&str]) -> Self {
        let modules = Self(tempfile::tempdir().unwrap());
        let video = simulate(modules.0.path(), &format!("--fps 15 --bpm 90 --motion 0 {flags}"));
        let filter = ["-vf", &format!("scale=out_range=full,pad={stride}:240"), "-f", "rawvideo"];
        succeeds(Command::new("ffmpeg").arg("-i").arg(video).args(filter).arg(modules.file("frames")));
        fs::write(modules.file("stride"), stride.to_string()).unwrap();
        fs::write(modules.file("listing"), include_str!("../../../../hal/src/camera/rpicam/modules.txt"))
            .unwrap();
        quirks.iter().for_each(|quirk| fs::write(modules.file(quirk), "").unwrap());
        let tuning = r#"{"version": 2.0, "algorithms": [{"rpi.alsc": {"n_iter": 100}}, {"rpi.contrast": {"ce_enable": 1}}]}"#;
        for name in ["vc4/ov5647", "vc4/imx219", "vc4/imx219_noir", "vc4/imx477", "pisp/imx708"] {
            let path = modules.file(&format!("rpi/{name}.json"));
            fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, tuning)).unwrap();
        }
        let stand_in = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/product/rpicam_stand_in.py");
        // A copy, as boxes that share the program take turns with it.
        fs::copy(stand_in, modules.file("rpicam-vid")).unwrap();
        modules
    }

    fn file(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn command(&self, words: &str) -> Command {
        let (mut command, folder) = (pulsecam(), self.0.path());
        command.env("PATH", format!("{}:{}", folder.display(), std::env::var("PATH").unwrap()));
        command.env("LIBCAMERA_IPA_CONFIG_PATH", folder).env("TMPDIR", folder).args(words.split_whitespace());
        command.arg("--state").arg(self.file("state"));
        command
    }

    fn run(&self, flags: &str) -> Process {
        Process::start(&mut self.command(&format!("run {SMALL} {flags}")))
    }

    fn doctor(&self, flags: &str) -> String {
        text(&self.command(&format!("doctor {flags}")).output().unwrap().stdout)
    }

    fn calls(&self) -> Vec<String> {
        fs::read_to_string(self.file("calls")).unwrap_or_default().lines().map(String::from).collect()
    }
}

#[test]
fn a_pi_4_module_is_found_metered_locked_and_measured_and_its_slow_restart_is_no_dead_camera() {
    let modules = Modules::filming("--seconds 40", 320, &["slow"]);
    let mut unit = modules.run("");
    unit.reading(|reading| reading["face"].is_array());
    let measured = unit.reading(|reading| reading["state"] == "no_camera" || reading["hr_bpm"].is_number());
    assert!(measured["hr_bpm"].as_f64().is_some_and(|bpm| (bpm - 90.0).abs() < 4.0), "{measured}");
    unit.stop();
    assert!(!unit.log().contains("warn: camera"), "{}", unit.log());
    let calls = modules.calls();
    assert!(calls[0].contains("--denoise off") && !calls[0].contains("--shutter"), "{calls:?}");
    let locked = [
        "--mode 1296:972:10",
        "--tuning-file",
        "--shutter",
        "--awbgains 1.500,2.250",
        "--lens-position 1.000",
    ];
    assert!(locked.iter().all(|flag| calls[1].contains(flag)), "{calls:?}");
    let tuning = calls[1].split(' ').skip_while(|word| *word != "--tuning-file").nth(1).unwrap();
    assert!(!fs::exists(tuning).unwrap());
}

#[test]
fn a_pi_5_module_is_measured_and_started_again_when_it_hangs_or_dies() {
    let modules = Modules::filming("--seconds 40", 384, &[]);
    let unit = modules.run("");
    unit.reads(90.0);
    recovers(&unit, Signal::STOP);
    let before = modules.calls().len();
    unit.signal_child(Signal::KILL);
    eventually("a new rpicam-vid", || (modules.calls().len() > before).then_some(()));
    unit.logs("rpicam-vid ended");
}

#[test]
fn a_lock_to_a_stale_exposure_is_mended_although_it_hides_the_face() {
    let modules = Modules::filming("--seconds 40", 320, &["stale"]);
    let unit = modules.run("");
    unit.reads(90.0);
    let light = |call: &String| -> f32 {
        let value =
            |flag| call.split(' ').skip_while(|word| *word != flag).nth(1).unwrap().parse::<f32>().unwrap();
        value("--shutter") * value("--gain") / 40_000.0
    };
    let lights = Vec::from_iter(modules.calls()[1..].iter().map(light));
    assert!(lights[0] < 0.1 && (0.4..2.0).contains(&lights[lights.len() - 1]), "{lights:?}");
}

/// One test, as `doctor` would find these cameras taken by a box of another.
#[test]
fn doctor_shows_each_modules_mode_and_tuning_and_leaves_a_running_box_alone() {
    let modules = Modules::filming("--seconds 2", 320, &[]);
    let says = |flags: &str, words: &[&str]| {
        let report = modules.doctor(flags);
        assert!(words.iter().all(|word| report.contains(word)) && !report.contains("FAIL"), "{report}");
    };
    for (camera, mode, file) in [(1, "1640:1232:10", "vc4/imx219"), (2, "2028:1520:12", "vc4/imx477")] {
        says(&format!("{SMALL} --camera rpicam:{camera}"), &[mode, "steady tuning", file]);
    }
    says(
        &format!("{SMALL} --camera rpicam:3"),
        &["2304:1296:10", "pisp/imx708", "warn  camera: this shape keeps 75 %"],
    );
    let flags = format!("{SMALL} --camera rpicam:1");
    says(
        &format!("{flags} --set camera.tuning_file=imx219_noir.json"),
        &["steady tuning", "imx219_noir.json"],
    );
    let own = modules.file("rpi/vc4/imx477.json").display().to_string();
    says(&format!("{flags} --set camera.tuning_file={own}"), &[&format!(", tuning {own}")]);

    let mut both = modules.run("--camera rpicam:1 --camera rpicam:2 --camera rpicam:7");
    ["(imx219), 320x240 from mode 1640:1232", "(imx477), 320x240 from mode 2028:1520"]
        .iter()
        .for_each(|words| both.logs(words));
    // The third is missing, and so lists the sensors again each second, while the others restart to lock their exposure.
    ["camera 0: exposure locked", "camera 1: exposure locked"].iter().for_each(|words| both.logs(words));
    both.stop();
    assert!(!modules.file("clashes").exists(), "{}", both.log());

    let mut unit = modules.run("--camera rpicam:1 --set camera.lock_exposure=false");
    unit.reading(|reading| reading["face"].is_array());
    let before = modules.calls();
    says(&flags, &["ok    camera: in use by the running box; Pi camera 1 (imx219)"]);
    assert_eq!(modules.calls(), before);
    unit.stop();

    fs::write(modules.file("refuses-tuning"), "").unwrap();
    says(&flags, &["stock tuning", "warn  camera: rpicam-vid refused the derived tuning file"]);
    fs::write(modules.file("rpi/vc4/imx219.json"), "{").unwrap();
    says(&flags, &["stock tuning", "cannot derive a tuning file from", "adaptive contrast"]);
    modules.run("--camera rpicam:1").logs("warn: camera 0: cannot derive a tuning file");

    fs::write(modules.file("stride"), "896")
        .and_then(|()| fs::write(modules.file("frames"), [128; 896 * 720]))
        .unwrap();
    fs::remove_file(modules.file("refuses-tuning")).unwrap();
    says("--camera rpicam:3", &["(imx708), 852x480 from mode 2304:1296:10"]);
}
