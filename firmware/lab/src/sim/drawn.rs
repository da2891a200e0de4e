//! Scenes of every kind that the simulator can stage, drawn at random. The gates are fitted on them.

use std::ops::Range;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use super::{Breath, Cot, Covering, Curve, Lungs, Oscillation, Person, Rhythm, Scene, SimError, Simulator};

const EVER: Range<f64> = 0.0..f64::INFINITY;
/// Steps in the light, and other things that come again and again, go on for this many.
const STEPS: u32 = 200;

/// The kinds take turns by the scene's number.
const KINDS: [fn(&mut Draft); 12] = [
    Draft::sitter,
    Draft::photograph,
    Draft::disturbed_sitter,
    Draft::disturbed_photograph,
    Draft::spell,
    Draft::uneven_heart,
    Draft::extreme_rate,
    Draft::arrest,
    Draft::faint_sitter,
    Draft::rocked_photograph,
    Draft::sleeper,
    Draft::nobody,
];

/// A scene with all that is needed to play it.
#[derive(Clone, Debug)]
pub struct DrawnScene {
    scene: Scene,
    rhythm: Rhythm,
    breath: Option<Breath>,
    cot: Option<Cot>,
}

impl DrawnScene {
    /// The same number gives the same scene. Whatever happens in it does so between 15 and 40 s.
    pub fn numbered(number: u64) -> Self {
        let scene = Scene { width: 320, height: 240, seed: number, ..Scene::default() };
        let mut draft = Draft {
            drawn: Self { scene, rhythm: Rhythm::default(), breath: None, cot: None },
            rng: Pcg32::seed_from_u64(!number),
        };
        draft.drawn.breath = Some(Breath::at(draft.between(9.0, 50.0)));
        draft.person().bpm = draft.between(50.0, 170.0).into();
        KINDS[(number % KINDS.len() as u64) as usize](&mut draft);
        draft.drawn
    }

    /// Its people, light and camera.
    pub fn scene(&self) -> &Scene {
        &self.scene
    }

    /// Its camera, and the first person's lungs if they breathe.
    pub fn simulator(&self) -> Result<(Simulator, Option<Lungs>), SimError> {
        let mut simulator = Simulator::new(self.scene.clone())?;
        simulator.set_rhythm(0, self.rhythm.clone());
        self.cot.iter().for_each(|cot| simulator.set_cot(cot.clone()));
        let lungs = self.breath.clone().map(|breath| simulator.set_breath(0, breath));
        Ok((simulator, lungs))
    }
}

struct Draft {
    drawn: DrawnScene,
    rng: Pcg32,
}

impl Draft {
    /// Evenly on a logarithmic scale.
    fn between(&mut self, least: f32, most: f32) -> f32 {
        least * (most / least).powf(self.rng.random())
    }

    fn one_in(&mut self, count: u32) -> bool {
        self.rng.random_ratio(1, count)
    }

    fn wave(&mut self, per_minute: [f32; 2], size: [f32; 2]) -> Oscillation {
        Oscillation {
            per_minute: self.between(per_minute[0], per_minute[1]),
            size: self.between(size[0], size[1]),
        }
    }

    /// Holds each of the two values in turn.
    fn steps(&mut self, values: [f32; 2]) -> Curve {
        let hold_s = f64::from(self.between(0.3, 3.0));
        let held =
            |step: u32| [step, step + 1].map(|edge| (hold_s * f64::from(edge), values[step as usize % 2]));
        Curve::through((0..STEPS).flat_map(held))
    }

    fn person(&mut self) -> &mut Person {
        &mut self.drawn.scene.people[0]
    }

    fn make_lifeless(&mut self) {
        (self.person().pulse_depth, self.drawn.breath) = (0.0.into(), None);
    }

    fn sitter(&mut self) {
        self.drawn.scene = Scene::drawn(self.drawn.scene.seed);
    }

    fn photograph(&mut self) {
        self.sitter();
        self.make_lifeless();
    }

    fn disturbed_sitter(&mut self) {
        (self.drawn.scene.light.slope, self.drawn.scene.is_mono) = (self.between(0.1, 0.6), self.one_in(5));
        match self.rng.random_range(0..6) {
            0 => {
                let nod = self.wave([80.0, 125.0], [0.05, 0.15]);
                let sway = Oscillation { per_minute: nod.per_minute / 2.0, size: 1.2 * nod.size };
                let across = Curve::through([(0.0, 0.3), (12.0, 0.7), (24.0, 0.3), (36.0, 0.7)]);
                *self.person() = Person { nod, sway, across, restlessness: 2.0, ..self.person().clone() };
            }
            1 => self.person().nod = self.wave([40.0, 120.0], [0.003, 0.08]),
            2 => {
                let size = self.between(0.303, 0.32);
                let hold_s = f64::from(self.between(0.25, 0.7));
                let turn =
                    |step: u32| (hold_s * f64::from(step), if step.is_multiple_of(2) { 0.3 } else { size });
                self.person().size = Curve::through((0..STEPS).map(turn));
            }
            3 => {
                let level = 1.0 - self.between(0.008, 0.3);
                self.drawn.scene.light.level = self.steps([1.0, level]);
            }
            _ => {
                self.drawn.scene.light.flicker = self.wave([40.0, 200.0], [0.001, 0.06]);
                self.drawn.scene.light.flicker_colour = [self.between(0.3, 1.0), 1.0, self.between(0.5, 1.0)];
                self.person().size = self.between(0.25, 0.75).into();
            }
        }
    }

