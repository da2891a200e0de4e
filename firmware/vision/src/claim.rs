//! Which faces keep a place in a tracker that is full.

use memory_layout::FaceBox;

/// Of two faces of one rank, the newcomer takes the other's place if it has this many times its area.
const DISPLACING_AREA: f32 = 1.6;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Lost,
    Elsewhere,
    InZone,
    InPatientsPlace,
}

/// A face's claim to a place. An infant is the smallest face in any room, so rank comes before nearness.
#[derive(Clone, Copy)]
pub struct Claim {
    rank: Rank,
    area: f32,
}

impl Claim {
    pub const LOST: Self = Self { rank: Rank::Lost, area: 0.0 };

    pub fn displaces(self, other: Self) -> bool {
        self.compare(Self { area: DISPLACING_AREA * other.area, ..other }).is_gt()
    }

    pub fn compare(self, other: Self) -> std::cmp::Ordering {
        self.rank.cmp(&other.rank).then(self.area.total_cmp(&other.area))
    }
}

/// Where faces matter most.
#[derive(Clone, Copy, Default)]
pub struct Bed {
    pub zone: Option<FaceBox>,
    pub patient: Option<FaceBox>,
}

impl Bed {
    /// The claim of a face of this area, centred in `place`.
    pub fn claim(&self, place: &FaceBox, area: f32) -> Claim {
        let holds = |part: Option<FaceBox>| part.is_some_and(|part| part.contains(place.centre()));
        let rank = match (holds(self.patient), holds(self.zone)) {
            (true, _) => Rank::InPatientsPlace,
            (_, true) => Rank::InZone,
            _ => Rank::Elsewhere,
        };
        Claim { rank, area }
    }
}
