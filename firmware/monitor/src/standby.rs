//! Standby: a bed that is empty on purpose. It ends by itself, since nobody may remember to end it.

/// A patient who is being measured gets this long to be lifted out.
const LIFTING_S: u32 = 30;
/// This many numbers in a row are a patient.
const STEADY_S: u32 = 5;
/// The bed is empty after this long without a face.
const EMPTY_S: u32 = 3;
/// A face that then stays in it this long is a patient too, though they may have no pulse to measure.
const OCCUPIED_S: u32 = 60;

/// ```text
///            no face for 3 s                5 numbers in a row, or a face for 60 s
///   Emptying ----------------> Empty ---------------------------------------------> over
///       '------------- 5 numbers in a row, once the time for lifting is up -------------^
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standby {
    Emptying { lifting_left_s: u32, measured_s: u32, faceless_s: u32 },
    Empty { measured_s: u32, occupied_s: u32 },
}

impl Standby {
    pub fn begin(is_measuring: bool) -> Self {
        Self::Emptying {
            lifting_left_s: if is_measuring { LIFTING_S } else { 0 },
            measured_s: 0,
            faceless_s: 0,
        }
    }

    /// The state after one more second's reading; `None` once it is over.
    pub fn after(self, has_number: bool, has_face: bool) -> Option<Self> {
        let count = |seconds: u32, holds: bool| if holds { seconds + 1 } else { 0 };
        match self {
            Self::Emptying { lifting_left_s, measured_s, faceless_s } => {
                let (lifting_left_s, measured_s) =
                    (lifting_left_s.saturating_sub(1), count(measured_s, has_number));
                match count(faceless_s, !has_face && !has_number) {
                    EMPTY_S.. => Some(Self::Empty { measured_s: 0, occupied_s: 0 }),
                    _ if lifting_left_s == 0 && measured_s >= STEADY_S => None,
                    faceless_s => Some(Self::Emptying { lifting_left_s, measured_s, faceless_s }),
                }
            }
            Self::Empty { measured_s, occupied_s } => {
                let (measured_s, occupied_s) = (count(measured_s, has_number), count(occupied_s, has_face));
                (measured_s < STEADY_S && occupied_s < OCCUPIED_S)
                    .then_some(Self::Empty { measured_s, occupied_s })
            }
        }
    }
}
