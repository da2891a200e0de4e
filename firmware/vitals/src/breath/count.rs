//! Counts the breaths of a patch that is being followed. Its wave is looked at in several ways, so that neither noise,
//! a slow sway nor a sudden change of rate hides them.

use super::history::Signal;
use super::questions::Rate;
use super::swings::{Swing, Swings};
use super::tuning::TUNING;
use super::wave::{SMOOTHINGS, Sectors, Wave, last, range_of, smoothing_for};
use super::{FASTEST_PER_MIN, SLOWEST_PER_MIN};

/// The depth is that of this long, and the noise that of this long; or each of so many breaths.
const DEPTH_SPAN: (f32, f32) = (20.0, 2.0);
const NOISE_SPAN: (f32, f32) = (8.0, 1.5);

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
struct Smoothed {
    wave: Wave,
    range: f32,
    noise: f32,
    swings: Swings,
    depth: f32,
    nats: f32,
}

impl Smoothed {
    fn of(wave: Wave, usual: Usual) -> Self {
        let recent_s = usual.span_s(DEPTH_SPAN);
        let (range, noise) =
            (range_of(last(&wave.positions, recent_s)), wave.noise(usual.span_s(NOISE_SPAN)));
        let range = range.min(TUNING.widest_range * usual.depth);
        let mut own = Self { wave, range, noise, swings: Swings::default(), depth: 0.0, nats: 0.0 };
        own.swings = own.swings_over(TUNING.least_swing, usual);
        own.depth = own.swings.depth(recent_s);
        own.nats = own.swings.likest_run(TUNING.again_run_s).map_or(0.0, |run| run.nats.max(0.0));
        own
    }

    fn swings_over(&self, share: f32, usual: Usual) -> Swings {
        let noise = self.noise.min(TUNING.large_swing * self.range.max(usual.depth));
        Swings::of(&self.wave.positions, (share * self.range).max(TUNING.shallowest * usual.depth).max(noise))
    }

    /// The last swing, if the sectors agree on it and it stands out from the noise.
    fn last_breath(&self) -> Option<Swing> {
        self.swings.last().filter(|swing| {
            swing.size >= self.noise.max(TUNING.agreed_strays * self.wave.stray_at(swing.age_s))
        })
    }

    /// Whether its last swing is enough to end a pause. A stray one would put the alarm off by all of its delay.
    fn has_resumed(&self, usual: Usual) -> bool {
        let least = (TUNING.resuming_depth * usual.depth).max(TUNING.resuming_noise * self.noise);
        self.swings.last().is_some_and(|swing| swing.size >= least)
            || self.swings.count_within(TUNING.resuming_intervals * usual.interval_s)
                >= TUNING.resuming_swings
    }
}

/// What a patch's wave holds at one second.
pub struct Count {
    /// Breaths a minute, and what the gate is to know of that.
    pub rate: Option<(f32, Rate)>,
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
        before_per_min: Option<f32>,
        is_paused: bool,
        is_seen: impl Fn(f32, f32) -> bool + Copy,
    ) -> Self {
        let suited = smoothing_for(usual.interval_s);
        let plain = SMOOTHINGS.map(|reach| Smoothed::of(sectors.smoothed(reach), usual));
        let levelled = Smoothed::of(sectors.levelled(usual.interval_s).smoothed(suited), usual);
        let all = || plain.iter().chain([&levelled]);
        let usual_one = &plain[SMOOTHINGS.partition_point(|&reach| reach < suited)];
        let far_better =
            all().filter(|own| own.nats > TUNING.better_times * usual_one.nats + TUNING.rival_nats);
        let best = far_better.max_by(|a, b| a.nats.total_cmp(&b.nats)).unwrap_or(usual_one);
        let rate = best.swings.rate(is_seen);
        let disagreement = rate.map_or(1.0, |(per_min, _)| {
            let own = [TUNING.smallest_swing, TUNING.large_swing]
                .map(|share| best.swings_over(share, usual).rate(is_seen).unwrap_or_default());
            let rivals = all().filter(|own| {
                own.nats > 0.0 && own.nats > best.nats - TUNING.rival_nats && own.depth >= own.noise
            });
            let rates = own.into_iter().chain(rivals.filter_map(|own| own.swings.rate(is_seen)));
            rates.map(|(other, _)| (other / per_min - 1.0).abs()).fold(0.0, f32::max)
        });
        let weigh = |(per_min, _): (f32, f32)| {
            let per_min = per_min.clamp(SLOWEST_PER_MIN, FASTEST_PER_MIN);
            let leap = before_per_min.map_or(0.0, |before| (per_min / before - 1.0).abs());
            let stepped_share = plain[0].wave.stepped_share(usual.span_s(DEPTH_SPAN));
            (per_min, Rate::new(best.depth / best.noise, disagreement, stepped_share, leap))
        };
        let is_enough = |&(per_min, breaths): &(f32, f32)| {
            breaths >= TUNING.least_breaths.max(TUNING.least_counted_s * per_min / 60.0)
        };
        Self {
            rate: rate.filter(is_enough).map(weigh),
            breath_age_s: plain
                .iter()
                .filter(|own| !is_paused || own.has_resumed(usual))
                .filter_map(Smoothed::last_breath)
                .map(|swing| swing.start_age_s)
                .reduce(f32::min),
            is_quiet: SMOOTHINGS
                .iter()
                .zip(&plain)
                .any(|(&reach, own)| reach <= suited && own.noise < TUNING.visible_depth * usual.depth),
            depth: best.depth,
            positions: best.wave.positions.clone(),
        }
    }
}
