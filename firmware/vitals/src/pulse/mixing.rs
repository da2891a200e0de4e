//! The published methods' colour mixes, for the estimators to follow in the place of our own.

use dsp::colour::{self, Plane};
use dsp::fixed::{Q15, Scalar};
use dsp::linear::dot;

use super::signal::{Signal, WINDOW_LEN};

/// A pulse changes the colour by a 4000th in a step, or 8 steps of Q15. This leaves room for changes of 2 %.
const GAIN: f32 = 16.0;

/// How the skin's three colours are reduced to one signal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mix {
    /// The quietest that passes the colour of this subject's blood.
    #[default]
    Own,
    Green,
    GreenQ15,
    Chrom,
    ChromQ15,
    Pos,
    Pbv,
    Ica,
}

/// The weights of R, G and B at each step.
pub type Weights = heapless::Vec<[f32; 3], WINDOW_LEN>;

/// A pulse that rises with the blood, on the scale of log green, and the weights that made it.
pub struct Mixed {
    pub pulse: Signal,
    pub weights: Weights,
}

impl Mixed {
    pub fn of(colours: &[Signal; 3], weights: Weights) -> Self {
        Self { pulse: apply(&weights, colours), weights }
    }

    /// Takes a method's pulse and weights, which have no particular sign or scale.
    fn scaled(pulse: impl Iterator<Item = f32>, weights: [f32; 3], blood: &[f32; 3]) -> Self {
        let scale = -dot(&weights, blood).recip();
        let pulse: Signal = pulse.map(|value| scale * value).collect();
        Self { weights: pulse.iter().map(|_| weights.map(|weight| scale * weight)).collect(), pulse }
    }

    /// The same, with each step turned down to its share.
    pub fn weighted(mut self, shares: &Signal) -> Self {
        for ((value, weights), share) in self.pulse.iter_mut().zip(&mut self.weights).zip(shares) {
            (*value, *weights) = (*value * share, weights.map(|weight| weight * share));
        }
        self
    }
}

pub fn apply(weights: &Weights, [r, g, b]: &[Signal; 3]) -> Signal {
    weights.iter().enumerate().map(|(n, mix)| mix[0] * r[n] + mix[1] * g[n] + mix[2] * b[n]).collect()
}

impl Mix {
    /// Mixes the `colours`' changes. `calm` is the same within the pulse's band, with the bursts turned down. `None`
    /// for [`Own`](Self::Own), and where the method can make nothing of them.
    pub fn of(self, colours: &[Signal; 3], calm: &[Signal; 3], blood: &[f32; 3]) -> Option<Mixed> {
        let steady = |weights: [f32; 3]| {
            let pulse =
                (0..colours[0].len()).map(|n| dot(&weights, &colours.each_ref().map(|colour| colour[n])));
            Mixed::scaled(pulse, weights, blood)
        };
        let mixed = match self {
            Self::Own => return None,
            Self::Green => green::<f32>(colours, blood),
            Self::GreenQ15 => green::<Q15>(colours, blood),
            Self::Chrom => on_plane::<f32>(&Plane::CHROM, colours, calm, blood),
            Self::ChromQ15 => on_plane::<Q15>(&Plane::CHROM, colours, calm, blood),
            Self::Pos => on_plane::<f32>(&Plane::POS, colours, calm, blood),
            Self::Pbv => steady(colour::pbv_weights(calm.each_ref().map(Signal::as_slice))?),
            Self::Ica => {
                let components = dsp::jade::unmixing(calm.each_ref().map(Signal::as_slice))?;
                // They are equally strong, so the one that passes most of blood's colour is the clearest.
                let passed = |weights: &[f32; 3]| dot(weights, blood).abs();
                let weights = components.into_iter().map(|row| row.map(|weight| weight as f32));
                steady(weights.max_by(|a, b| passed(a).total_cmp(&passed(b)))?)
            }
        };
        mixed.pulse.iter().all(|value| value.is_finite()).then_some(mixed)
    }

