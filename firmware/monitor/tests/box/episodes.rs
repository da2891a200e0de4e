//! An episode that begins while the alarm of the last one is still in force.

use vitals::breath::Breathing;

use crate::bench::Bench;

/// The first alarm's relapses, and whether it is extreme and latched.
fn marks(bench: &Bench) -> (u32, bool, bool) {
    bench.monitor.alarms().first().map(|alarm| (alarm.relapses, alarm.extreme, alarm.latched)).unwrap()
}

#[test]
fn each_spell_behind_a_latched_one_is_counted_and_tells_of_itself() {
    let mut bench = Bench::new("");
    for (bpm, expected) in [
        (35.0, (0, true, false)),
        (70.0, (0, true, true)),
        (45.0, (1, false, false)),
        (70.0, (1, true, true)),
        (35.0, (2, true, false)),
        // Easing is no new episode, and sinking again is one.
        (45.0, (2, true, true)),
        (35.0, (3, true, false)),
        (70.0, (3, true, true)),
    ] {
        bench.hold(6, Some(bpm));
        assert_eq!(marks(&bench), expected, "{bpm}");
    }
    bench.order("alarm ack");
    bench.hold(1, Some(70.0));
    bench.hold(6, Some(35.0));
    assert_eq!(marks(&bench), (0, true, false));
}

#[test]
fn a_second_apnoea_sounds_though_the_first_was_acknowledged_and_no_rate_came_between() {
    let mut bench = Bench::new("");
    bench.breathe(10, None, Breathing::measured(14.0, 0.95));
    for relapses in 0..2 {
        (6..=25u8).for_each(|pause_s| bench.breathe(1, None, Breathing::paused(pause_s.into())));
        let apnoea = bench.monitor.alarms()[0];
        assert_eq!((apnoea.relapses, apnoea.acknowledged), (relapses, false));
        bench.order("alarm ack");
    }
}
