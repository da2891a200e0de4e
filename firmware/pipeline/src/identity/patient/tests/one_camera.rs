//! Who the patient is, and stays, in one camera.

use super::*;

#[test]
fn the_first_patient_is_the_one_nearest_the_middle_of_the_bed_and_only_while_in_it() {
    let faces = [face(1, 450.0, 200.0), face(2, 330.0, 120.0), face(3, 180.0, 80.0)];
    assert_eq!(Ward::new([None; 2]).one(0.1, &faces), Presence::Seen(2));
    let mut ward = Ward::new([ZONE, None]);
    assert_eq!([ward.one(1.0, &faces[..1]), ward.one(1.0, &faces)], [Presence::Absent, Presence::Seen(3)]);
    assert_eq!(ward.one(1.0, &[face(3, 500.0, 80.0), face(4, 180.0, 80.0)]), Presence::Absent);
    assert_eq!(ward.one(1.0, &[face(3, 180.0, 80.0)]), Presence::Seen(3));
}

#[test]
fn a_patient_who_comes_back_from_a_feed_by_way_of_elsewhere_is_taken_back() {
    for zone in [ZONE, None] {
        let mut ward = Ward::settled([zone, None]);
        // Lifted towards the camera and away, hidden, and carried in again.
        ward.one(3.0, &[face(1, 390.0, 170.0)]);
        ward.one(4.0, &[]);
        assert_ne!(ward.one(5.0, &[face(2, 600.0, 105.0)]), Presence::Seen(2));
        assert_eq!(ward.one(0.1, &[face(2, 210.0, 105.0)]), Presence::Seen(2));
    }
}

#[test]
fn a_returning_face_must_have_the_patients_size_and_without_a_zone_their_place() {
    let is_taken = |zone, middle, size| {
        let mut ward = Ward::settled([zone, None]);
        ward.one(5.0, &[]);
        ward.one(0.1, &[face(2, middle, size)]) == Presence::Seen(2)
    };
    assert_eq!(
        [75.0, 79.0, 128.0, 132.0].map(|size| is_taken(None, 200.0, size)),
        [false, true, true, false]
    );
    assert_eq!(
        [(None, 295.0), (None, 305.0), (ZONE, 390.0)].map(|(zone, middle)| is_taken(zone, middle, 100.0)),
        [true, false, true]
    );
}

#[test]
fn the_size_at_which_they_were_last_seen_counts_briefly_and_one_at_which_they_rested_for_good() {
    let is_taken = |lifted_s, hidden_s, size| {
        let mut ward = Ward::settled([ZONE, None]);
        ward.one(lifted_s, &[face(1, 200.0, 170.0)]);
        ward.one(hidden_s, &[]);
        ward.one(0.1, &[face(2, 200.0, size)]) == Presence::Seen(2)
    };
    assert_eq!([2.5, 3.5].map(|hidden_s| is_taken(2.0, hidden_s, 170.0)), [true, false]);
    assert_eq!([100.0, 170.0, 230.0].map(|size| is_taken(600.0, 60.0, size)), [true, true, false]);
}

#[test]
fn without_a_zone_the_place_to_which_they_have_moved_becomes_theirs() {
    let mut ward = Ward::settled([None; 2]);
    ward.one(600.0, &[face(1, 500.0, 100.0)]);
    ward.one(0.5, &[face(1, 50.0, 100.0)]);
    ward.one(5.0, &[]);
    assert_eq!(
        ward.patient.place(0, 1e3).map(|place| place.centre().map(|px| (px / 10.0).round())),
        Some([50.0, 24.0])
    );
    assert_eq!(ward.one(0.1, &[face(2, 250.0, 100.0)]), Presence::InDoubt);
    assert_eq!(ward.one(0.1, &[face(3, 520.0, 100.0)]), Presence::Seen(3));
}

#[test]
fn a_carer_seen_beside_the_patient_is_never_measured_even_in_their_place_or_under_a_new_number() {
    let mut ward = Ward::settled([ZONE, None]);
    ward.one(1.0, &[BABY, face(2, 500.0, 110.0)]);
    assert_eq!(ward.one(30.0, &[face(2, 200.0, 110.0)]), Presence::Absent);
    ward.one(5.0, &[face(2, 350.0, 110.0)]);
    ward.one(2.0, &[]);
    assert_eq!(ward.one(30.0, &[face(3, 350.0, 110.0)]), Presence::Absent);
}

#[test]
fn but_the_patient_is_not_taken_for_a_carer_who_has_just_been_there() {
    for (carer, away_s, baby) in [
        (face(2, 200.0, 110.0), 0.5, face(3, 200.0, 100.0)),
        (face(2, 350.0, 160.0), 0.5, face(3, 350.0, 100.0)),
        (face(2, 350.0, 110.0), 3.0, face(3, 350.0, 100.0)),
    ] {
        let mut ward = Ward::settled([ZONE, None]);
        ward.one(1.0, &[BABY, carer]);
        ward.one(away_s, &[]);
        assert_eq!(ward.one(0.1, &[baby]), Presence::Seen(3), "{carer:?}");
    }
}

#[test]
fn of_two_faces_that_could_be_the_patient_only_one_in_their_very_place_is() {
    let mut ward = Ward::settled([ZONE, None]);
    assert_eq!(ward.one(1.0, &[face(2, 80.0, 100.0), face(3, 330.0, 100.0)]), Presence::InDoubt);
    assert_eq!(ward.one(0.1, &[face(2, 80.0, 100.0), face(3, 230.0, 100.0)]), Presence::Seen(3));
}

