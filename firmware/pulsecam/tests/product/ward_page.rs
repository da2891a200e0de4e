//! The ward's page in a real browser, with real boxes and a real broker. Its pictures are left in `target/tmp`.

use std::path::Path;

use rustix::process::Signal;
use serde_json::json;

use crate::rig::{Broker, Browser, PHONE, Page, Process, WALL, Ward, demo, eventually};

const MARKUP: &str = "<img src=x onerror=alert(1)>&amp;\"'%41";
const NUMBERS: &str = ".pulse .number:not(.none)";
/// Counts the bursts that the page starts, by their pitch.
const LISTEN: &str = "window.tones = []; { const start = OscillatorNode.prototype.start;
    OscillatorNode.prototype.start = function (at) { tones.push(this.frequency.value); start.call(this, at); }; } 0";

fn unit(broker: &Broker, name: &str, flags: &str) -> Process {
    Process::start(demo(flags).args(["--fps", "15", "--name", name, "--mqtt", &broker.url("mqtt")]))
}

fn save_pictures(page: &Page<'_>, name: &str) {
    for (size, place) in [(PHONE, "phone"), (WALL, "wall")] {
        page.resize(size);
        page.eval("new Promise(done => setTimeout(done, 600))");
        let fits =
            "[document.body, document.querySelector('main')].every(e => e.scrollWidth <= e.clientWidth)";
        assert_eq!(page.eval(fits), true, "{name} on a {place}");
        page.save_picture(&Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("ward-{name}-{place}.png")));
    }
}

fn hears(page: &Page<'_>, hertz: u32) {
    eventually("a tone", || (page.eval(&format!("tones.splice(0).includes({hertz})")) == true).then_some(()));
}

#[test]
fn an_alarm_appears_and_a_killed_box_broker_and_server_each_show_as_such_and_recover() {
    let (mut broker, browser) = (Broker::open(), Browser::start());
    let flags = ["--mqtt".to_owned(), broker.url("mqtt")];
    let ward = Ward::start(&flags);
    let page = browser.open(&ward.url, WALL);
    page.shows("#trouble", "No box has been heard");
    page.shows("#allow-sound", "SOUND IS OFF");
    page.eval(LISTEN);
    page.click("#allow-sound");
    page.shows_no("#allow-sound");

    let (calm, _racing) = (unit(&broker, "a", "--speed 2"), unit(&broker, MARKUP, "--speed 2 --bpm 160"));
    page.shows("#alarms", &format!("!!! HR VERY HIGH{MARKUP}"));
    hears(&page, 880);
    let all_measure = || eventually("two numbers", || (page.texts(NUMBERS).len() == 2).then_some(()));
    all_measure();
    assert_eq!(page.texts(".tile h2 bdi"), [MARKUP, "a"]);
    assert_eq!((page.texts(".tags"), page.texts("img")), (vec!["SIMULATED".to_owned(); 2], vec![]));
    save_pictures(&page, "alarm");

    page.click("#silence");
    page.shows("#silence", "Silent for");
    page.eval("tones.length = 0");
    assert_eq!(ward.bed(MARKUP, |bed| bed["online"] == true)["alarms"][0]["acknowledged"], false);
    // A box that has lost power sends no will. Its alarm is a new one, and sounds through the silence.
    calm.signal(Signal::STOP);
    page.shows("#alarms", "!! OFFLINEa");
    hears(&page, 660);
    assert_eq!(page.texts(".tile[href='#bed=a'] .number"), ["---", "---"]);
    save_pictures(&page, "offline");
    drop(calm);
    let calm = unit(&broker, "a", "--speed 2");
    all_measure();

    broker.process = None;
    page.shows("#trouble", "NO BROKER");
    page.shows_no(NUMBERS);
    save_pictures(&page, "no-broker");
    broker.start();
    page.shows_no("#trouble");
    all_measure();

    page.click("#alarms a");
    page.shows("#episodes", "then no word from the box");
    assert_eq!(page.texts("#own-tile bdi"), [MARKUP]);
    save_pictures(&page, "bed");
    page.click("#history .button");

    ward.process.signal(Signal::STOP);
    page.shows("#trouble", "NO SERVER");
    assert_eq!(page.texts(NUMBERS), [""; 0]);
    save_pictures(&page, "no-server");
    let address = ward.address().to_owned();
    drop(ward);
    let _ward = Ward::at(&address, &flags);
    page.shows_no("#trouble");
    all_measure();

    drop(calm);
    page.shows("#alarms", "OFFLINEa");
    page.eval("location.hash = 'bed=a'");
    // Until its history is there, the button can still move.
    page.shows("#episodes", "OFFLINE");
    for words in ["Remove this", "Press again"] {
        page.shows("#remove", words);
        page.click("#remove");
    }
    page.shows("#summary", "1 bed");
    assert_eq!(browser.complaints(), [json!(null); 0]);
}

