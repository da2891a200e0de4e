//! The console, the settings file and the history files, each as far as the screen.

use memory_layout::{FaceBox, Picture, Target};
use messages::Body;
use monitor::console::{Editor, Typed};
use monitor::history::{self, History, Series};
use monitor::settings::{self, Overrides};
use monitor::{Action, Event, FrameSummary, Monitor, Now, Sighting};
use vitals::{Reading, Readings};

/// A monitor that sees one face, whose rate differs from second to second.
struct Bench {
    monitor: Monitor,
    seconds: u16,
    /// The settings file, as `save` has left it.
    file: String,
}

impl Bench {
    fn new(overrides: Overrides, history: History) -> Self {
        Self {
            monitor: Monitor::new(overrides, history, false, Now::default()).unwrap(),
            seconds: 0,
            file: String::new(),
        }
    }

    fn pass_a_second(&mut self) {
        self.seconds += 1;
        let (t, place) = (f64::from(self.seconds), FaceBox { x: 0.0, y: 0.0, width: 200.0, height: 200.0 });
        let sightings = [Sighting { subject: 1, target: Target::Face, place, ..Sighting::default() }].into();
        self.step(Event::Frame(Box::new(FrameSummary {
            time_s: t,
            bounds: place,
            sightings,
            ..FrameSummary::default()
        })));
        let reading = Reading::measured(t, 1, f32::from(60 + self.seconds % 10 * 9), 0.9);
        self.step(Event::Readings(Box::new(Readings::from_iter([reading]))));
    }

    /// Gives the number of replies that it ended.
    fn step(&mut self, event: Event) -> usize {
        let mut endings = 0;
        for action in self.monitor.step(Some(event), Now { uptime_s: self.seconds.into(), unix_s: 0.0 }) {
            match action {
                Action::Finish(_) => endings += 1,
                Action::Save(edits) => {
                    let saved = settings::edit(&self.file, &edits).map(|text| self.file = text);
                    endings += self
                        .step(Event::Saved(saved.map(|()| String::new()).map_err(|error| error.to_string())));
                }
                Action::Publish(message) => {
                    if let Body::Reading(reading) = message.body {
                        assert!(reading.hr_bpm.is_none_or(f32::is_finite));
                    }
                }
                _ => {}
            }
        }
        endings
    }

    /// Drawing takes longer than all the rest, so only some inputs get that far.
    fn sometimes_draw(&self, input: &[u8]) {
        if !input.len().is_multiple_of(16) {
            return;
        }
        let display = &self.monitor.settings().display;
        self.monitor.screen().draw(&mut Picture::new(display.width as usize, display.height as usize), None);
    }
}

pub fn console(bytes: &[u8]) {
    let (mut bench, mut editor, mut echo) =
        (Bench::new(Overrides::default(), History::new([])), Editor::default(), Vec::new());
    for &byte in bytes {
        let Some(Typed::Line(line)) = editor.feed(byte, 0.0, &mut echo) else { continue };
        bench.pass_a_second();
        let waits_for_a_camera = line.to_lowercase().contains("camera");
        let endings = bench.step(Event::Command(line)) + bench.step(Event::Interrupt);
        if waits_for_a_camera && endings == 0 {
            break;
        }
        assert_eq!(endings, 1);
    }
    assert!(str::from_utf8(&echo).is_ok());
    bench.sometimes_draw(bytes);
}

pub fn address(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes).replace("hunter2", "");
    let (before, after) = text.split_once(' ').unwrap_or((&text, ""));
    let name = format!("rtsp://{before}:hunter2{after}@cot/live");
    assert!(!hal::camera::Source::named(&name).to_string().contains("hunter2"));
}

pub fn settings(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let sound = settings::read(&text).ok().filter(|overrides| overrides.resolve().is_ok());
    let overrides = sound.unwrap_or_else(|| settings::salvage(&text, Overrides::default()));
    // What is in use can always be saved, and then opens the same.
    let saved = settings::edit("", &overrides.as_edits()).unwrap();
    assert_eq!(settings::read(&saved).unwrap().resolve(), overrides.resolve());
    let mut bench = Bench::new(overrides, History::new([]));
    bench.file = text.into_owned();
    bench.pass_a_second();
    for command in ["reset alarms.high_bpm", "set camera.fps 20", "reset name", "save"] {
        assert_eq!(bench.step(Event::Command(command.to_owned())), 1);
    }
    bench.sometimes_draw(bytes);
}

pub fn history(bytes: &[u8]) {
    // A fuzzer cannot forge a checksum, so each line is also tried behind its true one.
    let mut sealed = history::HEADER.to_owned();
    for line in String::from_utf8_lossy(bytes).lines() {
        sealed += &format!("{:08x} {line}\n", crc32fast::hash(line.as_bytes()));
    }
    let records =
        [bytes, sealed.as_bytes()].into_iter().filter_map(history::decode).flat_map(|(records, _)| records);
    let history = History::new(records);
    for series in Series::ALL {
        let csv = history.csv(series, usize::MAX, Some(Now::default()));
        assert!(!csv.contains("NaN") && !csv.contains("inf"), "{csv}");
    }
    Bench::new(Overrides::default(), history).sometimes_draw(bytes);
}
