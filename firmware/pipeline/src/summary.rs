//! What one frame showed, in a form small enough to pass between threads.

use memory_layout::capacity::{MAX_CAMERAS, MAX_SUBJECTS};
use memory_layout::{FaceBox, Frame, Sample, SubjectId, Target, luma_of};
use vision::IntakeReport;

/// One subject in one frame.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sighting {
    /// Who.
    pub subject: SubjectId,
    /// A face, other skin, or a body that breathes.
    pub target: Target,
    /// Where, in the frame's pixels.
    pub place: FaceBox,
    /// The skin's brightness, 0–255; zero for a body.
    pub level: f32,
    /// The share of the skin that is overexposed.
    pub clipped_share: f32,
    /// The change in the background's log green since the frame before, if any background is in view.
    pub light_change: Option<f32>,
}

impl From<&Sample> for Sighting {
    fn from(sample: &Sample) -> Self {
        // The patch that changed least: light changes them all, a passer-by only one.
        let changes = sample.background.iter().flatten().map(|patch| patch.change[1]);
        Self {
            subject: sample.subject,
            target: sample.target,
            place: sample.place,
            level: sample.skin_rgb().map_or(0.0, luma_of),
            clipped_share: sample.clipped_share,
            light_change: changes.min_by(|a, b| a.abs().total_cmp(&b.abs())),
        }
    }
}

/// Whether the patient is in a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Presence {
    /// They are this subject, and in their bed.
    Seen(SubjectId),
    /// Someone is in the bed who may or may not be the patient.
    InDoubt,
    /// They are not.
    Absent,
}

/// Someone in the bed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Occupant {
    /// The camera that sees them.
    pub camera: usize,
    /// Who and where.
    pub seen: Sighting,
    /// Whether they are taken for the patient.
    pub is_patient: bool,
}

/// What stands in the way of watching the patient.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct BedReport {
    /// The patient is only the one who was measured first, and someone else lives in the bed too.
    pub is_contested: bool,
    /// Everyone in the bed, as each camera sees them.
    pub occupants: heapless::Vec<Occupant, MAX_SUBJECTS>,
    /// For each camera, whether it repeats one picture.
    pub is_frozen: [bool; MAX_CAMERAS],
    /// For each camera, what has lately been found in its frames.
    pub intake: [IntakeReport; MAX_CAMERAS],
}

/// What one frame showed, without its pixels.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FrameSummary {
    /// Counted from zero.
    pub camera: usize,
    /// The frame's time, on the readings' clock.
    pub time_s: f64,
    /// The whole frame.
    pub bounds: FaceBox,
    /// Its brightness, 0–255.
    pub level: f32,
    /// Everyone who could be measured in it.
    pub sightings: heapless::Vec<Sighting, MAX_SUBJECTS>,
    /// Set by a pipeline that keeps a patient, or joins several cameras.
    pub presence: Option<Presence>,
}

impl FrameSummary {
    /// That of a camera's frame, as yet without anyone in it.
    pub fn of(camera: usize, frame: &Frame<'_>) -> Self {
        let (bounds, level) = (frame.format().bounds(), vision::scene_level(frame));
        Self { camera, time_s: frame.time_s, bounds, level, ..Self::default() }
    }
}
