//! Hearts that slow, race, stumble and stop, on simulated faces and through the real binary.

use std::f64::consts::TAU;
use std::fs;
use std::path::Path;

use lab::sim::{Curve, Light, Person, Scene};
use serde_json::Value;

use crate::support::{fails, film, filtered, kinds, person, pulsecam, readings, simulate, small_scene};

/// What the monitor said of a recording, and the true rate within each second.
struct Run {
    lines: Vec<Value>,
    truth: Vec<f64>,
}

fn replay(video: &Path, profile: &str) -> Vec<Value> {
    readings(pulsecam().args(["analyze", "--alarms", "--profile", profile]).arg(video))
}

fn play(profile: &str, flags: &str) -> Run {
    let folder = tempfile::tempdir().unwrap();
    let video = simulate(folder.path(), flags);
    let rates = fs::read_to_string(video.with_extension("rate.csv")).unwrap();
    let truth = rates.lines().skip(1).map(|row| row.split(',').nth(1).unwrap().parse().unwrap()).collect();
    Run { lines: replay(&video, profile), truth }
}

fn first_with(lines: &[Value], kind: &str) -> Option<usize> {
    lines.iter().position(|line| kinds(line).contains(&kind)).map(|index| index + 1)
}

impl Run {
    /// From this second on, at least this share has a number, and each is a mean of the last 4 to 10 s.
    fn assert_right(&self, from_s: usize, least_answered: f64) {
        self.assert_mostly_right(from_s, least_answered, 0.0);
    }

    fn assert_mostly_right(&self, from_s: usize, least_answered: f64, most_wrong: f64) {
        let numbers = Vec::from_iter(
            (from_s..=self.lines.len()).filter_map(|t| Some((t, self.lines[t - 1]["hr_bpm"].as_f64()?))),
        );
        let is_wrong = |&&(t, bpm): &&(usize, f64)| {
            let means = [4, 7, 10].map(|span: usize| {
                self.truth[t.saturating_sub(span)..t].iter().sum::<f64>() / span.min(t) as f64
            });
            let nearest =
                bpm.clamp(means.into_iter().fold(f64::MAX, f64::min), means.into_iter().fold(0.0, f64::max));
            (bpm - nearest).abs() > (nearest / 10.0).max(5.0)
        };
        let wrong = Vec::from_iter(numbers.iter().filter(is_wrong));
        assert!(wrong.len() as f64 <= most_wrong * numbers.len() as f64, "{wrong:?} of {numbers:?}");
        assert!(
            numbers.len() as f64 >= least_answered * (self.lines.len() + 1 - from_s) as f64,
            "{numbers:?}"
        );
    }

    fn assert_alarms(&self, kind: &str, due_s: std::ops::RangeInclusive<usize>) {
        let first_s = first_with(&self.lines, kind);
        assert!(first_s.is_some_and(|first_s| due_s.contains(&first_s)), "{kind} at {first_s:?}");
    }

    fn is_irregular(&self) -> bool {
        self.lines.iter().any(|line| line["irregular"] == true)
    }
}

#[test]
fn a_heart_that_falls_to_26_is_read_as_that_and_alarms() {
    let run = play("adult", "--bpm 20:60,22:26 --seconds 50 --seed 3");
    run.assert_right(1, 0.6);
    run.assert_alarms("hr_low", 21..=31);
}

#[test]
fn a_newborns_brief_spell_alarms_within_ten_seconds_on_dark_skin_too() {
    for flags in [
        "--breaths 0 --tone 5 --seed 1 --bpm 20:150,23:60,28:60,31:150",
        "--tone 5 --seed 2 --bpm 20:150,23:60,28:60,31:150",
        "--bpm 150 --spells 70",
    ] {
        let run = play("neonate", &format!("--seconds 40 {flags}"));
        run.assert_mostly_right(1, 0.5, 0.05);
        run.assert_alarms("hr_low", 21..=31);
        assert_eq!(first_with(&run.lines, "pulse_lost"), None, "{flags}");
    }
}

#[test]
fn a_leap_to_280_is_followed_and_a_rate_beyond_the_range_alarms_at_its_edge() {
    let run = play("neonate", "--bpm 15:160,15.5:280 --seconds 28");
    run.assert_right(1, 0.7);
    run.assert_alarms("hr_high", 16..=22);
    let run = play("neonate", "--bpm 360 --seconds 14");
    run.assert_alarms("hr_high", 1..=12);
    assert!(run.lines.iter().all(|line| line["hr_bpm"].is_null() || line["hr_bpm"] == 320.0));
}

#[test]
fn fibrillation_and_bigeminy_are_counted_and_marked_without_an_alarm_and_a_sound_heart_is_not_marked() {
    for (flags, is_irregular) in [("--irregular --bpm 90", true), ("--bigeminy", true), ("--bpm 90", false)] {
        let run = play("adult", &format!("--seconds 30 {flags}"));
        run.assert_right(1, 0.7);
        assert_eq!(
            (run.is_irregular(), run.lines[28]["irregular"].is_boolean()),
            (is_irregular, true),
            "{flags}"
        );
        assert!(run.lines.iter().all(|line| kinds(line).is_empty()), "{flags}");
    }
}

