//! Joins several cameras' subjects into one person.
//!
//! Nothing here recognises faces. Each camera follows its nearest subject, and these are taken to be one person
//! for as long as some camera keeps seeing them.

use memory_layout::capacity::{MAX_CAMERAS, MAX_SUBJECTS};
use memory_layout::{FaceBox, Sample, SubjectId};
use vision::{FaceEvent, Observed};

/// The person may be out of every camera's sight this long, as when passing from one to the next.
const UNSEEN_GRACE_S: f64 = 2.0;

#[derive(Default)]
struct View {
    /// The camera's own number for the person, and when it last saw them.
    followed: Option<(SubjectId, f64)>,
    /// Those seen beside the person, who are therefore someone else.
    bystanders: heapless::Vec<SubjectId, MAX_SUBJECTS>,
}

pub struct OnePerson {
    zone: Option<FaceBox>,
    views: [View; MAX_CAMERAS],
    /// The person's number, and when and by which camera they were last seen.
    person: Option<(SubjectId, f64, usize)>,
}

impl OnePerson {
    pub fn new(zone: Option<FaceBox>) -> Self {
        Self { zone, views: Default::default(), person: None }
    }

    /// Rewrites what a camera observed, so that it speaks of the one person alone.
    pub fn merge(&mut self, camera: usize, time_s: f64, observed: &mut Observed) {
        let (sample, is_new_to_camera) = self.pick(camera, time_s, observed);
        observed.clear();
        if let Some((subject, seen_s, seen_by)) = self.person {
            // A camera that sees a new face where it alone last saw the person has seen someone else arrive.
            let is_seen_elsewhere = self.views.iter().enumerate().any(|(other, view)| {
                other != camera
                    && view.followed.is_some_and(|(_, other_s)| seen_s - other_s < UNSEEN_GRACE_S / 4.0)
            });
            let is_replaced = is_new_to_camera && seen_by == camera && !is_seen_elsewhere;
            if is_replaced || time_s - seen_s > UNSEEN_GRACE_S {
                observed.events.extend([FaceEvent::Left(subject)]);
                self.person = None;
            }
        }
        if let Some(sample) = sample {
            let (subject, seen_s, _) = self.person.unwrap_or((sample.subject, time_s, camera));
            observed.events.extend(self.person.is_none().then_some(FaceEvent::Appeared(subject)));
            self.person = Some((subject, seen_s.max(time_s), camera));
            observed.samples.extend([Sample { subject, ..sample }]);
        }
    }

    /// This camera's sample of the person, and whether it has only now begun to follow them.
    fn pick(&mut self, camera: usize, time_s: f64, observed: &Observed) -> (Option<Sample>, bool) {
        let view = &mut self.views[camera];
        let has_left = |subject: SubjectId| observed.events.contains(&FaceEvent::Left(subject));
        view.followed = view.followed.filter(|(subject, _)| !has_left(*subject));
        view.bystanders.retain(|&subject| !has_left(subject));
        let is_eligible = |sample: &&Sample| match view.followed {
            Some((subject, _)) => sample.subject == subject,
            None => {
                let is_in_zone =
                    camera > 0 || self.zone.is_none_or(|zone| zone.contains(sample.place.centre()));
                is_in_zone && !view.bystanders.contains(&sample.subject)
            }
        };
        let nearest = observed
            .samples
            .iter()
            .filter(is_eligible)
            .max_by(|a, b| a.place.area().total_cmp(&b.place.area()));
        let Some(&sample) = nearest else { return (None, false) };
        let is_new = view.followed.replace((sample.subject, time_s)).is_none();
        view.bystanders = observed
            .samples
            .iter()
            .map(|other| other.subject)
            .filter(|&other| other != sample.subject)
            .collect();
        (Some(sample), is_new)
    }
}
