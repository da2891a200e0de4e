//! Pools one view's cells into one colour signal, on the uniform time grid.
//!
//! Each patch counts by the inverse of its recent noise, so a cell on a talking mouth, a glint or the face's
//! edge fades out by itself.

use dsp::biquad::{BandPass, BandPassState};
use dsp::resample::{Resampler, Step};
use dsp::robust::{median, quantile};
use memory_layout::capacity::{BACKGROUND_PATCHES, CELL_REGIONS, SKIN_CELLS, SKIN_REGIONS};
use memory_layout::{FrameMarks, Patch, Sample, Target};

use super::channels::{ChannelChoice, Channels};
use super::history::Moment;
use super::signal::wide_band;
use super::tuning::TUNING;
use crate::RATE_HZ;

const PATCHES: usize = SKIN_CELLS + BACKGROUND_PATCHES;
/// Three colours a patch, then the four motions.
const CHANNELS: usize = 3 * PATCHES + 4;
/// The skin lies about this many face widths from the middle, which turns zoom and turn into distances.
const SKIN_RADIUS: f32 = 0.35;
/// Keeps a patch that a codec has frozen from taking all the weight.
const LEAST_NOISE: f32 = 1e-9;

/// The recent noise of one patch.
#[derive(Clone, Copy, Default)]
struct NoiseLevel {
    filters: [BandPassState; 3],
    /// The mean square of its changes within the pulse's band: over several seconds, and just now.
    usual: f32,
    sudden: f32,
    steps: f32,
    /// Its latest change, within the band.
    in_band: [f32; 3],
}

impl NoiseLevel {
    /// Takes a change, and gives the weight that it deserves.
    fn weigh(&mut self, band: &BandPass, change: &[f32; 3]) -> f32 {
        self.in_band = std::array::from_fn(|c| band.step(&mut self.filters[c], change[c]));
        let power: f32 = self.in_band.iter().map(|value| value * value).sum();
        self.steps += 1.0;
        self.usual += (power - self.usual) / self.steps.min(TUNING.usual_noise_s * RATE_HZ);
        self.sudden += (power - self.sudden) / self.steps.min(TUNING.sudden_noise_s * RATE_HZ);
        (self.usual.max(self.sudden / 2.0) + LEAST_NOISE).recip()
    }
}

pub struct Pooler {
    resampler: Resampler<CHANNELS>,
    time_s: f64,
    band: BandPass,
    gauges: [NoiseLevel; PATCHES],
    /// The changes since the last new frame.
    pending: [f32; CHANNELS],
    has_keyframe: bool,
    pub channels: ChannelChoice,
}

impl Pooler {
    pub fn new(time_s: f64) -> Self {
        Self {
            resampler: Resampler::new(RATE_HZ.into(), time_s),
            time_s,
            band: wide_band(),
            gauges: [NoiseLevel::default(); PATCHES],
            pending: [0.0; CHANNELS],
            has_keyframe: false,
            channels: ChannelChoice::default(),
        }
    }

    /// Takes the next sample, and hands over each moment that it completes with that moment's step.
    pub fn push(&mut self, sample: &Sample, marks: FrameMarks, mut finished: impl FnMut(i64, Moment)) {
        let Self { resampler, time_s, band, gauges, pending, has_keyframe, channels } = self;
        sample.skin_rgb().into_iter().for_each(|levels| channels.note(levels));
        let is_broken = !sample.continues || marks.is_seam;
        pending.iter_mut().zip(changes(sample, channels.chosen())).for_each(|(sum, change)| *sum += change);
        *has_keyframe |= marks.is_keyframe;
        if marks.is_repeat && !is_broken {
            return;
        }
        let changes = std::mem::replace(pending, [0.0; CHANNELS]);
        let gap_s = sample.time_s - std::mem::replace(time_s, sample.time_s);
        if is_broken || gap_s > TUNING.longest_gap_s {
            *resampler = Resampler::new(RATE_HZ.into(), sample.time_s);
            return;
        }
        resampler.advance(sample.time_s, Some(&changes), |step| {
            finished(
                step.index,
                Moment { has_keyframe: std::mem::take(has_keyframe), ..pool(step, sample, band, gauges) },
            );
        });
    }
}

fn patches(sample: &Sample) -> impl Iterator<Item = &Option<Patch>> {
    sample.skin.iter().chain(&sample.background)
}

fn changes(sample: &Sample, used: Channels) -> [f32; CHANNELS] {
    let motion = sample.motion;
    let colours = patches(sample).flat_map(|patch| patch.map_or([0.0; 3], |patch| used.apply(patch.change)));
    let motions =
        [motion.shift[0], motion.shift[1], motion.zoom * SKIN_RADIUS, motion.turn_rad * SKIN_RADIUS];
    let mut channels = [0.0; CHANNELS];
    for (channel, value) in channels.iter_mut().zip(colours.chain(motions)) {
        *channel = if value.is_finite() { value } else { 0.0 };
    }
    channels
}