    /// What it comes to on a picture that has only one colour.
    pub fn in_grey(self) -> Self {
        match self {
            Self::Own => Self::Own,
            Self::GreenQ15 | Self::ChromQ15 => Self::GreenQ15,
            _ => Self::Green,
        }
    }
}

fn quantised<T: Scalar>(colour: &Signal) -> heapless::Vec<T, WINDOW_LEN> {
    colour.iter().map(|change| T::from_f32(GAIN * change)).collect()
}

fn green<T: Scalar>([_, green, _]: &[Signal; 3], blood: &[f32; 3]) -> Mixed {
    Mixed::scaled(quantised::<T>(green).iter().map(|value| value.to_f32() / GAIN), [0.0, 1.0, 0.0], blood)
}

/// The plane is tuned to the whole window. Tuned to each 1.6 s, as in the papers, it follows the noise.
fn on_plane<T: Scalar>(plane: &Plane, colours: &[Signal; 3], calm: &[Signal; 3], blood: &[f32; 3]) -> Mixed {
    let [colours, calm] = [colours, calm].map(|signals| signals.each_ref().map(quantised::<T>));
    let tuned = plane.tuned::<T, WINDOW_LEN>(calm.each_ref().map(|colour| colour.as_slice()));
    let pulse = (0..colours[0].len()).map(|n| tuned.apply(colours.each_ref().map(|colour| colour[n])));
    Mixed::scaled(pulse.map(|value| value.to_f32() / GAIN), tuned.weights(), blood)
}

#[cfg(test)]
mod tests {
    use dsp::linear::{correlation, spread};

    use super::*;
    use crate::pulse::signal::in_band;

    /// As PBV takes it to be: it cancels a clean pulse of any other colour.
    const BLOOD: [f32; 3] = [0.43, 1.0, 0.69];

    fn beat() -> Signal {
        (0..WINDOW_LEN).map(|n| 2.5e-4 * (0.25 * n as f32).sin()).collect()
    }

    /// The pulse under a white flicker of this many times its size.
    fn mixed(mix: Mix, flicker: f32) -> Signal {
        let (beat, noise) = (beat(), |n: usize, c: usize| 1e-5 * ((n * n * (c + 2) + c) % 7) as f32 - 3e-5);
        let change = |n: usize, c: usize| flicker * 2.5e-4 * (0.4 * n as f32).sin() - BLOOD[c] * beat[n];
        let colours = [0, 1, 2].map(|c| (0..WINDOW_LEN).map(|n| change(n, c) + noise(n, c)).collect());
        mix.of(&colours, &colours.each_ref().map(in_band), &BLOOD).unwrap().pulse
    }

    #[test]
    fn each_mix_gives_the_blood_its_sign_and_size_and_all_but_green_cancel_a_flicker() {
        for mix in [Mix::Green, Mix::GreenQ15, Mix::Chrom, Mix::ChromQ15, Mix::Pos, Mix::Pbv, Mix::Ica] {
            let is_green = mix.in_grey() == mix;
            let pulse = mixed(mix, if is_green { 0.0 } else { 5.0 });
            assert!(correlation(&pulse, &beat()) > 0.8, "{mix:?}");
            assert!((0.8..1.3).contains(&(spread(&pulse) / spread(&beat()))), "{mix:?}");
        }
        assert!(correlation(&mixed(Mix::Green, 5.0), &beat()) < 0.3);
    }

    #[test]
    fn fixed_point_has_steps_and_saturates_but_follows_floating_point() {
        let steps = mixed(Mix::GreenQ15, 5.0).into_iter().map(|value| value * GAIN * 32768.0);
        assert!(steps.into_iter().all(|steps| steps == steps.round()));
        assert!(mixed(Mix::GreenQ15, 1000.0).iter().all(|value| value.abs() <= GAIN.recip()));
        let [floating, fixed] = [Mix::Chrom, Mix::ChromQ15].map(|mix| mixed(mix, 5.0));
        assert!(floating != fixed && correlation(&floating, &fixed) > 0.999);
    }
}
