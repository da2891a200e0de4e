//! What keeps step with a proposed rhythm: the skin, the light, the head or a codec. Each gives a number, and none a verdict.
//!
//! With `phase(n)` the rhythm's phase in cycles and `w(n)` the trust in each step, a signal's part in it is
//!
//! ```text
//! wave(signal) = sum over n of  w(n) signal(n) exp(-2 pi i phase(n))
//! ```
//!
//! The same sum at rates a little to either side shows what chance alone would give.

use std::f32::consts::TAU;
use std::slice::from_ref;

use dsp::linear::dot;
use memory_layout::capacity::SIGNAL_RATE_HZ;
use rustfft::num_complex::Complex32;

use super::projection::Projected;
use super::signal::{Signal, WINDOW_LEN};
use super::tuning::TUNING;
use super::window::Window;
use crate::RATE_HZ;

const DETUNINGS_HZ: [f32; 8] = [-0.5, -0.38, -0.26, -0.15, 0.15, 0.26, 0.38, 0.5];

/// Powers are shares of the rhythm's own.
#[derive(Clone, Copy, Debug, Default)]
pub struct Witnesses {
    /// Its amplitude, as a change in log green per step.
    pub size: f32,
    /// The share of that which its last three seconds have.
    pub latest_share: f32,
    /// How many cycles it has been followed for.
    pub cycles: f32,
    /// Its power over the noise that the differences between regions show; zero for a trace.
    pub snr: f32,
    /// Zero for blood and one for a lamp, by how much red and the background take part.
    pub lamp: f32,
    /// How far the share of blue in it is from that in blood.
    pub hue_error: f32,
    /// The power that the background has in the same colour mix.
    pub light: f32,
    /// The power of the head's motion, in face widths, at its rate or a half, third or quarter of it.
    pub motion: f32,
    /// Its power at half its rate, which makes it a slower pulse's second harmonic.
    pub subharmonic: f32,
    /// How well its phase keeps to one rate, 0–1.
    pub steadiness: f32,
    /// How well it keeps to the keyframes, or to the codec's cycle.
    pub codec_lock: f32,
}

impl Witnesses {
    /// Of the rhythm that has these `phases` at the window's last steps. `None` if they are too few.
    pub fn of(phases: &Signal, trust: &Signal, window: &Window, projected: &Projected) -> Option<Self> {
        let cycles = phases.get(SIGNAL_RATE_HZ).and(phases.last())? - phases[0];
        let hz = RATE_HZ * cycles / (phases.len() - 1) as f32;
        let [probe, slower @ ..] = [1.0, 2.0, 3.0, 4.0].map(|harmonic| Probe::new(phases, trust, harmonic));
        let (pulse, [r, g, b]) = (from_ref(&projected.pulse), &window.background);
        let power = probe.in_step(pulse);
        let background: Signal = (0..g.len()).map(|n| dot(&projected.mix, &[r[n], g[n], b[n]])).collect();
        let slower_motion = slower.iter().map(|probe| probe.shared(&window.motion)).fold(0.0, f32::max);
        let to_cycle = |cycle_s: f32| lock_to(phases, (hz * cycle_s).round().max(1.0) / cycle_s);
        Some(Self {
            size: power.sqrt() / probe.gain,
            latest_share: probe.latest_share(&projected.pulse),
            cycles,
            snr: if window.has_regions() { power / probe.by_chance(&projected.unexplained) } else { 0.0 },
            lamp: if window.has_regions() { lamp(&probe, window, projected) } else { 0.0 },
            hue_error: if window.has_regions() { hue_error(&probe, projected) } else { 0.0 },
            light: probe.shared(from_ref(&background)) / power,
            motion: (probe.shared(&window.motion) + slower_motion / 2.0) / power,
            subharmonic: slower[0].shared(pulse) / power,
            steadiness: lock_to(phases, hz),
            codec_lock: keyframe_lock(phases, &window.keyframes).max(window.cycle_s.map_or(0.0, to_cycle)),
        })
        .filter(|witnesses| witnesses.size.is_normal())
    }
}

/// The length of the mean of these phases' unit vectors.
fn lock(phases: impl Iterator<Item = f32> + Clone) -> f32 {
    phases.clone().map(|phase| Complex32::cis(TAU * phase)).sum::<Complex32>().norm() / phases.count() as f32
}

fn lock_to(phases: &Signal, hz: f32) -> f32 {
    lock(phases.iter().enumerate().map(|(n, phase)| phase - hz * n as f32 / RATE_HZ))
}

