//! Meters one camera on the skin and then locks it, since its automatics would chase the pulse.
//!
//! ```text
//!          2 s of frames                2 s more, and the picture is as expected
//!   Free -----------------> Settling ------------------------------------------> Locked
//!     ^                     |  ^  ^--------- the skin is too dark or bright --------| |
//!     |                     |--'  the picture is not as expected: trim              | |
//!     |                     '--> Undone, if the trims do not mend that                |
//!     '--- the whole picture's light has changed for 4 s, and the skin is not well exposed
//! ```
//!
//! A webcam on automatic may report an exposure and a gain that it is not using, so no lock is taken on trust.

use crate::{ExposureCommand, Sighting};

/// The skin's level, of 255, that is aimed at, and the band in which it is left alone.
const TARGET_LEVEL: f32 = 140.0;
const GOOD_LEVELS: std::ops::Range<f32> = 95.0..190.0;
const MOST_CLIPPED: f32 = 0.15;
/// Levels go as light to the power of one over this.
const GAMMA: f32 = 2.2;
const MAX_STEP: f32 = 4.0;
const MAX_TRIMS: u8 = 3;
/// A lock has missed if the picture's level is off by this factor, and is undone if mending leaves it off by this one.
const MISS: f32 = 1.2;
const GROSS_MISS: f32 = 1.5;
/// A stale exposure can be a hundred times too short or too long.
const MAX_MENDING_STEP: f32 = 16.0;
const MAX_MENDINGS: u8 = 3;
const SETTLE_S: f64 = 2.0;
/// Poor exposure must last this long, and a change of light this long, so that a passing shadow changes nothing.
const TRIM_AFTER_S: f64 = 1.5;
const RELOCK_AFTER_S: f64 = 4.0;
/// The light has really changed if the picture's level has, by this factor.
const LIGHT_CHANGE: f32 = 1.3;
/// A longer pause between frames is the camera restarting, and does not count as settling.
const MAX_FRAME_S: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stage {
    Free,
    Settling(Check),
    /// With the picture's level when it settled.
    Locked(f32),
    /// No lock gave the right picture, so the automatics are back.
    Undone,
    /// The camera has no control, or the user wants none.
    Untouched,
}

/// What a lock should make of the picture's level.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Check {
    before: f32,
    expected: f32,
    mendings: u8,
}

impl Check {
    /// The factor by which a level lies outside the way from the old to the expected: a camera may reach its limit first.
    fn miss(self, level: f32) -> f32 {
        ratio(level, level.max(self.before.min(self.expected)).min(self.before.max(self.expected)))
    }
}

/// The larger of two levels over the smaller, but near one if both are almost black.
fn ratio(a: f32, b: f32) -> f32 {
    (a.max(b) + 4.0) / (a.min(b) + 4.0)
}

pub struct Exposure {
    stage: Stage,
    /// Time spent in the stage, or while locked, with something amiss.
    waited_s: f64,
    trims: u8,
    last_frame_s: Option<f64>,
}

impl Exposure {
    pub fn new(is_wanted: bool) -> Self {
        Self {
            stage: if is_wanted { Stage::Free } else { Stage::Untouched },
            waited_s: 0.0,
            trims: 0,
            last_frame_s: None,
        }
    }

    /// Meters from the beginning, unless the camera is left untouched.
    pub fn start_afresh(&mut self) -> Option<ExposureCommand> {
        (self.stage != Stage::Untouched).then(|| {
            *self = Self::new(true);
            ExposureCommand::Free
        })
    }

    /// Whether metering is over, for now.
    pub fn is_settled(&self) -> bool {
        matches!(self.stage, Stage::Untouched | Stage::Undone)
            || (matches!(self.stage, Stage::Locked(_)) && self.waited_s == 0.0)
    }

    pub fn is_undone(&self) -> bool {
        self.stage == Stage::Undone
    }

