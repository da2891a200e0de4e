//! Which of R, G and B can be believed.
//!
//! A clipped channel is quiet and a nearly black one has a codec's pattern in it, and either would draw the colour mix
//! to itself. A fingertip on the lens has both.

use super::tuning::TUNING;

/// A mean within this range is that of clipped 8-bit values. A trace on any other scale cannot be seen to clip.
const CLIPPED_LEVELS: std::ops::Range<f32> = 245.0..256.0;
/// Another choice must be the better for this many frames in a row, as a change upsets all that was learned.
const SWITCH_FRAMES: u32 = 60;

/// The colours that are used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channels {
    /// Green, with red or blue or both.
    Mixed { has_red: bool, has_blue: bool },
    /// This one, as if the camera were grey.
    Single(usize),
}

impl Channels {
    pub const ALL: Self = Self::Mixed { has_red: true, has_blue: true };

    fn of(levels: [f32; 3]) -> Self {
        let brightest = levels.into_iter().fold(0.0, f32::max);
        match levels.map(|level| level >= TUNING.black_share * brightest && !CLIPPED_LEVELS.contains(&level))
        {
            [has_red, true, has_blue] if has_red || has_blue => Self::Mixed { has_red, has_blue },
            [true, ..] => Self::Single(0),
            [_, false, true] => Self::Single(2),
            _ => Self::Single(usize::from(levels[1] >= TUNING.empty_share * brightest)),
        }
    }

    /// A change of colour, with zero for each channel that has no say.
    pub fn apply(self, change: [f32; 3]) -> [f32; 3] {
        match self {
            Self::Mixed { has_red, has_blue } => {
                [if has_red { change[0] } else { 0.0 }, change[1], if has_blue { change[2] } else { 0.0 }]
            }
            Self::Single(channel) => [change[channel]; 3],
        }
    }
}

/// Keeps to one choice while the levels hover at a limit.
#[derive(Default)]
pub struct ChannelChoice {
    chosen: Option<Channels>,
    outvoted: u32,
}

impl ChannelChoice {
    /// Takes the skin's mean R, G and B in the next frame.
    pub fn note(&mut self, levels: [f32; 3]) {
        let best = Some(Channels::of(levels));
        self.outvoted = if best == self.chosen { 0 } else { self.outvoted + 1 };
        if self.chosen.is_none() || self.outvoted >= SWITCH_FRAMES {
            (self.chosen, self.outvoted) = (best, 0);
        }
    }

    pub fn chosen(&self) -> Channels {
        self.chosen.unwrap_or(Channels::ALL)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clipped_or_nearly_black_channel_has_no_say() {
        let passed = |levels| Channels::of(levels).apply([1.0, 2.0, 3.0]);
        assert_eq!(
            [[180.0, 140.0, 120.0], [0.7, 0.5, 0.4], [900.0, 700.0, 600.0]].map(passed),
            [[1.0, 2.0, 3.0]; 3]
        );
        assert_eq!(
            [[252.0, 200.0, 170.0], [90.0, 50.0, 12.0]].map(passed),
            [[0.0, 2.0, 3.0], [1.0, 2.0, 0.0]]
        );
        assert_eq!(passed([255.0, 253.0, 200.0]), [3.0; 3]);
    }

    #[test]
    fn a_fingertip_is_read_in_the_least_bad_of_its_colours() {
        let fingertips = [[230.0, 20.0, 30.0], [254.0, 27.0, 36.0], [254.0, 90.0, 5.0], [250.0, 0.1, 25.0]];
        assert_eq!(fingertips.map(Channels::of), [0, 1, 1, 0].map(Channels::Single));
    }

    #[test]
    fn a_level_that_hovers_at_a_limit_changes_nothing_and_one_that_stays_beyond_it_does() {
        let mut choice = ChannelChoice::default();
        (0..300).for_each(|frame| choice.note([if frame % 40 < 10 { 240.0 } else { 250.0 }, 200.0, 170.0]));
        assert_eq!(choice.chosen(), Channels::ALL);
        (0..SWITCH_FRAMES).for_each(|_| choice.note([250.0, 200.0, 170.0]));
        assert_ne!(choice.chosen(), Channels::ALL);
    }
}
