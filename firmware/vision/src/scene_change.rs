//! Notices cheaply that something has come into view, so that the detector can rest in a still room.

use memory_layout::{FaceBox, Frame};

const COLUMNS: usize = 32;
const ROWS: usize = 24;
/// A probe has changed if it differs by this share of the scene's mean level: well above the sensor's noise.
const CHANGED_SHARE: f32 = 0.15;
const MIN_CHANGED_LEVELS: f32 = 8.0;
/// About the area of a small face.
const MIN_CHANGED_PROBES: usize = 6;

/// The luma at a sparse grid of probes.
pub struct Thumbnail([u8; COLUMNS * ROWS]);

impl Thumbnail {
    pub fn at(frame: &Frame<'_>) -> Self {
        let luma = frame.luma();
        Self(std::array::from_fn(|probe| {
            let (x, y) = place(frame, probe);
            let block =
                [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(dx, dy)| u16::from(luma.under_pixel(x + dx, y + dy)));
            (block.iter().sum::<u16>() / 4) as u8
        }))
    }

    /// The mean luma code value.
    fn level(&self) -> f32 {
        self.0.iter().map(|&value| f32::from(value)).sum::<f32>() / self.0.len() as f32
    }

    /// Whether the frame differs from this thumbnail anywhere but on the `known` people.
    pub fn has_changed(&self, frame: &Frame<'_>, known: impl Iterator<Item = FaceBox> + Clone) -> bool {
        let threshold = (CHANGED_SHARE * self.level()).max(MIN_CHANGED_LEVELS);
        let now = Self::at(frame);
        let is_news = |&probe: &usize| {
            let (x, y) = place(frame, probe);
            f32::from(now.0[probe].abs_diff(self.0[probe])) > threshold
                && !known.clone().any(|face| is_on_person(&face, x as f32, y as f32))
        };
        (0..self.0.len()).filter(is_news).count() >= MIN_CHANGED_PROBES
    }
}

/// The whole frame's brightness in 0–255, from a sparse grid of pixels.
pub fn scene_level(frame: &Frame<'_>) -> f32 {
    let (luma, mut sum) = (frame.luma(), 0);
    for row in 0..ROWS {
        let values = luma.row((2 * row + 1) * luma.height / (2 * ROWS));
        let probe =
            |column: usize| u32::from(values[(2 * column + 1) * luma.width / (2 * COLUMNS) * luma.step]);
        sum += (0..COLUMNS).map(probe).sum::<u32>();
    }
    frame.format().colorimetry().to_rgb([sum as f32 / (COLUMNS * ROWS) as f32, 128.0, 128.0])[1]
}

fn place(frame: &Frame<'_>, probe: usize) -> (usize, usize) {
    let format = frame.format();
    (
        (2 * (probe % COLUMNS) + 1) * format.width() / (2 * COLUMNS),
        (2 * (probe / COLUMNS) + 1) * format.height() / (2 * ROWS),
    )
}

/// The head with its hair, and the shoulders below it.
pub fn is_on_person(face: &FaceBox, x: f32, y: f32) -> bool {
    let [middle_x, middle_y] = face.centre();
    let (across, down) = ((x - middle_x).abs() / face.width, (y - middle_y) / face.height);
    (across < 0.9 && down > -1.0) || (across < 2.0 && down > 0.5)
}
