//! Standby, and a new patient.

use messages::Body;
use monitor::alarm::{Press, Priority};
use monitor::screen::Notice;
use monitor::{Action, Event};
use pipeline::{BedReport, Occupant};

use crate::bench::Bench;

fn is_standby(bench: &Bench) -> bool {
    let published =
        bench.messages().rfind(|message| matches!(message.body, Body::Alarms { .. })).unwrap().standby;
    assert_eq!(bench.monitor.screen().notice == Some(Notice::Standby), published);
    published
}

/// A box whose patient was lifted out just after `standby`.
fn emptied() -> Bench {
    let mut bench = Bench::new("");
    bench.hold(10, Some(70.0));
    bench.tell(Event::Button(Press::Standby));
    bench.hold_empty(4);
    bench
}

#[test]
fn an_empty_bed_is_silent_in_standby_until_a_patient_is_steadily_measured() {
    let mut bench = emptied();
    bench.hold_empty(3600);
    bench.hold(4, Some(70.0));
    bench.hold(1, None);
    bench.hold(4, Some(70.0));
    assert!(is_standby(&bench));
    bench.hold(1, Some(70.0));
    assert!(!is_standby(&bench));
    bench.hold_empty(20);
    assert_eq!(bench.history(), "started, standby, standby_ended, raised no_signal");
}

#[test]
fn standby_ends_the_patients_alarms_and_leaves_time_to_lift_them_out() {
    let mut bench = Bench::new("");
    bench.hold(5, Some(150.0));
    bench.hold(5, Some(70.0));
    assert!(bench.order("standby").contains("standby") && bench.alarms().is_empty());
    // Neither a lost number nor a face that is lost for a moment is an empty bed.
    bench.hold(5, None);
    bench.hold_empty(2);
    bench.hold(22, Some(70.0));
    assert!(is_standby(&bench));
    bench.hold(1, Some(70.0));
    assert!(!is_standby(&bench));
}

#[test]
fn without_a_number_there_is_no_such_time_and_a_face_that_stays_ends_it() {
    let mut bench = Bench::new("");
    bench.hold(25, None);
    bench.order("standby");
    bench.hold(5, None);
    assert!(is_standby(&bench) && bench.alarms().is_empty());
    bench.hold(5, Some(70.0));
    assert!(!is_standby(&bench));

    bench.hold(1, None);
    bench.order("standby");
    bench.hold(59, None);
    assert!(is_standby(&bench));
    bench.hold(21, None);
    assert_eq!((is_standby(&bench), bench.alarms()), (false, "no_signal medium".into()));
}

#[test]
fn standby_hides_no_rate_beyond_its_limits_and_no_dead_camera() {
    let mut bench = Bench::new("");
    bench.hold(10, Some(70.0));
    bench.order("standby");
    bench.hold(3, Some(35.0));
    assert!(!is_standby(&bench) && bench.monitor.sound() == Some(Priority::High));

    let mut bench = emptied();
    bench.pass(1000, None);
    assert_eq!((is_standby(&bench), bench.alarms()), (true, "no_camera medium".into()));
}

#[test]
fn someone_put_into_the_bed_ends_the_standby_though_they_cannot_be_measured_or_look_unlike_the_patient() {
    for face in [(2, 100.0, None), (2, 60.0, Some(70.0))] {
        let mut bench = emptied();
        bench.pass(590, Some(&[face]));
        assert!(is_standby(&bench));
        bench.pass(210, Some(&[face]));
        assert_eq!((is_standby(&bench), bench.alarms()), (false, "no_signal medium".into()));
    }
}

#[test]
fn the_button_and_the_console_end_a_standby_and_the_screen_says_what_letting_go_will_do() {
    let offered = |bench: &mut Bench, press| {
        bench.tell(Event::ButtonHeld(Some(press)));
        let notice = bench.monitor.screen().notice.unwrap();
        bench.tell(Event::ButtonHeld(None));
        notice
    };
    let mut bench = emptied();
    assert_eq!(offered(&mut bench, Press::Standby), Notice::LetGoToEndStandby);
    [Press::Long, Press::Standby].into_iter().for_each(|press| bench.tell(Event::Button(press)));
    assert!(!is_standby(&bench) && bench.monitor.screen().pause_left_s.is_none());
    assert_eq!(offered(&mut bench, Press::Standby), Notice::LetGoForStandby);
    assert_eq!(offered(&mut bench, Press::NewPatient), Notice::LetGoForNewPatient);
    for command in ["standby off", "set mode kiosk", "patient new"] {
        let mut bench = emptied();
        bench.order(command);
        assert!(!is_standby(&bench), "{command}");
    }
}

#[test]
fn a_new_patient_has_none_of_the_last_ones_alarms_trend_pairs_or_numbers() {
    for action in [Event::Button(Press::NewPatient), Event::Command("patient reset".into())] {
        let mut bench = Bench::new("");
        bench.hold(25, Some(150.0));
        bench.order("cal ref 150");
        bench.order("alarm pause");
        bench.tell(action);
        let screen = bench.monitor.screen();
        assert!(screen.alarms.is_empty() && screen.pause_left_s.is_none() && screen.reading.hr_bpm.is_none());
        assert!(screen.tiles[0].trend.is_empty() && screen.notice == Some(Notice::NewPatient));
        assert!(
            bench.actions.contains(&Action::RestartPipeline) && bench.order("cal show").contains("pairs: 0")
        );
        let told = bench.messages().last().unwrap();
        assert!(
            matches!(told.body, Body::Alarms { .. })
                && told.patient_since.as_deref() == Some("1970-01-01T00:00:25Z")
        );

        // What the pipeline had on its way, and then a smaller face.
        bench.pass(2, Some(&[]));
        bench.pass(48, Some(&[(2, 60.0, Some(80.0))]));
        assert!(bench.order("trend all").ends_with("uptime_s\n1970-01-01T00:00:30Z,80,80,80,4,1,30\n"));
        bench.pass(250, Some(&[(2, 60.0, Some(80.0))]));
        assert_eq!(bench.monitor.screen().notice, None);
        assert_eq!(bench.history(), "started, raised hr_high, paused, new_patient, cleared hr_high, resumed");
    }
}

