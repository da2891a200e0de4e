//! All the faces that one camera sees: who is new, who is still there, and who has left.

use memory_layout::capacity::{MAX_CANDIDATES, MAX_FACES};
use memory_layout::{FaceBox, Frame};

use crate::claim::{Bed, Claim};
use crate::detector::{Detection, SAME_FACE_OVERLAP};
use crate::flow::Pyramids;
use crate::geometry::Point;
use crate::inference::NetworkError;
use crate::mesh::Mesh;
use crate::networks::Networks;
use crate::observed::{FaceEvent, Observed, SubjectIds};
use crate::search::{self, Schedule};
use crate::survey::Extras;
use crate::track::Track;

/// The landmarks correct KLT's drift this often: for a face at rest, one that moves, and one that has travelled or is in doubt.
const RESTING_CHECK_PAUSE_S: f64 = 2.0;
const CHECK_PAUSE_S: f64 = 1.0;
const PROMPT_CHECK_PAUSE_S: f64 = 0.3;
/// In face widths. A head that moves this far has probably turned too.
const PROMPT_TRAVEL: f32 = 0.15;
const RESTING_TRAVEL: f32 = 0.06;
/// Fits in a row that may find no face, as behind a passing hand, before the track is dropped.
const MAX_DOUBTS: u8 = 3;
/// A lost face keeps its identity this long, in case it is found again.
const LOST_GRACE_S: f64 = 1.5;
/// In face widths: how far from where it was lost a face may be found again.
const LOST_REACH: f32 = 1.5;
/// A face's share of the detector's square around it.
const FACE_SHARE: f32 = 0.75;

/// Follows the faces in one camera's frames.
pub struct FaceTracker {
    tracks: heapless::Vec<Track, MAX_FACES>,
    /// One set for each place that has no track.
    spare: Vec<Pyramids>,
    schedule: Schedule,
    observed: Observed,
    extras: Extras,
    pub bed: Bed,
    /// The last head that the detector was sure of and the landmarks could not fit, as in profile; and when.
    pub profile: Option<(FaceBox, f64)>,
}

impl FaceTracker {
    pub fn new(extras: Extras, zone: Option<FaceBox>) -> Self {
        let spare = (0..MAX_FACES).map(|_| Pyramids::new()).collect();
        Self {
            tracks: heapless::Vec::new(),
            spare,
            schedule: Schedule::default(),
            observed: Observed::default(),
            extras,
            profile: None,
            bed: Bed { zone, patient: None },
        }
    }

    /// Takes the next frame, which must be later than the last.
    pub fn process(
        &mut self,
        frame: &Frame<'_>,
        networks: &mut Networks,
        ids: &mut SubjectIds,
    ) -> Result<&mut Observed, NetworkError> {
        self.observed.clear();
        let runs_before = networks.runs();
        self.drop_where(|track| frame.time_s - track.seen_s > LOST_GRACE_S);
        for index in 0..self.tracks.len() {
            let was_lost = self.tracks[index].is_lost;
            self.observed.samples.extend(self.tracks[index].advance(frame));
            if self.tracks[index].is_lost && !was_lost {
                self.schedule.look_again();
                self.check(index, frame, networks)?;
            }
        }
        // One routine job a frame keeps the slowest frame short.
        if networks.runs() == runs_before {
            if let Some(index) = self.most_overdue(frame.time_s) {
                self.check(index, frame, networks)?;
            } else if let Some(turns) = self.schedule.due(frame, followed(&self.tracks).map(Track::face)) {
                self.search(frame, turns, networks, ids)?;
            }
        }
        self.drop_where(|track| track.doubts > MAX_DOUBTS);
        self.drop_duplicate();
        Ok(&mut self.observed)
    }

    /// The skin cells being measured, in the frame's pixels.
    pub fn cell_areas(&self) -> impl Iterator<Item = FaceBox> {
        followed(&self.tracks).flat_map(Track::cell_areas)
    }

    fn most_overdue(&self, now_s: f64) -> Option<usize> {
        let is_due = |track: &Track| {
            let is_prompt = track.is_lost || track.doubts > 0 || track.travel() > PROMPT_TRAVEL;
            let usual_s = if track.travel() < RESTING_TRAVEL { RESTING_CHECK_PAUSE_S } else { CHECK_PAUSE_S };
            now_s - track.checked_s >= if is_prompt { PROMPT_CHECK_PAUSE_S } else { usual_s }
        };
        let due = self.tracks.iter().enumerate().filter(|(_, track)| is_due(track));
        due.min_by(|(_, a), (_, b)| a.checked_s.total_cmp(&b.checked_s)).map(|(index, _)| index)
    }

