use memory_layout::{Coding, Colorimetry, FrameFormat, PixelLayout};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::{Rng, SeedableRng};

use super::*;

const WIDTH: usize = 256;
const HEIGHT: usize = 192;

/// One frame of a stream. Equal numbers are equal pictures.
#[derive(Clone, Copy, Default)]
struct Shot {
    picture: usize,
    light: u8,
    /// The columns whose noise is stronger.
    rough: [usize; 2],
    coding: Coding,
}

fn showing(picture: usize) -> Shot {
    Shot { picture, ..Shot::default() }
}

fn push(intake: &mut Intake, stamp_s: f64, shot: Shot) -> Option<Admitted> {
    let mut bytes = vec![0u8; WIDTH * HEIGHT];
    rand_pcg::Pcg32::seed_from_u64(shot.picture as u64).fill(&mut bytes[..]);
    for (index, value) in bytes.iter_mut().enumerate() {
        let is_rough = (shot.rough[0]..shot.rough[1]).contains(&(index % WIDTH));
        *value = 100 + shot.light + (*value >> if is_rough { 4 } else { 6 }) - if is_rough { 6 } else { 0 };
    }
    let format = FrameFormat::new(PixelLayout::Grey, WIDTH, HEIGHT, Colorimetry::JPEG).unwrap();
    let mut frame = Frame::new(format, &bytes, stamp_s).unwrap();
    frame.coding = shot.coding;
    intake.push(&frame)
}

/// Plays 10 s at 30 frames a second. Gives what became of each frame, and the advice.
fn play(shot: impl Fn(usize) -> Shot) -> (Vec<Option<Admitted>>, Vec<String>) {
    let mut intake = Intake::default();
    let admitted = (0..300).map(|n| push(&mut intake, n as f64 / 30.0, shot(n))).collect();
    (admitted, intake.report().advice())
}

fn new_times_s(admitted: &[Option<Admitted>]) -> Vec<f64> {
    admitted.iter().flatten().filter(|frame| !frame.marks.is_repeat).map(|frame| frame.time_s).collect()
}

fn causes(advice: &[String]) -> Vec<&str> {
    advice.iter().map(|advice| advice.split_once(": ").unwrap().0).collect()
}

#[test]
fn a_good_camera_keeps_every_frame_and_time_though_its_light_jumps() {
    let (admitted, advice) = play(|n| Shot { light: if n / 7 % 2 == 0 { 0 } else { 40 }, ..showing(n) });
    assert_eq!(new_times_s(&admitted), Vec::from_iter((0..300).map(|n| f64::from(n) / 30.0)));
    assert_eq!(advice, [""; 0]);
}

#[test]
fn repeats_are_passed_over_and_counted() {
    let (admitted, advice) = play(|n| showing(n / 2));
    assert!((30..300).all(|n| admitted[n].is_some() == (n % 2 == 0)));
    assert_eq!(causes(&advice), ["15 of 30 frames a second are repeats"]);
}

#[test]
fn a_picture_that_is_held_still_passes_seven_times_a_second_marked_as_a_repeat() {
    let (admitted, _) = play(|n| showing(n / 6));
    let passed = Vec::from_iter(admitted[60..].iter().flatten());
    assert!(passed.windows(2).all(|pair| pair[1].time_s - pair[0].time_s <= LONGEST_HOLD_S));
    assert_eq!(new_times_s(&admitted[60..]).len(), 40);
}

#[test]
fn a_padded_second_is_spread_out_though_keyframes_fall_in_its_padding() {
    let (admitted, advice) = play(|n| Shot {
        coding: Coding { is_keyframe: n % 30 == 20, is_damaged: false },
        ..showing(if n % 30 >= 20 { 999 + n / 30 } else { n / 30 * 15 + (n % 30).min(14) })
    });
    let times_s = new_times_s(&admitted[120..]);
    assert!(
        times_s.iter().zip(60..).all(|(time_s, n)| (time_s - f64::from(n) / 15.0).abs() < 1e-6),
        "{times_s:?}"
    );
    assert_eq!(
        (times_s.len(), causes(&advice)[1]),
        (90, "the frames come in bursts, so their times are estimated")
    );
}

