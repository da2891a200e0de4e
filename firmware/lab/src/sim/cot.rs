//! A cot from above, with a sleeper under a blanket and no face in view. It is drawn, not photographed.

use std::f32::consts::TAU;
use std::ops::Range;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;
use wide::f32x4;

/// Places are in heights of the frame, from its middle. The cloth is a tile of this side, of which a height spans this.
const TILE: usize = 256;
const TILE_PER_HEIGHT: f32 = 240.0;
const SHEET: [f32; 4] = [168.0, 172.0, 170.0, 1.0];
const BLANKET: [f32; 4] = [104.0, 128.0, 160.0, 1.0];
const CURTAIN: [f32; 4] = [140.0, 150.0, 120.0, 1.0];
const SKIN: [f32; 4] = [200.0, 160.0, 135.0, 1.0];
const TOY: [f32; 4] = [40.0, 60.0, 40.0, 1.0];
/// Ellipses in the sleeper's own frame: the middle, and the half-axes.
const BODY: [f32; 4] = [0.08, 0.0, 0.36, 0.24];
const HEAD: [f32; 4] = [-0.33, 0.0, 0.11, 0.1];
const CHEST: [f32; 4] = [-0.04, 0.0, 0.22, 0.2];
/// A breath moves the chest by half a pixel of 480, as in real clips, and a heartbeat by this share of that.
const BREATH_SHIFT: f32 = 0.001;
const HEART_SHARE: f32 = 0.06;
const TURN_S: f64 = 4.0;
const LIFT_S: f64 = 3.0;
/// The curtain hangs over this share of the width, and sways as far as two breaths.
const CURTAIN_SHARE: f32 = 0.14;
const CURTAIN_HZ: f64 = 0.55;
/// The mobile's toys circle this middle at this distance and rate, and are this large.
const MOBILE: ([f32; 2], f32, f64) = ([0.12, -0.3], 0.2, 0.12);
const TOY_RADIUS: f32 = 0.04;

/// What happens in a cot, by the second. The default is a still day.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Cot {
    /// When the sleeper turns over, in order.
    pub turns_s: Vec<f64>,
    /// When they have been lifted out.
    pub away_s: Range<f64>,
    /// When the camera is in its night mode, which has no colour and other contrasts.
    pub infrared_s: Range<f64>,
    /// When a curtain sways at the left.
    pub curtain_s: Range<f64>,
    /// When a mobile turns, over part of the chest.
    pub mobile_s: Range<f64>,
    /// Whether the back of a bare head shows, with its pulse.
    pub has_bare_head: bool,
}

/// The sleeper's body at one moment.
pub struct Sleeper {
    /// Each from 0 to about 1.
    pub breath: f32,
    pub beat: f32,
    /// The factor on the skin's R, G and B.
    pub skin: f32x4,
}

/// All that differs from frame to frame.
pub struct Moment {
    /// The body's middle, and the sine and cosine of its tilt.
    middle: [f32; 2],
    tilt: (f32, f32),
    /// How far the blanket has been pulled, which brings other folds into view.
    pulled: f32,
    chest: f32,
    skin: Option<f32x4>,
    curtain: f32,
    toys: Option<[[f32; 2]; 3]>,
    pub is_infrared: bool,
}

pub struct CotPainter {
    cot: Cot,
    /// About one, and seamless.
    cloth: Vec<f32>,
}

fn within([middle_x, middle_y, across, down]: [f32; 4], [x, y]: [f32; 2]) -> f32 {
    1.0 - ((x - middle_x) / across).powi(2) - ((y - middle_y) / down).powi(2)
}

fn eased(share: f64) -> f32 {
    let share = share.clamp(0.0, 1.0) as f32;
    share * share * (3.0 - 2.0 * share)
}

impl CotPainter {
    pub fn new(cot: Cot, seed: u64) -> Self {
        let mut rng = Pcg32::seed_from_u64(seed);
        let mut wave = |most: i32| {
            [0; 2]
                .map(|_| rng.random_range(-most..=most) as f32)
                .into_iter()
                .chain([rng.random()])
                .collect::<Vec<f32>>()
        };
        let waves = Vec::from_iter([6, 14, 30].into_iter().flat_map(|most| [most; 8]).map(&mut wave));
        let shade = |index: usize| {
            let [x, y] = [index % TILE, index / TILE].map(|at| at as f32 / TILE as f32);
            1.0 + 0.04
                * waves.iter().map(|wave| (TAU * (wave[0] * x + wave[1] * y + wave[2])).sin()).sum::<f32>()
        };
        Self { cot, cloth: (0..TILE * TILE).map(shade).collect() }
    }

