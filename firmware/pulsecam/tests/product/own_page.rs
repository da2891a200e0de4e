//! One box and a phone: its page, its set-up, and what that page may never do.

use std::fs;
use std::io::Write;
use std::net::TcpStream;
use std::path::Path;
use std::process::Command;

use rustix::process::Signal;
use serde_json::json;

use crate::local_console::order;
use crate::rig::{Broker, Browser, PHONE, Page, Ward, Webhook, demo, eventually};
use crate::support::{fails, kinds, succeeds, text};

const AS_JSON: &str = "Content-Type: application/json";

fn unit(state: &Path, flags: &str) -> Ward {
    Ward::of(demo(&format!("--fps 15 --set page.listen=127.0.0.1:0 {flags}")).arg("--state").arg(state))
}

/// The status and the body.
fn command(unit: &Ward, line: &str, headers: &[&str]) -> (u16, String) {
    let body = json!({"command": line}).to_string();
    let flags = Vec::from_iter(headers.iter().flat_map(|header| ["-H", header]).chain(["--data-raw", &body]));
    let (status, answer) = unit.ask("api/box/command", &flags);
    (status, answer.split_once("\r\n\r\n").unwrap().1.to_owned())
}

fn picture_status(unit: &Ward, header: &str) -> u16 {
    let flags = ["--silent", "--noproxy", "*", "-o", "/dev/null", "-w", "%{http_code}", "-H", header];
    text(&succeeds(Command::new("curl").args(flags).arg(format!("{}api/box/picture", unit.url))).stdout)
        .parse()
        .unwrap()
}

fn go_on(page: &Page<'_>, title: &str) {
    page.shows_no("#steps[aria-busy]");
    page.tap("#step-on");
    page.shows("#step-title", title);
}

#[test]
fn a_parent_sets_it_up_by_touch_and_then_watches_with_no_picture() {
    let (state, browser, hook) = (tempfile::tempdir().unwrap(), Browser::start(), Webhook::start(200));
    let screen = state.path().join("screen.png");
    let mut first = unit(
        state.path(),
        &format!("--bpm 110 --set page.password=12345678 --display png:{}", screen.display()),
    );
    let decoded = eventually("the QR code", || {
        let read = Command::new("zbarimg").args(["--quiet", "--raw", "--nodbus"]).arg(&screen).output();
        Some(text(&read.expect("this test needs zbarimg, which `make test` installs").stdout))
            .filter(|text| !text.is_empty())
    });
    assert_eq!(decoded.trim(), first.url);
    fs::copy(&screen, Path::new(env!("CARGO_TARGET_TMPDIR")).join("panel-setup.png")).unwrap();
    assert_eq!(first.ask("api/box/picture", &[]).0, 401);
    let page = browser.open(&first.url.replace("://", "://me:12345678@"), PHONE);
    let picture = |name: &str| {
        page.eval("new Promise(done => setTimeout(done, 900))");
        page.save_picture(&Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("own-{name}.png")));
    };
    let fill = |name: &str, value: &str| {
        _ = page.eval(&format!("document.querySelector('[name=\"{name}\"]').value = {}", json!(value)))
    };
    page.tap("#allow-sound");
    page.shows_no("#allow-sound");
    page.shows("#own .plainly", "not a medical device, and does not prevent cot death");
    page.shows("#to-setup", "Set up now");
    page.tap("#to-setup");
    page.shows("#step-title", "1 of 6");
    page.shows_no("#steps[aria-busy]");
    fill("name", "a/b");
    page.tap("#step-on");
    page.shows("#replies .amiss", "without / + #");
    fill("name", "Léa's \"cot\"");
    fill("profile", "child");
    picture("1");
    go_on(&page, "Aim the camera");
    page.shows("#seen", "Pulse 1");
    picture("2");
    go_on(&page, "Mark the bed");
    page.shows("#people .patient", "Patient");
    page.stroke("#view", &[[0.1, 0.05], [0.5, 0.5], [0.9, 0.95]]);
    first.process.logs("set bedside.zone");
    let log = first.process.log();
    let zone = log.split("set bedside.zone").nth(1).unwrap().split('"').nth(1).unwrap();
    // WebDriver's pointer moves only in whole pixels.
    let slack = u32::from(std::env::var("PULSECAM_BROWSER").is_ok());
    let is_near = |(own, wanted): (&str, u32)| own.parse::<u32>().unwrap().abs_diff(wanted) <= slack;
    assert!(zone.split(',').zip([32, 12, 256, 216]).all(is_near), "{zone}");
    page.shows_no("#steps[aria-busy]");
    page.shows("#people .patient", "Patient");
    picture("3");
    go_on(&page, "Check the camera");
    page.shows("#replies li", "Light: ");
    picture("4");
    go_on(&page, "Where alarms go");
    page.tap("#invent");
    page.shows("#replies", "subscribe to the topic cot-");
    picture("5");
    fill("notify.url", &hook.url);
    go_on(&page, "Test the alarm");
    page.tap("#test");
    page.shows("#alarms", "TEST ONLYLéa's \"cot\"");
    assert_eq!(hook.first(|post| post["alarm"]["kind"] == "test")["name"], "Léa's \"cot\"");
    picture("6");
    page.tap("#step-on");
    first.process.logs("set-up is closed");
    order(state.path(), &["alarm", "ack"]);
    page.shows_no("#alarms li");
    let has_waves = || {
        page.eval("[...document.querySelectorAll('.wave path')].map(path => path.getAttribute('d') != '')")
    };
    eventually("both waves", || (has_waves() == json!([true, true])).then_some(()));
    picture("live");
    page.tap("#to-history");
    page.shows("#alarm-log", "TEST ONLY");
    page.press("Escape");

    first.process.signal(Signal::STOP);
    page.shows("#trouble", "NO WORD FROM THE BOX");
    assert_eq!((has_waves(), page.texts(".number:not(.none)")), (json!([false, false]), vec![]));
    first.process.signal(Signal::CONT);
    first.process.stop();
    assert!(!first.process.log().contains("hunter2") && browser.complaints().is_empty());

    let second = unit(state.path(), "");
    assert_eq!(
        (picture_status(&second, AS_JSON), order(state.path(), &["get", "profile"])),
        (409, "profile = \"child\"\n".to_owned())
    );
    assert_eq!(second.json("api/beds/L%C3%A9a's%20%22cot%22/alarms")[0]["kind"], "test");
}

