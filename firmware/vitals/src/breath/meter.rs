//! All the bodies that one camera sees: who is new, whose they are, and who has gone.

use dsp::linear::dot;
use memory_layout::capacity::{MAX_BODIES, WAVE_LEN};
use memory_layout::{FaceBox, MotionField, SubjectId};

use super::Breathing;
use super::blocks::Blocks;
use super::body::{Body, Hold};
use super::history::{History, Tick, seconds, ticks};
use super::owner::Owner;
use super::search::{self, AGAIN, Coherence, FIRST_TIME, Find};
use crate::{State, Wave};

/// A lost body is sought for this long after it last moved, within this many blocks of where it was or moved.
const SOUGHT_S: f32 = 45.0;
const SOUGHT_REACH: usize = 2;
/// It must make this many swings after it was lost, or its last breaths would be taken for new ones.
const FRESH_SWINGS: usize = 3;
/// Breaths that are this many times shallower are the heart's shaking, and such a change of rate is someone else.
const SHALLOWER: f32 = 6.0;
const OTHER_RATE: f32 = 2.0;
/// A body arrives with large movement. Once one is known, others are sought only where that has been within this time.
const ARRIVAL_S: f32 = 120.0;
/// A face whose way from the picture's edge has been disturbed within this time has just come in.
const FACE_ENTRY_S: f32 = 5.0;
/// Skin takes longer to be found.
const SKIN_ENTRY_S: f32 = 60.0;
/// The movement in which a body was lost began up to this long before.
const LOSING_S: f32 = 5.0;
/// A rhythm within this share of a pulse over this rate is the pulse.
const PULSE_SHARE: f32 = 0.06;
const SLOWEST_PULSE: f32 = 40.0;
/// A head that moves by this share of its torso's motion is rocking with it.
const ROCKING_SHARE: f32 = 0.75;
/// A rhythm this near a sine wave may be a pendulum's. It is taken only under a face, or within this share of the bed's middle.
const PENDULUM_PURITY: f32 = 0.93;
const MIDDLE_SHARE: f32 = 0.6;
/// Without a picture for this long, nothing is known.
const STALE_S: f32 = 1.0;
/// Under about 7 frames a second, fast breathing could read as slow.
const LONGEST_STEP_S: f32 = 0.15;

/// Where a body is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Chest {
    /// Whose it is.
    pub subject: SubjectId,
    /// The patch that breathes, or that last did.
    pub place: FaceBox,
    /// The patch is still what it was.
    pub is_followed: bool,
    /// It is followed, or is moving there.
    pub is_seen: bool,
}

/// Measures the breathing of up to [`MAX_BODIES`] people in one camera. All its memory is taken when it is made.
pub struct BreathMeter {
    history: History,
    zone: Option<FaceBox>,
    bodies: Vec<Body>,
    /// The blocks in which a body has been, once any has been established.
    has_held_body: Blocks,
    first_tick: Option<Tick>,
}

impl BreathMeter {
    /// A body without a face is sought only within `zone`.
    pub fn new(zone: Option<FaceBox>) -> Self {
        let bodies = Vec::with_capacity(MAX_BODIES);
        Self { history: History::new(), zone, bodies, has_held_body: Blocks::NONE, first_tick: None }
    }

    /// Takes the camera's next field.
    pub fn push(&mut self, field: &MotionField<'_>) {
        if field.grid != self.history.grid {
            self.bodies.clear();
            self.has_held_body = Blocks::NONE;
        }
        self.history.push(field);
        self.first_tick.get_or_insert(self.history.span.end);
    }

    /// Closes the second `t`, in which `owners` are in view. A new body that is none of theirs gets a new subject.
    pub fn close(&mut self, t: f64, owners: &[Owner], new_subject: impl FnOnce() -> SubjectId) {
        let (history, now) = (&self.history, self.history.span.end);
        if (t - f64::from(seconds(1)) * now as f64) as f32 > STALE_S || history.step_s > LONGEST_STEP_S {
            self.bodies.iter_mut().for_each(|body| body.breathing = Breathing::withheld(State::LowFrameRate));
            return;
        }
        self.bodies.iter_mut().for_each(|body| body.watch(history));
        self.bodies.retain(|body| match body.hold {
            Hold::Lost { sought_from, .. } => {
                body.is_established() && seconds(now - sought_from.max(body.moved_at)) < SOUGHT_S
            }
            Hold::Followed(_) => true,
        });
        (0..self.bodies.len()).for_each(|index| self.find_again(index, owners));
        if let Some((owner, found)) = self.find_new(owners) {
            self.bodies.push(Body::new(owner.unwrap_or_else(new_subject), &self.history, found));
        }
        for index in 0..self.bodies.len() {
            let (grid, Body { subject, blocks, .. }) = (&self.history.grid, &self.bodies[index]);
            let allowed =
                blocks.widened(grid, SOUGHT_REACH) & self.room_for(Some(*subject), owners) | *blocks;
            let body = &mut self.bodies[index];
            body.measure(&self.history, allowed);
            self.has_held_body =
                self.has_held_body | if body.is_established() { body.blocks } else { Blocks::NONE };
        }
    }

