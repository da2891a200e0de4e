//! A random night: two apnoeas, and whatever else happens around and during them.

use std::ops::Range;

use anyhow::Result;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use crate::rehearsal::{Rehearsal, Second};
use crate::sim::{Breath, Cot, Curve, Mishap, Person, Scene, Simulator};

pub const NIGHT_S: f64 = 330.0;
const COMMANDS: [&str; 8] = [
    "alarm ack",
    "alarm pause",
    "alarm test",
    "patient",
    "set bedside.zone 20,10,290,228",
    "set method pos",
    "set alarms.high_bpm 170",
    "cal clear",
];

#[derive(Clone, Debug, PartialEq)]
pub enum Incident {
    Mishap(Mishap),
    Visit,
    Turn,
    Type(&'static str),
    Restart,
}

#[derive(Debug)]
pub struct Plot {
    seed: u64,
    is_covered: bool,
    is_infrared: bool,
    is_newborn: bool,
    pub apnoeas_s: [Range<f64>; 2],
    /// In the order of their starts.
    pub incidents: Vec<(Incident, Range<f64>)>,
}

impl Plot {
    pub fn drawn(seed: u64) -> Self {
        let mut rng = Pcg32::seed_from_u64(seed);
        let apnoeas_s = [60, 210].map(|earliest_s| {
            let start_s = f64::from(earliest_s + rng.random_range(0..20));
            start_s..start_s + f64::from(rng.random_range(45..75))
        });
        let mut incidents = Vec::new();
        for during in [Some(0), Some(0), Some(1), Some(1), None, None] {
            let within_s = during.map_or(40.0..NIGHT_S, |index: usize| apnoeas_s[index].clone());
            let start_s = rng.random_range(within_s).round();
            let (incident, length_s) = match rng.random_range(0..12) {
                0 => (Incident::Mishap(Mishap::Stall), 4.0),
                1 => (Incident::Mishap(Mishap::Freeze), 18.0),
                2 => (Incident::Mishap(Mishap::Dim), 5.0),
                3 => (Incident::Mishap(Mishap::Nudge(rng.random_range(3..12))), NIGHT_S),
                4 => (Incident::Visit, 40.0),
                5 => (Incident::Turn, 4.0),
                6 => (Incident::Restart, 0.0),
                _ => (Incident::Type(COMMANDS.choose(&mut rng).unwrap_or(&"status")), 0.0),
            };
            incidents.push((incident, start_s..start_s + length_s));
        }
        incidents.sort_by(|a, b| a.1.start.total_cmp(&b.1.start));
        let [is_covered, is_infrared, is_newborn] = [0.67, 0.5, 0.5].map(|chance| rng.random_bool(chance));
        incidents.retain(|(incident, _)| is_covered || *incident != Incident::Turn);
        Self { seed, is_covered, is_infrared, is_newborn, apnoeas_s, incidents }
    }

    pub fn spans_of(&self, is_wanted: fn(&Incident) -> bool) -> impl Iterator<Item = Range<f64>> {
        self.incidents.iter().filter(move |(incident, _)| is_wanted(incident)).map(|(_, span)| span.clone())
    }

    fn rehearsal(&self) -> Result<Rehearsal> {
        let visitor = |Range { start, end }| Person {
            across: Curve::through([(start, 1.4), (start + 4.0, 0.88), (end - 4.0, 0.88), (end, 1.4)]),
            present_s: start..end,
            size: 0.2.into(),
            down: 0.25.into(),
            bpm: 95.0.into(),
            ..Person::default()
        };
        let (profile, bpm, per_min) =
            if self.is_newborn { ("neonate", 140.0, 42.0) } else { ("adult", 66.0, 14.0) };
        let visitors = self.spans_of(|incident| *incident == Incident::Visit).map(visitor);
        let people = Vec::from_iter(
            [Person { bpm: Curve::from(bpm), ..Person::default() }].into_iter().chain(visitors),
        );
        let (count, seed, is_mono) = (people.len(), self.seed, self.is_infrared);
        let scene =
            Scene { width: 320, height: 240, frames_per_s: 12.0, seed, is_mono, people, ..Scene::default() };
        let mut simulator = Simulator::new(scene)?;
        simulator.set_breath(0, Breath { pauses_s: self.apnoeas_s.to_vec(), ..Breath::at(per_min) });
        (1..count).for_each(|visitor| _ = simulator.set_breath(visitor, Breath::at(19.0)));
        if self.is_covered {
            let turns_s =
                self.spans_of(|incident| *incident == Incident::Turn).map(|span| span.start).collect();
            simulator.set_cot(Cot { turns_s, ..Cot::default() });
        }
        Rehearsal::new(simulator, &[("profile", profile)])
    }

    pub fn play(&self) -> Result<Vec<Second>> {
        let (mut rehearsal, mut seconds) = (self.rehearsal()?, Vec::new());
        for (incident, span_s) in &self.incidents {
            rehearsal.play(span_s.start - 0.5, |second| seconds.push(second.clone()))?;
            match incident {
                Incident::Mishap(mishap) => rehearsal.add_mishap(*mishap, span_s.clone()),
                // A test is refused during an emergency.
                Incident::Type(line) => _ = rehearsal.order(line),
                Incident::Restart => rehearsal.restart()?,
                Incident::Visit | Incident::Turn => {}
            }
        }
        rehearsal.play(NIGHT_S, |second| seconds.push(second.clone()))?;
        Ok(seconds)
    }
}
