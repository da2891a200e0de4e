//! Whole nights in a cot, through the bedside monitor: every apnoea must sound, and nothing else.

use std::ops::Range;
use std::path::Path;

use anyhow::Result;
use messages::{Class, Kind, name_of};
use vitals::Vital;

use super::on_every_core;
use crate::progress::Progress;
use crate::reference::Reference;
use crate::rehearsal::{Rehearsal, Second};
use crate::report::{Grid, figure};
use crate::sim::{Breath, Cot, Curve, Lungs, Person, Scene, Simulator};

const HOUR_S: f64 = 3600.0;
const NIGHT_S: f64 = 8.0 * HOUR_S;
const APNOEAS: u32 = 10;
/// An apnoea's alarm is due this long after the breathing was to stop. The breath then under way is finished first.
const DUE_S: Range<f64> = 15.0..28.0;
/// The breathing's reference is the mean of this long.
const MEAN_S: u32 = 20;

/// Who sleeps: their profile, their pulse, and the slowest and fastest of their breathing.
const SLEEPERS: [(&str, f32, [f32; 2]); 2] =
    [("neonate", 140.0, [32.0, 52.0]), ("adult", 62.0, [12.0, 17.0])];

fn apnoeas() -> impl Iterator<Item = Range<f64>> {
    (0..APNOEAS).map(f64::from).map(|count| 1500.0 + 2790.0 * count..1530.0 + 2792.0 * count)
}

/// Every `pause_s` from `first_s`, but never near an apnoea, which is to be seen by itself.
fn now_and_then(first_s: f64, pause_s: f64) -> impl Iterator<Item = f64> {
    let times_s =
        (0..).map(move |count| first_s + pause_s * f64::from(count)).take_while(|&time_s| time_s < NIGHT_S);
    times_s
        .filter(|time_s| apnoeas().all(|apnoea| !(apnoea.start - 150.0..apnoea.end + 30.0).contains(time_s)))
}

fn night(seed: u64, bpm: f32, rates: [f32; 2]) -> Result<(Simulator, Lungs)> {
    let visit = |start_s: f64| Person {
        across: Curve::through(
            [(0.0, 1.4), (4.0, 0.88), (86.0, 0.88), (90.0, 1.4)].map(|(after_s, x)| (start_s + after_s, x)),
        ),
        present_s: start_s..start_s + 90.0,
        size: 0.22.into(),
        down: 0.25.into(),
        ..Person::default()
    };
    let sleeper = Person { bpm: bpm.into(), ..Person::default() };
    let people = Vec::from_iter([sleeper].into_iter().chain(now_and_then(900.0, 5000.0).map(visit)));
    let visits = 1..people.len();
    let scene = Scene { width: 320, height: 240, frames_per_s: 10.0, seed, people, ..Scene::default() };
    let mut simulator = Simulator::new(scene)?;
    visits.for_each(|visit| _ = simulator.set_breath(visit, Breath::at(rates[1] / 4.0 + 8.0)));
    let mut breath = Breath::at(Curve::through(
        (0..48u8).map(|step| (600.0 * f64::from(step), rates[usize::from(step % 2)])),
    ));
    breath.depth =
        Curve::through((0..32u8).map(|step| (900.0 * f64::from(step), [1.4, 0.8][usize::from(step % 2)])));
    breath.irregularity = 0.12;
    breath.pauses_s =
        apnoeas().chain(now_and_then(700.0, 1013.0).map(|start_s| start_s..start_s + 8.0)).collect();
    let lungs = simulator.set_breath(0, breath);
    simulator.set_cot(Cot {
        turns_s: now_and_then(400.0, 1100.0).collect(),
        infrared_s: 0.5 * HOUR_S..7.5 * HOUR_S,
        curtain_s: 1.9 * HOUR_S..6.0 * HOUR_S,
        mobile_s: 0.4 * HOUR_S..1.3 * HOUR_S,
        ..Cot::default()
    });
    Ok((simulator, lungs))
}

fn play(seed: u64, (profile, bpm, rates): (&str, f32, [f32; 2]), progress: &Progress) -> Result<[String; 8]> {
    let (simulator, lungs) = night(seed, bpm, rates)?;
    let truth = Reference::each_second(lungs.rates().take(NIGHT_S as usize));
    let (mut delays_s, mut false_apnoeas, mut others) = (Vec::new(), 0, [0, 0]);
    let (mut numbers, mut wrong) = (0u32, 0u32);
    Rehearsal::new(simulator, &[("profile", profile)])?.play(NIGHT_S, |second| {
        let (Second { reading, raised, .. }, t) = (second, second.reading.t);
        progress.show(t / NIGHT_S);
        for alarm in raised {
            let delay_s = apnoeas().map(|apnoea| t - apnoea.start).find(|delay_s| DUE_S.contains(delay_s));
            match (alarm.kind, delay_s) {
                (Kind::Apnoea, Some(delay_s)) => delays_s.push(delay_s as f32),
                (Kind::Apnoea, None) => false_apnoeas += 1,
                _ => others[usize::from(alarm.class == Class::Technical)] += 1,
            }
            progress.note(&format!("{profile}, at {t} s: {}", name_of(alarm.kind)));
        }
        if let Some(per_min) = reading.breaths_per_min {
            let means = [MEAN_S / 2, MEAN_S, 2 * MEAN_S].map(|span_s| truth.mean(t, span_s));
            let is_right = means.into_iter().flatten().any(|mean| Vital::Breath.agrees(per_min, mean));
            (numbers, wrong) = (numbers + 1, wrong + u32::from(!is_right));
        }
    })?;
    Ok([
        APNOEAS.to_string(),
        delays_s.len().to_string(),
        figure(delays_s.iter().copied().reduce(f32::max), 0),
        false_apnoeas.to_string(),
        others[0].to_string(),
        others[1].to_string(),
        figure(Some(100.0 * numbers as f32 / NIGHT_S as f32), 1),
        figure(Some(100.0 * wrong as f32 / numbers.max(1) as f32), 2),
    ])
}

pub fn run(_: Option<&Path>) -> Result<Grid> {
    let mut grid = Grid::new([
        "sleeper",
        "apnoeas",
        "alarmed",
        "longest delay s",
        "false apnoeas",
        "other physiological alarms",
        "technical alarms",
        "answered %",
        "wrong %",
    ]);
    let mut nights = on_every_core(SLEEPERS.len() as u64, |index, progress| {
        Ok((index as usize, play(index + 1, SLEEPERS[index as usize], progress)?))
    })?;
    nights.sort();
    nights.into_iter().for_each(|(index, figures)| grid.row(SLEEPERS[index].0, figures));
    Ok(grid)
}
