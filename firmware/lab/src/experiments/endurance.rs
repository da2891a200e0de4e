//! Long simulated runs through the bedside monitor, in which nothing may happen.

use std::ops::AddAssign;
use std::path::Path;

use anyhow::Result;
use messages::{Class, name_of};

use super::on_every_core;
use crate::progress::Progress;
use crate::rehearsal::{Rehearsal, Second};
use crate::report::Grid;
use crate::sim::{Breath, Curve, Person, Scene, Simulator};

const HOUR_S: u32 = 3600;
/// A first number rests on the least, so the lifeless scenes start afresh this often.
const START_S: u32 = 120;

/// Many runs of one kind of scene.
struct Trial {
    name: &'static str,
    hours: u32,
    run_s: u32,
    /// Gives the scene and the profile for a seed.
    scene: fn(u64) -> (Scene, &'static str),
}

const TRIALS: [Trial; 3] = [
    Trial { name: "a fidgeting sleeper", hours: 8, run_s: HOUR_S, scene: sleeper },
    Trial { name: "photographs", hours: 18, run_s: START_S, scene: photograph },
    Trial { name: "empty rooms", hours: 6, run_s: START_S, scene: empty_room },
];

/// The neonate profile also looks for skin without a face.
fn either_profile(seed: u64) -> &'static str {
    if seed.is_multiple_of(2) { "adult" } else { "neonate" }
}

fn photograph(seed: u64) -> (Scene, &'static str) {
    let mut scene = Scene::drawn(seed);
    scene.people.iter_mut().for_each(|person| person.pulse_depth = 0.0.into());
    (scene, either_profile(seed / 2))
}

fn empty_room(seed: u64) -> (Scene, &'static str) {
    (Scene { people: Vec::new(), ..Scene::drawn(seed) }, either_profile(seed / 2))
}

/// Every so often they shift, lean or raise a hand. Every other hour is a newborn's.
fn sleeper(seed: u64) -> (Scene, &'static str) {
    let now_and_then = |pause_s: u32, values: [f32; 2]| {
        let turn = move |start_s: f64| {
            [(0.0, 0), (1.5, 1), (9.0, 1), (10.5, 0)]
                .map(|(after_s, value)| (start_s + after_s, values[value]))
        };
        Curve::through((1..=HOUR_S / pause_s).flat_map(|count| turn((count * pause_s).into())))
    };
    let profile = either_profile(seed);
    let sleeper = Person {
        bpm: now_and_then(419, if profile == "adult" { [62.0, 74.0] } else { [135.0, 155.0] }),
        restlessness: 2.0 + 0.4 * seed as f32,
        across: now_and_then(97, [0.5, 0.62]),
        size: now_and_then(233, [0.3, 0.36]),
        hand: now_and_then(311, [0.0, 1.0 + 0.07 * seed as f32]),
        ..Person::default()
    };
    (Scene { width: 320, height: 240, seed, people: vec![sleeper], ..Scene::default() }, profile)
}

#[derive(Default)]
struct Counts {
    seconds: u32,
    pulses: u32,
    breaths: u32,
    physiological_alarms: u32,
    technical_s: u32,
}

impl AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.seconds += other.seconds;
        self.pulses += other.pulses;
        self.breaths += other.breaths;
        self.physiological_alarms += other.physiological_alarms;
        self.technical_s += other.technical_s;
    }
}

impl Trial {
    fn runs(&self) -> u64 {
        (self.hours * HOUR_S / self.run_s).into()
    }

    fn play(&self, seed: u64, progress: &Progress) -> Result<Counts> {
        let (scene, profile) = (self.scene)(seed);
        let is_alive = scene.people.iter().any(|person| person.pulse_depth.at(0.0) > 0.0);
        let (mut simulator, mut counts) = (Simulator::new(scene)?, Counts::default());
        if is_alive {
            simulator.set_breath(0, Breath::at(if profile == "adult" { 14.0 } else { 42.0 }));
        }
        Rehearsal::new(simulator, &[("profile", profile)])?.play(self.run_s.into(), |second| {
            let Second { reading, alarms, raised } = second;
            let raised = Vec::from_iter(raised.iter().filter(|alarm| alarm.class == Class::Physiological));
            let is_first_false = !is_alive && reading.has_number() && counts.pulses + counts.breaths == 0;
            let false_number =
                is_first_false.then(|| if reading.hr_bpm.is_some() { "a pulse" } else { "breathing" });
            for fault in raised.iter().map(|alarm| name_of(alarm.kind)).chain(false_number.map(str::to_owned))
            {
                progress.note(&format!("{}, seed {seed}, at {} s: {fault}", self.name, reading.t));
            }
            counts += Counts {
                seconds: 1,
                pulses: reading.hr_bpm.is_some().into(),
                breaths: reading.breaths_per_min.is_some().into(),
                physiological_alarms: raised.len() as u32,
                technical_s: alarms.iter().any(|alarm| alarm.class == Class::Technical).into(),
            };
        })?;
        Ok(counts)
    }

    fn counts(&self) -> Result<Counts> {
        let mut total = Counts::default();
        on_every_core(self.runs(), |seed, progress| self.play(seed, progress))?
            .into_iter()
            .for_each(|run| total += run);
        Ok(total)
    }
}

pub fn run(_: Option<&Path>) -> Result<Grid> {
    let mut grid = Grid::new([
        "simulated scene",
        "starts",
        "seconds",
        "with a pulse",
        "with breathing",
        "physiological alarms",
        "seconds of technical alarm",
    ]);
    for trial in &TRIALS {
        let Counts { seconds, pulses, breaths, physiological_alarms, technical_s } = trial.counts()?;
        grid.row(
            trial.name,
            [trial.runs() as u32, seconds, pulses, breaths, physiological_alarms, technical_s]
                .map(|count| count.to_string()),
        );
    }
    Ok(grid)
}