    pub fn describe(&self) -> &'static str {
        match self.stage {
            Stage::Free | Stage::Settling(_) => "metering",
            Stage::Locked(_) => "locked",
            Stage::Undone => "automatic, as no lock held",
            Stage::Untouched => "not controlled",
        }
    }

    /// Takes a frame's level and the skin in it.
    pub fn see(&mut self, time_s: f64, level: f32, skin: Option<&Sighting>) -> Option<ExposureCommand> {
        self.waited_s += self
            .last_frame_s
            .replace(time_s)
            .map(|last_s| time_s - last_s)
            .filter(|&gap_s| gap_s < MAX_FRAME_S)
            .unwrap_or(0.0);
        let is_good =
            skin.map(|skin| GOOD_LEVELS.contains(&skin.level) && skin.clipped_share <= MOST_CLIPPED);
        let factor = skin.map_or(1.0, correction);
        let check = Check { before: level, expected: level * factor.powf(GAMMA.recip()), mendings: 0 };
        let lock = (Stage::Settling(check), Some(ExposureCommand::Lock(factor)));
        let (stage, command) = match self.stage {
            Stage::Free if self.waited_s >= SETTLE_S => lock,
            Stage::Settling(check) if self.waited_s >= SETTLE_S => match check.miss(level) {
                miss if miss <= MISS || is_good == Some(true) => (Stage::Locked(level), None),
                _ if check.mendings < MAX_MENDINGS => {
                    let factor = (check.expected.max(1.0) / level.max(1.0)).powf(GAMMA);
                    let mend =
                        ExposureCommand::Lock(factor.clamp(MAX_MENDING_STEP.recip(), MAX_MENDING_STEP));
                    (Stage::Settling(Check { mendings: check.mendings + 1, ..check }), Some(mend))
                }
                miss if miss <= GROSS_MISS => (Stage::Locked(level), None),
                _ => (Stage::Undone, Some(ExposureCommand::Free)),
            },
            Stage::Locked(before) => {
                let has_light_changed = ratio(level, before) > LIGHT_CHANGE;
                if is_good != Some(false) {
                    self.trims = 0;
                }
                match is_good {
                    Some(false) | None if has_light_changed && self.waited_s >= RELOCK_AFTER_S => {
                        return self.start_afresh();
                    }
                    Some(false) | None if has_light_changed => return None,
                    Some(false) if self.trims < MAX_TRIMS && self.waited_s < TRIM_AFTER_S => return None,
                    Some(false) if self.trims < MAX_TRIMS => {
                        self.trims += 1;
                        lock
                    }
                    _ => (self.stage, None),
                }
            }
            _ => return None,
        };
        (self.stage, self.waited_s) = (stage, 0.0);
        command
    }
}

/// The factor on the exposure that would bring the skin to its target.
fn correction(skin: &Sighting) -> f32 {
    let factor = (TARGET_LEVEL / skin.level.max(1.0)).powf(GAMMA);
    // A clipped level understates the light.
    let factor = if skin.clipped_share > MOST_CLIPPED { factor.min(0.6) } else { factor };
    factor.clamp(MAX_STEP.recip(), MAX_STEP)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A camera whose automatics hold the room at level 110, with skin that gets `share` of the room's light.
    /// Gives the seconds at which commands came, and the skin's final level.
    fn run(light: impl Fn(f64) -> f32, share: f32, most_exposure: f32) -> (Vec<u32>, f32) {
        let (mut meter, mut exposure, mut is_free, mut commands, mut skin) =
            (Exposure::new(true), 1.0, true, Vec::new(), Sighting::default());
        for time_s in (0..1200).map(|frame| f64::from(frame) / 20.0) {
            exposure = if is_free { light(time_s).recip() } else { exposure }.min(most_exposure);
            let level =
                |share: f32| (110.0 * (light(time_s) * exposure * share).powf(GAMMA.recip())).min(255.0);
            skin.level = level(share);
            if let Some(command) = meter.see(time_s, level(1.0), Some(&skin)) {
                commands.push(time_s as u32);
                (is_free, exposure) = if let ExposureCommand::Lock(factor) = command {
                    (false, exposure * factor)
                } else {
                    (true, exposure)
                };
            }
        }
        (commands, skin.level.round())
    }

    #[test]
    fn a_backlit_face_is_brought_to_the_target_and_then_left_alone() {
        assert_eq!(run(|_| 1.0, 0.6, 99.0), (vec![2], 140.0));
        assert_eq!(run(|_| 1.0, 0.12, 99.0), (vec![2, 5], 140.0));
    }

    #[test]
    fn a_passing_shadow_changes_nothing_but_a_dimmed_room_is_metered_afresh() {
        assert_eq!(run(|time_s| if (20.0..23.0).contains(&time_s) { 0.1 } else { 1.0 }, 1.0, 99.0).0, [2]);
        assert_eq!(run(|time_s| if time_s < 20.5 { 1.0 } else { 0.1 }, 1.0, 99.0), (vec![2, 24, 26], 140.0));
    }

    #[test]
    fn a_camera_at_its_limit_is_not_restarted_for_ever() {
        assert_eq!(run(|_| 0.05, 1.0, 1.0).0.len(), 1 + usize::from(MAX_TRIMS));
    }
}
