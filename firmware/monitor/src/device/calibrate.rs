//! The `cal` commands.

use vitals::calibration::{self, Calibration, Fit, LEAST_PAIRS_FOR_SLOPE, LEAST_SPAN_BPM, Pair};
use vitals::{MAX_BPM, MIN_BPM};

use super::Monitor;
use super::camera_check::CameraCheck;
use super::commands::{Outcome, Reply, Running};
use crate::Action;
use crate::note::{Note, formula};

const MAX_PAIRS: usize = 100;
/// Enough for metering with every trim, on a camera that restarts each time.
const CHECK_LIMIT_S: f64 = 40.0;

fn pair_line(index: usize, pair: &Pair) -> String {
    format!(
        "pair {}: measured {:.1}, reference {:.1} bpm\n",
        index + 1,
        pair.measured_bpm,
        pair.reference_bpm
    )
}

impl Monitor {
    pub(super) fn check_cameras(&mut self) -> Outcome {
        let now_s = self.now.uptime_s;
        if !self.cameras.iter().any(|camera| camera.is_live_or_excused(now_s)) {
            return Err("no camera gives frames; see `status`".to_owned());
        }
        for (index, camera) in self.cameras.iter_mut().enumerate() {
            camera.check = Some(CameraCheck::default());
            if let Some(command) = camera.exposure.start_afresh() {
                camera.excuse(now_s);
                self.actions.push(Action::Exposure(index, command));
            }
        }
        self.actions.push(Action::Print("metering; keep a face still in view\n".to_owned()));
        Ok(Reply::Later(Running::CameraCheck(now_s + CHECK_LIMIT_S)))
    }

    pub(super) fn finish_camera_check(&mut self) {
        let (Some(Running::CameraCheck(limit_s)), now_s) = (&self.running, self.now.uptime_s) else { return };
        let is_busy = |camera: &super::Camera| {
            camera.is_live_or_excused(now_s) && camera.check.as_ref().is_some_and(|c| !c.is_done())
        };
        if now_s < *limit_s && self.cameras.iter().any(is_busy) {
            return;
        }
        let (mut text, mut outcome) = (String::new(), Ok(()));
        for (index, camera) in self.cameras.iter_mut().enumerate() {
            text += &format!(
                "camera {index}: {}\nexposure: {}\n",
                camera.description,
                camera.exposure.describe()
            );
            match camera.check.take().filter(CameraCheck::is_done) {
                Some(check) => text += &check.report(),
                None if camera.is_live(now_s) => {
                    outcome = Err(format!("the light on camera {index} kept changing"))
                }
                None => outcome = Err(format!("camera {index} gives no frames")),
            }
        }
        self.finish(text, outcome);
    }

    pub(super) fn pair(&mut self, reference_bpm: f32) -> Result<String, String> {
        if !(MIN_BPM..=MAX_BPM).contains(&reference_bpm) {
            return Err(format!("the reference must be from {MIN_BPM} to {MAX_BPM} bpm"));
        }
        let reading = self.current();
        let measured_bpm = reading
            .hr_bpm
            .ok_or_else(|| format!("there is no reading to pair with: {}", reading.state.describe()))?;
        if self.pairs.len() == MAX_PAIRS {
            return Err(format!("there are already {MAX_PAIRS} pairs"));
        }
        let pair = Pair { measured_bpm, reference_bpm };
        self.pairs.push(pair);
        let is_close = self.paired_t.replace(reading.t).is_some_and(|last_t| reading.t - last_t < 10.0);
        let note = if is_close {
            "note: readings under 10 s apart share their beats, so this adds little\n"
        } else {
            ""
        };
        Ok(pair_line(self.pairs.len() - 1, &pair) + note)
    }

    pub(super) fn drop_pair(&mut self) -> Result<String, String> {
        let pair = self.pairs.pop().ok_or("there are no pairs")?;
        Ok(format!("dropped {}", pair_line(self.pairs.len(), &pair)))
    }

    pub(super) fn fit(&self) -> Result<(Fit, String), String> {
        let fit = calibration::fit(&self.pairs).map_err(|error| error.to_string())?;
        let mut text = format!("pairs: {}\nline: {}\n", self.pairs.len(), formula(fit.calibration));
        if fit.is_offset_only {
            text += &format!(
                "offset only: a slope takes {LEAST_PAIRS_FOR_SLOPE} pairs that span {LEAST_SPAN_BPM} bpm\n"
            );
        }
        text += &fit.r_squared.map_or("R2: undefined, as the reference never varied\n".to_owned(), |value| {
            format!("R2: {value:.3}\n")
        });
        text += &format!(
            "mean error: {:.2} bpm before, {:.2} bpm after\n",
            fit.error_before_bpm, fit.error_after_bpm
        );
        Ok((fit, text))
    }

    pub(super) fn apply_calibration(&mut self) -> Outcome {
        let line = self.fit()?.0.calibration;
        self.calibrate(Some(line))
    }

    pub(super) fn clear_calibration(&mut self) -> Outcome {
        self.pairs.clear();
        self.calibrate(None)
    }

    pub(super) fn show_calibration(&self) -> String {
        let line = Some(self.settings.calibration()).filter(|line| *line != Calibration::NONE);
        let pairs = self.pairs.iter().enumerate().map(|(index, pair)| pair_line(index, pair));
        let warning = self.settings.calibration().warning().map(|warning| format!("warning: {warning}\n"));
        format!(
            "calibration: {}\n{}pairs: {}\n{}",
            line.map_or("none".to_owned(), formula),
            warning.unwrap_or_default(),
            self.pairs.len(),
            String::from_iter(pairs)
        )
    }

    /// Uses the line at once, and saves it without any other unsaved change.
    fn calibrate(&mut self, line: Option<Calibration>) -> Outcome {
        let changes = [
            ("calibration.slope", line.map(|line| line.slope.to_string())),
            ("calibration.offset_bpm", line.map(|line| line.offset_bpm.to_string())),
        ];
        let edits = self.change(&changes).map_err(|error| error.to_string())?;
        self.unsaved.0.extend(edits.0.clone());
        self.actions.push(Action::Print(format!("{}\n", Note::Calibrated(line))));
        self.note(Note::Calibrated(line));
        Ok(self.save(edits))
    }
}
