//! Whether a further camera sees the same person.

use super::*;

#[test]
fn a_second_camera_takes_over_a_face_of_the_same_size_and_no_other() {
    for (size, expected) in
        [(85.0, Presence::InDoubt), (110.0, Presence::Seen(2)), (118.0, Presence::InDoubt)]
    {
        let (mut ward, other) = (Ward::settled([None; 2]), face(2, 500.0, size));
        ward.two(0.5, [&[BABY], &[other]]);
        assert_eq!(ward.second(60.0, &[other]), expected, "{size}");
    }
    for (gap_s, expected) in [(1.5, Presence::Seen(2)), (2.5, Presence::InDoubt)] {
        let mut ward = Ward::settled([None; 2]);
        ward.one(gap_s, &[]);
        assert_eq!(ward.second(1.0, &[face(2, 200.0, 100.0)]), expected, "{gap_s}");
    }
}

#[test]
fn a_face_that_only_passes_through_the_patients_size_is_not_kept_in_reserve() {
    let mut ward = Ward::settled([None; 2]);
    ward.two(0.5, [&[BABY], &[face(2, 600.0, 100.0)]]);
    assert!(ward.patient.is_reserve(1) && !ward.patient.is_reserve(0));
    ward.two(0.5, [&[BABY], &[face(2, 500.0, 140.0)]]);
    assert_eq!(ward.second(9.0, &[face(2, 500.0, 140.0)]), Presence::InDoubt);
}

#[test]
fn sizes_are_compared_by_each_cameras_zone_and_a_camera_that_lacks_one_vouches_for_nobody() {
    let half = Some(FaceBox { x: 100.0, y: 120.0, width: 200.0, height: 240.0 });
    for (zone, other, expected) in [
        (half, face(2, 200.0, 50.0), Presence::Seen(2)),
        (half, face(2, 200.0, -80.0), Presence::Seen(2)),
        (half, face(2, 200.0, 100.0), Presence::InDoubt),
        (half, face(2, 500.0, 50.0), Presence::Absent),
        (None, face(2, 200.0, 126.0), Presence::InDoubt),
    ] {
        let mut ward = Ward::settled([ZONE, zone]);
        ward.two(0.5, [&[BABY], &[other]]);
        assert_eq!(ward.second(5.0, &[other]), expected, "{other:?}");
    }
    assert_eq!(Ward::new([ZONE, None]).second(5.0, &[BABY]), Presence::InDoubt);
    assert_eq!(Ward::settled([None; 2]).second(1.0, &[face(2, 200.0, -100.0)]), Presence::Absent);
}

#[test]
fn a_face_of_another_size_is_taken_once_it_has_shown_the_patients_pulse_and_is_then_known() {
    for (bpm, seconds, is_taken) in [(142.0, 8.0, true), (142.0, 7.0, false), (143.0, 60.0, false)] {
        let (mut ward, other) = (Ward::settled([ZONE, None]), (2, 300.0, 200.0, Some(bpm)));
        ward.two(seconds, [&[BABY], &[other]]);
        assert_eq!(ward.second(30.0, &[other]) == Presence::Seen(2), is_taken, "{bpm} {seconds}");
        ward.second(30.0, &[]);
        assert_eq!(ward.second(9.0, &[(3, 300.0, 200.0, Some(60.0))]) == Presence::Seen(3), is_taken);
    }
}

#[test]
fn a_carer_of_the_patients_size_is_told_by_their_pulse_before_or_after_the_hand_over() {
    let carer = (2, 200.0, 100.0, Some(120.0));
    let mut ward = Ward::settled([None; 2]);
    ward.two(1.0, [&[BABY], &[carer]]);
    assert_eq!((ward.second(60.0, &[carer]), ward.is_tainted), (Presence::InDoubt, false));

    for (after_s, bpm, is_refused) in [(6.0, 110.0, true), (6.0, 115.0, false), (16.0, 80.0, false)] {
        let mut ward = Ward::settled([None; 2]);
        ward.second(after_s, &[face(2, 200.0, 100.0)]);
        let presence = ward.second(2.0, &[(2, 200.0, 100.0, Some(bpm))]);
        assert_eq!(
            (presence == Presence::InDoubt, ward.is_tainted),
            (is_refused, is_refused),
            "{after_s} {bpm}"
        );
        // Nor does the camera remember a carer as the patient.
        assert_eq!(ward.second(0.1, &[face(3, 200.0, 100.0)]) == Presence::InDoubt, is_refused);
    }
}

