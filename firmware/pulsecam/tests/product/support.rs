use std::process::{Command, Output};

use lab::sim::{Person, Scene};
use serde_json::Value;

/// The emulator under which `make test-pi` runs the binary.
const RUNNER: Option<&str> = option_env!("PULSECAM_TEST_RUNNER");

/// The real binary.
pub fn pulsecam() -> Command {
    let mut words =
        RUNNER.iter().flat_map(|runner| runner.split(' ')).chain([env!("CARGO_BIN_EXE_pulsecam")]);
    let mut command = Command::new(words.next().unwrap());
    // Without a folder of its own it would read the settings of whoever runs the tests.
    command.args(words).env("XDG_CONFIG_HOME", env!("CARGO_TARGET_TMPDIR")).env_remove("NOTIFY_SOCKET");
    command
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// Runs a command that must succeed.
pub fn succeeds(command: &mut Command) -> Output {
    let output =
        command.output().unwrap_or_else(|error| panic!("cannot run {:?}: {error}", command.get_program()));
    assert!(output.status.success(), "{command:?}: {}", text(&output.stderr));
    output
}

/// Runs a command that must fail without a panic, and gives its message.
pub fn fails(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(matches!(output.status.code(), Some(1 | 2)), "{command:?}: {output:?}");
    text(&output.stderr)
}

pub fn json_lines(bytes: &[u8]) -> Vec<Value> {
    text(bytes).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// Small frames keep the tests quick.
pub fn small_scene(people: impl IntoIterator<Item = Person>) -> Scene {
    Scene { width: 320, height: 240, people: people.into_iter().collect(), ..Scene::default() }
}

pub fn person(bpm: f32) -> Person {
    Person { bpm: bpm.into(), ..Person::default() }
}
