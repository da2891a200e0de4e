//! How well single beats can be seen. Any noise can be cut into beats, so this decides what they may say.

use super::beats::Beats;
use super::origin::{self, Origin};
use super::projection::Projected;
use super::window::Window;

/// With enough evidence in each, in nats, beats stand for themselves, as a finger sensor's do. An uneven train is freer
/// to fit noise, so it needs more: from the first of these up to the second.
const CLEAN_NATS: [f32; 2] = [3.0, 13.0];
const NATS_PER_UNEVENNESS: f32 = 40.0;
/// Under this many, a run of beats can still be seen, but not when each one came.
const SINGLE_BEAT_NATS: f32 = 1.3;
/// From this many, no smooth rhythm knows better.
const DISTINCT_NATS: f32 = 4.5;
/// The clarities of a train that is seen, that is plain, and that may take the lead.
const SEEN_CLARITY: f32 = 10.0;
const PLAIN_CLARITY: f32 = 30.0;
const LEADING_CLARITY: f32 = 50.0;
/// A train is freer than a smooth rhythm and always fits better, so it must be this many times as clear.
const LEAD_RATIO: f32 = 2.5;
/// A published mix passes noise that all the regions share, so its trains are only this share as clear as they seem.
const PUBLISHED_SHARE: f32 = 0.33;
/// Up to this share of uneven intervals, a train is regular.
const REGULAR_UNEVENNESS: f32 = 0.2;

#[derive(Clone, Copy)]
pub struct Grade {
    /// As [`Origin::clarity`].
    pub clarity: f32,
    /// As [`Origin::doubt`].
    pub doubt: f32,
    /// Every other beat seems to be a second wave.
    pub is_doubled: bool,
    pub nats_per_beat: f32,
    /// The share of the intervals that differ plainly from the one before.
    unevenness: f32,
}

impl Grade {
    pub fn of(beats: &Beats<'_>, window: &Window, projected: &Projected) -> Self {
        let origin = beats.typical.map(|train| origin::of(&train.phases(), window, projected, &beats.trust));
        Self {
            clarity: origin.map_or(0.0, Origin::clarity)
                * if projected.is_published { PUBLISHED_SHARE } else { 1.0 },
            doubt: origin.and_then(Origin::doubt).unwrap_or(0.0),
            is_doubled: origin == Some(Origin::Harmonic),
            nats_per_beat: beats.nats_per_beat,
            unevenness: beats.tally.unevenness().unwrap_or(1.0),
        }
    }

    pub fn has_regions(self) -> bool {
        self.clarity.is_finite()
    }

    pub fn is_clean(self) -> bool {
        self.clarity >= SEEN_CLARITY
            && self.nats_per_beat
                >= (CLEAN_NATS[0] + NATS_PER_UNEVENNESS * self.unevenness).min(CLEAN_NATS[1])
    }

    fn reaches(self, clarity: f32) -> bool {
        self.is_clean() || (self.has_regions() && self.clarity >= clarity)
    }

    pub fn is_seen(self) -> bool {
        self.reaches(SEEN_CLARITY)
    }

    pub fn is_plain(self) -> bool {
        self.reaches(PLAIN_CLARITY)
    }

    /// Whether their count can be trusted, which takes more if the train is uneven, as noise makes it.
    pub fn can_be_counted(self) -> bool {
        if self.unevenness <= REGULAR_UNEVENNESS { self.is_seen() } else { self.shows_each_beat() }
    }

    pub fn shows_each_beat(self) -> bool {
        self.is_plain() && self.nats_per_beat >= SINGLE_BEAT_NATS
    }

    pub fn is_distinct(self) -> bool {
        self.is_plain() && self.nats_per_beat >= DISTINCT_NATS
    }

    /// Whether they explain the signal far better than the smooth rhythm of this origin.
    pub fn outdoes(self, rhythm: Option<Origin>) -> bool {
        self.is_distinct()
            || self.reaches(LEADING_CLARITY.max(LEAD_RATIO * rhythm.map_or(0.0, Origin::clarity)))
    }
}
