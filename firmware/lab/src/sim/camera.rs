//! Renders a scene into noisy I420 frames.

use memory_layout::{Colorimetry, Frame, FrameFormat, PixelLayout};
use rand::{Rng, SeedableRng};
use rand_distr::{Distribution, StandardNormal};
use rand_pcg::Pcg32;
use wide::{f32x4, f32x8};

use super::actor::{Actor, Pose};
use super::cot::{CotPainter, Moment};
use super::portrait::{Portrait, hand_at, torso_share};
use super::wander::Wander;
use super::{Breath, Cot, Heart, Look, Lungs, Person, Rhythm, Scene, SimError};

const WALL_TOP: [f32; 4] = [150.0, 164.0, 176.0, 1.0];
const WALL_BOTTOM: [f32; 4] = [112.0, 126.0, 142.0, 1.0];
/// Each row's noise is a random stretch of this many values, which is far cheaper than drawing them afresh.
const NOISE_TABLE_LEN: usize = 1 << 17;

/// An endless camera on a [`Scene`].
pub struct Simulator {
    scene: Scene,
    format: FrameFormat,
    /// One for each different look.
    portraits: Vec<Portrait>,
    actors: Vec<Actor>,
    /// The backdrop, unless that is a wall. The first person then sleeps in it.
    cot: Option<CotPainter>,
    /// The light's level, and its red against its blue.
    light_drift: [Wander; 2],
    rng: Pcg32,
    noise: Vec<f32>,
    frames_made: u64,
    poses: Vec<Pose>,
    /// Two rows of R, G and B.
    rows: Vec<f32x4>,
    /// One row of code values, not yet rounded.
    levels: Vec<f32>,
    bytes: Vec<u8>,
}

impl Simulator {
    /// Sets the scene up at time zero.
    pub fn new(scene: Scene) -> Result<Self, SimError> {
        let format = FrameFormat::new(PixelLayout::I420, scene.width, scene.height, Colorimetry::SD_VIDEO)?;
        if !scene.width.is_multiple_of(2) || !scene.height.is_multiple_of(2) {
            return Err(SimError::OddSize);
        }
        let mut rng = Pcg32::seed_from_u64(scene.seed);
        let mut looks: Vec<Look> = scene.people.iter().map(|person| person.look).collect();
        looks.sort_unstable();
        looks.dedup();
        let actor = |person: &Person| Actor {
            portrait: looks.partition_point(|look| *look < person.look),
            heart: Heart::new(person.bpm.clone(), person.irregularity, rng.random()),
            lungs: None,
            motion: std::array::from_fn(|_| Wander::new(&mut rng, 0.03, 1.2)),
        };
        let actors = scene.people.iter().map(actor).collect();
        let normal = StandardNormal.sample_iter(&mut rng).take(NOISE_TABLE_LEN + scene.width);
        Ok(Self {
            noise: normal.map(|value: f32| value * scene.noise).collect(),
            light_drift: std::array::from_fn(|_| Wander::new(&mut rng, 0.01, 0.3)),
            portraits: looks.into_iter().map(Portrait::load).collect::<Result<_, _>>()?,
            poses: Vec::with_capacity(scene.people.len()),
            rows: vec![f32x4::ZERO; 2 * scene.width],
            levels: vec![0.0; scene.width],
            bytes: vec![128; format.byte_len()],
            frames_made: 0,
            cot: None,
            actors,
            rng,
            format,
            scene,
        })
    }

    /// The format of every frame.
    pub fn format(&self) -> FrameFormat {
        self.format
    }

    /// The time of the next frame.
    pub fn time_s(&self) -> f64 {
        self.frames_made as f64 / self.scene.frames_per_s
    }

    /// Gives one of the scene's people this rhythm.
    pub fn set_rhythm(&mut self, person: usize, rhythm: Rhythm) {
        if let Some(actor) = self.actors.get_mut(person) {
            actor.heart.set_rhythm(rhythm);
        }
    }

