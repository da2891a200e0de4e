//! `cal camera`: watches a few seconds of settled frames, and reports on them with advice.

use crate::{FrameSummary, Sighting};

const WATCH_S: f64 = 4.0;
const DIM_LEVEL: f32 = 70.0;
const BRIGHT_LEVEL: f32 = 210.0;
const MOST_CLIPPED_PERCENT: f32 = 5.0;
/// From frame to frame. A pulse changes the skin by about 0.05 % a frame.
const MOST_FLICKER_PERCENT: f32 = 0.2;
const LEAST_FRAMES_PER_S: f32 = 20.0;
const LEAST_FACE_PX: f32 = 80.0;

#[derive(Default)]
pub struct CameraCheck {
    span_s: Option<(f64, f64)>,
    frames: u32,
    scene_level: f32,
    longest_gap_s: f64,
    /// Frames with skin, and the sums of its level, clipped share and size.
    seen: u32,
    sums: [f32; 3],
    /// Frames with background, and the sum of its squared changes.
    changes: (u32, f32),
}

impl CameraCheck {
    pub fn see(&mut self, frame: &FrameSummary, skin: Option<&Sighting>, is_settled: bool) {
        if self.is_done() {
            return;
        } else if !is_settled {
            *self = Self::default();
            return;
        }
        let (start_s, last_s) = self.span_s.unwrap_or((frame.time_s, frame.time_s));
        self.longest_gap_s = self.longest_gap_s.max(frame.time_s - last_s);
        (self.span_s, self.frames, self.scene_level) =
            (Some((start_s, frame.time_s)), self.frames + 1, frame.level);
        if let Some(skin) = skin {
            self.seen += 1;
            self.sums
                .iter_mut()
                .zip([skin.level, skin.clipped_share, skin.place.size()])
                .for_each(|(sum, value)| *sum += value);
            self.changes = skin
                .light_change
                .map_or(self.changes, |change| (self.changes.0 + 1, self.changes.1 + change * change));
        }
    }

    pub fn is_done(&self) -> bool {
        self.span_s.is_some_and(|(start_s, last_s)| last_s - start_s >= WATCH_S)
    }

    pub fn report(&self) -> String {
        let length_s = self.span_s.map_or(WATCH_S, |(start_s, last_s)| last_s - start_s);
        let frames_per_s = self.frames.saturating_sub(1) as f32 / length_s as f32;
        let mut text = String::new();
        let mut line = |name: &str, value: String, faults: &[(bool, &str)]| {
            let advice = faults.iter().find(|fault| fault.0).map_or("good", |fault| fault.1);
            text += &format!("{name}: {value} - {advice}\n");
        };
        let rate = format!("{frames_per_s:.1} fps, longest gap {:.0} ms", 1e3 * self.longest_gap_s);
        line(
            "frame rate",
            rate,
            &[(frames_per_s < LEAST_FRAMES_PER_S, "low: add light, or lower camera.width and camera.height")],
        );
        if 2 * self.seen < self.frames {
            let dark = (self.scene_level < DIM_LEVEL / 2.0, "dark: add steady, soft light");
            line("light", format!("{:.0} of 255 in the whole picture", self.scene_level), &[dark]);
            line(
                "face size",
                "no face".to_owned(),
                &[(true, "put a face in view (try `aim`), and run this again")],
            );
            return text;
        }
        let [level, clipped, size] = self.sums.map(|sum| sum / self.seen as f32);
        let lighting = [
            (level < DIM_LEVEL, "dark: add steady, soft light from the front"),
            (level > BRIGHT_LEVEL, "bright: dim or diffuse the light"),
        ];
        line("light", format!("{level:.0} of 255 on the skin"), &lighting);
        let clipped = 100.0 * clipped;
        line(
            "clipping",
            format!("{clipped:.1} % of the skin"),
            &[(clipped > MOST_CLIPPED_PERCENT, "glare: diffuse the light, or move it to the side")],
        );
        let flicker = 100.0 * (self.changes.1 / self.changes.0.max(1) as f32).sqrt();
        let unsteady = [
            (self.changes.0 == 0, "unknown: leave some background beside the head"),
            (
                flicker > MOST_FLICKER_PERCENT,
                "unsteady: check camera.mains_hz, and avoid screens and dimmed LEDs",
            ),
        ];
        line("flicker", format!("{flicker:.2} % a frame"), &unsteady);
        line(
            "face size",
            format!("{size:.0} px"),
            &[(size < LEAST_FACE_PX, "small: move the camera closer")],
        );
        text
    }
}
