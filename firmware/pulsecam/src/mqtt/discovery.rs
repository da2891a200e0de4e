//! The retained messages by which Home Assistant finds the box.

use monitor::settings::{Mode, Settings};
use serde_json::{Value, json};
use vitals::Vital;

use super::outbox::Publication;
use super::outbox::topic;

/// A reading comes each second; after this long without one, its value is withdrawn.
const EXPIRE_S: u32 = 5;
/// A template that fails leaves the old value standing, so null is spelled out. `None` means unknown.
const RATE_TEMPLATE: &str = "{{ value_json.hr_bpm if value_json.hr_bpm is not none else 'None' }}";
const BREATH_TEMPLATE: &str =
    "{{ value_json.breaths_per_min if value_json.breaths_per_min is not none else 'None' }}";
const APNOEA_TEMPLATE: &str =
    "{{ 'ON' if value_json.alarms | selectattr('kind', 'eq', 'apnoea') | list else 'OFF' }}";
/// The field is absent unless it is true.
const STANDBY_TEMPLATE: &str = "{{ 'ON' if value_json.standby | default(false) else 'OFF' }}";

/// The name in the letters that an id may have. If any had to go, a checksum keeps different names apart.
fn id_of(name: &str) -> String {
    let plain =
        name.replace(|letter: char| !letter.is_ascii_alphanumeric() && letter != '-' && letter != '_', "_");
    if plain == name {
        format!("pulsecam_{plain}")
    } else {
        format!("pulsecam_{plain}_{:08x}", crc32fast::hash(name.as_bytes()))
    }
}

pub fn publications(settings: &Settings, is_simulated: bool) -> Vec<Publication> {
    let (name, is_kiosk) = (&settings.unit.name.0, settings.unit.mode == Mode::Kiosk);
    let id = id_of(name);
    let rate = |name: &str, expire_s: u32| json!({"name": name, "value_template": RATE_TEMPLATE, "unit_of_measurement": "bpm", "state_class": "measurement", "icon": "mdi:heart-pulse", "expire_after": expire_s});
    let state =
        json!({"name": "State", "value_template": "{{ value_json.state }}", "expire_after": EXPIRE_S});
    let alarm = json!({
        "name": "Alarm",
        "device_class": "problem",
        "value_template": "{{ 'ON' if value_json.alarms else 'OFF' }}",
        "json_attributes_topic": topic(settings, "alarms"),
    });
    let standby = json!({"name": "Standby", "value_template": STANDBY_TEMPLATE, "icon": "mdi:bed-empty"});
    let standby = (!is_kiosk).then_some(("binary_sensor", "standby", "alarms", standby));
    let result =
        is_kiosk.then(|| ("sensor", "result", "result", rate("Last result", settings.kiosk.result_s)));
    let breathing = [
        (
            "sensor",
            "breathing_rate",
            "reading",
            json!({"name": "Breathing rate", "value_template": BREATH_TEMPLATE, "unit_of_measurement": "breaths/min", "state_class": "measurement", "icon": "mdi:lungs", "expire_after": EXPIRE_S}),
        ),
        (
            "sensor",
            "breath_state",
            "reading",
            json!({"name": "Breathing state", "value_template": "{{ value_json.breath_state }}", "expire_after": EXPIRE_S}),
        ),
        (
            "binary_sensor",
            "apnoea",
            "alarms",
            json!({"name": "Apnoea", "device_class": "problem", "value_template": APNOEA_TEMPLATE}),
        ),
    ];
    let has_breathing = settings.vitals().any(|vital| vital == Vital::Breath);
    let entities = [
        ("sensor", "heart_rate", "reading", rate("Heart rate", EXPIRE_S)),
        ("sensor", "state", "reading", state),
        ("binary_sensor", "alarm", "alarms", alarm),
    ];
    let publication = |(component, entity, leaf, mut config): (&str, &str, &str, Value)| {
        let model = if is_simulated { "pulsecam (simulated)" } else { "pulsecam" };
        config["unique_id"] = format!("{id}_{entity}").into();
        config["state_topic"] = topic(settings, leaf).into();
        config["availability_topic"] = topic(settings, "status").into();
        config["device"] = json!({"identifiers": [id], "name": name, "model": model, "sw_version": env!("CARGO_PKG_VERSION")});
        Publication::retained(
            format!("{}/{component}/{id}_{entity}/config", settings.mqtt.discovery_prefix.0),
            config.to_string(),
        )
    };
    entities
        .into_iter()
        .chain(standby)
        .chain(breathing.into_iter().filter(|_| has_breathing))
        .chain(result)
        .filter(|_| settings.mqtt.discovery)
        .map(publication)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_are_plain_and_differ_when_the_names_do() {
        assert_eq!(id_of("cot-3"), "pulsecam_cot-3");
        assert!(
            id_of("Zimmer ä").starts_with("pulsecam_Zimmer___") && id_of("Zimmer ä") != id_of("Zimmer ö")
        );
    }
}
