//! A patient's true state, what a camera can see of it, and what an honest pipeline then says.

use memory_layout::{FaceBox, Target};
use monitor::{Event, FrameSummary, Sighting};
use rand::Rng;
use rand::seq::IndexedRandom;
use vitals::breath::Breathing;
use vitals::{Reading, Readings, State};

use crate::Deed;

const BETWEEN_CHANGES_S: u32 = 12;
const PAUSE_S: u32 = 6;
/// Breaths take this long to give a number.
const COUNTING_S: u32 = 8;
const PLACE: FaceBox = FaceBox { x: 270.0, y: 190.0, width: 100.0, height: 100.0 };
const CARERS_PLACE: FaceBox = FaceBox { x: 0.0, y: 0.0, width: 170.0, height: 170.0 };

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Visibility {
    #[default]
    Clear,
    /// It shows no pulse.
    Infrared,
    /// It shows no breathing.
    HeadOnly,
    /// The pipeline keeps seeking both.
    Blurred,
    /// The patient is covered, or has been lifted out.
    Hidden,
    DeadCamera,
    /// The camera repeats one picture.
    Frozen,
    /// Someone else moves in front of the patient.
    Crowded,
}

#[derive(Default)]
pub struct World {
    /// `None` is 72, and zero an arrest.
    bpm: Option<f32>,
    pub is_apnoeic: bool,
    is_moving: bool,
    pub view: Visibility,
    has_carer: bool,
    /// For how long the pipeline has seen a still chest, or breaths.
    still_s: u32,
    breathing_s: u32,
    /// The pipeline has followed the breathing, and the pulse, without a break in its view.
    follows_breathing: bool,
    follows_pulse: bool,
    /// A pipeline that restarts has new subjects.
    restarts: u32,
}

impl World {
    pub fn bpm(&self) -> f32 {
        self.bpm.unwrap_or(72.0)
    }

    /// Says what has changed, if anything has.
    pub fn pass_second(&mut self, rng: &mut impl Rng) -> Option<String> {
        let change = rng.random_ratio(1, BETWEEN_CHANGES_S).then(|| self.change(rng));
        let (shows_pulse, shows_chest) = (self.shows_skin(), self.shows_chest());
        let is_still = shows_chest && !self.is_moving;
        self.still_s = if is_still && self.is_apnoeic { self.still_s + 1 } else { 0 };
        self.breathing_s = if is_still && !self.is_apnoeic { self.breathing_s + 1 } else { 0 };
        self.follows_breathing = shows_chest && (self.follows_breathing || self.breathing_s >= COUNTING_S);
        self.follows_pulse = shows_pulse && (self.follows_pulse || self.bpm() > 0.0);
        change
    }

    fn change(&mut self, rng: &mut impl Rng) -> String {
        use Visibility::*;
        match rng.random_range(0..10) {
            0..=3 => self.bpm = *[None, None, None, Some(45.0), Some(35.0), Some(0.0)].choose(rng).unwrap(),
            4 | 5 => self.is_apnoeic = !self.is_apnoeic,
            6 => self.is_moving = rng.random_ratio(1, 3),
            7 => self.has_carer = !self.has_carer,
            _ => {
                self.view =
                    *[Clear, Clear, Clear, Infrared, HeadOnly, Blurred, Hidden, DeadCamera, Frozen, Crowded]
                        .choose(rng)
                        .unwrap()
            }
        }
        let Self { is_apnoeic, is_moving, view, has_carer, .. } = self;
        format!("{:?} bpm, apnoea {is_apnoeic}, moving {is_moving}, {view:?}, carer {has_carer}", self.bpm)
    }

    pub(super) fn undergo(&mut self, deed: Deed) {
        if deed.is_new_patient() || matches!(deed, Deed::Restart | Deed::Type("set camera.width 320")) {
            (self.breathing_s, self.follows_breathing, self.follows_pulse) = (0, false, false);
            self.restarts += 1;
        }
    }

    fn shows_skin(&self) -> bool {
        matches!(self.view, Visibility::Clear | Visibility::HeadOnly) && !self.is_moving
    }

    fn shows_chest(&self) -> bool {
        matches!(self.view, Visibility::Clear | Visibility::Infrared)
    }

    pub fn is_in_view(&self) -> bool {
        !matches!(self.view, Visibility::Hidden | Visibility::DeadCamera | Visibility::Frozen)
    }

    /// The patient's.
    pub fn reading(&self, t: f64) -> Reading {
        if !self.is_in_view() {
            return Reading::empty(
                t,
                if self.view == Visibility::Hidden { State::NoSubject } else { State::NoCamera },
            );
        }
        let subject = 2 * self.restarts + 1;
        let reason = match self.view {
            _ if self.is_moving => State::Motion,
            Visibility::Crowded => State::Motion,
            Visibility::Blurred => State::Acquiring,
            _ => State::WeakSignal,
        };
        let has_pulse = self.shows_skin() && self.bpm() > 0.0;
        let mut reading = if has_pulse {
            Reading::measured(t, subject, self.bpm(), 0.95)
        } else {
            Reading::withheld(t, subject, reason)
        };
        (reading.pulse_lost, reading.face) = (self.follows_pulse && !has_pulse, Some([270, 190, 100, 100]));
        let mut breathing = match (self.breathing_s, self.still_s) {
            (COUNTING_S.., _) => Breathing::measured(14.0, 0.95),
            (_, PAUSE_S..) if self.follows_breathing => Breathing::paused(self.still_s as f32),
            (1.., _) => Breathing::withheld(State::Acquiring),
            _ => Breathing::withheld(reason),
        };
        breathing.is_disturbed = self.view == Visibility::Crowded;
        reading.with_breathing(breathing, 0, PLACE)
    }

    /// The second's frame and readings. A carer, whose heart races, is never there alone.
    pub fn events(&self, t: f64) -> Vec<Event> {
        if self.view == Visibility::DeadCamera {
            return Vec::new();
        }
        let own = self.reading(t);
        let carer = (self.has_carer && self.is_in_view())
            .then(|| Reading::measured(t, 2 * self.restarts + 2, 150.0, 0.95));
        let sighting = |(reading, place): (Option<Reading>, FaceBox)| {
            Some(Sighting { subject: reading?.subject?, target: Target::Face, place, ..Sighting::default() })
        };
        let frame = FrameSummary {
            time_s: t,
            bounds: FaceBox { x: 0.0, y: 0.0, width: 640.0, height: 480.0 },
            sightings: [(Some(own), PLACE), (carer, CARERS_PLACE)].into_iter().filter_map(sighting).collect(),
            ..FrameSummary::default()
        };
        let mut bed = pipeline::BedReport::default();
        bed.is_frozen[0] = self.view == Visibility::Frozen;
        vec![
            Event::Frame(Box::new(frame)),
            Event::Bed(Box::new(bed)),
            Event::Readings(Box::new(Readings::from_iter([own].into_iter().chain(carer)))),
        ]
    }
}
