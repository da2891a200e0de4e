//! Network cameras.

use std::fs;
use std::net::TcpListener;
use std::path::{Path, PathBuf};

use crate::rig::ip_camera::{IpCamera, Protocol, Sending};
use crate::rig::{Process, tls};
use crate::support::{fails, pulsecam, simulate, succeeds, text};

const STEADY: Sending = Sending { claimed_fps: 15, true_fps: 15, burst: 1 };

fn sitter(folder: &Path) -> PathBuf {
    simulate(folder, "--seconds 30 --fps 15 --bpm 96 --pulse 2")
}

fn watching(url: &str, flags: &str) -> Process {
    Process::start(pulsecam().args(["run", "--camera", url]).args(flags.split_whitespace()))
}

#[test]
fn a_stream_is_measured_on_its_own_clock_is_reopened_and_its_password_is_shown_nowhere() {
    let folder = tempfile::tempdir().unwrap();
    let camera = IpCamera::start(&sitter(folder.path()), Protocol::Rtsp, Sending { burst: 7, ..STEADY });
    let (settings, state) = (folder.path().join("settings.toml"), folder.path().join("state"));
    fs::write(&settings, format!("camera.source = \"{}\"", camera.url)).unwrap();
    let command = |name: &str| {
        let mut command = pulsecam();
        command.arg(name).arg("--config").arg(&settings).arg("--state").arg(&state);
        command
    };
    let mut unit = Process::start(&mut command("run"));
    unit.reads(96.0);
    let command_line = |process: fs::DirEntry| fs::read(process.path().join("cmdline")).ok();
    let mut command_lines =
        fs::read_dir("/proc").unwrap().flatten().filter_map(command_line).map(|bytes| text(&bytes));
    let port = camera.url.split('/').nth(2).unwrap().rsplit('@').next().unwrap();
    assert_eq!(command_lines.find(|line| line.contains(port)), None);
    camera.cut();
    unit.reading(|reading| reading["state"] == "no_camera");
    unit.reads(96.0);
    let ask = |words: &str| {
        text(&succeeds(pulsecam().args(["console", "--state"]).arg(&state).args(words.split(' '))).stdout)
    };
    let mut shown = ["status", "get camera", "log"].map(ask).concat();
    shown += &text(&command("doctor").output().unwrap().stdout);
    unit.stop();
    shown += &unit.log();
    assert!(shown.contains(&format!("rtsp://{port}")) && !shown.contains("hunter2"), "{shown}");
}

#[test]
fn over_http_a_stream_without_a_clock_is_timed_by_its_arrival() {
    let folder = tempfile::tempdir().unwrap();
    let video = sitter(folder.path());
    let cameras =
        [Protocol::Transport, Protocol::Jpegs].map(|protocol| IpCamera::start(&video, protocol, STEADY));
    let units = cameras.each_ref().map(|camera| watching(&camera.url, ""));
    units.iter().for_each(|unit| _ = unit.reads(96.0));
    assert_eq!(units.map(|unit| unit.log().contains("carry no times")), [false, true]);
}

#[test]
fn a_wrong_clock_gives_no_number_until_the_true_rate_is_given() {
    let folder = tempfile::tempdir().unwrap();
    let camera =
        IpCamera::start(&sitter(folder.path()), Protocol::Transport, Sending { claimed_fps: 10, ..STEADY });
    let mut unit = watching(&camera.url, "");
    unit.logs("faster than real time");
    unit.stop();
    assert!(unit.log().contains("--fps") && unit.rest().iter().all(|reading| reading["hr_bpm"].is_null()));
    watching(&camera.url, "--fps 15").reads(96.0);
}

#[test]
fn a_refusal_is_named_without_the_password() {
    let folder = tempfile::tempdir().unwrap();
    let camera = IpCamera::start(&simulate(folder.path(), "--seconds 1"), Protocol::Rtsp, STEADY);
    let closed = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    for (url, cause) in [
        (camera.url.replace("nurse:", "nobody:"), "401 Unauthorized"),
        (format!("http://nurse:hunter2@{closed}/"), "Connection refused"),
        (format!("ftp://nurse:hunter2@{closed}/"), "begins with rtsp://"),
    ] {
        let unit = watching(&url, "");
        unit.logs(cause);
        let refusal = fails(pulsecam().args(["analyze", &url]));
        assert!(
            refusal.contains("run --camera") && !(refusal + &unit.log()).contains("hunter2"),
            "{}",
            unit.log()
        );
    }
}

