//! What to simulate.

use std::f64::consts::TAU;
use std::ops::Range;

use super::Look;

/// A value that moves in straight lines between points in time, and holds beyond the first and the last.
#[derive(Clone, Debug, PartialEq)]
pub struct Curve(Vec<(f64, f32)>);

impl Curve {
    /// Through these (second, value) points.
    pub fn through(points: impl IntoIterator<Item = (f64, f32)>) -> Self {
        let mut points = Vec::from_iter(points);
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self(points)
    }

    /// The value at a time; zero if there are no points.
    pub fn at(&self, time_s: f64) -> f32 {
        let (past, coming) = self.0.split_at(self.0.partition_point(|point| point.0 <= time_s));
        match (past.last(), coming.first()) {
            (Some(from), Some(to)) => from.1 + (to.1 - from.1) * ((time_s - from.0) / (to.0 - from.0)) as f32,
            (only, other) => only.or(other).map_or(0.0, |point| point.1),
        }
    }
}

impl From<f32> for Curve {
    fn from(value: f32) -> Self {
        Self(vec![(0.0, value)])
    }
}

/// A sine wave. The default is still.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Oscillation {
    /// Cycles a minute.
    pub per_minute: f32,
    /// The amplitude.
    pub size: f32,
}

impl Oscillation {
    pub(super) fn at(&self, time_s: f64) -> f32 {
        self.size * (TAU * f64::from(self.per_minute) / 60.0 * time_s).sin() as f32
    }
}

/// Someone in view.
#[derive(Clone, Debug, PartialEq)]
pub struct Person {
    /// The heart rate about which single beats vary.
    pub bpm: Curve,
    /// The share of the skin's green that a beat absorbs. Zero makes a photograph.
    pub pulse_depth: Curve,
    /// When they are in view, in seconds.
    pub present_s: Range<f64>,
    /// The middle of the face, as a share of the frame's width.
    pub across: Curve,
    /// The middle of the face, as a share of the frame's height.
    pub down: Curve,
    /// The face's width, as a share of the frame's height.
    pub size: Curve,
    /// Clockwise tilt.
    pub roll_rad: f32,
    /// Aimless head motion: 0 is none, 1 is someone sitting still, 5 is fidgeting.
    pub restlessness: f32,
    /// Regular nodding, in face widths.
    pub nod: Oscillation,
    /// Regular swaying from side to side, in face widths.
    pub sway: Oscillation,
    /// How far each beat moves the head, in face widths.
    pub recoil: f32,
    /// The deviation of a beat's length, as a share: about 0.015 in sinus rhythm, and 0.2 in atrial fibrillation.
    pub irregularity: f32,
    /// How far a hand is raised: 0 is out of view, 1 over the mouth and 1.5 over the eyes.
    pub hand: Curve,
    /// Skin tone, and what covers the face.
    pub look: Look,
    /// Flips the photograph, which is the nearest thing to a second person.
    pub is_mirrored: bool,
}

impl Default for Person {
    fn default() -> Self {
        Self {
            bpm: 72.0.into(),
            pulse_depth: Self::USUAL_PULSE_DEPTH.into(),
            present_s: 0.0..f64::INFINITY,
            across: 0.5.into(),
            down: 0.42.into(),
            size: 0.3.into(),
            roll_rad: 0.0,
            restlessness: 1.0,
            nod: Oscillation::default(),
            sway: Oscillation::default(),
            recoil: Self::USUAL_RECOIL,
            irregularity: 0.015,
            hand: 0.0.into(),
            look: Look::default(),
            is_mirrored: false,
        }
    }
}

impl Person {
    /// About what a webcam sees on a light-skinned face.
    pub const USUAL_PULSE_DEPTH: f32 = 0.005;
    /// About a fifth of a millimetre.
    pub const USUAL_RECOIL: f32 = 0.0015;
}

/// The light on the whole scene.
#[derive(Clone, Debug, PartialEq)]
pub struct Light {
    /// A factor on every pixel.
    pub level: Curve,
    /// Slow aimless change in level and colour, as a share of the level.
    pub drift: f32,
    /// Regular flicker, as a share of the level.
    pub flicker: Oscillation,
    /// How much R, G and B each take part in the flicker.
    pub flicker_colour: [f32; 3],
    /// Factors on red and blue, as from a coloured lamp or the camera's white balance.
    pub tint: [Curve; 2],
    /// How much more light a face gets at the top of the frame than at the bottom, so that moving shades it.
    pub slope: f32,
}

impl Default for Light {
    fn default() -> Self {
        Self {
            level: 1.0.into(),
            drift: 0.03,
            flicker: Oscillation::default(),
            flicker_colour: [1.0; 3],
            tint: [1.0.into(), 1.0.into()],
            slope: 0.0,
        }
    }
}

/// People, light and camera.
#[derive(Clone, Debug, PartialEq)]
pub struct Scene {
    /// Frame width in pixels; even.
    pub width: usize,
    /// Frame height in pixels; even.
    pub height: usize,
    /// The camera's frame rate.
    pub frames_per_s: f64,
    /// The deviation of the sensor's noise, in luma code values.
    pub noise: f32,
    /// A camera without colour.
    pub is_mono: bool,
    /// Decides every random thing.
    pub seed: u64,
    /// The light.
    pub light: Light,
    /// Farthest first.
    pub people: Vec<Person>,
}

impl Default for Scene {
    fn default() -> Self {
        Self {
            width: 640,
            height: 480,
            frames_per_s: 30.0,
            noise: 2.0,
            is_mono: false,
            seed: 1,
            light: Light::default(),
            people: vec![Person::default()],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_curve_interpolates_steps_and_holds_its_ends() {
        let curve = Curve::through([(20.0, 100.0), (10.0, 60.0), (20.0, 0.0)]);
        assert_eq!([0.0, 15.0, 20.0, 99.0].map(|time_s| curve.at(time_s)), [60.0, 80.0, 0.0, 0.0]);
    }
}