#[test]
fn the_last_patients_numbers_that_are_still_on_their_way_are_withheld() {
    let mut bench = Bench::new("");
    bench.hold(15, Some(150.0));
    bench.order("patient new");
    bench.hold(9, Some(150.0));
    assert_eq!((bench.monitor.screen().reading.hr_bpm, bench.alarms()), (None, String::new()));
    bench.hold(1, Some(150.0));
    assert_eq!(bench.monitor.screen().reading.hr_bpm, Some(150.0));
}

#[test]
fn a_stranger_in_the_bed_is_not_measured_and_the_box_says_why_until_the_view_is_set_afresh() {
    let (mut bench, stranger) = (Bench::new(""), Some(&[(2, 160.0, Some(90.0))][..]));
    bench.hold(10, Some(70.0));
    assert_eq!(bench.order("patient"), "patient: in view\n");
    bench.order("set name cot");
    bench.pass(20, stranger);
    let screen = bench.monitor.screen();
    assert_eq!((screen.reading.hr_bpm, screen.notice), (None, Some(Notice::PatientInDoubt)));
    bench.hold_empty(2);
    assert_eq!(bench.order("patient"), "patient: not in view\n");
    for (command, restarts) in [("set bedside.zone 0,0,200,200", false), ("set camera.width 800", true)] {
        bench.order(command);
        assert_eq!(bench.actions.contains(&Action::RestartPipeline), restarts, "{command}");
        bench.pass(20, Some(&[(2 + u32::from(restarts), 160.0, Some(90.0))]));
        assert_eq!(bench.monitor.screen().reading.hr_bpm, Some(90.0));
    }
}

/// Tells of subjects 1 and 2 in the bed, of whom this one is watched.
fn contest(bench: &mut Bench, watched: u32) {
    let mut bed = BedReport::default();
    for subject in [1, 2] {
        let mut occupant = Occupant::default();
        (occupant.seen.subject, occupant.is_patient) = (subject, subject == watched);
        occupant.seen.target = memory_layout::Target::Face;
        bed.occupants.extend([occupant]);
    }
    bed.is_contested = true;
    bench.tell(Event::Bed(Box::new(bed)));
}

#[test]
fn a_second_person_in_the_bed_sounds_until_someone_says_which_is_the_patient() {
    for (watched, answer, alarms) in [(1, "1", "hr_high high"), (1, "2", ""), (0, "2", "hr_high high")] {
        let mut bench = Bench::new("");
        contest(&mut bench, watched);
        bench.hold(5, Some(150.0));
        assert_eq!(bench.alarms(), "hr_high high, which_patient medium");
        let listed = bench.order("patient");
        assert!(
            listed.contains("`patient NUMBER`")
                && listed.contains("subject 2: a face at 0,0 in camera 0; not watched"),
            "{listed}"
        );
        bench.tell(Event::Command("patient 3".into()));
        assert!(
            matches!(bench.actions.last(), Some(Action::Finish(Err(why))) if why.contains("no subject 3"))
        );
        bench.order(&format!("patient {answer}"));
        bench.hold(5, Some(150.0));
        assert!(bench.actions.contains(&Action::Appoint(answer.parse().unwrap())));
        assert_eq!(
            (bench.alarms().as_str(), bench.history().contains("new_patient")),
            (alarms, alarms.is_empty())
        );
    }
}

#[test]
fn a_frozen_picture_is_grave_unless_the_bed_is_empty_on_purpose() {
    for (mut bench, priority) in
        [(Bench::new(""), "high"), (emptied(), "medium"), (Bench::new("mode=kiosk"), "low")]
    {
        let mut bed = BedReport::default();
        bed.is_frozen[0] = true;
        bench.tell(Event::Bed(Box::new(bed)));
        assert_eq!(bench.alarms(), format!("no_camera {priority}"));
        assert!(bench.order("status").contains("camera 0: the picture is frozen"));
    }
}

#[test]
fn a_patient_who_has_long_been_away_gives_no_number_to_the_next_either() {
    let mut bench = Bench::new("");
    bench.hold(15, Some(150.0));
    bench.hold_empty(12);
    bench.order("patient new");
    bench.hold(5, Some(150.0));
    assert_eq!(bench.monitor.screen().reading.hr_bpm, None);
}

#[test]
fn the_patient_counts_as_in_view_for_a_second_after_they_were_last_seen() {
    let mut bench = Bench::new("");
    bench.hold(100, Some(70.0));
    bench.pass(9, Some(&[]));
    assert_eq!(bench.order("patient"), "patient: in view\n");
    bench.pass(3, Some(&[]));
    assert_eq!(bench.order("patient"), "patient: not in view\n");
}
