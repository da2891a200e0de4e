//! The retained messages by which Home Assistant finds the box, and forgets it.

use messages::ALARMS_EXPIRE_S;
use monitor::settings::{Mode, Settings};
use serde_json::{Value, json};
use vitals::Vital;

use super::topic;

/// A reading comes each second; after this long without one, its value is withdrawn.
const READING_EXPIRES_S: u32 = 5;
/// Every entity that any version has had. The first part is its component.
const ENTITIES: [(&str, &str); 8] = [
    ("sensor", "heart_rate"),
    ("sensor", "state"),
    ("binary_sensor", "alarm"),
    ("binary_sensor", "standby"),
    ("sensor", "breathing_rate"),
    ("sensor", "breath_state"),
    ("binary_sensor", "apnoea"),
    ("sensor", "result"),
];
const IS_TAKEN: &str = "value_json.name_taken | default(false)";
/// What changes with each repeat would fill Home Assistant's history.
const ALARM_ATTRIBUTES: &str =
    "{{ dict(value_json.items() | rejectattr('0', 'in', ['expires', 'repeated'])) | tojson }}";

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

/// The topics of all the entities that a box of this name can have.
pub fn topics(prefix: &str, name: &str) -> [String; ENTITIES.len()] {
    let id = id_of(name);
    ENTITIES.map(|(component, entity)| format!("{prefix}/{component}/{id}_{entity}/config"))
}

/// A template that fails leaves the old value standing, so null is spelled out. `None` means unknown.
fn rate(name: &str, field: &str, unit: &str, icon: &str) -> Value {
    let template =
        format!("{{{{ 'None' if value_json.{field} is none or {IS_TAKEN} else value_json.{field} }}}}");
    json!({"name": name, "value_template": template, "unit_of_measurement": unit, "state_class": "measurement", "icon": icon})
}

fn state(name: &str, field: &str) -> Value {
    json!({"name": name, "value_template": format!("{{{{ 'name_taken' if {IS_TAKEN} else value_json.{field} }}}}")})
}

/// An empty text leaves a binary sensor as it is: the past changes nothing, and no box clears its namesake's alarm.
fn alarm(name: &str, is_on: &str) -> Value {
    let template = format!(
        "{{{{ '' if value_json.replayed | default(false) else 'ON' if {is_on} else '' if {IS_TAKEN} else 'OFF' }}}}"
    );
    json!({"name": name, "device_class": "problem", "value_template": template})
}

/// An entity's last level of topic and its own configuration, if the box has it.
fn describe(entity: &str, settings: &Settings) -> Option<(&'static str, Value)> {
    let is_kiosk = settings.unit.mode == Mode::Kiosk;
    let has_breathing = settings.vitals().any(|vital| vital == Vital::Breath);
    Some(match entity {
        "heart_rate" => ("reading", rate("Heart rate", "hr_bpm", "bpm", "mdi:heart-pulse")),
        "state" => ("reading", state("State", "state")),
        "alarm" => {
            // That advice can stand all night, and an automation fires only when the sensor turns on.
            let mut config =
                alarm("Alarm", "value_json.alarms | rejectattr('kind', 'eq', 'breathing_unseen') | list");
            config["json_attributes_topic"] = topic(settings, "alarms").into();
            config["json_attributes_template"] = ALARM_ATTRIBUTES.into();
            ("alarms", config)
        }
        "standby" if !is_kiosk => {
            let template = format!(
                "{{{{ 'None' if {IS_TAKEN} else 'ON' if value_json.standby | default(false) else 'OFF' }}}}"
            );
            ("reading", json!({"name": "Standby", "value_template": template, "icon": "mdi:bed-empty"}))
        }
        "breathing_rate" if has_breathing => {
            ("reading", rate("Breathing rate", "breaths_per_min", "breaths/min", "mdi:lungs"))
        }
        "breath_state" if has_breathing => ("reading", state("Breathing state", "breath_state")),
        "apnoea" if has_breathing => {
            ("alarms", alarm("Apnoea", "value_json.alarms | selectattr('kind', 'eq', 'apnoea') | list"))
        }
        "result" if is_kiosk => ("last_result", rate("Last result", "hr_bpm", "bpm", "mdi:heart-pulse")),
        _ => return None,
    })
}

/// Each entity's topic, with its configuration, or `None` if it is to be withdrawn.
pub fn configs(settings: &Settings, is_simulated: bool) -> Vec<(String, Option<String>)> {
    let (name, model) =
        (&settings.unit.name.0, if is_simulated { "pulsecam (simulated)" } else { "pulsecam" });
    let id = id_of(name);
    let config = |entity: &str| {
        let (leaf, mut config) = describe(entity, settings).filter(|_| settings.mqtt.discovery)?;
        config["unique_id"] = format!("{id}_{entity}").into();
        config["state_topic"] = topic(settings, leaf).into();
        config["expire_after"] = if leaf == "alarms" { ALARMS_EXPIRE_S } else { READING_EXPIRES_S }.into();
        config["availability_topic"] = topic(settings, "status").into();
        config["device"] = json!({"identifiers": [id], "name": name, "model": model, "sw_version": env!("CARGO_PKG_VERSION")});
        Some(config.to_string())
    };
    topics(&settings.mqtt.discovery_prefix.0, name)
        .into_iter()
        .zip(ENTITIES.map(|(_, entity)| config(entity)))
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
