//! What one camera measures: faces, pulsing skin, or a fixed rectangle.

use memory_layout::capacity::MAX_FACES;
use memory_layout::{FaceBox, Frame, SubjectId};

use crate::area::{self, AreaSampler};
use crate::close_up::{CloseUp, in_one_colour};
use crate::inference::NetworkError;
use crate::mean_colour::mean_rgb;
use crate::networks::Networks;
use crate::observed::{FaceEvent, Observed, SubjectIds};
use crate::skin_finder::SkinFinder;
use crate::sleeper::Sleeper;
use crate::survey::Extras;
use crate::tracker::FaceTracker;

/// Skin that has had a number this recently is not given up for skin elsewhere.
const HOLD_S: f64 = 20.0;
/// A face that covers this share of the measured skin is that skin's owner, or hides it.
const COVERING_SHARE: f32 = 0.3;

/// Where to look for a pulse.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Region {
    /// On every face.
    #[default]
    Face,
    /// On whatever skin pulses.
    Skin,
    /// On every face, and on pulsing skin if there is none.
    FaceOrSkin,
    /// In this rectangle.
    Fixed(FaceBox),
}

/// Turns one camera's frames into samples. It takes only the memory that its region needs.
pub struct Observer {
    region: Region,
    zone: Option<FaceBox>,
    faces: Option<FaceTracker>,
    finder: Option<SkinFinder>,
    area: Option<AreaSampler>,
    area_measured_s: f64,
    sleeper: Sleeper,
    close_up: CloseUp,
    observed: Observed,
}

impl Observer {
    /// Within `zone`, faces are the last to be given up in a crowd; skin without a face is sought only there.
    pub fn new(region: Region, zone: Option<FaceBox>, extras: Extras) -> Self {
        Self {
            region,
            zone,
            faces: matches!(region, Region::Face | Region::FaceOrSkin)
                .then(|| FaceTracker::new(extras, zone)),
            finder: matches!(region, Region::Skin | Region::FaceOrSkin).then(SkinFinder::new),
            area: (region != Region::Face).then(AreaSampler::new),
            area_measured_s: f64::NEG_INFINITY,
            sleeper: Sleeper::default(),
            close_up: CloseUp::default(),
            observed: Observed::default(),
        }
    }

    /// Makes it look for skin around a sleeper, even if its region is faces.
    pub fn with_sleepers(mut self) -> Self {
        if self.region == Region::Face {
            (self.finder, self.area) = (Some(SkinFinder::new()), Some(AreaSampler::new()));
        }
        self
    }

    /// Changes the zone, and keeps all tracks.
    pub fn set_zone(&mut self, zone: Option<FaceBox>) {
        self.zone = zone;
        self.faces.iter_mut().for_each(|faces| faces.bed.zone = zone);
    }

    /// Takes the next frame, which must be later than the last.
    pub fn process(
        &mut self,
        frame: &Frame<'_>,
        networks: &mut Networks,
        ids: &mut SubjectIds,
    ) -> Result<&mut Observed, NetworkError> {
        self.observed.clear();
        if let Some(faces) = &mut self.faces {
            std::mem::swap(&mut self.observed, faces.process(frame, networks, ids)?);
        }
        self.observe_area(frame, ids);
        Ok(&mut self.observed)
    }

    /// Tells where the patient is expected. A face there keeps its place before all others.
    pub fn expect_patient_at(&mut self, place: Option<FaceBox>) {
        self.faces.iter_mut().for_each(|faces| faces.bed.patient = place);
    }

    /// Tells where a body without a face breathes. Skin is then sought only around it, and so in finer blocks.
    /// While it `is_lost`, none is sought, as its breathing could pass for a slow pulse.
    pub fn expect_skin_near(&mut self, chest: Option<FaceBox>, is_lost: bool) {
        self.sleeper.lies_at(chest, is_lost);
    }

    /// Tells that a subject had a number at `time_s`.
    pub fn confirm(&mut self, subject: SubjectId, time_s: f64) {
        if self.area.as_ref().and_then(AreaSampler::subject) == Some(subject) {
            self.area_measured_s = time_s;
        }
    }

    /// The skin cells being measured, in the frame's pixels.
    pub fn cell_areas(&self) -> impl Iterator<Item = FaceBox> {
        self.faces
            .iter()
            .flat_map(FaceTracker::cell_areas)
            .chain(self.area.iter().flat_map(AreaSampler::cells))
    }