    /// Asks the landmarks whether the face is still where its track says.
    fn check(
        &mut self,
        index: usize,
        frame: &Frame<'_>,
        networks: &mut Networks,
    ) -> Result<(), NetworkError> {
        let track = &mut self.tracks[index];
        let square = track.square();
        let mesh = networks.landmarker.fit(frame, &square)?;
        track.checked_s = frame.time_s;
        let is_there = search::is_face(&mesh) && search::lies_on(&mesh, square.origin, square.scale());
        if is_there && (!track.is_lost || track.looks_like(frame, &mesh)) {
            self.anchor(index, frame, &mesh);
        } else if !track.is_lost && !track.is_masked(frame) {
            track.doubts += 1;
        }
        Ok(())
    }

    fn anchor(&mut self, index: usize, frame: &Frame<'_>, mesh: &Mesh) {
        let track = &mut self.tracks[index];
        let was_lost = track.is_lost;
        track.anchor_to(frame, mesh);
        if was_lost {
            self.observed.samples.extend([track.sample(frame)]);
        }
    }

    fn search(
        &mut self,
        frame: &Frame<'_>,
        quarter_turns: u8,
        networks: &mut Networks,
        ids: &mut SubjectIds,
    ) -> Result<(), NetworkError> {
        let (mut detections, bed) = (networks.detector.detect(frame, quarter_turns)?, self.bed);
        let claim = |found: &Detection| bed.claim(&found.square, FACE_SHARE * found.square.area());
        detections.sort_unstable_by(|a, b| claim(b).compare(claim(a)));
        for detection in detections.iter().take(MAX_CANDIDATES) {
            if self.is_followed(&detection.square) || !self.has_room_for(claim(detection)) {
                continue;
            }
            let Some(mesh) = search::confirm(&mut networks.landmarker, frame, detection)? else {
                if detection.score >= search::SURE_SCORE {
                    self.profile = Some((detection.square, frame.time_s));
                }
                continue;
            };
            let face = mesh.bounds();
            if self.is_followed(&face) {
                continue;
            }
            self.schedule.found(mesh.pose().roll_rad);
            let is_same = |track: &Track| {
                let gap = Point::from(track.face().centre()) - Point::from(face.centre());
                track.is_lost && gap.length() < LOST_REACH * face.width && track.looks_like(frame, &mesh)
            };
            match self.tracks.iter().position(is_same) {
                Some(index) => self.anchor(index, frame, &mesh),
                None => self.admit(frame, &mesh, ids),
            }
        }
        Ok(())
    }

    fn admit(&mut self, frame: &Frame<'_>, mesh: &Mesh, ids: &mut SubjectIds) {
        let face = mesh.bounds();
        self.drop_where(|track| track.is_lost && track.face().overlap(&face) > SAME_FACE_OVERLAP);
        if self.tracks.is_full() && self.has_room_for(self.bed.claim(&face, face.area())) {
            let least = self
                .tracks
                .iter()
                .min_by(|a, b| self.claim(a).compare(self.claim(b)))
                .map(|track| track.subject);
            self.drop_where(|track| Some(track.subject) == least);
        }
        if let Some(pyramids) = self.spare.pop() {
            let track = Track::start(ids.fresh(), frame, mesh, pyramids, self.extras);
            self.observed.events.extend([FaceEvent::Appeared(track.subject)]);
            self.observed.samples.extend([track.sample(frame)]);
            self.tracks.extend([track]);
        }
    }

    fn is_followed(&self, face: &FaceBox) -> bool {
        followed(&self.tracks).any(|track| track.face().overlap(face) > SAME_FACE_OVERLAP)
    }

    fn has_room_for(&self, claim: Claim) -> bool {
        !self.tracks.is_full() || self.tracks.iter().any(|track| claim.displaces(self.claim(track)))
    }

    fn claim(&self, track: &Track) -> Claim {
        if track.is_lost { Claim::LOST } else { self.bed.claim(&track.face(), track.face().area()) }
    }

    /// When one head passes in front of another, both tracks can end up on it. Which is whose is then unknown.
    fn drop_duplicate(&mut self) {
        let coincide = |a: &Track, b: &Track| {
            let (first, second) = (a.face(), b.face());
            a.subject != b.subject
                && first.intersection(&second).area() > 0.7 * first.area().max(second.area())
        };
        let merged = followed(&self.tracks)
            .find_map(|a| followed(&self.tracks).find(|b| coincide(a, b)).map(|b| [a.subject, b.subject]));
        if let Some(subjects) = merged {
            self.drop_where(|track| subjects.contains(&track.subject));
        }
    }

    fn drop_where(&mut self, is_gone: impl Fn(&Track) -> bool) {
        while let Some(index) = self.tracks.iter().position(&is_gone) {
            let track = self.tracks.remove(index);
            self.observed.samples.retain(|sample| sample.subject != track.subject);
            self.observed.events.extend([FaceEvent::Left(track.subject)]);
            self.spare.push(track.end());
            self.schedule.look_again();
        }
    }
}

fn followed(tracks: &[Track]) -> impl Iterator<Item = &Track> + Clone {
    tracks.iter().filter(|track| !track.is_lost)
}
