//! Long simulated runs, read by the bedside alarms.

use std::path::Path;

use crate::report::Grid;
use crate::sim::{Curve, Person, Scene, Simulator};
use anyhow::Result;
use monitor::alarm::{Alarms, Class};
use monitor::settings::AlarmSettings;

use crate::progress::Progress;
use pipeline::{Output, Pipeline, Setup};

const HOUR_S: u32 = 3600;

pub fn run(_: Option<&Path>) -> Result<Grid> {
    // Every so often the sitter shifts, leans or raises a hand.
    let now_and_then = |pause_s: u32, values: [f32; 2]| {
        let turn = move |start_s: f64| {
            [(0.0, 0), (1.5, 1), (9.0, 1), (10.5, 0)]
                .map(|(after_s, value)| (start_s + after_s, values[value]))
        };
        Curve::through((1..=2 * HOUR_S / pause_s).flat_map(|count| turn((count * pause_s).into())))
    };
    let sitter = Person {
        restlessness: 2.5,
        across: now_and_then(97, [0.5, 0.62]),
        size: now_and_then(233, [0.3, 0.36]),
        hand: now_and_then(311, [0.0, 1.0]),
        ..Person::default()
    };
    let photograph = Person { pulse_depth: 0.0.into(), ..sitter.clone() };
    let mut grid = Grid::new([
        "simulated scene",
        "seconds",
        "with a number",
        "with a physiological alarm",
        "with a technical alarm",
    ]);
    for (name, person, length_s) in [
        ("72 bpm with ordinary movement", sitter, HOUR_S),
        ("the same without a pulse", photograph, 2 * HOUR_S),
    ] {
        let mut simulator =
            Simulator::new(Scene { width: 320, height: 240, people: vec![person], ..Scene::default() })?;
        let (mut pipeline, mut alarms) =
            (Pipeline::new(&Setup::default())?, Alarms::new(&AlarmSettings::default(), true, 0.0));
        let (mut counts, progress) = ([0u32; 4], Progress::default());
        while simulator.time_s() <= length_s.into() {
            pipeline.push(0, &simulator.next_frame()?, |output| {
                let Output::Readings(readings @ [first, ..]) = output else { return };
                let bpm = readings.iter().find_map(|reading| reading.hr_bpm);
                alarms.read(bpm, first.t);
                let has = |class| alarms.active().iter().any(|alarm| alarm.class == class);
                counts
                    .iter_mut()
                    .zip([true, bpm.is_some(), has(Class::Physiological), has(Class::Technical)])
                    .for_each(|(count, applies)| *count += u32::from(applies));
                progress.show(first.t / f64::from(length_s));
            })?;
        }
        grid.row(name, counts.map(|count| count.to_string()));
    }
    Ok(grid)
}
