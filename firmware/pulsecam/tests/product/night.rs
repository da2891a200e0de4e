//! Simulated nights through the pipeline and the monitor, and what to ask of them.

use std::ops::RangeInclusive;

use lab::rehearsal::{Rehearsal, Second};
use lab::sim::{Breath, Cot, Person, Scene, Simulator};
use messages::{Kind, name_of};
use vitals::Reading;

use crate::support::small_scene;

pub const NEONATE: (&str, &str) = ("profile", "neonate");

#[derive(Default)]
pub struct Night(pub Vec<Second>);

pub fn quick(people: impl IntoIterator<Item = Person>) -> Scene {
    Scene { frames_per_s: 10.0, ..small_scene(people) }
}

pub fn cot(change: impl FnOnce(&mut Cot)) -> Cot {
    let mut cot = Cot::default();
    change(&mut cot);
    cot
}

pub fn pausing(per_min: f32, start_s: f64, length_s: f64) -> Breath {
    let mut breath = Breath::at(per_min);
    breath.pauses_s.push(start_s..start_s + length_s);
    breath
}

/// Each of `breaths` is that of one of the scene's people.
pub fn stage(scene: Scene, cot: Option<Cot>, breaths: &[Breath], settings: &[(&str, &str)]) -> Rehearsal {
    let mut simulator = Simulator::new(scene).unwrap();
    cot.into_iter().for_each(|cot| simulator.set_cot(cot));
    breaths.iter().enumerate().for_each(|(person, breath)| _ = simulator.set_breath(person, breath.clone()));
    Rehearsal::new(simulator, settings).unwrap()
}

pub fn play(
    scene: Scene,
    cot: Option<Cot>,
    breaths: &[Breath],
    settings: &[(&str, &str)],
    seconds: u32,
) -> Night {
    Night::default().until(seconds, &mut stage(scene, cot, breaths, settings))
}

pub fn in_cot(cot: Cot, breath: Breath, settings: &[(&str, &str)], seconds: u32) -> Night {
    play(quick([Person::default()]), Some(cot), &[breath], settings, seconds)
}

impl Night {
    pub fn until(mut self, seconds: u32, rehearsal: &mut Rehearsal) -> Self {
        rehearsal.play(seconds.into(), |second| self.0.push(second.clone())).unwrap();
        self
    }

    /// The alarms that are in force at the end, and whose cause has not passed.
    pub fn live(&self) -> Vec<Kind> {
        self.0[self.0.len() - 1]
            .alarms
            .iter()
            .filter(|alarm| !alarm.latched)
            .map(|alarm| alarm.kind)
            .collect()
    }

    pub fn readings(&self, span_s: RangeInclusive<usize>) -> impl Iterator<Item = &Reading> {
        self.0[span_s.start() - 1..*span_s.end()].iter().map(|second| &second.reading)
    }

    pub fn story(&self) -> String {
        let told = |Second { reading, raised, .. }: &Second| {
            let rate = reading
                .breaths_per_min
                .map_or(reading.breath_state.name().to_owned(), |rate| rate.to_string());
            let raised = String::from_iter(raised.iter().map(|alarm| format!(" !{}", name_of(alarm.kind))));
            format!("{}:{rate}{raised} ", reading.t)
        };
        self.0.iter().map(told).collect()
    }

    /// At least this share of the seconds has a number, and each is right.
    #[track_caller]
    pub fn assert_rate(&self, span_s: RangeInclusive<usize>, per_min: f32, least_answered: f32) {
        let numbers =
            Vec::from_iter(self.readings(span_s.clone()).filter_map(|reading| reading.breaths_per_min));
        let is_right = numbers.iter().all(|number| (number - per_min).abs() < (0.15 * per_min).max(1.0));
        assert!(
            is_right && numbers.len() as f32 >= least_answered * span_s.count() as f32,
            "{per_min}: {}",
            self.story()
        );
    }

    #[track_caller]
    pub fn assert_no_rate(&self, span_s: RangeInclusive<usize>) {
        assert!(self.readings(span_s).all(|reading| reading.breaths_per_min.is_none()), "{}", self.story());
    }

    /// These alarms were raised, each within its seconds, and no others.
    #[track_caller]
    pub fn assert_alarms(&self, due: &[(Kind, RangeInclusive<u32>)]) {
        let raised = self
            .0
            .iter()
            .flat_map(|second| second.raised.iter().map(|alarm| (alarm.kind, second.reading.t as u32)));
        let is_due = |((kind, t), (due, span_s)): ((Kind, u32), &(Kind, RangeInclusive<u32>))| {
            kind == *due && span_s.contains(&t)
        };
        assert!(raised.clone().count() == due.len() && raised.zip(due).all(is_due), "{}", self.story());
    }
}
