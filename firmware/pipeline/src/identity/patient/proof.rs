//! Tells by their pulses whether two cameras follow one person.

use super::Patient;
use super::view::{CameraSight, Followed, Rate, Trust};

/// Two views of one heart agree this closely, and must for this long. Two hearts seldom do.
const MATCH_BPM: f32 = 2.5;
const PROOF_S: u32 = 8;
/// A camera that has taken over unproven is held against the patient's last rate for this long, within this share.
const RECALL_S: f64 = 15.0;
const RECALL_SHARE: f32 = 0.2;

impl Patient {
    /// Takes the rate that a camera has measured by itself on the subject whom it follows.
    pub(crate) fn note_rate(&mut self, camera: usize, bpm: f32, t: f64) {
        self.views[camera].rate = Some(Rate { bpm, t });
    }

    /// Compares the rates of the second `t`. True if the patient's signal turns out to hold someone else's.
    pub(crate) fn compare_rates(&mut self, t: f64) -> bool {
        let mut is_tainted = false;
        for camera in 0..self.views.len() {
            let view = &self.views[camera];
            let (Some(followed), Some(own)) =
                (view.followed.filter(|followed| !followed.is_proven), view.rate.filter(|rate| rate.t == t))
            else {
                continue;
            };
            let witnesses = self
                .views
                .iter()
                .enumerate()
                .filter(|(other, witness)| *other != camera && witness.has_been_proven);
            let rates = witnesses.filter_map(|(_, witness)| Some((witness, witness.rate?)));
            let used = rates.filter(|(witness, _)| witness.followed.as_ref().is_none_or(Followed::is_used));
            let Some((witness, theirs)) = used.max_by(|a, b| a.1.t.total_cmp(&b.1.t)) else { continue };
            let gap_bpm = (own.bpm - theirs.bpm).abs();
            let is_other = if theirs.t == t {
                let is_outranked =
                    !view.has_been_proven || witness.followed.is_some_and(|other| other.is_proven);
                is_outranked && !vitals::agree(own.bpm, theirs.bpm)
            } else {
                // A patient who comes back to a proven camera may well have changed, and must be measured.
                !view.has_been_proven && t - theirs.t <= RECALL_S && gap_bpm > RECALL_SHARE * theirs.bpm
            };
            let matched_s = if theirs.t == t && gap_bpm <= MATCH_BPM { followed.matched_s + 1 } else { 0 };
            is_tainted |= is_other && followed.has_stood_in;
            self.views[camera].judge(Followed { matched_s, ..followed }, is_other);
        }
        is_tainted
    }

    /// While an unproven camera stands in, and has yet to measure its subject by itself, only the rate that the patient
    /// has just had can be taken for theirs.
    pub(crate) fn expected_bpm(&self, t: f64) -> Option<std::ops::RangeInclusive<f32>> {
        let latest_s = self.views.iter().filter_map(|view| Some(view.last_skin?.time_s)).reduce(f64::max);
        let stands_in = |view: &CameraSight| {
            view.followed.is_some_and(|followed| followed.has_stood_in)
                && view.last_skin.map(|used| used.time_s) == latest_s
        };
        let is_untried = |view: &CameraSight| {
            !view.has_been_proven && stands_in(view) && view.rate.is_none_or(|rate| rate.t < t)
        };
        let proven = self.views.iter().filter(|view| view.has_been_proven).filter_map(|view| view.rate);
        let last =
            proven.max_by(|a, b| a.t.total_cmp(&b.t)).filter(|last| last.t < t && t - last.t <= RECALL_S);
        last.filter(|_| self.views.iter().any(is_untried))
            .map(|last| last.bpm - MATCH_BPM..=last.bpm + MATCH_BPM)
    }
}

impl CameraSight {
    fn judge(&mut self, followed: Followed, is_other: bool) {
        let is_proven = followed.matched_s >= PROOF_S;
        self.has_been_proven |= is_proven;
        self.followed = Some(if is_other {
            Followed::new(followed.subject, Trust::Refuted)
        } else {
            Followed { trust: if is_proven { Trust::Full } else { followed.trust }, is_proven, ..followed }
        });
        if is_other && !self.has_been_proven {
            (self.appearance, self.last_use, self.last_skin) = (None, None, None);
        }
    }
}