/// By the last keyframes' own times, which dropped frames make uneven. Any rhythm fits one or two of them.
fn keyframe_lock(phases: &Signal, keyframes: &Signal) -> f32 {
    let steps = phases.iter().rev().zip(keyframes.iter().rev());
    let at_keyframes =
        steps.filter(|(_, keyframe)| **keyframe > 0.0).map(|(phase, _)| *phase).take(TUNING.lock_keyframes);
    if at_keyframes.clone().count() > 2 { lock(at_keyframes) } else { 0.0 }
}

/// A lamp changes red as much as green, which blood does not, and changes the background too. Each of the two counts by
/// how well it can be measured, and blood is the likelier, which counts like one poor witness.
fn lamp(probe: &Probe, window: &Window, projected: &Projected) -> f32 {
    let ([red, green, _], [r, g, b], usual_red) = (&projected.colours, &window.background, TUNING.blood[0]);
    let excess =
        red.iter().zip(green).map(|(red, green)| (red - usual_red * green) / (1.0 - usual_red)).collect();
    let has_red = !projected.is_grey && red.iter().any(|change| *change != 0.0);
    let whiteness = probe.share(&excess, green, TUNING.whiteness_error).filter(|_| has_red);
    let background = (0..g.len()).map(|n| (r[n] + g[n] + b[n]) / 3.0).collect();
    let shares = whiteness.into_iter().chain(probe.share(&background, green, TUNING.background_error));
    let (sum, weights) =
        shares.fold((0.0, 1.0), |(sum, all), (share, weight)| (sum + weight * share, all + weight));
    sum / weights
}

fn hue_error(probe: &Probe, projected: &Projected) -> f32 {
    let [_, green, blue] = &projected.colours;
    let share = probe.share(blue, green, 0.0).filter(|_| !projected.is_grey);
    share.map_or(0.0, |(share, _)| (share - TUNING.blood[2]).abs())
}

/// A weighted unit wave: its cosine and its sine.
type Carrier = [Signal; 2];

fn wave(carrier: &Carrier, signal: &Signal, steps: usize) -> Complex32 {
    let [re, im] =
        carrier.each_ref().map(|wave| dot(&wave[wave.len() - steps..], &signal[signal.len() - steps..]));
    Complex32::new(re, im)
}

struct Probe {
    carrier: Carrier,
    detuned: [Carrier; DETUNINGS_HZ.len()],
    /// The amplitude that it gives a unit wave.
    gain: f32,
    steps: usize,
}

impl Probe {
    /// For the rhythm of which `phases` is the given harmonic.
    fn new(phases: &Signal, trust: &Signal, harmonic: f32) -> Self {
        let (steps, trust) = (phases.len(), &trust[trust.len() - phases.len()..]);
        let weight = |n: usize| trust[n] * ((n.min(steps - 1 - n) as f32 + 0.5) / RATE_HZ).min(1.0);
        let wave = |n| Complex32::from_polar(weight(n), -TAU * phases[n] / harmonic);
        let wave: heapless::Vec<Complex32, WINDOW_LEN> = (0..steps).map(wave).collect();
        let carrier = |detuning_hz: f32| -> Carrier {
            let turn = Complex32::cis(-TAU * detuning_hz / RATE_HZ);
            let turns = std::iter::successors(Some(Complex32::ONE), |before| Some(before * turn));
            let turned = wave.iter().zip(turns).map(|(value, turn)| value * turn);
            turned.map(|value| (value.re, value.im)).unzip::<_, _, Signal, Signal>().into()
        };
        let gain = (0..steps).map(weight).sum::<f32>() / 2.0;
        Self { carrier: carrier(0.0), detuned: DETUNINGS_HZ.map(carrier), gain, steps }
    }

    fn latest_share(&self, signal: &Signal) -> f32 {
        let steps = self.steps.min(3 * SIGNAL_RATE_HZ);
        let [cos, sin] = self.carrier.each_ref().map(|wave| &wave[self.steps - steps..]);
        let gain = cos.iter().zip(sin).map(|(cos, sin)| cos.hypot(*sin)).sum::<f32>() / 2.0;
        (wave(&self.carrier, signal, steps) / wave(&self.carrier, signal, self.steps)).re * self.gain / gain
    }

    /// The share that `part` has of the rhythm in `whole`, and one over its variance.
    fn share(&self, part: &Signal, whole: &Signal, least_error: f32) -> Option<(f32, f32)> {
        let whole = wave(&self.carrier, whole, self.steps);
        let variance = self.by_chance(from_ref(part)) / (2.0 * whole.norm_sqr());
        let share = (wave(&self.carrier, part, self.steps) / whole).re;
        (share.is_finite() && variance > 0.0)
            .then(|| (share.clamp(-0.5, 2.0), (variance + least_error.powi(2)).recip()))
    }