    /// A subject's breathing at the last second that was closed; `None` if they have no body.
    pub fn breathing(&self, subject: SubjectId) -> Option<Breathing> {
        self.body(subject).map(|body| body.breathing)
    }

    /// Every body.
    pub fn chests(&self) -> impl Iterator<Item = Chest> {
        self.bodies.iter().map(|body| {
            let is_followed = body.patch().is_some();
            Chest {
                subject: body.subject,
                place: body.place,
                is_followed,
                is_seen: is_followed || body.is_moving(&self.history),
            }
        })
    }

    /// The blocks that are being measured.
    pub fn areas(&self) -> impl Iterator<Item = FaceBox> {
        let patches = self.bodies.iter().filter_map(Body::patch);
        patches.flat_map(|patch| patch.blocks.iter()).map(|block| self.history.grid.place(block))
    }

    /// The last 12 s of a subject's chest, in pixels of the shrunken picture, and the time of the last value.
    pub fn wave(&self, subject: SubjectId) -> Option<(Wave, f64)> {
        let (patch, span) = (self.body(subject)?.patch()?, &self.history.span);
        let ticks: [Tick; WAVE_LEN] = std::array::from_fn(|index| span.end - (WAVE_LEN - index) as Tick);
        let position = |tick| if span.contains(&tick) { patch.position(&self.history, tick) } else { 0.0 };
        Some((ticks.map(position), span.end as f64 / f64::from(super::history::RATE_HZ)))
    }

    /// Whether a face or skin that has just been found has come in from the picture's edge, as a visitor's does.
    pub fn has_entered(&self, owner: &Owner) -> bool {
        let (history, grid) = (&self.history, &self.history.grid);
        let stirred = history.stirred_since(
            history.span.end - ticks(if owner.has_face() { FACE_ENTRY_S } else { SKIN_ENTRY_S }),
        );
        let is_at_rim = |block| grid.around(block, 1).count() < 9;
        let place = Blocks::placed(grid, |at| owner.place.contains(at)).widened(grid, 1);
        stirred.joined_to(place, grid, 2).iter().any(is_at_rim)
    }

    fn body(&self, subject: SubjectId) -> Option<&Body> {
        self.bodies.iter().find(|body| body.subject == subject)
    }

    fn bed(&self) -> FaceBox {
        self.zone.unwrap_or_else(|| Blocks::all(&self.history.grid).bounds(&self.history.grid))
    }

    /// The blocks in which a subject's body, or a nobody's, may lie: their torso, or else the bed; and no one else's.
    fn room_for(&self, subject: Option<SubjectId>, owners: &[Owner]) -> Blocks {
        let (grid, bed) = (&self.history.grid, self.bed());
        let faces = || owners.iter().filter(|owner| owner.has_face());
        let own = faces().find(|owner| Some(owner.subject) == subject);
        let mut room =
            own.map_or_else(|| Blocks::placed(grid, |at| bed.contains(at)), |owner| owner.torso(grid));
        for other in faces().filter(|owner| Some(owner.subject) != subject) {
            let is_theirs = |block: &usize| {
                let place = grid.place(*block);
                own.is_none_or(|own| other.remoteness(&place) < own.remoteness(&place))
            };
            room = room & !(other.hair(grid) | other.torso(grid).iter().filter(is_theirs).collect());
        }
        let others = self.bodies.iter().filter(|body| Some(body.subject) != subject);
        others.filter_map(Body::patch).fold(room, |room, patch| room & !patch.blocks.widened(grid, 1))
    }

