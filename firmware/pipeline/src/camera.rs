//! All that is measured in one camera's picture, before anyone asks whose it is.

use memory_layout::{FaceBox, Frame, FrameMarks};
use vision::{Debander, Extras, Intake, Liveness, MotionSampler, Observer};
use vitals::breath::BreathMeter;

use crate::setup::Setup;

pub struct Camera {
    pub intake: Intake,
    pub liveness: Liveness,
    pub is_frozen: bool,
    pub debander: Debander,
    pub observer: Observer,
    /// `None` if breathing is not measured.
    pub breath: Option<Breath>,
}

pub struct Breath {
    sampler: MotionSampler,
    pub meter: BreathMeter,
}

impl Camera {
    pub fn new(setup: &Setup, zone: Option<FaceBox>) -> Self {
        let method = setup.recipe.method;
        let extras = Extras {
            regions: setup.extras.regions || (method.uses_regions() && !setup.recipe.is_tracked()),
            points: setup.extras.points || method.uses_motion(),
        };
        let observer = Observer::new(setup.region, zone, extras);
        let breath = || Breath { sampler: MotionSampler::default(), meter: BreathMeter::new(zone) };
        Self {
            intake: Intake::default(),
            liveness: Liveness::default(),
            is_frozen: false,
            debander: Debander::default(),
            observer: if setup.has_breathing && setup.seeks_sleepers_skin {
                observer.with_sleepers()
            } else {
                observer
            },
            breath: setup.has_breathing.then(breath),
        }
    }

    pub fn bodies(&self) -> Option<&BreathMeter> {
        self.breath.as_ref().map(|breath| &breath.meter)
    }

    pub fn set_zone(&mut self, zone: Option<FaceBox>) {
        self.observer.set_zone(zone);
        self.breath.iter_mut().for_each(|breath| breath.meter.set_zone(zone));
    }
}

impl Breath {
    pub fn push(&mut self, frame: &Frame<'_>, marks: FrameMarks) {
        if marks.is_seam {
            self.sampler.note_seam();
        }
        if let Some(field) = self.sampler.push(frame) {
            self.meter.push(&field);
        }
    }
}
