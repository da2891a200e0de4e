//! The settings that name the cameras and time their frames.

use std::fmt;

use memory_layout::capacity::MAX_CAMERAS;
use toml_edit::Value;

use super::values::{Setting, setting};

/// The cameras, as the user names them.
#[derive(Clone, PartialEq, Eq)]
pub struct Sources(pub Vec<String>);

setting!(
    Sources,
    format!(
        "auto, rpicam[:N], /dev/videoN, an rtsp:// or http:// URL or a video file, or a list of up to {MAX_CAMERAS} as [\"a\", \"b\"]"
    ),
    |text| {
        let names: Vec<String> = match text.parse::<Value>() {
            Ok(Value::Array(list)) => {
                list.iter().map(|name| name.as_str().map(str::to_owned)).collect::<Option<_>>()?
            }
            _ => vec![text.to_owned()],
        };
        ((1..=MAX_CAMERAS).contains(&names.len()) && !names.contains(&String::new()))
            .then_some(Sources(names))
    },
    |own| Value::from_iter(&own.0)
);

impl Sources {
    /// The text that names these sources, whatever characters they hold.
    pub fn text(&self) -> String {
        self.value().to_string()
    }

    /// The same without any URL's address, as a password can stand anywhere in that.
    pub(super) fn hidden(&self) -> Self {
        let hide = |name: &String| match name.split_once("://") {
            Some((scheme, _)) if scheme.chars().all(char::is_alphanumeric) => format!("{scheme}://(hidden)"),
            Some(_) => "(hidden)".to_owned(),
            None => name.clone(),
        };
        Self(self.0.iter().map(hide).collect())
    }
}

impl fmt::Debug for Sources {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.hidden().text())
    }
}

/// Frames a second, unless the source's own timing counts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FrameRate(pub Option<f64>);

impl FrameRate {
    /// Reads a number from 1 to 1000, or a ratio such as `30000/1001`.
    pub fn per_s(text: &str) -> Result<f64, String> {
        let (frames, seconds) = text.split_once('/').unwrap_or((text, "1"));
        let number = |part: &str| part.trim().parse::<f64>().ok();
        let rate = number(frames).zip(number(seconds)).map(|(frames, seconds)| frames / seconds);
        rate.filter(|rate| (1.0..=1000.0).contains(rate))
            .ok_or_else(|| "it must be a number from 1 to 1000".to_owned())
    }
}

setting!(
    FrameRate,
    "auto, or a number from 1 to 1000",
    |text| if text == "auto" {
        Some(FrameRate(None))
    } else {
        FrameRate::per_s(text).ok().map(Some).map(FrameRate)
    },
    |own| own.0.map_or(Value::from("auto"), Value::from)
);
