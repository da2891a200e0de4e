//! One subject's window: the regions and points that a method reads, on the uniform time grid.

use std::collections::VecDeque;

use dsp::colour::Centred;
use dsp::fixed::Q15;
use dsp::resample::Resampler;
use memory_layout::capacity::{HISTORY_LEN, MOTION_POINTS, SIGNAL_RATE_HZ, SKIN_CELLS};
use memory_layout::{Patch, Sample, SurveyRegion, Target};

use super::{Arithmetic, Method, Recipe, Stage};
use crate::RATE_HZ;

/// The most that any method reads: three regions and the points.
const CHANNELS: usize = 9 + MOTION_POINTS;
const _: () = assert!(CHANNELS >= 3 * SKIN_CELLS);
/// The camera in use gives way to another after this long without the subject.
const LAPSE_S: f64 = 0.15;
/// The window counts as full this many steps early, as the last frame falls just short of the second.
const SLACK: usize = 3;

/// What `green` and `chrom` keep.
pub enum Buffer {
    Floating(Box<Centred<f32, HISTORY_LEN>>),
    Fixed(Box<Centred<Q15, HISTORY_LEN>>),
}

pub struct Record {
    len: usize,
    resampler: Resampler<CHANNELS>,
    /// For each channel, the change per step: of a colour's logarithm, or of a point's height.
    changes: Vec<VecDeque<f32>>,
    /// For each step, whether the first region was seen.
    seen: VecDeque<bool>,
    pub buffer: Option<Buffer>,
    /// The skin cells as last seen.
    pub cells: [Option<Patch>; SKIN_CELLS],
    /// The camera in use, and when it last gave a sample.
    camera: (usize, f64),
}

/// The change in the logarithm of the patches' mean colour.
fn change_of<'a>(patches: impl IntoIterator<Item = &'a Option<Patch>>, target: Target) -> Option<[f32; 3]> {
    let mut patches = patches.into_iter().flatten().peekable();
    if target == Target::Trace {
        return patches.next().map(|patch| patch.change);
    }
    patches.peek()?;
    let sums = patches.fold([[0.0; 2]; 3], |sums, patch| {
        let before = patch.before();
        [0, 1, 2].map(|c| [sums[c][0] + patch.rgb[c], sums[c][1] + before[c]])
    });
    Some(sums.map(|[now, before]| (now / before).ln()))
}

/// The regions that a method reads. Without a face they are all the measured skin.
fn regions(sample: &Sample, recipe: &Recipe) -> heapless::Vec<Option<[f32; 3]>, SKIN_CELLS> {
    let skin = || change_of(&sample.skin, sample.target);
    let own = |region: SurveyRegion| {
        sample
            .survey
            .as_ref()
            .map_or_else(skin, |survey| change_of([&survey.regions[region as usize]], sample.target))
    };
    let list = |regions: &[Option<[f32; 3]>]| regions.iter().copied().collect();
    match recipe.method {
        Method::Ica => list(&[own(SurveyRegion::Middle)]),
        Method::Vm => list(&[own(SurveyRegion::Fixed)]),
        Method::IcaMl => sample.skin.iter().map(|cell| change_of([cell], sample.target)).collect(),
        Method::IcaWelch => {
            let face = if recipe.has(Stage::SkinRule) { own(SurveyRegion::Ruled) } else { skin() };
            list(&[face, change_of(&sample.background, sample.target)])
        }
        method if method.uses_motion() => {
            list(&[SurveyRegion::Nose, SurveyRegion::LeftCheek, SurveyRegion::RightCheek].map(own))
        }
        _ => list(&[skin()]),
    }
}