    pub fn moment(&self, time_s: f64, sleeper: Sleeper) -> Moment {
        let cot = &self.cot;
        let turns: f32 = cot.turns_s.iter().map(|start_s| eased((time_s - start_s) / TURN_S)).sum();
        let lifted = eased((time_s - cot.away_s.start) / LIFT_S) - eased((time_s - cot.away_s.end) / LIFT_S);
        let phase = |hz: f64| (std::f64::consts::TAU * (hz * time_s).fract()) as f32;
        let toy = |index: usize| {
            let (sin, cos) = (phase(MOBILE.2) + TAU * index as f32 / 3.0).sin_cos();
            [MOBILE.0[0] + MOBILE.1 * cos, MOBILE.0[1] + MOBILE.1 * sin]
        };
        Moment {
            middle: [0.08 + 0.08 * (1.7 * turns).sin() + 1.4 * lifted, 0.12 * (2.3 * turns).sin()],
            tilt: (0.4 * (2.9 * turns).sin()).sin_cos(),
            pulled: (0.2 * turns) % (TILE as f32 / TILE_PER_HEIGHT),
            chest: BREATH_SHIFT * (sleeper.breath + HEART_SHARE * sleeper.beat),
            skin: cot.has_bare_head.then(|| f32x4::from(SKIN) * sleeper.skin),
            curtain: if cot.curtain_s.contains(&time_s) {
                BREATH_SHIFT * phase(CURTAIN_HZ).sin()
            } else {
                0.0
            },
            toys: cot.mobile_s.contains(&time_s).then(|| std::array::from_fn(toy)),
            is_infrared: cot.infrared_s.contains(&time_s),
        }
    }

    pub fn paint_row(&self, moment: &Moment, row: &mut [f32x4], y: usize, height: usize) {
        let (scale, half_width) = ((height as f32).recip(), row.len() as f32 / 2.0);
        let (y, curtain_end) = (y as f32 * scale - 0.5, (CURTAIN_SHARE * row.len() as f32) as usize);
        // Dyes vanish in infrared, and leave the folds.
        let blanket = if moment.is_infrared { f32x4::from(SHEET) * 0.8 } else { f32x4::from(BLANKET) };
        for (column, pixel) in row.iter_mut().enumerate() {
            let x = (column as f32 - half_width) * scale;
            let ([dx, dy], (sin, cos)) = ([x - moment.middle[0], y - moment.middle[1]], moment.tilt);
            let own = [dx * cos + dy * sin, dy * cos - dx * sin];
            let cover = (12.0 * within(BODY, own)).clamp(0.0, 1.0);
            *pixel = match () {
                () if column < curtain_end => {
                    f32x4::from(CURTAIN) * self.cloth_at(x + moment.curtain, 0.2 * y)
                }
                () if cover < 1.0 => f32x4::from(SHEET) * (0.7 + 0.3 * self.cloth_at(x, y)),
                () => blanket,
            };
            if let Some(skin) = moment.skin.filter(|_| within(HEAD, own) > 0.0) {
                *pixel += (skin - *pixel) * (8.0 * within(HEAD, own)).min(1.0);
            }
            if cover > 0.0 {
                let rise = moment.chest * within(CHEST, own).max(0.0);
                *pixel += (blanket * self.cloth_at(own[0] + 0.4 * rise, own[1] + rise + moment.pulled)
                    - *pixel)
                    * cover;
            }
            for [toy_x, toy_y] in moment.toys.into_iter().flatten() {
                let share = (4.0 * within([toy_x, toy_y, TOY_RADIUS, TOY_RADIUS], [x, y])).clamp(0.0, 1.0);
                *pixel += (f32x4::from(TOY) - *pixel) * share;
            }
        }
    }

    #[inline]
    fn cloth_at(&self, x: f32, y: f32) -> f32 {
        // Kept positive, so that a cast rounds down.
        let [x, y] = [x, y].map(|along| along * TILE_PER_HEIGHT + 8.0 * TILE as f32);
        let (column, row) = (x as u32, y as u32);
        let at = |right: usize, below: usize| {
            self.cloth[(row as usize + below) % TILE * TILE + (column as usize + right) % TILE]
        };
        let line = |below| at(0, below) + (x - column as f32) * (at(1, below) - at(0, below));
        line(0) + (y - row as f32) * (line(1) - line(0))
    }
}
