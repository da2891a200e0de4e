//! The settings file's text: reading it, changing it without disturbing its comments, and a commented template.

use toml_edit::{Document, DocumentMut, Item, TableLike, TomlError, Value};

use super::{Edits, KEYS, Key, Overrides, Settings, SettingsError, is_secret};

/// The `version` that this firmware writes. A file without one is taken to have this.
pub const FORMAT_VERSION: i64 = 1;

fn line_of(text: &str, span: Option<std::ops::Range<usize>>) -> usize {
    1 + text.bytes().take(span.map_or(0, |span| span.start)).filter(|&byte| byte == b'\n').count()
}

/// The parser's own report quotes the line, which may hold the password.
fn syntax(text: &str, error: &TomlError) -> SettingsError {
    SettingsError(format!(
        "line {}: not valid TOML: {}",
        line_of(text, error.span()),
        error.message().replace('\n', "; ")
    ))
}

/// The settings that a file gives.
pub fn read(text: &str) -> Result<Overrides, SettingsError> {
    let document = Document::parse(text).map_err(|error| syntax(text, &error))?;
    let mut overrides = Overrides::default();
    let number = |item: &Item| item.as_integer().or_else(|| item.as_str()?.parse().ok());
    if let Some(version) =
        document.get("version").map(number).filter(|version| *version != Some(FORMAT_VERSION))
    {
        let found = version.map_or("not a whole number".to_owned(), |number| number.to_string());
        return Err(SettingsError(format!(
            "its version is {found}, and this firmware reads version {FORMAT_VERSION}"
        )));
    }
    read_table(text, "", document.as_table(), &mut overrides)?;
    Ok(overrides)
}

/// Lays what can still be read of a damaged file, line by line, over `base`. Without its display, buzzer and
/// broker, the box could tell nobody of the damage.
pub fn salvage(text: &str, base: Overrides) -> Overrides {
    let (mut overrides, mut section) = (base, "");
    for line in text.lines().map(str::trim) {
        if line.starts_with('[') {
            section = line;
        } else if let Ok(found) = read(&format!("{section}\n{line}")) {
            let mut both = overrides.clone();
            both.0.extend(found.0);
            if both.resolve().is_ok() {
                overrides = both;
            }
        }
    }
    overrides
}

/// Whether the text is TOML at all, whatever its keys and values.
pub fn is_well_formed(text: &str) -> bool {
    Document::parse(text).is_ok()
}

fn read_table(
    text: &str,
    prefix: &str,
    table: &dyn TableLike,
    overrides: &mut Overrides,
) -> Result<(), SettingsError> {
    for (leaf, item) in table.iter().filter(|(leaf, _)| !prefix.is_empty() || *leaf != "version") {
        let name = format!("{prefix}{leaf}");
        if let Some(inner) = item.as_table_like() {
            read_table(text, &format!("{name}."), inner, overrides)?;
            continue;
        }
        let value = match item.as_value() {
            Some(Value::String(string)) => string.value().clone(),
            Some(Value::Integer(integer)) => integer.value().to_string(),
            _ => item.span().and_then(|span| text.get(span)).unwrap_or_default().to_owned(),
        };
        overrides
            .set(&name, &value)
            .map_err(|error| SettingsError(format!("line {}: {error}", line_of(text, item.span()))))?;
    }
    Ok(())
}

/// The file's text with the edits made. It fails rather than give a file that would not load.
pub fn edit(text: &str, edits: &Edits) -> Result<String, SettingsError> {
    let resets = edits.0.iter().filter(|(_, value)| value.is_none());
    let text = resets.fold(text.to_owned(), |text, (name, _)| commented_out(&text, name).unwrap_or(text));
    let mut document: DocumentMut = text.parse().map_err(|error| syntax(&text, &error))?;
    document.entry("version").or_insert(FORMAT_VERSION.into());
    for (name, change) in &edits.0 {
        let (table, leaf) = match name.split_once('.') {
            Some((section, leaf)) => (document.entry(section).or_insert_with(toml_edit::table), leaf),
            None => (document.as_item_mut(), *name),
        };
        let table = table
            .as_table_like_mut()
            .ok_or_else(|| SettingsError(format!("the section of {name} is not a table")))?;
        let Some(change) = change else {
            table.remove(leaf);
            continue;
        };
        let (key, mut settings) = (Key::find(name)?, Settings::default());
        key.assign(&mut settings, change)?;
        let (item, mut value) = (table.entry(leaf).or_insert(Item::None), (key.get)(&settings));
        if let Some(old) = item.as_value() {
            *value.decor_mut() = old.decor().clone();
        }
        *item = value.into();
    }
    let edited = document.to_string();
    read(&edited)?.resolve().map(|_| edited)
}

/// The text with a key's lines turned into comments, as removing it would take the comments around it along.
fn commented_out(text: &str, name: &str) -> Option<String> {
    let document = Document::parse(text).ok()?;
    let (table, leaf) = match name.split_once('.') {
        Some((section, leaf)) => (document.get(section)?.as_table()?, leaf),
        None => (document.as_table(), name),
    };
    let span = table.get(leaf)?.span()?;
    let start = text[..span.start].rfind('\n').map_or(0, |newline| newline + 1);
    // An old password is not left lying about.
    let value = if is_secret(name, &text[span.clone()]) { "\"\"" } else { &text[span.clone()] };
    Some(format!(
        "{}# {}{}{}",
        &text[..start],
        &text[start..span.start],
        value.replace('\n', "\n# "),
        &text[span.end..]
    ))
}