impl Record {
    pub fn new(first: &Sample, recipe: &Recipe) -> Self {
        let len = recipe.span_s() as usize * SIGNAL_RATE_HZ;
        let channels =
            3 * regions(first, recipe).len() + if recipe.method.uses_motion() { MOTION_POINTS } else { 0 };
        let buffer = match recipe.arithmetic {
            _ if !recipe.method.has_q15() => None,
            Arithmetic::F32 => Some(Buffer::Floating(Box::default())),
            Arithmetic::Q15 => Some(Buffer::Fixed(Box::default())),
        };
        Self {
            len,
            resampler: Resampler::new(RATE_HZ.into(), first.time_s),
            changes: (0..if buffer.is_some() { 0 } else { channels })
                .map(|_| VecDeque::with_capacity(len))
                .collect(),
            seen: VecDeque::with_capacity(len),
            buffer,
            cells: first.skin,
            camera: (first.camera, first.time_s),
        }
    }

    /// Takes the next seconds from the camera that the head faces most directly.
    pub fn prefer(&mut self, camera: Option<usize>) {
        self.camera.0 = camera.unwrap_or(self.camera.0);
    }

    pub fn push(&mut self, sample: &Sample, recipe: &Recipe) {
        if sample.camera != self.camera.0 && sample.time_s - self.camera.1 < LAPSE_S {
            return;
        }
        (self.camera, self.cells) = ((sample.camera, sample.time_s), sample.skin);
        let regions = regions(sample, recipe);
        // Of the cells, half must show.
        let is_visible = match (recipe.method, sample.target) {
            (Method::IcaMl, Target::Face) => 2 * regions.iter().flatten().count() >= regions.len(),
            (Method::IcaMl, _) => regions.iter().any(Option::is_some),
            _ => regions[0].is_some(),
        };
        let values = regions
            .iter()
            .flat_map(|region| region.unwrap_or_default())
            .chain(sample.survey.iter().flat_map(|survey| survey.descents));
        let mut change = [0.0; CHANNELS];
        change
            .iter_mut()
            .zip(values)
            .for_each(|(slot, value)| *slot = if value.is_finite() { value } else { 0.0 });
        self.resampler.advance(
            sample.time_s,
            Some(&change).filter(|_| sample.continues && is_visible),
            |step| {
                if self.seen.len() == self.len {
                    self.seen.pop_front();
                    self.changes.iter_mut().for_each(|channel| _ = channel.pop_front());
                }
                self.seen.push_back(step.coverage > 0.0);
                self.changes
                    .iter_mut()
                    .zip(step.change)
                    .for_each(|(channel, value)| channel.push_back(value));
                match &mut self.buffer {
                    Some(Buffer::Floating(buffer)) => buffer.push([0, 1, 2].map(|c| step.change[c])),
                    Some(Buffer::Fixed(buffer)) => buffer.push([0, 1, 2].map(|c| step.change[c])),
                    None => {}
                }
            },
        );
    }

    pub fn len(&self) -> usize {
        self.seen.len()
    }

    pub fn is_full(&self) -> bool {
        self.len() + SLACK >= self.len
    }

    /// Whether the region was seen for at least half of the window.
    pub fn has_signal(&self) -> bool {
        2 * self.seen.iter().filter(|&&seen| seen).count() >= self.len()
    }

    /// A channel summed up, so that it ends at zero.
    fn course(&self, channel: usize) -> impl Iterator<Item = f32> {
        let start = -self.changes[channel].iter().map(|&change| f64::from(change)).sum::<f64>();
        self.changes[channel].iter().scan(start, |level, &change| {
            *level += f64::from(change);
            Some(*level as f32)
        })
    }

    /// A region's R, G and B, each over its present level.
    pub fn colours(&self, region: usize) -> [Vec<f32>; 3] {
        [0, 1, 2].map(|c| self.course(3 * region + c).map(f32::exp).collect())
    }

    /// How far down each point lies, in face widths.
    pub fn points(&self) -> impl Iterator<Item = Vec<f32>> {
        (self.changes.len() - MOTION_POINTS..self.changes.len()).map(|channel| self.course(channel).collect())
    }
}