#[test]
fn frames_that_are_stamped_in_bursts_are_spread_out_without_any_padding() {
    let mut intake = Intake::default();
    let stamp_s = |n: usize| (n / 10) as f64 / 2.0 + (n % 10) as f64 / 1e3;
    let admitted = Vec::from_iter((0..200).map(|n| push(&mut intake, stamp_s(n), showing(n))));
    assert!((40..200).all(|n| (admitted[n].unwrap().time_s - n as f64 / 20.0).abs() < 1e-6));
}

#[test]
fn a_stall_keeps_its_times() {
    let (admitted, advice) = play(|n| showing(if n % 70 > 58 { n / 70 * 70 + 58 } else { n }));
    assert!(
        admitted
            .iter()
            .zip(0..)
            .all(|(frame, n)| frame.is_none_or(|frame| frame.time_s == f64::from(n) / 30.0))
    );
    assert!(causes(&advice).contains(&"the picture stalled 4 times in 10 s"), "{advice:?}");
}

#[test]
fn keyframes_are_marked_and_named_unless_they_are_rare_or_every_frame_is_one() {
    let every = |frames: usize| {
        play(|n| Shot { coding: Coding { is_keyframe: n % frames == 0, is_damaged: false }, ..showing(n) })
    };
    let (admitted, advice) = every(15);
    assert!((1..300).all(|n| admitted[n].unwrap().marks.is_keyframe == (n % 15 == 0)));
    assert_eq!(advice, ["a keyframe every 0.5 s hides rates near 120: set it to 4 s or more"]);
    assert_eq!(causes(&every(60).1), ["a keyframe every 2.0 s hides rates near 60, 90, 120"]);
    assert_eq!([every(1).1, every(120).1], [[""; 0]; 2]);
}

#[test]
fn damage_makes_a_seam_where_it_comes_and_at_the_keyframe_that_ends_it() {
    let (admitted, advice) =
        play(|n| Shot { coding: Coding { is_keyframe: n % 140 == 0, is_damaged: n == 100 }, ..showing(n) });
    let seams = (0..300).filter(|&n| admitted[n].unwrap().marks.is_seam);
    assert_eq!(Vec::from_iter(seams), [100, 101, 102, 140]);
    assert_eq!(causes(&advice), ["1 frame was damaged in 10 s"]);
}

#[test]
fn a_refresh_that_rolls_across_the_picture_is_a_cycle() {
    let (admitted, advice) = play(|n| Shot { rough: [n % 16 * 16, n % 16 * 16 + 16], ..showing(n) });
    assert!(
        admitted[120..]
            .iter()
            .all(|frame| (frame.unwrap().marks.cycle_s.unwrap() - 16.0 / 30.0).abs() < 1e-3)
    );
    assert!(
        advice[0].starts_with("the picture's noise has a cycle of 0.53 s, which hides rates near 11"),
        "{advice:?}"
    );
}

#[test]
fn the_recent_report_forgets_a_fault_that_has_been_mended() {
    let mut intake = Intake::default();
    (0..500).for_each(|n| _ = push(&mut intake, n as f64 / 10.0, showing(if n < 150 { n / 2 } else { n })));
    assert_eq!([intake.report(), intake.recent_report()].map(|report| report.advice().len()), [1, 0]);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn whatever_comes_times_rise_and_stay_near_their_stamps(
        pattern in prop::collection::vec((prop_oneof![5 => 0.001..0.04, 1 => 0.1..1.0], any::<[bool; 3]>()), 1..20),
    ) {
        let (mut intake, mut stamp_s, mut picture, mut last_s) = (Intake::default(), 0.0, 0, -1.0);
        for (step_s, [is_new, is_keyframe, is_damaged]) in pattern.into_iter().cycle().take(120) {
            (stamp_s, picture) = (stamp_s + step_s, picture + usize::from(is_new));
            let shot = Shot { coding: Coding { is_keyframe, is_damaged }, ..showing(picture) };
            if let Some(Admitted { time_s, .. }) = push(&mut intake, stamp_s, shot) {
                prop_assert!(time_s > std::mem::replace(&mut last_s, time_s) && (time_s - stamp_s).abs() < 1.7);
            }
        }
    }
}