#[test]
fn a_local_file_never_opens_a_url() {
    let (folder, server) = (tempfile::tempdir().unwrap(), TcpListener::bind("127.0.0.1:0").unwrap());
    let url = format!("http://{}/a.ts", server.local_addr().unwrap());
    let playlist = format!("#EXTM3U\n#EXT-X-TARGETDURATION:9\n#EXTINF:9,\n{url}\n#EXT-X-ENDLIST\n");
    let list = format!("ffconcat version 1.0\nfile {url}\n");
    fs::create_dir(folder.path().join("pictures")).unwrap();
    for (name, content) in [("a.m3u8", &playlist), ("b.mp4", &list), ("pictures/1.png", &playlist)] {
        fs::write(folder.path().join(name), content).unwrap();
        fails(
            pulsecam().args(["analyze", "--fps", "30", name.split('/').next().unwrap()]).current_dir(&folder),
        );
    }
    server.set_nonblocking(true).unwrap();
    assert!(server.accept().is_err());
}

fn doctor(url: &str, settings: &[&str]) -> String {
    let flags = settings.iter().map(|setting| format!("--set=camera.{setting}"));
    let report = text(&pulsecam().args(["doctor", "--camera", url]).args(flags).output().unwrap().stdout);
    assert!(!report.contains("hunter2"), "{report}");
    report
}

#[test]
fn a_camera_that_offers_only_udp_is_measured_with_a_warning_or_refused_by_name() {
    let folder = tempfile::tempdir().unwrap();
    let camera = IpCamera::start(&sitter(folder.path()), Protocol::RtspOverUdp, STEADY);
    let report = doctor(&camera.url, &["rtsp_transport=tcp"]);
    assert!(report.contains("refuses to send its video this way"), "{report}");
    let unit = watching(&camera.url, "");
    unit.reads(96.0);
    unit.logs("its video comes over UDP");
}

#[test]
fn a_certificate_is_checked_as_the_settings_say() {
    let folder = tempfile::tempdir().unwrap();
    let video = simulate(folder.path(), "--seconds 10");
    tls::make_certificates(folder.path(), &["camera"]);
    let trusting = |name: &str| format!("ca_file={}/{name}.pem", folder.path().display());
    let (ca, stranger) = (trusting("ca"), trusting("stranger"));
    let check = |protocol| {
        let camera = IpCamera::start(&video, protocol, Sending { claimed_fps: 30, true_fps: 30, burst: 1 });
        // The stranger's certificate is signed by itself and names no host, as most cameras' own are.
        for (party, host, settings, outcome) in [
            ("stranger", "127.0.0.1", &[][..], "certificate not checked; 30.0 fps"),
            ("stranger", "127.0.0.1", &[&*stranger], "certificate checked; 30.0 fps"),
            ("stranger", "127.0.0.1", &[&*ca], "its certificate is not trusted"),
            (
                "stranger",
                "127.0.0.1",
                &[&*ca, "check_certificate=false"],
                "certificate not checked; 30.0 fps",
            ),
            ("camera", "127.0.0.1", &[&*ca], "certificate checked; 30.0 fps"),
            ("camera", "localhost", &[&*ca], "its certificate is not trusted"),
            ("camera", "127.0.0.1", &["check_certificate=true"], "its certificate is not trusted"),
        ] {
            let secure = format!("{host}:{}", tls::in_front_of(camera.address, folder.path(), party));
            let url = camera.url.replace("://", "s://").replace(&camera.address.to_string(), &secure);
            let report = doctor(&url, settings);
            assert!(report.contains(outcome), "{protocol:?} {party} {settings:?}: {report}");
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(|| check(Protocol::Rtsp));
        check(Protocol::Transport);
    });
}

#[test]
fn doctor_fails_an_ffmpeg_that_is_there_but_decodes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let video = simulate(folder.path(), "--seconds 2");
    let report = doctor(video.to_str().unwrap(), &[]);
    assert!(report.contains("ok    ffmpeg: version") && report.contains(" frames were decoded"), "{report}");
    std::os::unix::fs::symlink("/bin/true", folder.path().join("ffmpeg")).unwrap();
    let output =
        pulsecam().args(["doctor", "--camera"]).arg(&video).env("PATH", folder.path()).output().unwrap();
    assert!(text(&output.stdout).contains("FAIL  ffmpeg") && !output.status.success(), "{output:?}");
}