#[test]
fn skin_stands_in_for_the_face_and_the_face_is_taken_back_from_it() {
    let mut ward = Ward::settled([ZONE, None]);
    let skin = face(2, 320.0, -40.0);
    assert_eq!(ward.one(9.0, &[skin, face(3, 200.0, 160.0)]), Presence::Seen(2));
    ward.one(1.0, &[skin, face(4, 200.0, 100.0)]);
    assert_eq!(ward.one(0.1, &[face(4, 200.0, 100.0)]), Presence::Seen(4));

    let is_taken = |middle, size| {
        let mut ward = Ward::new([ZONE, None]);
        ward.one(9.0, &[face(1, 200.0, -100.0)]);
        ward.one(0.1, &[face(2, middle, size)]) == Presence::Seen(2)
    };
    assert_eq!([is_taken(220.0, 120.0), is_taken(220.0, 140.0), is_taken(350.0, 80.0)], [true, false, false]);
}

#[test]
fn where_no_patient_is_kept_the_nearest_is_followed_and_the_next_takes_their_place() {
    let mut ward = Ward { patient: Patient::new(&Setup::default()), ..Ward::new([None; 2]) };
    let behind = face(1, 320.0, 60.0);
    assert_eq!(ward.one(5.0, &[behind, face(2, 100.0, 150.0)]), Presence::Seen(2));
    assert_eq!(ward.patient.place(0, 5.0), None);
    assert_eq!([ward.one(1.5, &[behind]), ward.one(1.0, &[behind])], [Presence::Absent, Presence::Seen(1)]);
}

#[test]
fn every_one_of_several_carers_is_remembered() {
    let mut ward = Ward::settled([ZONE, None]);
    ward.one(1.0, &[BABY, face(2, 450.0, 100.0), face(3, 580.0, 100.0)]);
    assert_eq!(ward.one(0.1, &[face(2, 200.0, 100.0)]), Presence::Absent);
}

#[test]
fn a_rested_size_is_not_that_of_the_first_moment() {
    let mut ward = Ward::new([ZONE, None]);
    ward.one(0.3, &[face(1, 200.0, 60.0)]);
    ward.one(20.0, &[BABY]);
    ward.one(5.0, &[]);
    assert_eq!(ward.one(0.1, &[face(2, 200.0, 60.0)]), Presence::InDoubt);
}

#[test]
fn a_visitor_nearby_does_not_hide_that_a_face_has_taken_the_patients_place() {
    let (mut ward, visitor) = (Ward::settled([ZONE, None]), face(3, 550.0, 160.0));
    ward.one(1.0, &[visitor, BABY]);
    assert_eq!(ward.one(5.0, &[visitor, face(2, 200.0, 120.0)]), Presence::InDoubt);
}

#[test]
fn a_face_of_the_patients_usual_size_is_theirs_though_a_hand_had_shrunk_the_last() {
    let mut ward = Ward::settled([ZONE, None]);
    ward.one(0.5, &[face(1, 200.0, 80.0)]);
    assert_eq!(ward.one(0.1, &[face(2, 200.0, 100.0)]), Presence::Seen(2));
}

#[test]
fn a_face_is_like_the_patients_by_its_size_and_place_unless_it_is_known_to_be_anothers() {
    let (mut ward, covered) = (Ward::settled([ZONE, None]), face(1, 200.0, BODY));
    ward.one(1.0, &[BABY, face(2, 350.0, 100.0)]);
    ward.one(0.1, &[covered, face(2, 350.0, 100.0)]);
    let likeness = |ward: &Ward, subject, other: Face| {
        ward.patient.likeness(
            0,
            subject,
            &frame(0, 0.0, &[other]).sightings[0],
            f64::from(ward.tenths) / 10.0,
        )
    };
    assert_eq!(likeness(&ward, 1, face(3, 200.0, 125.0)), Likeness::Unlike);
    ward.one(1.0, &[covered, face(2, 350.0, 100.0)]);
    for (subject, other, expected) in [
        (1, face(3, 200.0, 125.0), Likeness::InPlace),
        (1, face(3, 260.0, 100.0), Likeness::Alike),
        (1, face(3, 200.0, 140.0), Likeness::Unlike),
        (1, face(3, 410.0, 100.0), Likeness::Unlike),
        (1, face(2, 200.0, 100.0), Likeness::Unlike),
        (4, face(3, 200.0, 100.0), Likeness::Unknown),
        (4, BABY, Likeness::Unlike),
    ] {
        assert_eq!(likeness(&ward, subject, other), expected, "{subject} {other:?}");
    }
}

#[test]
fn without_a_zone_a_body_may_lie_twice_as_far_from_the_face_and_anywhere_after_mere_skin() {
    let skin = face(1, 200.0, -100.0);
    for (before, after, is_taken) in [
        (&[BABY][..], face(2, 395.0, BODY), true),
        (&[BABY], face(2, 405.0, BODY), false),
        (&[skin], face(2, 600.0, BODY), true),
        (&[skin], face(2, 600.0, -100.0), false),
        (&[BABY, skin], face(2, 600.0, BODY), false),
        (&[face(1, 200.0, BODY)], face(2, 600.0, BODY), false),
    ] {
        let mut ward = Ward::new([None; 2]);
        before.iter().for_each(|&seen| _ = ward.one(5.0, &[seen]));
        assert_eq!(ward.one(0.1, &[after]) == Presence::Seen(2), is_taken, "{before:?} {after:?}");
    }
}