    fn find_again(&mut self, index: usize, owners: &[Owner]) {
        let (history, body) = (&self.history, &self.bodies[index]);
        let Hold::Lost { at, .. } = body.hold else { return };
        let owner = owners.iter().find(|owner| owner.subject == body.subject && owner.has_face());
        let moved = history.stirred_since(at - ticks(LOSING_S));
        let reached = (moved | body.blocks)
            .joined_to(body.blocks, &history.grid, 1)
            .widened(&history.grid, SOUGHT_REACH);
        let allowed =
            self.room_for(Some(body.subject), owners) & if owner.is_some() { !Blocks::NONE } else { reached };
        let is_fresh = |found: &Find| {
            found.swings.count_within(seconds(history.span.end - at)) >= FRESH_SWINGS
                && found.run.depth * SHALLOWER > body.usual.depth
                && self.is_breath(found, owner, owners)
        };
        let start = body.moved_at + 1;
        let Some(found) =
            search::find(history, &Coherence::of(history, start), (start, allowed), AGAIN, is_fresh)
        else {
            return;
        };
        if owner.is_some()
            || (OTHER_RATE.recip()..OTHER_RATE).contains(&(found.run.interval_s / body.usual.interval_s))
        {
            self.bodies[index].follow(&self.history, found);
        } else {
            // For as long as someone else may be breathing in their place, nobody there is measured.
            self.bodies[index].hold = Hold::Lost { at, sought_from: history.span.end };
        }
    }

    /// At most one new body, with its owner if it has one.
    fn find_new(&self, owners: &[Owner]) -> Option<(Option<SubjectId>, Find)> {
        let (history, grid, now) = (&self.history, &self.history.grid, self.history.span.end);
        if self.bodies.len() == MAX_BODIES {
            return None;
        }
        let (coherence, start) = (Coherence::of(history, Tick::MIN), history.span.start);
        let bodiless = || owners.iter().filter(|owner| self.body(owner.subject).is_none());
        let of_face = bodiless().filter(|owner| owner.has_face()).find_map(|owner| {
            let allowed = self.room_for(Some(owner.subject), owners);
            let is_breath = |found: &Find| self.is_breath(found, Some(owner), owners);
            Some((
                Some(owner.subject),
                search::find(history, &coherence, (start, allowed), FIRST_TIME, is_breath)?,
            ))
        });
        let is_early = self.first_tick.is_none_or(|first| seconds(now - first) < ARRIVAL_S);
        let visited = (history.disturbed_since(now - ticks(ARRIVAL_S)) | self.has_held_body).widened(grid, 1);
        let mut allowed = self.room_for(None, owners)
            & if is_early || self.has_held_body.count() == 0 { !Blocks::NONE } else { visited };
        allowed = self
            .bodies
            .iter()
            .filter_map(Body::patch)
            .fold(allowed, |allowed, patch| allowed & !patch.followers);
        let is_stranger = |found: &Find| {
            // A lost body has the first claim to its place.
            let is_claimed =
                |body: &Body| (body.blocks.widened(grid, SOUGHT_REACH) & found.patch.blocks).count() > 0;
            self.is_breath(found, None, owners) && !self.bodies.iter().any(is_claimed)
        };
        of_face.or_else(|| {
            let found = search::find(history, &coherence, (start, allowed), FIRST_TIME, is_stranger)?;
            let owner = bodiless().find(|owner| owner.adjoins(&found.patch.blocks.bounds(grid)));
            Some((owner.map(|owner| owner.subject), found))
        })
    }

    /// Whether a rhythm is not a heart's, a rocking head's or a pendulum's.
    fn is_breath(&self, found: &Find, face: Option<&Owner>, owners: &[Owner]) -> bool {
        let (grid, per_min) = (&self.history.grid, 60.0 / found.run.interval_s);
        let place = found.patch.blocks.bounds(grid);
        let is_pulse = |owner: &Owner| {
            owner.adjoins(&place)
                && owner
                    .bpm
                    .is_some_and(|bpm| bpm > SLOWEST_PULSE && (per_min - bpm).abs() < PULSE_SHARE * bpm)
        };
        let torso = found.fit.shift_of(&self.history, found.patch.blocks);
        let rocks_along = |owner: &Owner| {
            let head = found.fit.shift_of(&self.history, owner.head(grid));
            dot(&head, &torso) > ROCKING_SHARE * dot(&torso, &torso)
        };
        let (bed, [x, y]) = (self.bed(), place.centre());
        let off_middle =
            ((x - bed.centre()[0]) / bed.width).abs().max(((y - bed.centre()[1]) / bed.height).abs());
        let is_pendulum = face.is_none() && found.purity > PENDULUM_PURITY && 2.0 * off_middle > MIDDLE_SHARE;
        !is_pendulum && !owners.iter().any(|owner| is_pulse(owner) || rocks_along(owner))
    }
}
