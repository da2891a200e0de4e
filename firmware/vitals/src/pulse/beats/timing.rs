//! Times each beat of a train to a fraction of a step, by the middle of its rise, and says how well.

use dsp::linear::{dot, solve};

use super::learning::{Learned, synthesise};
use super::noise::Filter;
use super::prior::{TICKS_PER_S, TICKS_PER_STEP};
use super::train::{MAX_BEATS, Train};
use crate::pulse::signal::Signal;

/// The steps around a rise that time it.
const SPAN: usize = 13;
const TAPER_STEPS: f32 = 3.5;
/// A correction is good to about a tick, so it is made again from where it leads.
const ROUNDS: usize = 2;
const LARGEST_CORRECTION_TICKS: f32 = 3.0;
/// This much of the misfit is noise; the rest is the shape's own error, which is the same in every beat.
const NOISE_SHARE: f32 = 0.9;

/// One beat.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TimedBeat {
    /// The middle of its rise, on the source's clock.
    pub time_s: f64,
    /// Since the beat before; `None` if that one was not timed.
    pub interval_s: Option<f32>,
    /// The deviation of its time's error.
    pub error_s: f32,
}

fn moved(train: &Train, by: impl Fn(usize) -> i16) -> Train {
    let mut moved = train.clone();
    moved
        .beats
        .iter_mut()
        .enumerate()
        .for_each(|(index, beat)| beat.tick = beat.tick.saturating_add_signed(by(index)));
    moved
}

/// The weights that turn a misfit around a rise into how late the beat is, whatever its size and level.
fn lateness_weights(wave: &[f32], slope: &[f32], white: &[f32], centre: f32) -> Option<[f32; SPAN]> {
    let taper: [f32; SPAN] =
        std::array::from_fn(|n| (-((n as f32 - centre) / TAPER_STEPS).powi(2) / 2.0).exp());
    let parts: [[f32; SPAN]; 3] =
        [std::array::from_fn(|n| slope[n]), std::array::from_fn(|n| wave[n]), [1.0; SPAN]];
    let tapered = parts.map(|part| std::array::from_fn::<_, SPAN, _>(|n| part[n] * taper[n]));
    let normal = tapered.map(|a| parts.map(|b| dot(&a, &b)));
    let size = solve(&normal, &tapered.map(|part| dot(&part, white)))?[1].max(0.5);
    let mix = solve(&normal, &[size.recip(), 0.0, 0.0])?;
    Some(std::array::from_fn(|n| dot(&mix, &tapered.map(|part| part[n]))))
}

/// The beats that lie wholly within the window, oldest first. Times are from the end of its first step.
pub fn times(
    train: &Train,
    learned: &Learned,
    filter: &Filter,
    white: &Signal,
) -> heapless::Vec<TimedBeat, MAX_BEATS> {
    let (mut train, mut timed) = (train.clone(), heapless::Vec::new());
    for _ in 0..ROUNDS {
        let [early, wave, late] = [-1, 0, 1].map(|ticks| {
            let mut wave = synthesise(&moved(&train, |_| ticks), learned.shape, white.len());
            filter.apply(&mut wave);
            wave.iter().map(|value| learned.size * value).collect::<Signal>()
        });
        let slope: Signal = late.iter().zip(&early).map(|(late, early)| (late - early) / 2.0).collect();
        let misfit: Signal = white.iter().zip(&wave).map(|(value, fitted)| value - fitted).collect();
        let mut corrections = [0; MAX_BEATS];
        timed.clear();
        for (index, pair) in train.beats.windows(2).enumerate().rev().filter(|(_, pair)| !pair[0].is_first) {
            let length = pair[0].tick.saturating_sub(pair[1].tick);
            let middle = f32::from(pair[0].tick) - learned.shape.rise_s(length.into()) * TICKS_PER_S / 2.0;
            let step = middle / TICKS_PER_STEP as f32 + 0.5;
            let start =
                (step.round() as usize).checked_sub(SPAN / 2).filter(|start| start + SPAN <= white.len());
            let Some(start) = start else { continue };
            let Some(weights) =
                lateness_weights(&wave[start..], &slope[start..], &white[start..], step - start as f32)
            else {
                continue;
            };
            let ticks =
                dot(&weights, &misfit[start..]).clamp(-LARGEST_CORRECTION_TICKS, LARGEST_CORRECTION_TICKS);
            // The same weights, anywhere else on the misfit, show what noise alone would make of them.
            let mut elsewhere: Signal =
                misfit.windows(SPAN).skip(SPAN).map(|part| dot(&weights, part)).collect();
            let error_s = NOISE_SHARE * dsp::robust::deviation(&mut elsewhere) / TICKS_PER_S;
            corrections[index] = (ticks.round() as i16).clamp(-2, 2);
            timed.extend([TimedBeat {
                time_s: ((middle + ticks) / TICKS_PER_S).into(),
                interval_s: None,
                error_s,
            }]);
        }
        train = moved(&train, |index| corrections[index]);
    }
    timed
}
