//! A copy of libcamera's tuning file, without the two algorithms that go on adapting while the exposure is locked.
//!
//! Contrast rebuilds the gamma curve from each frame. Colour shading changes red and blue every 12 frames, which at
//! 30 a second is a newborn's heart rate.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

use indexmap::IndexMap;
use serde_json::value::{RawValue, to_raw_value};
use tempfile::NamedTempFile;

use super::listing::Sensor;

/// Each algorithm, and its parameter that stops it at zero.
const ADAPTIVE: [(&str, &str); 2] = [("rpi.contrast", "ce_enable"), ("rpi.alsc", "n_iter")];
/// Where libcamera looks, after `LIBCAMERA_IPA_CONFIG_PATH`. One that was built on the Pi comes before the packaged one.
const FOLDERS: [&str; 4] = [
    "/usr/local/etc/libcamera/ipa",
    "/usr/local/share/libcamera/ipa",
    "/etc/libcamera/ipa",
    "/usr/share/libcamera/ipa",
];

/// It keeps its order, as libcamera runs algorithms in that order and takes the first of any modes for the default.
type Object = IndexMap<String, Box<RawValue>>;

pub enum Tuning {
    /// libcamera's own choice.
    Stock,
    /// A file that is used as it is.
    File(PathBuf),
    Derived {
        copy: NamedTempFile,
        from: PathBuf,
    },
}

impl Tuning {
    /// The owner's file, or else one derived from the installed file that they name, or that suits the sensor.
    pub fn choose(sensor: Option<&Sensor>, setting: Option<&Path>) -> Result<Self, String> {
        if let Some(path) = setting.filter(|path| path.components().count() > 1 || path.exists()) {
            return Ok(Self::File(path.to_owned()));
        }
        let sensor = sensor.ok_or("rpicam-vid does not list the sensor")?;
        let named =
            env::var_os("LIBCAMERA_RPI_TUNING_FILE").filter(|path| setting.is_none() && !path.is_empty());
        let from = named.map_or_else(|| installed(sensor, setting), |path| Ok(path.into()))?;
        let write = || -> std::io::Result<_> {
            let text = steadied(&fs::read_to_string(&from)?)?;
            let mut copy = tempfile::Builder::new().prefix("pulsecam-tuning-").suffix(".json").tempfile()?;
            copy.write_all(text.as_bytes()).map(|()| copy)
        };
        let copy = write()
            .map_err(|error| format!("cannot derive a tuning file from {}: {error}", from.display()))?;
        Ok(Self::Derived { copy, from })
    }

    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::Stock => None,
            Self::File(path) => Some(path),
            Self::Derived { copy, .. } => Some(copy.path()),
        }
    }

    pub fn describe(&self) -> String {
        match self {
            Self::Stock => "stock tuning".to_owned(),
            Self::File(path) => format!("tuning {}", path.display()),
            Self::Derived { from, .. } => format!("steady tuning from {}", from.display()),
        }
    }
}

fn installed(sensor: &Sensor, name: Option<&Path>) -> Result<PathBuf, String> {
    let own = format!("{}{}.json", sensor.model, if sensor.is_mono { "_mono" } else { "" });
    let name = name.unwrap_or(own.as_ref());
    let pipelines: &[&str] = if sensor.is_on_pi_5 { &["rpi/pisp"] } else { &["rpi/vc4", "raspberrypi"] };
    let chosen = env::var_os("LIBCAMERA_IPA_CONFIG_PATH");
    let folders = chosen.iter().flat_map(env::split_paths).chain(FOLDERS.map(PathBuf::from));
    let mut paths =
        folders.flat_map(|folder| pipelines.iter().map(move |pipeline| folder.join(pipeline).join(name)));
    paths.find(|path| path.is_file()).ok_or(format!("libcamera has no {}/{}", pipelines[0], name.display()))
}

/// Version 1 is an object of algorithms, and version 2 has a list of such objects.
fn steadied(text: &str) -> serde_json::Result<String> {
    let mut tuning: Object = serde_json::from_str(text)?;
    match tuning.get_mut("algorithms") {
        Some(list) => {
            let mut algorithms: Vec<Object> = serde_json::from_str(list.get())?;
            algorithms.iter_mut().try_for_each(stop_adapting)?;
            *list = to_raw_value(&algorithms)?;
        }
        None => stop_adapting(&mut tuning)?,
    }
    serde_json::to_string_pretty(&tuning)
}

fn stop_adapting(algorithms: &mut Object) -> serde_json::Result<()> {
    for (name, switch) in ADAPTIVE {
        if let Some(algorithm) = algorithms.get_mut(name) {
            let mut parameters: Object = serde_json::from_str(algorithm.get())?;
            parameters.insert(switch.to_owned(), to_raw_value(&0)?);
            *algorithm = to_raw_value(&parameters)?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn squeezed(text: &str) -> String {
        steadied(text).unwrap().replace(char::is_whitespace, "")
    }

    #[test]
    fn in_either_version_only_the_two_switches_change_and_the_order_stays() {
        assert_eq!(
            squeezed(
                r#"{"rpi.contrast": {"ce_enable": 1, "a": 1.50}, "rpi.agc": {"z": 1, "a": 2}, "rpi.alsc": {}}"#
            ),
            r#"{"rpi.contrast":{"ce_enable":0,"a":1.50},"rpi.agc":{"z":1,"a":2},"rpi.alsc":{"n_iter":0}}"#
        );
        assert_eq!(
            squeezed(
                r#"{"version": 2.0, "algorithms": [{"rpi.alsc": {"n_iter": 100}}, {"rpi.contrast": {}}]}"#
            ),
            r#"{"version":2.0,"algorithms":[{"rpi.alsc":{"n_iter":0}},{"rpi.contrast":{"ce_enable":0}}]}"#
        );
    }

    #[test]
    fn what_is_no_tuning_file_is_refused() {
        assert!(
            ["", "[]", r#"{"algorithms": 3}"#, r#"{"rpi.alsc": 3}"#]
                .iter()
                .all(|text| steadied(text).is_err())
        );
    }
}