/// A settings file that explains every key. Those not in `overrides` are comments that show their value.
pub fn template(overrides: &Overrides) -> Result<String, SettingsError> {
    let settings = overrides.resolve()?;
    let mut text = format!(
        "# pulsecam's settings. Remove the # before a key to change it, then restart the service.\n\
         # The console's `save` changes this file too, and keeps your comments.\nversion = {FORMAT_VERSION}\n"
    );
    let mut last_section = "";
    for key in KEYS {
        let (section, leaf) = key.name.split_once('.').unwrap_or(("", key.name));
        if section != std::mem::replace(&mut last_section, section) {
            text += &format!("\n[{section}]\n");
        }
        let is_active = overrides.0.get(key.name).is_some_and(|text| !is_secret(key.name, text));
        let mark = if is_active { "" } else { "#" };
        text += &format!(
            "\n# {}\n# Allowed: {}.\n{mark}{leaf} = {}\n",
            key.help,
            key.allowed(),
            key.show(&settings)
        );
    }
    Ok(text)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    fn edits(pairs: &[(&'static str, Option<&str>)]) -> Edits {
        Edits(pairs.iter().map(|(key, text)| (*key, text.map(str::to_owned))).collect())
    }

    #[test]
    fn saving_keeps_comments_and_untouched_lines() {
        let before = "# Ward 3\nversion = 1\n\n[alarms] # agreed\n# for the night\nhigh_bpm = 130 # max\n# resting\nlow_bpm = 45 # min\ndelay_s=7\n";
        let changes = edits(&[
            ("alarms.high_bpm", Some("125")),
            ("alarms.low_bpm", None),
            ("calibration.slope", Some("1.05")),
        ]);
        let expected =
            before.replace("130", "125").replace("low_bpm", "# low_bpm") + "\n[calibration]\nslope = 1.05\n";
        assert_eq!(edit(before, &changes).unwrap(), expected);
    }

    #[test]
    fn dotted_keys_and_inline_tables_are_read_and_edited() {
        let text = "\u{feff}alarms = { high_bpm = 130, low_bpm = 45.5 }\r\ncamera.source = [\"a, b.mp4\", \"rpicam\"]\r\n";
        let edited = edit(text, &edits(&[("alarms.high_bpm", None), ("camera.fps", Some("25"))])).unwrap();
        let Settings { alarms, camera, .. } = read(&edited).unwrap().resolve().unwrap();
        assert_eq!(
            (alarms.high_bpm, alarms.low_bpm, camera.fps, camera.source.0.len()),
            (120.0, 45.5, 25, 2)
        );
    }

    #[test]
    fn a_fault_gives_its_line_but_never_the_password() {
        let fault = |text| read(text).err().unwrap().to_string();
        assert!(
            fault("\n[camera]\nfps = 500\n")
                .starts_with("line 3: camera.fps must be a whole number from 10 to 60")
        );
        assert!(fault("version = 2").contains("its version is 2"));
        let broken = fault("[mqtt]\npassword = \"hunter2\n");
        assert!(broken.starts_with("line 2: not valid TOML") && !broken.contains("hunter2"), "{broken}");
    }

    #[test]
    fn the_intact_lines_of_a_damaged_file_are_salvaged() {
        let text =
            "name = \"cot\"\n[alarms]\nhigh_bpm = 1\0\0\nlow_bpm = 200\nbuzzer_pin = 12\n[cam\0\nfps = 20";
        let settings = salvage(text, read("alarms.high_bpm = 150").unwrap()).resolve().unwrap();
        assert_eq!(
            (settings.unit.name.0.as_str(), settings.alarms.buzzer_pin.0, settings.camera.fps),
            ("cot", Some(12), 30)
        );
        assert_eq!([settings.alarms.low_bpm, settings.alarms.high_bpm], [50.0, 150.0]);
    }

    #[test]
    fn a_change_that_contradicts_the_file_is_not_saved() {
        assert!(edit("[alarms]\nlow_bpm = 100\n", &edits(&[("alarms.high_bpm", Some("90"))])).is_err());
    }

    #[test]
    fn the_template_gives_the_defaults_with_its_keys_commented_or_not() {
        let text = template(&Overrides::default()).unwrap();
        let active: Vec<&str> = text
            .lines()
            .map(|line| if line.starts_with("# ") { line } else { line.trim_start_matches('#') })
            .collect();
        for text in [&text, &active.join("\n")] {
            assert_eq!(read(text).unwrap().resolve(), Ok(Settings::default()));
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_password_is_saved_as_text_and_leaves_no_trace_when_reset(password in "[ -~\né]{12,30}") {
            let saved = edit("", &edits(&[("mqtt.password", Some(&password))])).unwrap();
            prop_assert_eq!(read(&saved).unwrap().resolve().unwrap().mqtt.password.0, password);
            prop_assert_eq!(edit(&saved, &edits(&[("mqtt.password", None)])).unwrap(), "version = 1\n\n[mqtt]\n# password = \"\"\n");
        }
    }
}
