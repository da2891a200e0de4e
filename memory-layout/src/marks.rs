//! What is known of a frame besides its pixels.

/// What a decoder says of a frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Coding {
    /// It was coded without the frames before it.
    pub is_keyframe: bool,
    /// Part of it was lost, and has been filled in.
    pub is_damaged: bool,
}

/// What the intake has found of a frame that it lets through.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FrameMarks {
    /// It shows nothing new, and passes only so that a picture that stands still is seen to.
    pub is_repeat: bool,
    /// Damage has come or gone since the frame before, so the change between them is not the scene's.
    pub is_seam: bool,
    /// It is a keyframe among others that are not, or the first frame to pass since one.
    pub is_keyframe: bool,
    /// The time after which the picture's noise repeats its pattern, if it does.
    pub cycle_s: Option<f32>,
}