    /// Makes one of the scene's people breathe; nobody does otherwise. Gives their lungs, which tell the true rate.
    pub fn set_breath(&mut self, person: usize, breath: Breath) -> Lungs {
        let lungs = Lungs::new(breath, self.scene.seed.wrapping_mul(977).wrapping_add(person as u64));
        self.actors.get_mut(person).into_iter().for_each(|actor| actor.lungs = Some(lungs.clone()));
        lungs
    }

    /// Lays the scene's first person in a cot, which the others then lean over.
    pub fn set_cot(&mut self, cot: Cot) {
        self.cot = Some(CotPainter::new(cot, self.scene.seed));
    }

    /// Each person's heart as it stands. Taken before the first frame, it tells the true rate at any time.
    pub fn hearts(&self) -> Vec<Heart> {
        self.actors.iter().map(|actor| actor.heart.clone()).collect()
    }

    /// Renders the next frame.
    pub fn next_frame(&mut self) -> Result<Frame<'_>, SimError> {
        let time_s = self.time_s();
        self.frames_made += 1;
        self.poses.clear();
        let mut people = self.scene.people.iter().zip(&mut self.actors);
        let in_cot = |cot: &CotPainter| {
            people.next().map(|(person, actor)| cot.moment(time_s, actor.sleeper(person, time_s)))
        };
        let moment = self.cot.as_ref().and_then(in_cot);
        let present = people.filter(|(who, _)| who.present_s.contains(&time_s));
        self.poses.extend(present.map(|(person, actor)| actor.pose(&self.scene, person, time_s)));
        let light = self.light(time_s);
        for top in (0..self.scene.height).step_by(2) {
            self.paint_rows(top, moment.as_ref());
            self.expose_rows(
                top,
                light,
                self.scene.is_mono || moment.as_ref().is_some_and(|cot| cot.is_infrared),
            );
        }
        Ok(Frame::new(self.format, &self.bytes, time_s)?)
    }

    fn light(&self, time_s: f64) -> f32x4 {
        let light = &self.scene.light;
        let [level, warmth] = self.light_drift.each_ref().map(|wander| light.drift * wander.at(time_s));
        let ([red, blue], [r, g, b]) =
            (light.tint.each_ref().map(|curve| curve.at(time_s)), light.flicker_colour);
        let tint = f32x4::from([red * (1.0 + warmth / 3.0), 1.0, blue * (1.0 - warmth / 3.0), 0.0]);
        tint * (f32x4::from([r, g, b, 0.0]) * light.flicker.at(time_s) + 1.0)
            * (light.level.at(time_s) * (1.0 + level))
    }

    fn paint_rows(&mut self, top: usize, moment: Option<&Moment>) {
        for (y, row) in (top..).zip(self.rows.chunks_exact_mut(self.scene.width)) {
            let (high, low) = (f32x4::from(WALL_TOP), f32x4::from(WALL_BOTTOM));
            match self.cot.as_ref().zip(moment) {
                Some((cot, moment)) => cot.paint_row(moment, row, y, self.scene.height),
                None => row.fill(high + (low - high) * (y as f32 / self.scene.height as f32)),
            }
            let lit = 1.0 + self.scene.light.slope * (0.5 - y as f32 / self.scene.height as f32);
            for pose in &self.poses {
                let portrait = &self.portraits[pose.portrait];
                let [head, torso] = [&pose.head, &pose.torso].map(|placing| placing.row(y));
                let columns = if pose.hand > 0.0 { 0..row.len() } else { pose.columns(y, row.len()) };
                for (x, pixel) in (columns.start as u16..).map(f32::from).zip(&mut row[columns]) {
                    let ([u, v], [torso_u, torso_v]) = (head(x), torso(x));
                    let share = torso_share(v);
                    if let Some((colour, skin)) =
                        portrait.sample(u + share * (torso_u - u), v + share * (torso_v - v))
                    {
                        *pixel = *pixel * (1.0 - colour.to_array()[3])
                            + (colour - colour * pose.absorbed * skin) * lit;
                    }
                    if pose.hand > 0.0 {
                        let (colour, share) = hand_at(pose.hand, u, v);
                        *pixel += (colour - colour * pose.absorbed - *pixel) * share;
                    }
                }
            }
        }
    }

    fn expose_rows(&mut self, top: usize, light: f32x4, is_mono: bool) {
        let (width, height) = (self.scene.width, self.scene.height);
        let code = |colour: f32x4| {
            let [r, g, b, _] = (colour * light).fast_min(f32x4::splat(255.0)).to_array();
            Colorimetry::SD_VIDEO.to_yuv([r, g, b])
        };
        let mut noise = || &self.noise[self.rng.random_range(0..NOISE_TABLE_LEN)..];
        let (luma, chroma) = self.bytes.split_at_mut(width * height);
        for (bytes, row) in luma[top * width..].chunks_exact_mut(width).zip(self.rows.chunks_exact(width)) {
            self.levels
                .iter_mut()
                .zip(row)
                .zip(noise())
                .for_each(|((level, &colour), noise)| *level = code(colour)[0] + noise);
            quantise(&self.levels, bytes);
        }
        let (cb, cr) = chroma.split_at_mut(width * height / 4);
        if is_mono {
            return [cb, cr].into_iter().for_each(|plane| plane[top * width / 4..][..width / 2].fill(128));
        }
        let (upper, lower) = self.rows.split_at(width);
        let blocks = upper
            .as_chunks()
            .0
            .iter()
            .zip(lower.as_chunks().0)
            .map(|([a, b], [c, d])| (*a + *b + *c + *d) * 0.25);
        let (blues, reds) = self.levels.split_at_mut(width / 2);
        for ((colour, (cb, cr)), noise) in
            blocks.zip(blues.iter_mut().zip(&mut *reds)).zip(noise().as_chunks::<2>().0)
        {
            // Four pixels share each chroma value, which halves its noise.
            let [_, blue, red] = code(colour);
            (*cb, *cr) = (blue + noise[0] / 2.0, red + noise[1] / 2.0);
        }
        quantise(blues, &mut cb[top * width / 4..][..width / 2]);
        quantise(reds, &mut cr[top * width / 4..][..width / 2]);
    }
}

