//! A picture that is nearly all skin, such as a brow or a fingertip on the lens. Nothing in it stands out by its pulse,
//! so it is tried as a whole.

use dsp::robust::median;
use memory_layout::capacity::SKIN_CELLS;
use memory_layout::{FaceBox, Frame, Patch};

use crate::area::{Layout, tile};
use crate::mean_colour::mean_rgb;

/// At least this share of the cells must be this red, and this near to their usual redness.
const SKIN_SHARE: f32 = 0.7;
const LEAST_REDNESS: f32 = 0.08;
const SAME_REDNESS: f32 = 0.15;
/// Light that has come through a finger is redder than any that skin reflects: red is over about 2.5 times green.
const FINGER_REDNESS: f32 = 0.9;
/// A finger's red is used up to this level, and its green beyond.
const FINGER_RED_LEVEL: f32 = 240.0;
/// A wooden wall looks the same, so the whole picture gets this long to show a pulse, and then the search gets this long.
const TRIAL_S: f64 = 30.0;
const REST_S: f64 = 60.0;

#[derive(Default)]
pub struct CloseUp {
    /// When it was last proposed, or had a pulse.
    tried_s: Option<f64>,
}

impl CloseUp {
    /// Cells over all the skin in `area`, if it is nearly all skin and it is time to try that.
    pub fn propose(&mut self, frame: &Frame<'_>, area: &FaceBox) -> Option<Layout> {
        if self.tried_s.is_some_and(|tried_s| frame.time_s - tried_s < TRIAL_S + REST_S) {
            return None;
        }
        let mut cells = tile(area);
        let colours = cells.map(|cell| mean_rgb(frame, &cell?));
        let rednesses = colours.map(|rgb| rgb.map_or(0.0, |rgb| redness(rgb).min(FINGER_REDNESS)));
        let usual = median(&mut { rednesses });
        for (cell, own) in cells.iter_mut().zip(rednesses) {
            *cell = cell.filter(|_| own > LEAST_REDNESS && (own - usual).abs() < SAME_REDNESS);
        }
        (cells.iter().flatten().count() as f32 >= SKIN_SHARE * SKIN_CELLS as f32).then(|| {
            self.tried_s = Some(frame.time_s);
            cells
        })
    }

    /// Whether the skin being measured is such a picture, and is to be left as it is.
    pub fn is_on_trial(&mut self, has_pulse: bool, now_s: f64) -> bool {
        let is_on_trial = self.tried_s.is_some_and(|tried_s| now_s - tried_s < TRIAL_S);
        if is_on_trial && has_pulse {
            self.tried_s = Some(now_s);
        }
        is_on_trial
    }
}

fn redness(rgb: [f32; 3]) -> f32 {
    Patch { rgb: rgb.map(|level| level.max(0.0)), change: [0.0; 3] }.redness()
}

/// Makes a fingertip's cells grey, from the one colour in which each shows its pulse. Other skin is left as it is.
pub fn in_one_colour(skin: &mut [Option<Patch>; SKIN_CELLS]) {
    let is_finger = 2 * skin.iter().flatten().filter(|cell| cell.redness() > FINGER_REDNESS).count()
        > skin.iter().flatten().count();
    for cell in skin.iter_mut().flatten().filter(|_| is_finger) {
        let colour = usize::from(cell.rgb[0] > FINGER_RED_LEVEL);
        *cell = Patch { rgb: [cell.rgb[colour]; 3], change: [cell.change[colour]; 3] };
    }
}
