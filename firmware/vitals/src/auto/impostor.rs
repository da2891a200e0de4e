//! Asks whether a rhythm that was found comes from blood, or from a lamp, a screen or a swaying head.

use std::f32::consts::TAU;

use rustfft::num_complex::Complex32;

use super::projection::Projected;
use super::window::Window;
use super::{Signal, WINDOW_LEN};
use crate::{RATE_HZ, State, p};

/// Rates this far from the rhythm's show what a signal has there by chance.
const DETUNINGS_HZ: [f32; 4] = [-0.4, -0.25, 0.25, 0.4];

/// A unit wave that keeps step with a rhythm.
struct Carrier(heapless::Vec<Complex32, WINDOW_LEN>);

impl Carrier {
    fn new(phases: &Signal, trust: &Signal, divisor: f32, detuning_hz: f32) -> Self {
        let trust = &trust[trust.len() - phases.len()..];
        let weight = |n: usize| trust[n] * ((n.min(phases.len() - 1 - n) as f32 + 0.5) / RATE_HZ).min(1.0);
        let total: f32 = (0..phases.len()).map(weight).sum();
        let cycles = |n: usize| phases[n] / divisor + detuning_hz * n as f32 / RATE_HZ;
        Self((0..phases.len()).map(|n| Complex32::from_polar(2.0 * weight(n) / total, -TAU * cycles(n))).collect())
    }

    /// The size and phase of the part of `signal` that keeps step.
    fn amplitude(&self, signal: &Signal) -> Complex32 {
        self.0.iter().zip(&signal[signal.len() - self.0.len()..]).map(|(carrier, value)| carrier * value).sum()
    }
}

/// The state to report if the rhythm with these `phases` is no pulse.
pub fn unmask(window: &Window, projected: &Projected, trust: &Signal, phases: &Signal, is_running: bool) -> Option<State> {
    let rhythm = Carrier::new(phases, trust, 1.0, 0.0);
    let pulse = rhythm.amplitude(&projected.pulse);
    let shared = |divisor: f32| {
        let rhythm = Carrier::new(phases, trust, divisor, 0.0);
        let detuned = DETUNINGS_HZ.map(|hz| Carrier::new(phases, trust, divisor, hz));
        let beyond_chance = |signal: &Signal| {
            let chance = detuned.iter().map(|carrier| carrier.amplitude(signal).norm_sqr()).sum::<f32>() / detuned.len() as f32;
            (rhythm.amplitude(signal).norm_sqr() - p!("chance", 4.0) * chance).max(0.0)
        };
        [&window.motion[..], &window.background].map(|signals| signals.iter().map(beyond_chance).sum::<f32>().sqrt() / pulse.norm())
    };
    let colour = projected.skin.each_ref().map(|c| rhythm.amplitude(c));
    let contrast = |carrier: &Carrier| projected.contrasts.iter().map(|signal| carrier.amplitude(signal).norm_sqr()).sum::<f32>() / pulse.norm_sqr();
    let agreement = contrast(&rhythm);
    let clarity = 8.0 / [-0.5, -0.38, -0.26, -0.15, 0.15, 0.26, 0.38, 0.5].iter().map(|&hz| contrast(&Carrier::new(phases, trust, 1.0, hz))).sum::<f32>();
    let [motion, light] = shared(1.0);
    let [motion2, light2] = [2.0, 3.0, 4.0].map(shared).iter().fold([0.0f32; 2], |a, b| [a[0].max(b[0]), a[1].max(b[1])]);
    if p!("dbg", 0.0) > 0.0 {
        eprintln!("amp {:.0} r {:.2} b {:.2} agr {agreement:.2} cl {clarity:.0} mot {motion:.1} light {light:.2} m2 {motion2:.1} l2 {light2:.1} grey {}", pulse.norm() * 1e6, (colour[0] / colour[1]).re, (colour[2] / colour[1]).re, projected.is_grey);
    }
    if light > p!("light", 1.0) || light2 > p!("light2", 4.0) {
        Some(State::Flicker)
    } else if motion > p!("motion", 8.0) || motion2 > p!("motion2", 12.0) || (motion > 2.0 && agreement > p!("agr", 0.5)) {
        Some(State::Motion)
    } else if clarity < if is_running { p!("clkeep", 5.0) } else { p!("clstart", 18.0) } {
        Some(State::WeakSignal)
    } else {
        None
    }
}
