use super::*;
use crate::pulse::hmm::Rhythm;
use crate::pulse::witnesses::Witnesses;

/// A second of a plain pulse on a face, on which both models agree.
fn plain(t: u8, [smooth_bpm, counted_bpm]: [f32; 2]) -> Evidence {
    let witnesses = Witnesses {
        size: 2e-4,
        latest_share: 1.0,
        cycles: 14.0,
        snr: 80.0,
        steadiness: 0.9,
        ..Witnesses::default()
    };
    let candidate = |bpm, is_from_beats| {
        Some(Candidate {
            bpm,
            is_from_beats,
            witnesses,
            beat_confidence: 1.0,
            beat_support: 1.0,
            ..Candidate::default()
        })
    };
    let rhythm = Rhythm {
        bpm: smooth_bpm,
        confidence: 0.99,
        bcg_support: 0.0,
        latest_bpm: smooth_bpm,
        latest_support: 4.0,
    };
    Evidence {
        t: t.into(),
        candidates: [candidate(smooth_bpm, false), candidate(counted_bpm, true)],
        rhythm: Some(rhythm),
        nats_per_beat: 2.0,
        can_count: true,
        has_regions: true,
        frames_per_min: 1800.0,
        ..Evidence::default()
    }
}

fn changed(t: u8, change: impl Fn(&mut Witnesses)) -> Evidence {
    let mut evidence = plain(t, [84.0; 2]);
    evidence.candidates.iter_mut().flatten().for_each(|own| change(&mut own.witnesses));
    evidence
}

fn shown_bpm(gate: &mut Gate, evidence: &Evidence) -> Option<f32> {
    gate.decide(evidence).shown.map(|shown| shown.bpm())
}

#[test]
fn however_plain_a_rhythm_is_a_lamp_a_nod_or_a_codec_refuses_it() {
    let decided = |change: fn(&mut Witnesses)| {
        let decision = Gate::default().decide(&Evidence { nats_per_beat: 0.5, ..changed(9, change) });
        (decision.shown.is_some(), decision.cause)
    };
    assert_eq!(decided(|_| {}), (true, None));
    assert_eq!(
        decided(|seen| (seen.snr, seen.lamp, seen.light) = (1e6, 0.9, 1.0)),
        (false, Some(State::Flicker))
    );
    assert_eq!(
        decided(|seen| (seen.snr, seen.motion, seen.lamp) = (1e6, 1e4, 0.25)),
        (false, Some(State::Motion))
    );
    assert_eq!(decided(|seen| (seen.snr, seen.codec_lock) = (1e6, 1.0)), (false, None));
}

#[test]
fn a_nod_that_is_hidden_for_a_second_does_not_pass_for_the_hearts_recoil() {
    let recoil_after = |earlier_motion: f32| {
        let mut gate = Gate::default();
        for t in 1..=9 {
            let mut evidence = changed(t, |seen| seen.motion = if t < 9 { earlier_motion } else { 0.0 });
            evidence.nats_per_beat = 0.5;
            evidence.rhythm.iter_mut().for_each(|hmm| hmm.bcg_support = 4.0);
            gate.decide(&evidence);
        }
        gate.offered[0].unwrap().features.origin.ballistocardiogram
    };
    assert_eq!([0.0, 300.0].map(recoil_after), [4.0, 0.0]);
}

#[test]
fn a_chance_that_starts_no_number_keeps_one_until_it_has_lapsed() {
    // The subharmonic has no memory, so it sets the chance of each second by itself.
    let with = |t, step: u8| {
        let mut evidence = changed(t, |seen| seen.subharmonic = f32::from(step) / 100.0);
        evidence.candidates.iter_mut().flatten().for_each(|own| own.beat_confidence = 0.5);
        evidence
    };
    let is_between = |&step: &u8| {
        let mut gate = Gate::default();
        gate.decide(&with(1, step));
        (TUNING.to_keep..TUNING.to_start).contains(&gate.offered[0].unwrap().chance)
    };
    let (step, mut gate) = ((0..=100).find(is_between).unwrap(), Gate::default());
    let seconds = [with(1, step), with(2, 0), with(7, step), with(13, step)];
    assert_eq!(seconds.map(|evidence| gate.decide(&evidence).shown.is_some()), [false, true, true, false]);
}

