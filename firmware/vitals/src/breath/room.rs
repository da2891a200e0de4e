//! Where in the picture each body may be sought, and which rhythms there are no breathing.

use dsp::linear::dot;
use memory_layout::{FaceBox, SubjectId};

use super::blocks::Blocks;
use super::body::{Body, Mover};
use super::history::{History, seconds, ticks};
use super::owner::Owner;
use super::patch::FIT_S;
use super::search::{self, AGAIN, Coherence, FIRST_TIME, Find};

/// A body is sought within this many blocks of where it was or moved.
pub const REACH: usize = 2;
/// The movement in which it was lost began up to this long before.
const LOSING_S: f32 = 5.0;
/// The positions take this long to forget it.
const SETTLING_S: f32 = 2.0;
/// Breaths that are this many times shallower than its own are the heart's shaking.
const SHALLOWER: f32 = 6.0;
/// Breaths within this share of its usual rate are likelier to be its own, by this many nats.
const USUAL_SHARE: f32 = 0.25;
const UNUSUAL_NATS: f32 = 2.0;
/// A rhythm within this share of a pulse over this rate is the pulse.
const PULSE_SHARE: f32 = 0.06;
const SLOWEST_PULSE: f32 = 40.0;
/// A head that moves by this share of a torso's motion is rocking with it.
const ROCKING_SHARE: f32 = 0.75;
/// One that is slower than this lies still.
const STILL_WIDTHS_PER_S: f32 = 0.003;
/// A head is restless if its own motion has this share of a torso's power, which follows it from this correlation on.
const AIMLESS_POWER: f32 = 0.1;
const FOLLOWING: f32 = 0.2;
/// Such a head also turns its photograph, in which chance makes runs of breaths up to this sure.
const RESTLESS_NATS: f32 = 14.0;
/// A rhythm this near a sine wave may be a pendulum's. It is taken only under a face, or within this share of the
/// bed's middle.
const PENDULUM_PURITY: f32 = 0.91;
const MIDDLE_SHARE: f32 = 0.6;

/// All that one camera knows at one second.
pub struct Room<'a> {
    pub history: &'a History,
    pub zone: Option<FaceBox>,
    pub owners: &'a [Owner],
    /// Oldest first.
    pub bodies: &'a [Body],
}