/// Rounds and saturates, eight at a time: the compiler does not vectorise a saturating cast.
fn quantise(levels: &[f32], bytes: &mut [u8]) {
    let ((blocks, rest), (byte_blocks, byte_rest)) = (levels.as_chunks::<8>(), bytes.as_chunks_mut::<8>());
    for (bytes, &levels) in byte_blocks.iter_mut().zip(blocks) {
        let whole = (f32x8::from(levels) + 0.5).fast_max(f32x8::ZERO).fast_min(255.0.into()).fast_trunc_int();
        *bytes = whole.to_array().map(|value| value as u8);
    }
    byte_rest.iter_mut().zip(rest).for_each(|(byte, level)| *byte = (level + 0.5) as u8);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::Light;

    fn small(seed: u64) -> Scene {
        Scene { width: 160, height: 120, seed, ..Scene::default() }
    }

    fn tenth_frame(scene: Scene) -> Vec<u8> {
        let mut simulator = Simulator::new(scene).unwrap();
        (0..10).map(|_| simulator.next_frame().unwrap().bytes().to_vec()).last().unwrap()
    }

    #[test]
    fn the_seed_decides_every_byte() {
        assert_eq!(tenth_frame(small(4)), tenth_frame(small(4)));
        assert_ne!(tenth_frame(small(4)), tenth_frame(small(5)));
    }

    #[test]
    fn the_pulse_darkens_the_face_and_nothing_else() {
        let with_depth = |depth: f32| {
            let person =
                Person { pulse_depth: depth.into(), restlessness: 0.0, recoil: 0.0, ..Person::default() };
            tenth_frame(Scene { people: vec![person], light: Light::default(), ..small(1) })
        };
        let (lifeless, alive) = (with_depth(0.0), with_depth(0.1));
        let changed: Vec<usize> = (0..160 * 120).filter(|&i| alive[i] != lifeless[i]).collect();
        assert!(changed.len() > 800, "{}", changed.len());
        let is_on_face = |i: usize| (60..100).contains(&(i % 160)) && (30..80).contains(&(i / 160));
        assert!(changed.iter().all(|&i| alive[i] < lifeless[i] && is_on_face(i)));
    }
}
