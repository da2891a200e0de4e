//! Draws courses from the belief and counts each one's beats. How well they agree is the confidence.

use dsp::robust::median;

use super::belief::{AVERAGED_BLOCKS, Belief};
use super::model::{BLOCK_S, MOVES, Model, PHASES, ROWS};
use crate::pulse::random::SeededRandom;
use crate::pulse::signal::{BLOCK_LEN, Signal};
use crate::pulse::tuning::TUNING;

const DRAWS: usize = 64;
/// A course's slowest and fastest rates are means over this many blocks.
const SPAN_BLOCKS: usize = 8;
/// "Just now" is three seconds.
pub const LATEST_BLOCKS: usize = 15;

/// The likeliest course of the pulse.
pub struct Course {
    pub bpm: f32,
    pub confidence: f32,
    /// The phase in cycles at each of the window's last samples, for as long as the course lasts.
    pub phases: Signal,
    pub span_hz: [f32; 2],
    /// Over its last blocks.
    pub latest_bpm: f32,
}

pub fn likeliest(model: &Model, belief: &Belief) -> Option<Course> {
    let now = belief.odds().next()?;
    let presence = now.presence().min(1.0);
    if presence < TUNING.least_presence
        || belief.freshness() + belief.bcg_freshness() < TUNING.least_freshness
    {
        return None;
    }
    let rows: [f32; ROWS] = now.present.map(|row| row.iter().sum());
    let mut random = SeededRandom::default();
    let mut draws = heapless::Vec::<SampledCourse, DRAWS>::from_iter((0..DRAWS).map(|_| {
        let row = random.pick(&rows);
        SampledCourse::back_from(row, random.pick(&now.present[row]), model, belief, &mut random)
    }));
    draws.retain(|draw| draw.advances.len() as f32 * BLOCK_S >= TUNING.least_course_s);
    let middle = median(&mut draws.iter().map(SampledCourse::bpm).collect::<heapless::Vec<f32, DRAWS>>());
    let miss = |draw: &SampledCourse| (draw.bpm() - middle).abs();
    draws.retain(|draw| miss(draw) <= TUNING.draw_tolerance * crate::tolerance_bpm(middle));
    let typical = draws.iter().min_by(|a, b| miss(a).total_cmp(&miss(b)))?;
    let rates = || typical.advances.windows(SPAN_BLOCKS).map(mean_hz);
    Some(Course {
        bpm: draws.iter().map(SampledCourse::bpm).sum::<f32>() / draws.len() as f32,
        confidence: presence * draws.len() as f32 / DRAWS as f32,
        phases: typical.phases(),
        latest_bpm: 60.0 * mean_hz(&typical.advances[..LATEST_BLOCKS]),
        span_hz: [rates().fold(f32::MAX, f32::min), rates().fold(0.0, f32::max)],
    })
}

/// One course, from now back to where it began or to 10 s ago.
struct SampledCourse {
    last_phase: usize,
    /// Phase bins from each block to the next, newest first.
    advances: heapless::Vec<u8, AVERAGED_BLOCKS>,
}

impl SampledCourse {
    fn back_from(
        mut row: usize,
        mut phase: usize,
        model: &Model,
        belief: &Belief,
        random: &mut SeededRandom,
    ) -> Self {
        let mut draw = Self { last_phase: phase, advances: heapless::Vec::new() };
        for odds in belief.odds().skip(1) {
            // Each move can have advanced the phase by the whole number of bins below its rate's, or above.
            let ways: [(usize, usize, u8); 2 * MOVES] = std::array::from_fn(|way| {
                let source = model.moves[row][way / 2].0;
                let bins = model.advances[source] as u8 + (way % 2) as u8;
                (source, (phase + 2 * PHASES - usize::from(bins)) % PHASES, bins)
            });
            let chances: [f32; 2 * MOVES + 1] = std::array::from_fn(|way| match ways.get(way) {
                Some(&(source, before, bins)) => {
                    let closeness = 1.0 - (model.advances[source] - f32::from(bins)).abs();
                    model.moves[row][way / 2].1 * closeness * odds.present[source][before]
                }
                None => odds.beginning(belief.onset()) * model.shares[row],
            });
            let Some(&(source, before, bins)) = ways.get(random.pick(&chances)) else { break };
            (row, phase) = (source, before);
            draw.advances.extend([bins]);
        }
        draw
    }

    fn bpm(&self) -> f32 {
        60.0 * mean_hz(&self.advances)
    }

    fn phases(&self) -> Signal {
        let mut phases = Signal::new();
        let mut middle = self.last_phase as f32 / PHASES as f32;
        for &bins in &self.advances {
            let cycles = f32::from(bins) / PHASES as f32;
            phases.extend(
                (0..BLOCK_LEN).map(|back| middle + cycles * (0.5 - (back as f32 + 0.5) / BLOCK_LEN as f32)),
            );
            middle -= cycles;
        }
        phases.reverse();
        phases
    }
}

fn mean_hz(advances: &[u8]) -> f32 {
    advances.iter().map(|&bins| u32::from(bins)).sum::<u32>() as f32
        / (PHASES as f32 * BLOCK_S * advances.len() as f32)
}