    fn observe_area(&mut self, frame: &Frame<'_>, ids: &mut SubjectIds) {
        let (Some(area), Observed { samples, events }) = (&mut self.area, &mut self.observed) else { return };
        let whole = frame.format().bounds();
        let zone = self.zone.map_or(whole, |zone| zone.intersection(&whole));
        let faces: heapless::Vec<FaceBox, MAX_FACES> = samples.iter().map(|sample| sample.place).collect();
        let is_held = frame.time_s - self.area_measured_s < HOLD_S;
        let around = self
            .sleeper
            .surroundings()
            .map(|around| around.intersection(&zone))
            .filter(|_| self.finder.is_some());
        let is_astray =
            around.zip(area.place()).is_some_and(|(around, place)| !around.contains(place.centre()));
        // In infrared no sleeper's skin has been seen to pulse. Beside any face, it could be a carer's hand.
        let is_grey = self.sleeper.has_been_seen && !has_colour(frame, &around.unwrap_or(zone));
        let is_hopeless = is_grey || is_astray || self.sleeper.is_lost;
        let is_idle = match self.region {
            Region::Face => !faces.is_empty() || (!is_held && (is_hopeless || around.is_none())),
            Region::FaceOrSkin => !is_held && is_hopeless,
            Region::Skin | Region::Fixed(_) => !is_held && is_astray,
        };
        // Skin that is being measured carries on beside a visitor's face; other skin gives way to any face.
        let yields_to = |face: &FaceBox| match area.place() {
            Some(place) if is_held => face.overlap(&place) > COVERING_SHARE,
            _ => zone.contains(face.centre()),
        };
        if is_idle || faces.iter().any(yields_to) {
            events.extend(area.subject().map(FaceEvent::Left));
            area.stop();
            self.finder.iter_mut().for_each(SkinFinder::forget);
            self.area_measured_s = f64::NEG_INFINITY;
            return;
        }
        let is_close_up = area.subject().is_some() && self.close_up.is_on_trial(is_held, frame.time_s);
        let mut sample = area.advance(frame, self.finder.is_some() && !is_close_up);
        let may_be_close_up = self.region == Region::Skin && !is_held && around.is_none();
        let close_up = may_be_close_up.then(|| self.close_up.propose(frame, &zone)).flatten();
        let (within, seen) = (around.unwrap_or(zone), self.faces.as_ref().and_then(|faces| faces.profile));
        let seen = seen.filter(|(head, _)| !is_held && faces.is_empty() && within.contains(head.centre()));
        let cheek = self.sleeper.cheek(seen, frame.time_s).filter(|cheek| has_colour(frame, cheek));
        let proposal = match (&mut self.finder, self.region) {
            (Some(finder), _) if is_close_up || close_up.is_some() => {
                finder.forget();
                close_up.map(|layout| (layout, true))
            }
            (Some(_), _) if cheek.is_some() => cheek.map(|cheek| (area::tile(&cheek), true)),
            (Some(_), _) if sample.is_some() && self.sleeper.is_on_cheek(is_held, frame.time_s) => None,
            (Some(finder), _) => {
                let found = finder.push(frame, within, &faces, self.sleeper.chest(), is_held);
                found.map(|found| (found.layout, found.is_elsewhere))
            }
            (None, Region::Fixed(place)) if sample.is_none() => {
                Some((area::tile(&place.intersection(&whole)), true))
            }
            (None, _) => None,
        };
        match (proposal, area.subject()) {
            (Some((layout, false)), Some(subject)) => _ = area.place_cells(subject, layout, frame),
            (Some((layout, _)), before) => {
                let subject = ids.fresh();
                events.extend(before.map(FaceEvent::Left).into_iter().chain([FaceEvent::Appeared(subject)]));
                sample = Some(area.place_cells(subject, layout, frame));
            }
            (None, _) => {}
        }
        if let Some(sample) = sample.as_mut().filter(|_| is_close_up || close_up.is_some()) {
            in_one_colour(&mut sample.skin);
        }
        samples.extend(sample);
    }
}

fn has_colour(frame: &Frame<'_>, area: &FaceBox) -> bool {
    mean_rgb(frame, area).is_some_and(|[r, g, b]| (r - g).abs() + (b - g).abs() > 1.0)
}
