//! Counts the breaths of a patch that is being followed. Its wave is looked at in several ways, so that neither noise,
//! a slow sway nor a sudden change of rate hides them.

use super::history::Signal;
use super::swings::{LARGE_SWING, LEAST_SWING, Swing, Swings};
use super::wave::{SMOOTHINGS, Sectors, Wave, last, range_of, smoothing_for};
use super::{FASTEST_PER_MIN, SLOWEST_PER_MIN};
use crate::Sign;

/// A swing under this share of the usual depth is no breath. The heart shakes a chest by up to half as much.
const SHALLOWEST: f32 = 0.2;
/// The tail of a movement must not make every breath look small, so the range counts up to this many usual depths.
const WIDEST_RANGE: f32 = 1.5;
/// A breath moves the whole patch: it is this many times larger than the sectors then stray.
const AGREED_STRAYS: f32 = 6.0;
/// A pause ends with a swing of this share of the usual depth and this many times the noise, or with so many smaller
/// ones within so many usual intervals.
const RESUMING_DEPTH: f32 = 0.4;
const RESUMING_NOISE: f32 = 1.4;
const RESUMING_SWINGS: usize = 4;
const RESUMING_INTERVALS: f32 = 3.0;
/// A pause is a finding only if the noise leaves room to see a breath of this share of the usual depth.
const VISIBLE_SHARE: f32 = 0.7;
/// The depth is that of this long, and the noise that of this long; or each of so many breaths.
const DEPTH_SPAN: (f32, f32) = (20.0, 2.0);
const NOISE_SPAN: (f32, f32) = (8.0, 1.5);
/// A number rests on this many breaths, and on this long.
const LEAST_BREATHS: f32 = 2.0;
pub const LEAST_COUNTED_S: f32 = 4.0;
/// It is withheld if counting only the large swings, or the smallest too, changes it by more than this share.
const SMALLEST_SWING: f32 = 0.17;
const MOST_DISAGREEMENT: f32 = 0.25;
/// Regularity is judged over at least this long. Views within this many nats of each other are as good.
const JUDGED_S: f32 = 5.0;
const RIVAL_NATS: f32 = 3.0;
/// With fewer, the swings may be aimless motion, and give no number.
const LEAST_NATS: f32 = 2.5;
/// The view that suits the usual breathing gives way only to one with this many times its nats, and that many more.
const BETTER_TIMES: f32 = 1.3;

/// How someone usually breathes.
#[derive(Clone, Copy)]
pub struct Usual {
    pub depth: f32,
    pub interval_s: f32,
}

impl Usual {
    fn span_s(&self, (least_s, breaths): (f32, f32)) -> f32 {
        least_s.max(breaths * self.interval_s)
    }
}

/// The wave in one way of looking at it.
struct View {
    wave: Wave,
    range: f32,
    noise: f32,
    swings: Swings,
    depth: f32,
    nats: f32,
}

impl View {
    fn of(wave: Wave, usual: Usual) -> Self {
        let recent_s = usual.span_s(DEPTH_SPAN);
        let (range, noise) =
            (range_of(last(&wave.positions, recent_s)), wave.noise(usual.span_s(NOISE_SPAN)));
        let range = range.min(WIDEST_RANGE * usual.depth);
        let mut view = Self { wave, range, noise, swings: Swings::default(), depth: 0.0, nats: 0.0 };
        view.swings = view.swings_over(LEAST_SWING, usual);
        view.depth = view.swings.depth(recent_s);
        view.nats = view.swings.likest_run(JUDGED_S).map_or(0.0, |run| run.nats.max(0.0));
        view
    }

    fn swings_over(&self, share: f32, usual: Usual) -> Swings {
        let noise = self.noise.min(LARGE_SWING * self.range.max(usual.depth));
        Swings::of(&self.wave.positions, (share * self.range).max(SHALLOWEST * usual.depth).max(noise))
    }