#[test]
fn views_that_have_been_proven_are_not_lost_when_a_sudden_change_reaches_one_first() {
    let mut ward = Ward::settled([None; 2]);
    ward.two(9.0, [&[BABY], &[(2, 200.0, 100.0, Some(140.0))]]);
    assert_eq!(
        ward.two(9.0, [&[BABY], &[(2, 200.0, 100.0, Some(70.0))]]),
        [Presence::Seen(1), Presence::Seen(2)]
    );
    // A new track is not proven, and gives way to one that is.
    let views: [&[Face]; 2] = [&[BABY], &[(3, 200.0, 100.0, Some(70.0))]];
    assert_eq!([ward.two(0.5, views)[1], ward.two(1.0, views)[1]], [Presence::Seen(3), Presence::InDoubt]);
}

#[test]
fn each_camera_knows_when_another_last_saw_the_patient_and_where_it_did_itself() {
    let mut ward = Ward::settled([None; 2]);
    ward.one(0.5, &[face(1, 260.0, 100.0)]);
    assert_eq!([0, 1].map(|camera| ward.patient.seen_elsewhere_s(camera)), [None, Some(20.5)]);
    let middle = |now_s| ward.patient.place(0, now_s).map(|place| (place.centre()[0] / 10.0).round());
    assert_eq!([middle(23.0), middle(24.0)], [Some(26.0), Some(20.0)]);
}

#[test]
fn a_second_camera_stays_with_one_face_in_doubt_until_its_pulse_is_known() {
    let mut ward = Ward::settled([None; 2]);
    ward.two(0.5, [&[BABY], &[face(2, 200.0, 200.0)]]);
    ward.two(0.5, [&[BABY], &[face(2, 200.0, 200.0), face(3, 500.0, 150.0)]]);
    assert_eq!(ward.patient.followed(1), Some(2));
}

#[test]
fn a_proven_camera_goes_by_the_size_that_it_knows_and_an_unproven_one_by_the_others() {
    let (mut ward, near) = (Ward::settled([None; 2]), (2, 300.0, 200.0, Some(140.0)));
    ward.two(9.0, [&[BABY], &[near]]);
    ward.two(0.1, [&[BABY], &[face(3, 300.0, 200.0)]]);
    assert!(ward.patient.is_reserve(1));

    let mut ward = Ward::settled([None; 2]);
    ward.second(1.0, &[face(2, 200.0, 100.0)]);
    ward.two(0.1, [&[BABY], &[face(3, 200.0, 125.0)]]);
    assert!(!ward.patient.is_reserve(1));
}

#[test]
fn a_proven_camera_is_not_overruled_by_a_track_that_is_no_better_proven() {
    let mut ward = Ward::settled([None; 2]);
    ward.two(9.0, [&[BABY], &[(2, 200.0, 100.0, Some(140.0))]]);
    ward.two(5.0, [&[], &[]]);
    let views: [&[Face]; 2] = [&[(3, 200.0, 100.0, Some(140.0))], &[(4, 200.0, 100.0, Some(70.0))]];
    ward.two(2.0, views);
    assert_eq!(ward.two(1.0, views), [Presence::Seen(3), Presence::Seen(4)]);
}

#[test]
fn a_carer_whom_a_reserve_camera_took_for_the_patient_marks_nobody_as_a_bystander() {
    let mut ward = Ward::settled([None; 2]);
    ward.two(0.5, [&[BABY], &[face(2, 500.0, 100.0), face(3, 200.0, 200.0)]]);
    ward.two(9.0, [&[BABY], &[(3, 200.0, 200.0, Some(140.0))]]);
    assert_eq!(ward.second(1.0, &[face(3, 200.0, 200.0)]), Presence::Seen(3));
}

