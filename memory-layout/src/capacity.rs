//! Every fixed capacity. Nothing grows with the length of a recording or a run.

/// Faces followed at once by one camera.
pub const MAX_FACES: usize = 4;
/// Those faces, and one area of skin without a face.
pub const MAX_PULSES: usize = MAX_FACES + 1;
/// Breathing bodies followed at once by one camera, with a face or without.
pub const MAX_BODIES: usize = MAX_FACES + 2;
/// Everyone whom one camera can measure, if none has both.
pub const MAX_SUBJECTS: usize = MAX_PULSES + MAX_BODIES;
/// Cameras feeding one pipeline.
pub const MAX_CAMERAS: usize = 4;
/// The longest side of a frame, enough for 8K video.
pub const MAX_FRAME_SIDE_PX: usize = 8192;
/// Frames per camera between capture and the pipeline: a quarter of a second, to ride out an inference.
pub const POOLED_FRAMES: usize = 8;

/// Skin cells averaged on each face.
pub const SKIN_CELLS: usize = 28;
/// Parts of the face that are compared with each other: forehead, middle and the two cheeks.
pub const SKIN_REGIONS: usize = 4;
/// The region that each skin cell lies in.
pub const CELL_REGIONS: [usize; SKIN_CELLS] =
    [0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 3, 3, 3, 3, 3, 3, 3, 1, 1, 1];
/// Patches beside the head that show what the light does.
pub const BACKGROUND_PATCHES: usize = 4;

/// The regions of a face that the published methods read.
pub const SURVEY_REGIONS: usize = 6;

/// The points that `bcg` follows.
pub const MOTION_POINTS: usize = 80;

/// The uniform rate that samples are brought to, whatever the camera's.
pub const SIGNAL_RATE_HZ: usize = 30;
/// How much of each subject's past is kept.
pub const HISTORY_S: usize = 60;
/// [`HISTORY_S`] in uniform samples.
pub const HISTORY_LEN: usize = HISTORY_S * SIGNAL_RATE_HZ;

/// The uniform rate of the blocks' motion.
pub const BREATH_RATE_HZ: usize = 10;
/// How much of it is kept: over three of the slowest breaths.
pub const BREATH_HISTORY_LEN: usize = 54 * BREATH_RATE_HZ;

/// How much of a wave is drawn: four seconds of the pulse, and twelve of the breathing.
pub const WAVE_LEN: usize = 4 * SIGNAL_RATE_HZ;

/// The columns and rows of blocks in which pulsing skin is sought.
pub const SKIN_GRID: (usize, usize) = (24, 18);
/// The blocks in which motion is measured: 20 by 15 of them cover 640×480.
pub const MOTION_BLOCKS: usize = 300;
/// The side of the luma patch in which a face is tracked, whatever its size in the frame.
pub const TRACKING_PATCH_PX: usize = 128;
/// The face detector's input area, whatever the frame's.
pub const DETECTOR_AREA_PX: usize = 320 * 256;
/// Candidate faces kept from one run of the detector.
pub const MAX_DETECTIONS: usize = 16;
/// How many of those, the best placed, are considered for tracking.
pub const MAX_CANDIDATES: usize = 2 * MAX_FACES;
/// Events that one frame can raise: every subject may leave or come, and every candidate come and go.
pub const MAX_EVENTS: usize = 2 * MAX_SUBJECTS + 2 * MAX_CANDIDATES + 1;

/// The seconds that one point of the trend covers.
pub const TREND_STEP_S: usize = 10;
/// A day of them.
pub const TREND_POINTS: usize = 24 * 3600 / TREND_STEP_S;
/// Changes in the alarms that are kept.
pub const ALARM_RECORDS: usize = 2000;