    fn disturbed_photograph(&mut self) {
        self.disturbed_sitter();
        self.make_lifeless();
    }

    fn spell(&mut self) {
        let (usual, start_s) = (self.between(60.0, 170.0), f64::from(self.between(15.0, 22.0)));
        let other = usual * if self.one_in(4) { self.between(1.4, 1.85) } else { self.between(0.38, 0.7) };
        let [fall_s, length_s] = [self.between(0.5, 4.0), self.between(5.0, 14.0)].map(f64::from);
        let end_s = start_s + fall_s + length_s;
        self.person().bpm = Curve::through([
            (start_s, usual),
            (start_s + fall_s, other),
            (end_s, other),
            (end_s + 3.0, usual),
        ]);
        self.person().look.tone = self.rng.random_range(1..=5);
    }

    fn uneven_heart(&mut self) {
        self.person().bpm = self.between(55.0, 130.0).into();
        match self.rng.random_range(0..5) {
            0 => self.drawn.rhythm.has_bigeminy = true,
            1 => self.drawn.rhythm.dropped_share = self.between(0.05, 1.0),
            _ => self.person().irregularity = self.between(0.1, 0.25),
        }
    }

    fn extreme_rate(&mut self) {
        self.person().bpm =
            if self.one_in(2) { self.between(24.0, 45.0) } else { self.between(180.0, 315.0) }.into();
    }

    fn arrest(&mut self) {
        let (depth, at_s) =
            (Person::USUAL_PULSE_DEPTH * self.between(0.25, 1.2), f64::from(self.between(15.0, 22.0)));
        self.person().pulse_depth = Curve::through([(at_s, depth), (at_s, 0.0)]);
        self.drawn.scene.frames_per_s = if self.one_in(2) { 15.0 } else { 30.0 };
    }

    fn faint_sitter(&mut self) {
        self.drawn.scene.noise = self.between(2.0, 5.0);
        match self.rng.random_range(0..4) {
            0 => self.person().look.tone = self.rng.random_range(5..=6),
            1 => self.person().size = Curve::through([(10.0, 0.35), (22.0, self.between(0.125, 0.2))]),
            2 => {
                self.person().look.covering = if self.one_in(2) { Covering::Mask } else { Covering::Beard };
                self.person().hand = Curve::through([(18.0, 0.0), (19.0, 1.3), (24.0, 1.3), (25.0, 0.0)]);
            }
            _ => {
                self.drawn.scene.is_mono = true;
                self.person().pulse_depth = (Person::USUAL_PULSE_DEPTH * self.between(0.3, 1.0)).into();
            }
        }
    }

    fn rocked_photograph(&mut self) {
        self.person().nod = self.wave([10.0, 70.0], [0.002, 0.03]);
        self.person().restlessness = self.between(0.1, 3.0);
        self.drawn.scene.frames_per_s = self.between(10.0, 20.0).round().into();
        self.make_lifeless();
    }

    fn sleeper(&mut self) {
        let mut breath = Breath::at(self.between(7.0, 110.0));
        (breath.irregularity, breath.depth) = (self.between(0.04, 0.15), self.between(0.6, 2.0).into());
        let mut or_never = |span_s: Range<f64>| if self.one_in(2) { span_s } else { 0.0..0.0 };
        let (curtain_s, mobile_s, infrared_s) =
            (or_never(EVER), or_never(20.0..f64::INFINITY), or_never(EVER));
        let (turns_s, has_bare_head) = (Vec::from_iter(self.one_in(3).then_some(22.0)), self.one_in(2));
        self.drawn.cot =
            Some(Cot { turns_s, infrared_s, curtain_s, mobile_s, has_bare_head, ..Cot::default() });
        (self.drawn.breath, self.drawn.scene.frames_per_s) =
            (Some(breath), self.between(10.0, 20.0).round().into());
    }

    fn nobody(&mut self) {
        self.sleeper();
        self.make_lifeless();
        self.drawn.scene.light.flicker = self.wave([10.0, 60.0], [0.001, 0.1]);
        self.drawn.cot.iter_mut().for_each(|cot| cot.away_s = -9.0..f64::INFINITY);
        if self.one_in(3) {
            (self.drawn.cot, self.person().present_s) = (None, 0.0..0.0);
        }
    }
}
