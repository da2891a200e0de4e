//! Standby: a bed that is empty on purpose. It ends by itself, since nobody may remember to end it.

/// A patient who is being measured gets this long to be lifted out.
const LIFTING_S: u32 = 30;
/// This many numbers in a row are a patient.
const STEADY_S: u32 = 5;
/// Someone who is in the bed for this long is a patient too, though they may have no sign to measure.
const OCCUPIED_S: u32 = 60;
/// The bed is empty after this long without anyone.
const EMPTY_S: u32 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Standby {
    lifting_left_s: u32,
    measured_s: u32,
    occupied_s: u32,
    vacant_s: u32,
}

impl Standby {
    pub fn begin(is_measuring: bool) -> Self {
        Self {
            lifting_left_s: if is_measuring { LIFTING_S } else { 0 },
            measured_s: 0,
            occupied_s: 0,
            vacant_s: 0,
        }
    }

    /// The state after one more second's reading; `None` once it is over.
    pub fn after(mut self, has_number: bool, is_occupied: bool) -> Option<Self> {
        self.lifting_left_s = self.lifting_left_s.saturating_sub(1);
        self.measured_s = if has_number { self.measured_s + 1 } else { 0 };
        if has_number || is_occupied {
            (self.occupied_s, self.vacant_s) = (self.occupied_s + 1, 0);
        } else {
            self.vacant_s = self.vacant_s.saturating_add(1);
        }
        if self.vacant_s >= EMPTY_S {
            (self.lifting_left_s, self.occupied_s) = (0, 0);
        }
        let is_measured = self.lifting_left_s == 0 && self.measured_s >= STEADY_S;
        (!is_measured && self.occupied_s < OCCUPIED_S).then_some(self)
    }
}