fn pool(
    step: &Step<CHANNELS>,
    sample: &Sample,
    band: &BandPass,
    gauges: &mut [NoiseLevel; PATCHES],
) -> Moment {
    let (colours, motion) = step.change.split_at(3 * PATCHES);
    let colours = colours.as_chunks::<3>().0;
    let mut weights = [0.0; PATCHES];
    for (((weight, gauge), change), patch) in
        weights.iter_mut().zip(&mut *gauges).zip(colours).zip(patches(sample))
    {
        if patch.is_some() {
            *weight = gauge.weigh(band, change);
        }
    }
    let (skin, background) = weights.split_at_mut(SKIN_CELLS);
    if sample.target == Target::Face {
        discount_coverings(skin, sample);
    }
    let is_seen = normalise(skin);
    let mut moment =
        Moment { is_seen, motion: std::array::from_fn(|axis| motion[axis]), ..Moment::default() };
    if sample.target == Target::Face {
        let (sin, cos) = sample.pose.roll_rad.sin_cos();
        moment.bcg = [cos * motion[0] + sin * motion[1], cos * motion[1] - sin * motion[0]];
    }
    moment.skin = weighted_sum(skin.iter().zip(colours));
    moment.contrasts = contrasts(skin, colours, moment.skin);
    moment.scatter = scatter(skin, colours.iter());
    moment.band_scatter = scatter(skin, gauges.iter().map(|gauge| &gauge.in_band));
    normalise(background);
    moment.background = weighted_sum(background.iter().zip(&colours[SKIN_CELLS..]));
    moment
}

/// A mask has no pulse, and so looks quieter than skin. The brow shows what this face's skin is like, in any tone
/// and light, and cells that are much paler or quieter than that are turned down.
fn discount_coverings(weights: &mut [f32], sample: &Sample) {
    let brow = || {
        weights.iter().zip(&sample.skin).zip(CELL_REGIONS).filter_map(|((&weight, patch), region)| {
            patch.filter(|_| region == 0).map(|patch| (weight, patch))
        })
    };
    let (mut quiet, mut tints): (heapless::Vec<f32, SKIN_CELLS>, heapless::Vec<f32, SKIN_CELLS>) =
        brow().map(|(weight, patch)| (weight, patch.redness())).unzip();
    if quiet.is_empty() {
        return;
    }
    let (most, usual_tint) = (TUNING.quiet_limit * quantile(&mut quiet, 0.7), median(&mut tints));
    for (weight, patch) in weights.iter_mut().zip(&sample.skin) {
        let pallor = patch
            .as_ref()
            .map_or(0.0, |patch| (usual_tint - patch.redness()).max(0.0) / TUNING.tint_tolerance);
        *weight = weight.min(most) / (1.0 + 2.0 * pallor.powi(4));
    }
}

fn weighted_sum<'a>(terms: impl Iterator<Item = (&'a f32, &'a [f32; 3])>) -> [f32; 3] {
    terms.fold([0.0; 3], |sum, (weight, colour)| std::array::from_fn(|c| sum[c] + weight * colour[c]))
}

fn contrasts(weights: &[f32], colours: &[[f32; 3]], mean: [f32; 3]) -> [[f32; 3]; SKIN_REGIONS] {
    let cells_of = |region| {
        weights.iter().zip(colours).zip(CELL_REGIONS).filter(move |cell| cell.1 == region).map(|cell| cell.0)
    };
    let shares: [f32; SKIN_REGIONS] = std::array::from_fn(|region| cells_of(region).map(|cell| cell.0).sum());
    let freedom = shares.iter().filter(|&&share| share > 0.0).count().saturating_sub(1) as f32;
    std::array::from_fn(|region| {
        let (share, sum) = (shares[region], weighted_sum(cells_of(region)));
        let scale = if share * freedom > 0.0 { (share * freedom).sqrt().recip() } else { 0.0 };
        std::array::from_fn(|c| scale * (sum[c] - share * mean[c]))
    })
}

fn scatter<'a>(weights: &[f32], colours: impl Iterator<Item = &'a [f32; 3]> + Clone) -> f32 {
    let weighted = || weights.iter().zip(colours.clone());
    let variance = |c: usize| {
        let mean: f32 = weighted().map(|(weight, colour)| weight * colour[c]).sum();
        weighted().map(|(weight, colour)| weight * (colour[c] - mean).powi(2)).sum::<f32>()
    };
    (0..3).map(variance).sum()
}

/// Scales the weights to add up to one, unless there are none.
fn normalise(weights: &mut [f32]) -> bool {
    let total: f32 = weights.iter().sum();
    if total > 0.0 {
        weights.iter_mut().for_each(|weight| *weight /= total);
    }
    total > 0.0
}
