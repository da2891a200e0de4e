//! Takes out the bands that a lamp on the mains draws under a rolling shutter.
//!
//! Each row is exposed at its own moment, so the lamp's flicker lies down the picture as a wave, and moves on from frame
//! to frame. One such wave is fitted to the whole picture's change. That takes too few numbers to carry off a pulse.

mod profile;
mod search;
mod wave;

use memory_layout::{Frame, FrameFormat, Plane, Range};

use profile::Profile;
use search::Search;
use wave::{Fit, Wave};

/// The bands are the sum of their changes, which keeps this share of its past each frame, so that errors fade.
const MEMORY: f32 = 0.99;
/// In this many frames it learns how far the colour follows the bands; a camera's own processing can make that anything.
const COLOUR_FRAMES: f32 = 60.0;
/// Gains are applied in this fixed point.
const GAIN_BITS: u32 = 12;

/// Watches one camera's frames. It takes the memory for a copy of a frame only once there are bands.
pub struct Debander {
    format: Option<FrameFormat>,
    profile: Profile,
    search: Search,
    bands: Option<Bands>,
    bytes: Vec<u8>,
}

#[derive(Default)]
struct Bands {
    fit: Fit,
    /// The logarithm of each row's gain.
    wave: Wave,
    /// The running sums of a regression of the colour's change on the change that the bands would give it.
    colour: [f32; 2],
}

impl Default for Debander {
    fn default() -> Self {
        Self { format: None, profile: Profile::new(), search: Search::new(), bands: None, bytes: Vec::new() }
    }
}

impl Debander {
    /// Whether the last frame had bands.
    pub fn sees_bands(&self) -> bool {
        self.bands.is_some()
    }

    /// Takes the next frame, and gives it back without bands.
    pub fn push<'a>(&'a mut self, frame: &Frame<'a>) -> Frame<'a> {
        if self.format.replace(frame.format()) != Some(frame.format()) {
            self.search.forget();
            self.profile.forget();
            self.bands = None;
        }
        let black = if frame.format().colorimetry().range == Range::Limited { 16 } else { 0 };
        if self.profile.measure(frame, black, self.bands.is_some()) {
            match self.search.push(&self.profile.line_changes()) {
                Some(cycles) => self.bands.get_or_insert_default().follow(&self.profile, cycles),
                None => self.bands = None,
            }
        }
        let Some(bands) = &self.bands else { return *frame };
        self.bytes.clear();
        self.bytes.extend_from_slice(frame.bytes());
        let colour_share = (bands.colour[0] / bands.colour[1].max(f32::MIN_POSITIVE)).clamp(0.0, 1.0);
        let colours = frame.chroma().into_iter().flatten().map(|plane| (plane, 128, colour_share));
        for (plane, zero, share) in [(frame.luma(), black, 1.0)].into_iter().chain(colours) {
            let gain = |y: usize| (-share * bands.wave.at((y as f32 + 0.5) / plane.height as f32)).exp();
            scale_rows(frame, &plane, zero, gain, &mut self.bytes);
        }
        Frame::new(frame.format(), &self.bytes, frame.time_s).unwrap_or(*frame)
    }
}

impl Bands {
    fn follow(&mut self, profile: &Profile, cycles: f32) {
        let Some(change) = self.fit.change(profile, cycles) else { return };
        self.wave.advance(MEMORY, &change);
        for (sum, new) in self.colour.iter_mut().zip(profile.colour_moments(|down| change.at(down))) {
            *sum += (new - *sum) / COLOUR_FRAMES;
        }
    }
}

/// Scales each row of one of the frame's planes about `zero`, in a copy of the frame's `bytes`.
fn scale_rows(frame: &Frame<'_>, plane: &Plane<'_>, zero: u8, gain: impl Fn(usize) -> f32, bytes: &mut [u8]) {
    const ONE: i32 = 1 << GAIN_BITS;
    for y in 0..plane.height {
        let (row, gain) = (plane.row(y), (gain(y).clamp(0.25, 4.0) * ONE as f32).round() as i32);
        let start = frame.bytes().len() - plane.rows().0.len() + y * plane.rows().1;
        // Rounding a flat row alike would leave bands of its own, so each pixel rounds at another point.
        let scale = |(x, value): (usize, &mut u8)| {
            let dither = (x as i32).wrapping_mul(2531).wrapping_add(y as i32 * 1187) & (ONE - 1);
            let scaled =
                ((i32::from(*value) - i32::from(zero)).wrapping_mul(gain).wrapping_add(dither)) >> GAIN_BITS;
            *value = scaled.wrapping_add(zero.into()).clamp(0, 255) as u8;
        };
        match &mut bytes[start..][..row.len()] {
            _ if gain == ONE => {}
            values if plane.step == 1 => values.iter_mut().enumerate().for_each(scale),
            values => values.iter_mut().step_by(plane.step).enumerate().for_each(scale),
        }
    }
}

#[cfg(test)]
mod tests;
