//! What follows from the settings: the pipeline, the calibration, each vital sign's limits, and warnings.

use messages::Bound;
use pipeline::Setup;
use vitals::Vital;
use vitals::calibration::Calibration;
use vitals::published::{Recipe, Stage};

use super::tree::{AlarmSettings, BedsideSettings, KEYS, Key, Settings};
use super::values::{Mode, Output, Profile, Region};

/// One bound of a vital sign, as rates a minute.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    /// Beyond this, the alarm is of medium priority.
    pub ordinary: f32,
    /// Beyond this, of high priority.
    pub extreme: f32,
    /// How far back inside the rate must come.
    pub hysteresis: f32,
}

impl AlarmSettings {
    /// The limits at one end of a vital sign's range.
    pub fn limits(&self, vital: Vital, bound: Bound) -> Limits {
        let (ordinary, extreme, hysteresis) = match (vital, bound) {
            (Vital::Pulse, Bound::Low) => (self.low_bpm, self.extreme_low_bpm, self.hysteresis_bpm),
            (Vital::Pulse, Bound::High) => (self.high_bpm, self.extreme_high_bpm, self.hysteresis_bpm),
        };
        Limits { ordinary, extreme, hysteresis }
    }
}

impl Settings {
    /// The correction of the rate.
    pub fn calibration(&self) -> Calibration {
        Calibration { slope: self.calibration.slope, offset_bpm: self.calibration.offset_bpm }
    }

    /// The pipeline that they ask for with this many cameras, but see [`recipe`](Self::recipe).
    pub fn setup(&self, cameras: usize) -> Setup {
        let mut setup = Setup::default();
        setup.region = match self.unit.region {
            Region::Auto if self.unit.profile == Profile::Neonate && !self.unit.method.uses_motion() => {
                pipeline::Region::FaceOrSkin
            }
            Region::Auto | Region::Face => pipeline::Region::Face,
            Region::Skin => pipeline::Region::Skin,
            Region::Fixed(area) => pipeline::Region::Fixed(area),
        };
        if self.unit.mode == Mode::Bedside {
            let BedsideSettings { zone, zone_1, zone_2, zone_3 } = self.bedside;
            (setup.zone, setup.other_zones, setup.keeps_patient) = (zone, [zone_1, zone_2, zone_3], true);
        }
        (setup.cameras, setup.recipe) = (cameras, self.recipe());
        setup
    }

    /// The method with its options, but with the shipped classifiers: `stages.trained_file` is the caller's to read.
    pub fn recipe(&self) -> Recipe {
        let (mut recipe, stages) = (Recipe::new(self.unit.method), &self.stages);
        (recipe.window_s, recipe.arithmetic) = (self.unit.window_s.0, self.unit.arithmetic);
        (recipe.selection, recipe.channel) = (stages.selection, stages.channel);
        let is_off = |stage: &Stage| {
            Key::find(&format!("stages.{}", stage.name()))
                .is_ok_and(|key| (key.get)(self).as_bool() == Some(false))
        };
        recipe.skipped = Stage::ALL.iter().copied().filter(is_off).collect();
        recipe
    }

    /// The numbers that decide when an alarm comes, each with its key.
    pub fn alarm_numbers(&self) -> impl Iterator<Item = (&'static str, f32)> {
        let decides = |key: &&Key| {
            ["alarms.", "calibration."].iter().any(|section| key.name.starts_with(section))
                && !key.name.ends_with("_pin")
        };
        KEYS.iter().filter(decides).filter_map(|key| Some((key.name, key.show(self).parse().ok()?)))
    }

    /// What is allowed, but probably not meant.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::from_iter(self.calibration().warning());
        if self.unit.mode == Mode::Kiosk {
            return warnings;
        }
        if self.alarms.buzzer_pin.0.is_none()
            && self.display.output == Output::None
            && self.mqtt.broker.is_none()
        {
            warnings.push("alarms reach nobody: there is no buzzer, display or broker; set alarms.buzzer_pin, display.output or mqtt.broker".to_owned());
        }
        let cameras = self.camera.source.0.len();
        let zones = self.setup(cameras).zones();
        for camera in (0..cameras).filter(|&camera| cameras > 1 && zones[camera].is_none()) {
            let suffix = if camera == 0 { String::new() } else { format!("_{camera}") };
            warnings.push(format!("camera {camera} has no zone, and may not be able to tell who the patient is; set bedside.zone{suffix}"));
        }
        warnings
    }
}