#[test]
fn only_open_set_up_gives_a_picture_and_neither_it_nor_another_site_can_silence_the_box() {
    let (state, broker) = (tempfile::tempdir().unwrap(), Broker::open());
    let ward = Ward::start(&["--mqtt", &broker.url("mqtt")]);
    let unit = unit(
        state.path(),
        &format!("--speed 2 --bpm 160 --set page.is_set_up=true --mqtt {}", broker.url("mqtt")),
    );
    unit.bed("demo", |bed| kinds(bed) == ["hr_high"] && bed["alarms"][0]["extreme"] == true);
    let closed = || {
        let (status, why) = command(&unit, "set name other", &[AS_JSON]);
        assert!(status == 409 && why.contains("set-up is closed") && picture_status(&unit, AS_JSON) == 409);
        assert!(unit.json("api/box")["setup"].is_null());
    };
    closed();

    order(state.path(), &["setup"]);
    ward.bed("demo", |bed| bed["setup"] == true && kinds(bed) == ["hr_high"]);
    assert_eq!((picture_status(&unit, AS_JSON), command(&unit, "get name", &[AS_JSON]).0), (200, 200));
    for line in [
        "alarm ack",
        "ALARMS  pause",
        "standby",
        "patient new",
        "patient 1",
        "set mode kiosk",
        "set alarms.high_bpm 200",
        "setup",
        "set page.password 12345678",
        "snapshot a.png",
    ] {
        assert_eq!(command(&unit, line, &[AS_JSON]).0, 409, "{line}");
    }
    let from_elsewhere = [
        (&[AS_JSON, "Origin: http://stranger.example"][..], 403),
        (&[AS_JSON, "Origin: null"], 403),
        (&[AS_JSON, "Sec-Fetch-Site: same-site"], 403),
        (&[AS_JSON, "Host: stranger.example"], 403),
        (&["Content-Type: text/plain"], 400),
    ];
    for (headers, status) in from_elsewhere {
        assert_eq!(command(&unit, "set name other", headers).0, status, "{headers:?}");
    }
    assert_eq!(
        (
            command(&unit, "status\nalarm ack", &[AS_JSON]).0,
            picture_status(&unit, "Sec-Fetch-Site: cross-site")
        ),
        (400, 403)
    );
    let bed = unit.bed("demo", |bed| bed["setup"] == true);
    assert!(bed["alarms"][0]["acknowledged"] == false && bed["paused"] == false);

    assert_eq!(command(&unit, "setup off", &[AS_JSON]).0, 200);
    closed();
    assert_eq!(unit.ask("api/beds/other/episodes", &[]).0, 404);
}

#[test]
fn clients_that_never_read_or_never_finish_hold_up_neither_measuring_nor_the_page() {
    let state = tempfile::tempdir().unwrap();
    let unit = unit(state.path(), "--speed 2");
    let requests = [
        "GET /api/box/picture HTTP/1.1\r\nHost: localhost\r\n\r\n".repeat(50),
        format!(
            "POST /api/box/command HTTP/1.1\r\nHost: localhost\r\n{AS_JSON}\r\nContent-Length: 99\r\n\r\n{{"
        ),
    ];
    let stuck = |turn: usize| {
        let mut client = TcpStream::connect(unit.address()).unwrap();
        let _ = client.write_all(requests[turn % 2].as_bytes());
        client
    };
    let _clients = Vec::from_iter((0..300).map(stuck));
    unit.process.reads(72.0);
    unit.bed("demo", |bed| bed["hr_bpm"].is_number());
}

#[test]
fn beyond_loopback_it_needs_a_password() {
    assert!(fails(&mut demo("--set page.listen=0.0.0.0:0")).contains("set page.password"));
}