impl Room<'_> {
    pub fn face_of(&self, subject: SubjectId) -> Option<&Owner> {
        self.faces().find(|owner| owner.subject == subject)
    }

    /// Whether someone else's torso lies over a body's place.
    pub fn is_covered(&self, body: &Body) -> bool {
        let mut others = self.faces().filter(|owner| owner.subject != body.subject);
        others.any(|other| (other.torso(&self.history.grid) & body.blocks).count() > 0)
    }

    /// The blocks in which a subject's body, or a nobody's, may lie: their torso, or else the bed; and no one else's.
    /// Of two lost bodies, the older keeps its place.
    pub fn blocks_for(&self, subject: Option<SubjectId>) -> Blocks {
        let (grid, bed, own) =
            (&self.history.grid, self.bed(), subject.and_then(|subject| self.face_of(subject)));
        let mut blocks =
            own.map_or_else(|| Blocks::placed(grid, |at| bed.contains(at)), |own| own.torso(grid));
        for other in self.faces().filter(|owner| Some(owner.subject) != subject) {
            let is_theirs = |block: &usize| {
                let place = grid.place(*block);
                own.is_none_or(|own| other.remoteness(&place) < own.remoteness(&place))
            };
            blocks = blocks & !(other.hair(grid) | other.torso(grid).iter().filter(is_theirs).collect());
        }
        let older = self.bodies.iter().take_while(|body| Some(body.subject) != subject);
        let followed =
            self.bodies.iter().filter(|body| Some(body.subject) != subject && body.patch().is_some());
        older.chain(followed).fold(blocks, |blocks, body| blocks & !body.blocks.widened(grid, 1))
    }

    /// Where a lost body can be; `None` if it may have left the picture, or be hidden.
    pub fn whereabouts(&self, body: &Body) -> Option<Blocks> {
        let (grid, trail) = (&self.history.grid, self.trail(body)?);
        let is_followed = self.face_of(body.subject).is_some() || !trail.touches_edge(grid);
        let has_stayed = (body.mover == Mover::Itself && is_followed) || body.lies_near(self.history);
        let moved = if body.mover == Mover::Itself { trail } else { body.blocks };
        // A head drifts by more than a chest breathes. Unless it has moved too, the chest cannot be where the collar was.
        let drifting = |own: &Owner| match (own.head(grid) & trail).count() {
            0 => own.collar(grid),
            _ => own.head(grid) | own.hair(grid),
        };
        let head = self.face_of(body.subject).map_or(Blocks::NONE, drifting);
        (has_stayed && !self.is_covered(body))
            .then(|| ((moved.widened(grid, 1) | body.blocks.widened(grid, REACH)) & !head) | body.blocks)
    }

    /// A lost body's place, and all that has moved next to it.
    fn trail(&self, body: &Body) -> Option<Blocks> {
        let moved = self.history.stirred_since(body.lost?.at - ticks(LOSING_S));
        Some((moved | body.blocks).joined_to(body.blocks, &self.history.grid, 1))
    }

    /// Breathing where a body may have gone since it was lost.
    pub fn find_again(&self, body: &Body) -> Option<Find> {
        let (history, grid, lost_at, face) =
            (self.history, &self.history.grid, body.lost?.at, self.face_of(body.subject));
        let reached = self.trail(body)?.widened(grid, REACH);
        let allowed =
            self.blocks_for(Some(body.subject)) & if face.is_some() { !Blocks::NONE } else { reached };
        // It must have breathed since it was lost, or its last breaths would be taken for new ones.
        let is_fresh = |found: &Find| {
            let is_usual = (found.run.interval_s / body.usual.interval_s).ln().abs() < USUAL_SHARE;
            (is_usual || found.run.nats >= AGAIN.nats + UNUSUAL_NATS)
                && found.swings.ends_like(&found.run, seconds(history.span.end - lost_at))
                && found.run.depth * SHALLOWER > body.usual.depth
                && self.is_breath(found, face.is_some())
        };
        let start = body.moved_at + ticks(SETTLING_S);
        search::find(history, &Coherence::of(history, start), (start, allowed), AGAIN, is_fresh)
    }

    /// At most one new body, with its owner if it has one. Without a face, it is sought only among `likely` blocks.
    pub fn find_new(&self, likely: Blocks) -> Option<(Option<SubjectId>, Find)> {
        let (history, grid, start) = (self.history, &self.history.grid, self.history.span.start);
        let coherence = Coherence::of(history, start);
        let bodiless = || {
            self.owners.iter().filter(|owner| self.bodies.iter().all(|body| body.subject != owner.subject))
        };
        let of_face = bodiless().filter(|owner| owner.has_face()).find_map(|owner| {
            let allowed = self.blocks_for(Some(owner.subject));
            let found = search::find(history, &coherence, (start, allowed), FIRST_TIME, |found| {
                self.is_breath(found, true)
            })?;
            Some((Some(owner.subject), found))
        });
        of_face.or_else(|| {
            let taken = |body: &Body| {
                body.blocks.widened(grid, REACH) | body.patch().map_or(Blocks::NONE, |patch| patch.followers)
            };
            let allowed = self
                .bodies
                .iter()
                .fold(self.blocks_for(None) & likely, |allowed, body| allowed & !taken(body));
            let found = search::find(history, &coherence, (start, allowed), FIRST_TIME, |found| {
                self.is_breath(found, false)
            })?;
            let owner = bodiless().find(|owner| owner.adjoins(&found.patch.blocks.bounds(grid)));
            Some((owner.map(|owner| owner.subject), found))
        })
    }

    fn faces(&self) -> impl Iterator<Item = &Owner> {
        self.owners.iter().filter(|owner| owner.has_face())
    }

    fn bed(&self) -> FaceBox {
        self.zone.unwrap_or_else(|| Blocks::all(&self.history.grid).bounds(&self.history.grid))
    }

    /// Whether a rhythm is not a heart's, a rocking head's, a photograph's or a pendulum's.
    fn is_breath(&self, found: &Find, has_face: bool) -> bool {
        let (grid, per_min) = (&self.history.grid, 60.0 / found.run.interval_s);
        let place = found.patch.blocks.bounds(grid);
        let is_pulse = |owner: &Owner| {
            let is_near = |bpm: f32| bpm > SLOWEST_PULSE && (per_min - bpm).abs() < PULSE_SHARE * bpm;
            owner.adjoins(&place) && owner.bpm.is_some_and(is_near)
        };
        let torso = found.fit.shift_of(self.history, found.patch.blocks);
        let rocks_along = |owner: &Owner| {
            dot(&found.fit.shift_of(self.history, owner.head(grid)), &torso)
                > ROCKING_SHARE * dot(&torso, &torso)
        };
        let (bed, [x, y]) = (self.bed(), place.centre());
        let off_middle =
            ((x - bed.centre()[0]) / bed.width).abs().max(((y - bed.centre()[1]) / bed.height).abs());
        let is_pendulum = !has_face && found.purity > PENDULUM_PURITY && 2.0 * off_middle > MIDDLE_SHARE;
        let is_ruled_out =
            |owner: &Owner| is_pulse(owner) || rocks_along(owner) || self.is_waved(owner, found);
        !is_pendulum && !self.owners.iter().any(is_ruled_out)
    }

    /// Whether a patch moves with a face that has no pulse. Blocks misjudge such motion too much to tell a chest from
    /// the rest of a photograph that is waved about. A sleeper's head lies still.
    fn is_waved(&self, owner: &Owner, found: &Find) -> bool {
        owner.may_be_a_picture()
            && owner.adjoins(&found.patch.blocks.bounds(&self.history.grid))
            && (self.keeps_pace(owner, found) || self.follows_aimlessly(owner, found))
    }

    /// By the tracker, as the blocks take a photograph that fills the picture for a shaking camera.
    fn keeps_pace(&self, owner: &Owner, found: &Find) -> bool {
        let head_px_per_s = owner.speed * owner.place.width / self.history.grid.shrink as f32;
        let breath_px_per_s = 2.0 * found.run.depth / found.run.interval_s;
        owner.speed > STILL_WIDTHS_PER_S && head_px_per_s > ROCKING_SHARE * breath_px_per_s
    }

    fn follows_aimlessly(&self, owner: &Owner, found: &Find) -> bool {
        let places = [owner.head(&self.history.grid), found.patch.blocks];
        let [head, torso, shared] = self.history.moments(places, self.history.span.end - ticks(FIT_S));
        head - shared * shared / torso > AIMLESS_POWER * torso
            && (shared > FOLLOWING * (head * torso).sqrt() || found.run.nats < RESTLESS_NATS)
    }
}
