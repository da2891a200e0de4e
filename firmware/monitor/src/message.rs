//! What goes out over MQTT. None of it holds a picture.

use serde::Serialize;
use vitals::Reading;

use crate::alarm::Alarm;
use crate::kiosk::Verdict;

/// Figures about the process and the board.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Vitality {
    /// Frames that the pipeline had no time for, since the start.
    pub dropped_frames: u64,
    /// Of one core, without ffmpeg or `rpicam-vid`.
    pub cpu_percent: f32,
    /// Resident memory.
    pub memory_mb: Option<f32>,
    /// The processor's.
    pub temperature_c: Option<f32>,
    /// Whether the Pi is short of power or too hot to run at full speed.
    pub throttled: Option<bool>,
}

/// The body of one topic.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Body {
    /// Each second's reading of the patient or visitor.
    Reading(Reading),
    /// The alarms now in force.
    Alarms {
        /// Most urgent first.
        alarms: Vec<Alarm>,
        /// Whether the sound is paused.
        paused: bool,
        /// The `t` of the last reading.
        t: f64,
    },
    /// A kiosk visitor's one result.
    Result(Verdict),
    /// How the box itself is doing.
    Health {
        /// The firmware's.
        version: &'static str,
        /// Since the start.
        uptime_s: u64,
        /// Frames measured a second, by the fastest camera.
        frame_rate: f32,
        /// The rest.
        #[serde(flatten)]
        vitality: Vitality,
        /// Parts that have failed, each with its reason.
        faults: Vec<String>,
    },
}

/// A body with its time.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Message {
    /// What it says.
    #[serde(flatten)]
    pub body: Body,
    /// UTC, in RFC 3339.
    pub time: String,
    /// Present only in a demo.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub simulated: bool,
}

impl Message {
    /// The message as one line of JSON.
    pub fn json(&self) -> String {
        // Plain structs with string keys always serialise.
        serde_json::to_string(self).unwrap_or_default()
    }
}

/// A time to the second, in RFC 3339; empty if the clock is absurd.
pub fn utc(unix_s: f64) -> String {
    jiff::Timestamp::from_second(unix_s.floor() as i64).map(|time| time.to_string()).unwrap_or_default()
}