#[test]
fn beats_that_never_came_are_not_counted() {
    play("adult", "--dropped 0.15 --bpm 90 --seed 2 --seconds 40").assert_right(20, 0.7);
    let blocked = play("adult", "--dropped 1 --bpm 80 --seconds 20");
    blocked.assert_right(1, 0.6);
    blocked.assert_alarms("hr_low", 1..=14);
}

#[test]
fn a_recorded_pulse_with_a_sharp_peak_and_a_tall_second_wave_is_not_read_double() {
    let folder = tempfile::tempdir().unwrap();
    let wave = folder.path().join("sharp.csv");
    let row = |n: u32| {
        let t = f64::from(n) / 100.0;
        let phase = (1.6 * t + 0.03 * (TAU * 0.25 * t).sin()).fract();
        let hump = |middle: f64, width: f64| (-((phase - middle) / width).powi(2)).exp();
        format!(
            "{t},{}\n",
            500.0 + 90.0 * hump(0.2, if phase < 0.2 { 0.09 } else { 0.14 }) + 30.0 * hump(0.68, 0.12)
        )
    };
    fs::write(&wave, "t,pulse\n".to_owned() + &String::from_iter((0..1200).map(row))).unwrap();
    let run = play("adult", &format!("--seconds 28 --waveform {}", wave.display()));
    assert!((run.truth.iter().sum::<f64>() / 28.0 - 96.0).abs() < 1.0);
    run.assert_right(1, 0.5);

    fs::write(&wave, "t,pulse\n0,1\n1,1\n").unwrap();
    let refusal = fails(pulsecam().args(["demo", "--waveform"]).arg(&wave));
    assert!(refusal.contains("sharp.csv has fewer than 4 beats"), "{refusal}");
}

#[test]
fn a_pulse_that_stops_in_a_good_view_is_lost_within_12_seconds_and_the_alarm_latches() {
    let run = play("adult", "--pulse 20:1,20:0,42:0,42:1 --seconds 60");
    run.assert_alarms("pulse_lost", 21..=32);
    let [lost, back] = [40, 58].map(|index| &run.lines[index]);
    assert_eq!((kinds(lost), kinds(back)), (vec!["pulse_lost"], vec!["pulse_lost"]));
    let alarm = &lost["alarms"][0];
    assert!(alarm["class"] == "physiological" && alarm["priority"] == "high" && lost["pulse_lost"] == true);
    assert!(back["hr_bpm"].is_number() && back["alarms"][0]["latched"] == true, "{back}");
}

#[test]
fn a_pulse_that_goes_out_of_sight_is_no_signal() {
    let from_18_s = |before: f32, after: f32| Curve::through([(18.0, before), (19.0, after)]);
    let stopping = Person { pulse_depth: from_18_s(Person::USUAL_PULSE_DEPTH, 0.0), ..person(72.0) };
    let fading = Curve::through([(15.0, Person::USUAL_PULSE_DEPTH), (25.0, 0.001), (45.0, 0.0)]);
    let scenes = [
        ("a hand", small_scene([Person { hand: from_18_s(0.0, 1.5), ..stopping.clone() }])),
        ("a move away", small_scene([Person { size: from_18_s(0.3, 0.2), ..stopping.clone() }])),
        (
            "darkness",
            Scene {
                light: Light { level: from_18_s(1.0, 0.03), ..Light::default() },
                ..small_scene([person(72.0)])
            },
        ),
        ("a fading pulse", small_scene([Person { pulse_depth: fading, ..person(72.0) }])),
    ];
    let folder = tempfile::tempdir().unwrap();
    for (name, scene) in scenes {
        let seconds = if name == "a fading pulse" { 66.0 } else { 46.0 };
        let video = film(folder.path().join("scene.mkv"), Scene { frames_per_s: 15.0, ..scene }, seconds);
        let lines =
            readings(pulsecam().args(["analyze", "--alarms", "--set", "alarms.signs=pulse"]).arg(video));
        assert!(lines[16]["hr_bpm"].is_number() && first_with(&lines, "pulse_lost").is_none(), "{name}");
        assert_eq!(kinds(lines.last().unwrap()), ["no_signal"], "{name}");
    }
}

#[test]
fn a_camera_that_repeats_one_frame_is_no_camera_and_has_not_lost_the_pulse() {
    let folder = tempfile::tempdir().unwrap();
    let video = filtered(
        &simulate(folder.path(), "--seconds 18 --fps 15"),
        "stuck.mkv",
        "tpad=stop_mode=clone:stop_duration=28",
    );
    let lines = replay(&video, "adult");
    assert_eq!(
        (first_with(&lines, "pulse_lost"), kinds(lines.last().unwrap())),
        (None, vec!["no_camera", "no_signal"])
    );
}

#[test]
fn a_codecs_cycle_of_a_few_frames_is_no_pulse() {
    let folder = tempfile::tempdir().unwrap();
    for (fps, frames) in [(12, 3), (15, 4), (30, 6)] {
        let photograph = simulate(folder.path(), &format!("--seconds 24 --pulse 0 --fps {fps}"));
        // Every so many frames are coded better than the rest, which moves the colours a little.
        let filter = format!("lutyuv=u=val+1:v=val+1:enable='not(mod(n,{frames}))'");
        let lines = replay(&filtered(&photograph, &format!("{fps}.mkv"), &filter), "neonate");
        assert_eq!(lines.iter().find(|line| line["hr_bpm"].is_number()), None, "{fps} fps");
    }
}