#[test]
fn the_most_urgent_of_many_alarms_stay_in_sight_and_namesakes_have_no_number() {
    let (broker, browser) = (Broker::open(), Browser::start());
    for bed in 0..30 {
        broker.publish(&format!("pulsecam/Cot {bed}/status"), "-l -r", "offline");
    }
    let ward = Ward::start(&["--mqtt", &broker.url("mqtt")]);
    let _twins = [unit(&broker, "twin", "--speed 2"), unit(&broker, "twin", "--speed 2 --bpm 160")];
    let page = browser.open(&ward.url, PHONE);
    page.shows("#alarms li:first-child", "HR VERY HIGHtwin");
    page.shows(".tile:first-child .reason", "Conflict");
    assert_eq!(page.texts(NUMBERS), [""; 0]);
    page.shows("#more", "29 more: 29 medium");
    save_pictures(&page, "crowd");
    page.resize(PHONE);
    // Far from the view, a tile has only its name.
    let is_bare = |tile: &str, name: &str| {
        eventually("a bare tile", || (page.texts(tile) == [name]).then_some(()));
    };
    is_bare(".tile:last-child", "Cot 29");
    let scroll = "const main = document.querySelector('main'); main.scrollTo(0, 1e6);
        main.scrollTop > 1000 && Boolean(document.elementFromPoint(100, main.offsetTop - 50).closest('#alarms'))";
    eventually("the alarms above the scrolled beds", || {
        (page.eval(&format!("{{ {scroll} }}")) == true).then_some(())
    });
    page.shows(".tile:last-child .strip", "OFFLINE");
    is_bare(".tile:first-child", "twin");
}

#[test]
fn a_tile_never_keeps_its_number_while_the_list_calls_it_offline() {
    let (broker, browser) = (Broker::open(), Browser::start());
    let ward = Ward::start(&["--mqtt", &broker.url("mqtt")]);
    let bed = unit(&broker, "a", "--speed 2");
    let page = browser.open(&ward.url, PHONE);
    page.shows(NUMBERS, "");
    page.eval(&format!(
        "window.beside = []; new MutationObserver(() => beside.push(document.querySelectorAll('{NUMBERS}').length))
            .observe(document.getElementById('alarms'), {{childList: true}}); 0"
    ));
    drop(bed);
    page.shows("#alarms", "OFFLINEa");
    assert_eq!(page.eval("beside.at(-1)"), 0);
}

#[test]
fn the_demo_has_a_spell_an_apnoea_and_a_kiosk_and_loads_nothing_from_elsewhere() {
    let browser = Browser::start();
    let ward = Ward::start(&["--demo", "--set", "ward.password=long enough"]);
    let page = browser.open(&ward.url.replace("://", "://nurse:long%20enough@"), WALL);
    page.click("#allow-sound");
    page.shows("#alarms", "!!! APNOEACot 5");
    page.shows("#alarms", "LOWCot 2");
    page.shows("#kiosks", "last visitor");
    assert_eq!(page.texts("#summary"), ["8 simulated beds"]);
    page.shows(".tile .scale", "1");
    save_pictures(&page, "demo");
    let hosts = page.eval(
        "[...new Set(performance.getEntriesByType('resource').map(entry => new URL(entry.name).host))]",
    );
    assert_eq!((hosts, browser.complaints()), (json!([ward.address()]), vec![]));
}
