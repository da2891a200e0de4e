//! Others who contest the choice, and what settles it.

use super::*;

#[test]
fn someone_alive_who_may_have_been_in_the_bed_all_along_contests_the_first_choice() {
    let (covered, doll, outside) =
        ((3, 330.0, BODY, Some(40.0)), face(3, 330.0, 100.0), (3, 500.0, 100.0, Some(70.0)));
    for (zone, alone_s, other, expected) in [
        (ZONE, 9.0, PARENT, Some(5)),
        (ZONE, 11.0, PARENT, None),
        (None, 11.0, PARENT, Some(120)),
        (ZONE, 59.0, covered, Some(5)),
        (ZONE, 61.0, covered, None),
        (None, 61.0, covered, Some(5)),
        (ZONE, 3.0, doll, None),
        (ZONE, 3.0, outside, None),
        // Found together, and much further from the middle.
        (ZONE, 1.0, PARENT, None),
        (None, 1.0, (2, 450.0, 100.0, Some(70.0)), Some(5)),
    ] {
        let mut ward = Ward { tenths: 1000, ..Ward::new([zone, None]) };
        ward.one(alone_s, &[BABY]);
        assert_eq!(ward.contested_after(&[BABY, other]), expected, "{zone:?} {alone_s} {other:?}");
    }
}

#[test]
fn a_second_patch_that_breathes_with_the_patient_is_no_rival() {
    for (per_min, expected) in [(43.0, None), (44.0, Some(5))] {
        let bodies = [(1, 300.0, BODY, Some(40.0)), (2, 360.0, BODY, Some(per_min))];
        let mut ward = Ward::new([None; 2]);
        ward.one(5.0, &bodies[..1]);
        assert_eq!(ward.contested_after(&bodies), expected);
    }
}

#[test]
fn a_contest_outlasts_a_broken_track_and_ends_when_either_has_left() {
    let mut ward = Ward::contested();
    ward.one(100.0, &[PARENT, BABY]);
    ward.one(9.0, &[PARENT]);
    ward.one(20.0, &[PARENT, face(3, 200.0, 100.0)]);
    assert!(ward.patient.report().is_contested);
    assert_eq!((ward.one(10.1, &[PARENT]), ward.patient.report().is_contested), (Presence::Seen(2), false));

    let mut ward = Ward::contested();
    assert_eq!([ward.one(9.9, &[BABY]), ward.one(0.3, &[BABY])], [Presence::Absent, Presence::Seen(1)]);
    assert!(!ward.patient.report().is_contested);
}

#[test]
fn but_a_parent_never_takes_the_place_of_a_smaller_face_that_vanishes_or_of_a_patient_who_was_sure() {
    let mut ward = Ward::new([None; 2]);
    ward.one(3.0, &[BABY]);
    ward.contested_after(&[PARENT, BABY]).unwrap();
    assert_eq!(ward.one(60.0, &[PARENT]), Presence::Absent);

    let mut ward = Ward::contested();
    assert!(!ward.patient.appoint(2));
    ward.one(1.0, &[PARENT, BABY]);
    assert_eq!(ward.one(60.0, &[BABY]), Presence::Absent);
}

#[test]
fn a_zone_or_a_persons_word_settles_it() {
    let around_baby = Some(FaceBox { x: 100.0, y: 0.0, width: 200.0, height: 480.0 });
    let mut zoned = Ward::contested();
    zoned.patient.set_zones([around_baby, None, None, None]);
    let mut told = Ward::contested();
    assert!(!told.patient.appoint(9) && told.patient.appoint(1));
    for mut ward in [zoned, told] {
        assert_eq!(
            (ward.contested_after(&[PARENT, BABY]), ward.one(0.1, &[PARENT, BABY])),
            (None, Presence::Seen(1))
        );
        let watched = ward.patient.report().occupants.into_iter().filter(|occupant| occupant.is_patient);
        assert_eq!(Vec::from_iter(watched.map(|occupant| occupant.seen.subject)), [1]);
    }
}

#[test]
fn a_new_zone_keeps_a_patient_who_lies_in_it_though_a_visitor_is_nearer_its_middle() {
    for (left, expected) in [(150.0, 1), (250.0, 2)] {
        let mut ward = Ward::settled([ZONE, None]);
        ward.one(5.0, &[BABY, PARENT]);
        ward.patient.set_zones([
            Some(FaceBox { x: left, y: 0.0, width: 360.0, height: 480.0 }),
            None,
            None,
            None,
        ]);
        assert_eq!(ward.one(0.1, &[BABY, PARENT]), Presence::Seen(expected));
    }
}

#[test]
fn a_patient_who_was_appointed_is_not_overruled_by_another_cameras_pulse() {
    let mut ward = Ward::contested();
    ward.patient.appoint(1);
    ward.two(9.0, [&[BABY], &[(3, 200.0, 100.0, Some(140.0))]]);
    let views: [&[Face]; 2] = [&[(1, 200.0, 100.0, Some(70.0))], &[(3, 200.0, 100.0, Some(140.0))]];
    ward.two(0.1, views);
    assert_eq!(ward.two(2.0, views)[0], Presence::Seen(1));
}

#[test]
fn the_next_person_is_followed_however_long_after_the_last_their_first_frame_comes() {
    let unkept = Ward { patient: Patient::new(&Setup::default()), ..Ward::new([None; 2]) };
    for mut ward in [unkept, Ward::contested()] {
        ward.one(1.0, &[PARENT]);
        ward.tenths += 105;
        assert_eq!(ward.one(0.1, &[face(7, 600.0, 60.0)]), Presence::Seen(7));
    }
}