    fn in_step(&self, signals: &[Signal]) -> f32 {
        signals.iter().map(|signal| wave(&self.carrier, signal, self.steps).norm_sqr()).sum()
    }

    fn by_chance(&self, signals: &[Signal]) -> f32 {
        let of =
            |signal| self.detuned.iter().map(move |carrier| wave(carrier, signal, self.steps).norm_sqr());
        signals.iter().flat_map(of).sum::<f32>() / DETUNINGS_HZ.len() as f32
    }

    /// The power in step, beyond what chance could give.
    fn shared(&self, signals: &[Signal]) -> f32 {
        let beyond = |signal| (self.in_step(signal) - TUNING.chance_margin * self.by_chance(signal)).max(0.0);
        signals.chunks(1).map(beyond).sum()
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::pulse::history::{History, Moment};
    use crate::pulse::mixing::Mix;
    use crate::pulse::projection::project;

    /// Of a rhythm at 90 bpm in the skin. `add` gets each moment with the rhythm's value, and its step.
    fn witnesses(cycle_s: Option<f32>, add: impl Fn(&mut Moment, f32, i64)) -> Witnesses {
        let (mut history, mut rng) = (History::default(), rand_pcg::Pcg32::seed_from_u64(1));
        let phase = |step: i64| step as f32 / 20.0;
        for step in 0..WINDOW_LEN as i64 {
            let (beat, mut noise) =
                (2e-4 * (TAU * phase(step)).sin(), || [(); 3].map(|()| rng.random_range(-1e-4..1e-4)));
            let (skin, background) = (noise(), noise());
            let skin = std::array::from_fn(|c| skin[c] + TUNING.blood[c] * beat);
            let mut moment = Moment {
                is_seen: true,
                skin,
                background,
                contrasts: [(); 4].map(|()| noise()),
                ..Moment::default()
            };
            add(&mut moment, beat, step);
            history.push(step, moment);
        }
        let window = Window::of(&history, 1800.0, cycle_s).unwrap();
        let projected = project(&window, TUNING.blood, Mix::Green).unwrap().usual;
        Witnesses::of(&(180..480).map(phase).collect(), &window.seen, &window, &projected).unwrap()
    }

    #[test]
    fn nothing_speaks_against_blood() {
        let Witnesses {
            size,
            latest_share,
            snr,
            lamp,
            light,
            motion,
            subharmonic,
            steadiness,
            codec_lock,
            ..
        } = witnesses(None, |_, _, _| {});
        assert!(
            (size / 2e-4 - 1.0).abs() < 0.2
                && (latest_share - 1.0).abs() < 0.2
                && snr > 30.0
                && steadiness > 0.99
        );
        assert!([lamp, light, motion, subharmonic, codec_lock].iter().all(|doubt| doubt.abs() < 0.1));
    }

    #[test]
    fn a_lamp_and_a_nod_each_show_in_their_own_witness() {
        let lit = witnesses(None, |moment, beat, _| {
            moment.skin[0] += 0.74 * beat;
            moment.background.iter_mut().for_each(|change| *change += beat);
        });
        assert!(lit.lamp > 0.7 && lit.light > 0.7 && lit.motion == 0.0, "{lit:?}");
        let nodding = witnesses(None, |moment, beat, _| moment.motion[1] = 5.0 * beat);
        assert!(nodding.motion > 20.0 && nodding.light < 0.1, "{nodding:?}");
    }

    #[test]
    fn a_rhythm_is_locked_only_to_a_codec_of_which_it_is_a_harmonic() {
        let to_keyframes =
            |steps| witnesses(None, |moment, _, step| moment.has_keyframe = step % steps == 0).codec_lock;
        let to_cycle = |cycle_s| witnesses(Some(cycle_s), |_, _, _| {}).codec_lock;
        assert!([to_keyframes(20), to_keyframes(60), to_cycle(2.0)].iter().all(|lock| *lock > 0.99));
        assert!([to_keyframes(30), to_keyframes(200), to_cycle(0.5)].iter().all(|lock| *lock < 0.1));
    }

    #[test]
    fn a_rhythm_that_has_only_lately_joined_the_keyframes_is_locked_to_them() {
        let keyframes = (0..180).map(|step| f32::from(step % 12 == 0)).collect();
        let phase = |step: i32| (step as f32 / 12.0).max(7.0 + (step - 84) as f32 / 19.0);
        assert!(keyframe_lock(&(0..180).map(phase).collect(), &keyframes) > 0.99);
    }
}