#[test]
fn where_the_models_nearly_agree_only_distinct_beats_give_the_number() {
    let with = |nats_per_beat| {
        shown_bpm(&mut Gate::default(), &Evidence { nats_per_beat, ..plain(9, [84.0, 86.0]) })
    };
    assert_eq!([with(4.0), with(5.0)], [Some(84.0), Some(86.0)]);
}

#[test]
fn plain_beats_that_have_left_the_smooth_rhythm_take_its_number_away() {
    let mut evidence = Evidence { nats_per_beat: 9.0, ..plain(9, [150.0, 70.0]) };
    evidence.candidates[0].iter_mut().for_each(|own| (own.beat_confidence, own.beat_support) = (0.0, 0.0));
    evidence.candidates[1].iter_mut().for_each(|own| own.witnesses.snr = 200.0);
    assert_ne!(shown_bpm(&mut Gate::default(), &evidence), Some(150.0));
}

#[test]
fn a_ripple_far_under_the_pulse_that_was_shown_is_no_pulse_however_long_it_lasts() {
    let (mut gate, ripple) = (Gate::default(), |t| changed(t, |seen| seen.size = 2e-4));
    assert!(shown_bpm(&mut gate, &changed(1, |seen| seen.size = 2e-2)).is_some());
    assert!((2..200).all(|t| shown_bpm(&mut gate, &ripple(t)).is_none()));
    gate.forget_size();
    assert!(shown_bpm(&mut gate, &ripple(200)).is_some());
}

#[test]
fn beats_may_alarm_only_once_they_have_been_followed_and_for_a_while_after() {
    let (mut gate, mut following) = (Gate::default(), Following::default());
    let can_alarm = |t: u8| {
        let evidence = plain(t, [84.0; 2]);
        let decision = gate.decide(&evidence);
        let decision = Decision { shown: decision.shown.filter(|_| t <= 10), ..decision };
        following.note(evidence.t, &decision);
        assert!(t <= 10 || !following.can_alarm(&evidence, &decision, true));
        following.can_alarm(&evidence, &decision, false).then_some(t)
    };
    assert_eq!(Vec::from_iter((1..40).filter_map(can_alarm)), Vec::from_iter(4..=22));
}

#[test]
fn a_rate_too_unsure_to_show_is_still_likely_until_its_chance_is_even() {
    let mut stages = Vec::from_iter((0..=20u8).map(|step| {
        let decision = Gate::default().decide(&changed(9, |seen| seen.lamp = f32::from(step) / 20.0));
        (decision.shown.is_some(), decision.has_likely_rate)
    }));
    stages.dedup();
    assert_eq!(stages, [(true, true), (false, true), (false, false)]);
}

fn does_the_recoil_count(change: impl Fn(&mut Witnesses)) -> bool {
    let [without, with] = [0.0, 1.0].map(|bcg_support| {
        let mut evidence = Evidence { nats_per_beat: 0.5, ..changed(9, &change) };
        evidence.rhythm.iter_mut().for_each(|hmm| hmm.bcg_support = bcg_support);
        let mut gate = Gate::default();
        gate.decide(&evidence);
        gate.offered[0].unwrap().chance
    });
    with > without
}

#[test]
fn the_heads_motion_confirms_nothing_that_is_lost_in_the_colours_noise() {
    assert_eq!([1.0, 5.0].map(|snr| does_the_recoil_count(|seen| seen.snr = snr)), [false, true]);
}

#[test]
fn the_heads_motion_confirms_neither_a_lamp_nor_a_nod() {
    assert_eq!([0.2, 0.9].map(|lamp| does_the_recoil_count(|seen| seen.lamp = lamp)), [true, false]);
    assert_eq!([20.0, 250.0].map(|power| does_the_recoil_count(|seen| seen.motion = power)), [true, false]);
}
