//! Any command, and any screen that it leaves.

use memory_layout::Picture;
use monitor::settings::KEYS;
use monitor::{Action, Event};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::bench::Bench;

fn commands() -> impl Strategy<Value = String> {
    let verbs =
        "set,get,reset,help,cal,cal ref,alarm,alarm history,trend,aim,status,patient,patient new,standby,log";
    let keys = Vec::from_iter(KEYS.iter().map(|key| key.name).chain([
        "",
        "",
        "fit",
        "ack",
        "undo",
        "72",
        "18446744073709551615",
    ]));
    let values = prop_oneof![
        "[0-9]{1,3}",
        "-?[0-9.e,]{0,12}",
        "kiosk|bedside|aim|neonate|NaN|\\[\"a\",\"b\"\\]",
        "\\PC{0,12}"
    ];
    (prop::sample::select(Vec::from_iter(verbs.split(','))), prop::sample::select(keys), values).prop_map(
        |(verb, key, value)| {
            if verb == "set" { format!("set {key} {value}") } else { format!("{verb} {key}") }
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 128, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn any_command_gets_one_ending_and_any_screen_can_be_drawn(
        lines in prop::collection::vec(prop_oneof![4 => commands(), 1 => "\\PC{0,40}"], 1..40), width in 128usize..=320, height in 128usize..=320,
    ) {
        let mut bench = Bench::new("");
        for line in &lines {
            bench.pass(7, Some(&[(1, 100.0, Some(150.0))]));
            bench.tell(Event::Command(line.clone()));
        }
        prop_assert_eq!(bench.actions.iter().filter(|action| matches!(action, Action::Finish(_))).count(), lines.len());
        let mut picture = Picture::new(width, height);
        bench.monitor.screen().draw(&mut picture, None);
        prop_assert!(picture.pixels().iter().any(|&pixel| pixel != 0));
    }
}
