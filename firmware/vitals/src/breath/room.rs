//! Where in the picture each body may be sought.

use memory_layout::{FaceBox, SubjectId};

use super::blocks::Blocks;
use super::body::{Body, Mover};
use super::history::{History, seconds, ticks};
use super::owner::Owner;
use super::questions::Presence;
use super::search::{self, Coherence, Find};
use super::tuning::TUNING;

/// A body is sought within this many blocks of where it was or moved.
pub const REACH: usize = 2;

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
        let moved = self.history.stirred_since(body.lost?.at - ticks(TUNING.losing_s));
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
            let is_usual =
                (found.run.interval_s / body.usual.interval_s).ln().abs() < TUNING.usual_rate_share;
            let needed = if is_usual { TUNING.to_find_again } else { TUNING.to_find };
            found.swings.ends_like(&found.run, seconds(history.span.end - lost_at))
                && found.run.depth * TUNING.shallower > body.usual.depth
                && self.weigh(found, face.is_some()).is_some_and(|own| own.chance(&TUNING.presence) >= needed)
        };
        let start = body.moved_at + ticks(TUNING.moving_s);
        search::find(history, &Coherence::of(history, start), (start, allowed), TUNING.again_run_s, is_fresh)
    }

    /// At most one new body, with its owner if it has one. Without a face, it is sought only among `likely` blocks.
    pub fn find_new(
        &self,
        likely: Blocks,
        mut accepts: impl FnMut(&Find, Presence) -> bool,
    ) -> Option<(Option<SubjectId>, Find)> {
        let (history, grid, start) = (self.history, &self.history.grid, self.history.span.start);
        let coherence = Coherence::of(history, start);
        let mut find = |allowed: Blocks, has_face: bool| {
            let accepts =
                |found: &Find| self.weigh(found, has_face).is_some_and(|features| accepts(found, features));
            search::find(history, &coherence, (start, allowed), TUNING.first_run_s, accepts)
        };
        let bodiless = || {
            self.owners.iter().filter(|owner| self.bodies.iter().all(|body| body.subject != owner.subject))
        };
        let of_face = bodiless()
            .filter(|owner| owner.has_face())
            .find_map(|owner| Some((Some(owner.subject), find(self.blocks_for(Some(owner.subject)), true)?)));
        of_face.or_else(|| {
            let taken = |body: &Body| {
                body.blocks.widened(grid, REACH) | body.patch().map_or(Blocks::NONE, |patch| patch.followers)
            };
            let allowed = self
                .bodies
                .iter()
                .fold(self.blocks_for(None) & likely, |allowed, body| allowed & !taken(body));
            let found = find(allowed, false)?;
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

    /// `None` for a rhythm at the rate of a heart beside it, which shakes a chest that does not breathe.
    fn weigh(&self, found: &Find, has_face: bool) -> Option<Presence> {
        let (place, per_min) = (found.patch.blocks.bounds(&self.history.grid), 60.0 / found.run.interval_s);
        let is_near =
            |bpm: f32| bpm > TUNING.slowest_pulse_bpm && (per_min - bpm).abs() < TUNING.pulse_share * bpm;
        let is_pulse =
            self.owners.iter().any(|owner| owner.adjoins(&place) && owner.bpm.is_some_and(is_near));
        (!is_pulse).then(|| Presence::of(found, self.history, self.owners, self.bed(), has_face))
    }
}

#[cfg(test)]
mod tests;
