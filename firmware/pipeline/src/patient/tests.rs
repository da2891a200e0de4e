//! The rule on made-up sightings, ten frames a second, in pictures of 640 by 480.

use super::*;

/// A subject, the middle and the size of their face (negative for skin), and their rate.
type Face = (SubjectId, f32, f32, Option<f32>);

const ZONE: Option<FaceBox> = Some(FaceBox { x: 0.0, y: 0.0, width: 400.0, height: 480.0 });
const BABY: Face = (1, 200.0, 100.0, Some(140.0));

fn face(subject: SubjectId, middle: f32, size: f32) -> Face {
    (subject, middle, size, None)
}

struct Ward {
    patient: Patient,
    tenths: u32,
    is_tainted: bool,
}

impl Ward {
    fn new(zones: [Option<FaceBox>; 2]) -> Self {
        let setup = Setup {
            zone: zones[0],
            other_zones: [zones[1], None, None],
            keeps_patient: true,
            ..Setup::default()
        };
        Self { patient: Patient::new(&setup), tenths: 0, is_tainted: false }
    }

    /// With the baby known to the first camera.
    fn settled(zones: [Option<FaceBox>; 2]) -> Self {
        let mut ward = Self::new(zones);
        assert_eq!(ward.one(20.0, &[BABY]), Presence::Seen(1));
        ward
    }

    /// Shows each camera its faces for a while, and gives what the last frames came to.
    fn two(&mut self, seconds: f32, views: [&[Face]; 2]) -> [Presence; 2] {
        let mut last = [Presence::Absent; 2];
        for _ in 0..(10.0 * seconds).round() as u32 {
            self.tenths += 1;
            let time_s = f64::from(self.tenths) / 10.0;
            last = [0, 1].map(|camera| self.patient.see(&frame(camera, time_s, views[camera])));
            if self.tenths.is_multiple_of(10) {
                for (camera, faces) in views.iter().enumerate() {
                    let own = faces.iter().find(|face| Some(face.0) == self.patient.followed(camera));
                    own.and_then(|face| face.3)
                        .into_iter()
                        .for_each(|bpm| self.patient.note_rate(camera, bpm, time_s));
                }
                self.is_tainted |= self.patient.compare_rates(time_s);
            }
        }
        last
    }

    fn one(&mut self, seconds: f32, faces: &[Face]) -> Presence {
        self.two(seconds, [faces, &[]])[0]
    }

    fn second(&mut self, seconds: f32, faces: &[Face]) -> Presence {
        self.two(seconds, [&[], faces])[1]
    }
}

fn frame(camera: usize, time_s: f64, faces: &[Face]) -> FrameSummary {
    let sighting = |&(subject, middle, size, _): &Face| {
        let (target, size) = if size < 0.0 { (Target::Area, -size) } else { (Target::Face, size) };
        let place = FaceBox { x: middle - size / 2.0, y: 240.0 - size / 2.0, width: size, height: size };
        Sighting { subject, target, place, ..Sighting::default() }
    };
    let bounds = FaceBox { x: 0.0, y: 0.0, width: 640.0, height: 480.0 };
    FrameSummary {
        camera,
        time_s,
        bounds,
        sightings: faces.iter().map(sighting).collect(),
        ..FrameSummary::default()
    }
}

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
fn where_no_patient_is_kept_the_nearest_is_followed_and_the_next_takes_their_place() {
    let mut ward = Ward { patient: Patient::new(&Setup::default()), ..Ward::new([None; 2]) };
    let behind = face(1, 320.0, 60.0);
    assert_eq!(ward.one(5.0, &[behind, face(2, 100.0, 150.0)]), Presence::Seen(2));
    assert_eq!(ward.patient.place(0, 5.0), None);
    assert_eq!([ward.one(1.5, &[behind]), ward.one(1.0, &[behind])], [Presence::Absent, Presence::Seen(1)]);
}

#[test]
fn a_setup_is_the_same_only_with_the_same_zones() {
    let [zoned, alike, open] = [[ZONE, None], [ZONE, None], [None; 2]].map(|zones| Ward::new(zones).patient);
    assert!(zoned.has_setup_of(&alike) && !zoned.has_setup_of(&open));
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
    assert!(!ward.patient.is_unconfirmed(Some(90.0), 20.0));
    ward.second(3.0, &[face(2, 200.0, 100.0)]);
    let doubts = [(141.0, 23.0), (130.0, 23.0), (130.0, 36.0)]
        .map(|(bpm, t)| ward.patient.is_unconfirmed(Some(bpm), t));
    assert_eq!(doubts, [false, true, false]);
    ward.second(1.0, &[(2, 200.0, 100.0, Some(130.0))]);
    assert!(!ward.patient.is_unconfirmed(Some(130.0), 24.0));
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
    assert_eq!([141.0, 70.0].map(|bpm| ward.patient.is_unconfirmed(Some(bpm), 24.0)), [false, true]);
}