#[test]
fn until_a_camera_that_stands_in_has_a_rate_of_its_own_only_the_patients_last_is_believed() {
    let mut ward = Ward::settled([None; 2]);
    assert!(!ward.doubts(90.0, 20.0));
    ward.second(3.0, &[face(2, 200.0, 100.0)]);
    let doubts = [(141.0, 23.0), (130.0, 23.0), (130.0, 36.0)].map(|(bpm, t)| ward.doubts(bpm, t));
    assert_eq!(doubts, [false, true, false]);
    ward.second(1.0, &[(2, 200.0, 100.0, Some(130.0))]);
    assert!(!ward.doubts(130.0, 24.0) && ward.doubts(130.0, 25.0));
}

#[test]
fn no_rate_is_doubted_while_the_proven_camera_has_the_patient_or_has_just_measured_them() {
    let (mut ward, other) = (Ward::settled([None; 2]), [face(2, 200.0, 100.0)]);
    ward.two(1.0, [&[face(1, 200.0, 100.0)], &other]);
    assert!(!ward.doubts(70.0, 21.0));
    ward.second(1.0, &other);
    assert!(ward.doubts(70.0, 22.0));
    ward.two(1.0, [&[BABY], &other]);
    assert!(!ward.doubts(70.0, 23.0));
}

#[test]
fn a_face_in_the_second_camera_stands_in_and_is_checked_when_the_first_is_left_with_a_body() {
    let mut ward = Ward::settled([None; 2]);
    ward.two(0.5, [&[BABY], &[face(2, 200.0, 100.0)]]);
    for time_s in (206..240).map(|tenths| f64::from(tenths) / 10.0) {
        let mut covered = frame(0, time_s, &[BABY]);
        covered.sightings[0].target = Target::Body;
        assert_eq!(ward.patient.see(&covered), Presence::Seen(1));
        assert_eq!(ward.patient.see(&frame(1, time_s, &[face(2, 200.0, 100.0)])), Presence::Seen(2));
    }
    assert_eq!([141.0, 70.0].map(|bpm| ward.doubts(bpm, 24.0)), [false, true]);
}

#[test]
fn a_face_of_another_size_that_takes_the_patients_place_at_once_is_not_theirs_until_it_has_their_size() {
    for (gap_s, size, is_taken) in
        [(0.0, 114.0, true), (0.0, 116.0, false), (0.3, 85.0, false), (0.6, 125.0, true)]
    {
        let mut ward = Ward::settled([ZONE, None]);
        ward.one(gap_s, &[]);
        let expected = if is_taken { Presence::Seen(2) } else { Presence::InDoubt };
        assert_eq!(ward.one(60.0, &[face(2, 200.0, size)]), expected, "{gap_s} {size}");
        assert_eq!(ward.one(0.1, &[face(2, 200.0, 105.0)]), Presence::Seen(2));
    }
    let mut ward = Ward::settled([ZONE; 2]);
    ward.two(9.0, [&[BABY], &[(2, 200.0, 100.0, Some(140.0))]]);
    let carer = (3, 200.0, 125.0, Some(90.0));
    ward.two(3.0, [&[BABY], &[carer]]);
    assert_eq!(ward.second(60.0, &[carer]), Presence::InDoubt);
}

#[test]
fn a_second_camera_keeps_no_face_in_reserve_that_it_knows_only_by_a_size_of_its_own() {
    let mut ward = Ward::settled([None; 2]);
    ward.second(1.0, &[face(2, 200.0, 100.0)]);
    ward.one(1.0, &[BABY]);
    ward.two(0.1, [&[BABY], &[face(3, 200.0, 125.0)]]);
    assert!(!ward.patient.is_reserve(1));

    let mut ward = Ward::settled([None; 2]);
    ward.two(9.0, [&[BABY], &[(2, 200.0, 100.0, Some(140.0))]]);
    ward.two(0.1, [&[BABY], &[face(3, 200.0, 125.0)]]);
    assert!(!ward.patient.is_reserve(1));
}