    /// The last swing, if the sectors agree on it and it stands out from the noise.
    fn last_breath(&self) -> Option<Swing> {
        self.swings
            .last()
            .filter(|swing| swing.size >= self.noise.max(AGREED_STRAYS * self.wave.stray_at(swing.age_s)))
    }

    /// Whether its last swing is enough to end a pause. A stray one would put the alarm off by all of its delay.
    fn has_resumed(&self, usual: Usual) -> bool {
        let least = (RESUMING_DEPTH * usual.depth).max(RESUMING_NOISE * self.noise);
        self.swings.last().is_some_and(|swing| swing.size >= least)
            || self.swings.count_within(RESUMING_INTERVALS * usual.interval_s) >= RESUMING_SWINGS
    }
}

/// What a patch's wave holds at one second.
pub struct Count {
    pub number: Option<Sign>,
    /// The seconds since the chest last turned. The wave then drifts back to rest, which is no breath.
    pub breath_age_s: Option<f32>,
    /// The usual breathing would be seen.
    pub is_quiet: bool,
    pub depth: f32,
    /// The wave that shows the breaths best.
    pub positions: Signal,
}

impl Count {
    /// An interval counts only if `is_seen` holds between its two ages.
    pub fn of(
        sectors: &Sectors,
        usual: Usual,
        is_paused: bool,
        is_seen: impl Fn(f32, f32) -> bool + Copy,
    ) -> Self {
        let suited = smoothing_for(usual.interval_s);
        let plain = SMOOTHINGS.map(|reach| View::of(sectors.smoothed(reach), usual));
        let levelled = View::of(sectors.levelled(usual.interval_s).smoothed(suited), usual);
        let views = || plain.iter().chain([&levelled]);
        let usual_view = &plain[SMOOTHINGS.partition_point(|&reach| reach < suited)];
        let far_better = views().filter(|view| view.nats > BETTER_TIMES * usual_view.nats + RIVAL_NATS);
        let best = far_better.max_by(|a, b| a.nats.total_cmp(&b.nats)).unwrap_or(usual_view);
        let rate = best.swings.rate(is_seen);
        let disagreement = rate.map_or(1.0, |(per_min, _)| {
            let own = [SMALLEST_SWING, LARGE_SWING]
                .map(|share| best.swings_over(share, usual).rate(is_seen).unwrap_or_default());
            let rivals = views().filter(|view| {
                view.nats > 0.0 && view.nats > best.nats - RIVAL_NATS && view.depth >= view.noise
            });
            let rates = own.into_iter().chain(rivals.filter_map(|view| view.swings.rate(is_seen)));
            rates.map(|(other, _)| (other / per_min - 1.0).abs()).fold(0.0, f32::max)
        });
        let is_sure = |&(per_min, breaths): &(f32, f32)| {
            best.depth >= best.noise
                && !plain[0].wave.is_stepped(usual.span_s(DEPTH_SPAN))
                && best.nats >= LEAST_NATS
                && breaths >= LEAST_BREATHS.max(LEAST_COUNTED_S * per_min / 60.0)
                && disagreement <= MOST_DISAGREEMENT
        };
        let measured =
            |per_min: f32| Sign::rate(per_min.clamp(SLOWEST_PER_MIN, FASTEST_PER_MIN), 0.99 - disagreement);
        Self {
            number: rate.filter(is_sure).map(|(per_min, _)| measured(per_min)),
            breath_age_s: plain
                .iter()
                .filter(|view| !is_paused || view.has_resumed(usual))
                .filter_map(View::last_breath)
                .map(|swing| swing.start_age_s)
                .reduce(f32::min),
            is_quiet: SMOOTHINGS
                .iter()
                .zip(&plain)
                .any(|(&reach, view)| reach <= suited && view.noise < VISIBLE_SHARE * usual.depth),
            depth: best.depth,
            positions: best.wave.positions.clone(),
        }
    }
}
