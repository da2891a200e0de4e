//! The rule on made-up sightings, ten frames a second, in pictures of 640 by 480.

mod cameras;
mod one_camera;
mod rivals;

use super::*;

/// A subject, the middle and the size of their face (negative for skin), and their rate.
type Face = (SubjectId, f32, f32, Option<f32>);

const ZONE: Option<FaceBox> = Some(FaceBox { x: 0.0, y: 0.0, width: 400.0, height: 480.0 });
/// The size that stands for a body, whose rate is its breathing's.
const BODY: f32 = 99.0;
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
                    self.patient.note_lives(camera, |subject| {
                        match faces.iter().find(|face| face.0 == subject) {
                            Some(&(_, _, BODY, per_min)) => [None, per_min],
                            other => [other.and_then(|face| face.3), None],
                        }
                    });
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

    fn doubts(&self, bpm: f32, t: f64) -> bool {
        self.patient.expected_bpm(t).is_some_and(|expected| !expected.contains(&bpm))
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
        let target = if size == BODY { Target::Body } else { target };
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

const PARENT: Face = (2, 330.0, 160.0, Some(70.0));

impl Ward {
    /// The seconds until the choice is contested, with these in view.
    fn contested_after(&mut self, faces: &[Face]) -> Option<u32> {
        (1..=200).find(|_| {
            self.one(1.0, faces);
            self.patient.report().is_contested
        })
    }

    /// With the parent measured first, and the baby found beside them.
    fn contested() -> Self {
        let mut ward = Self::new([None; 2]);
        ward.one(3.0, &[PARENT]);
        assert_eq!(ward.contested_after(&[PARENT, BABY]), Some(5));
        ward
    }
}
