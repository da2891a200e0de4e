//! A person's skin tone, and what covers their face.

use wide::f32x4;

/// The extra optical depth of melanin in green, there and back, for six tones like Fitzpatrick's. The photograph has the second.
const MELANIN_DEPTHS: [f32; 6] = [-0.15, 0.0, 0.5, 1.0, 1.7, 2.5];
/// Melanin absorbs about as the wavelength to the power of -3.3: R, G and B against green.
const MELANIN_COLOUR: [f32; 3] = [0.71, 1.0, 1.8];
/// The photograph's skin reflects about this much; the last share comes off its surface, and meets no blood.
const REFLECTANCE: [f32; 3] = [0.6, 0.42, 0.33];
const SURFACE_REFLECTANCE: f32 = 0.045;
const GAMMA: f32 = 2.2;

/// What hides the lower face.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Covering {
    /// Nothing.
    #[default]
    None,
    /// A surgical mask.
    Mask,
    /// A full beard.
    Beard,
}

/// How a person looks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Look {
    /// From 1, the lightest, to 6.
    pub tone: u8,
    /// What hides the lower face.
    pub covering: Covering,
}

impl Default for Look {
    fn default() -> Self {
        Self { tone: 2, covering: Covering::None }
    }
}

impl Look {
    /// Melanin's factors on the skin's R, G and B, and on the pulse's share of them.
    pub(super) fn melanin(self) -> (f32x4, f32x4) {
        let depth = MELANIN_DEPTHS[usize::from(self.tone.clamp(1, 6) - 1)];
        let (mut level, mut pulse) = ([1.0; 4], [1.0; 4]);
        for (channel, (usual, colour)) in REFLECTANCE.into_iter().zip(MELANIN_COLOUR).enumerate() {
            let passed = (-depth * colour).exp();
            let kept = (SURFACE_REFLECTANCE + (usual - SURFACE_REFLECTANCE) * passed) / usual;
            (level[channel], pulse[channel]) = (kept.powf(GAMMA.recip()), passed / kept);
        }
        (level.into(), pulse.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_darker_tone_reflects_less_and_shows_less_of_its_pulse() {
        let green = |tone| {
            <[f32x4; 2]>::from(Look { tone, ..Look::default() }.melanin())
                .map(|factors| factors.to_array()[1])
        };
        assert!(
            (1..6).all(|tone| green(tone + 1)[0] < green(tone)[0] && green(tone + 1)[1] < green(tone)[1])
        );
        assert!(
            green(2).iter().all(|factor| (factor - 1.0).abs() < 1e-5)
                && green(6).iter().all(|&factor| factor < 0.5)
        );
    }
}
