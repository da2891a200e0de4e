//! Whether anything breathes in a part of the picture, without knowing where or how.
//!
//! Neighbouring blocks share a breath, and do not share their noise. So with `p` a block's position less its
//! steady drift, and `w` its weight,
//!
//! ```text
//! power = sum over neighbours a, b of  w(a) w(b) mean(p(a) . p(b))
//! ```
//!
//! is about zero in a still picture. It is compared with the power that this person's breaths had.

use dsp::linear::dot;

use super::blocks::Blocks;
use super::history::{History, POSITION_MEMORY, Signal, Tick, ticks};
use super::tuning::TUNING;

/// Positions are averaged over this share of a breath, and at most so many ticks.
const POOLED_SHARE: f32 = 0.17;
const MOST_POOLED: Tick = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Still,
    Stirring,
    /// A breath could hide in the noise, or in what little moves.
    Murky,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Stir {
    /// In square pixels.
    pub power: f32,
    error: f32,
}

impl Stir {
    /// That of `blocks` from `start` on. One with less than the usual `texture` counts less.
    pub fn of(history: &History, blocks: Blocks, start: Tick, interval_s: f32, texture: f32) -> Self {
        let (grid, span) = (&history.grid, history.since(start));
        let pool = ticks(POOLED_SHARE * interval_s).clamp(1, MOST_POOLED);
        let pools = (span.end - span.start) / pool;
        // What a position still remembers of a movement before the start is taken out.
        let position = |block: usize, index: Tick, axis: usize| {
            let at = |tick: Tick| history.row(tick).positions[2 * block + axis];
            let own =
                |tick: Tick| at(tick) - POSITION_MEMORY.powi((tick - span.start) as i32) * at(span.start);
            (span.start + index * pool..).take(pool as usize).map(own).sum::<f32>() / pool as f32
        };
        let course = |block: usize| {
            [0, 1].map(|axis| without_drift((0..pools).map(|index| position(block, index, axis)).collect()))
        };
        let weight = |block: usize| (history.blocks[block].texture / texture).min(1.0).powi(2);
        let (mut power, mut variance) = (0.0, 0.0);
        for block in blocks.iter() {
            let [column, row] = grid.position(block);
            let neighbours = [(column + 1 < grid.columns, 1), (row + 1 < grid.rows, grid.columns)];
            for (_, step) in
                neighbours.into_iter().filter(|&(exists, step)| exists && blocks.has(block + step))
            {
                let [own, other] = [block, block + step].map(&course);
                let product: f32 = own.iter().zip(&other).map(|(own, other)| dot(own, other)).sum();
                let shared = weight(block) * weight(block + step) * product / pools.max(1) as f32;
                (power, variance) = (power + shared, variance + shared * shared);
            }
        }
        Self { power, error: variance.sqrt() }
    }

    pub fn against(self, breaths_power: f32) -> Verdict {
        let least = self.power - self.error;
        if least > TUNING.stirring_power * breaths_power {
            Verdict::Stirring
        } else if least <= TUNING.still_power * breaths_power
            && TUNING.visible_errors * self.error < TUNING.visible_power * breaths_power
        {
            Verdict::Still
        } else {
            Verdict::Murky
        }
    }
}

fn without_drift(mut values: Signal) -> Signal {
    let count = values.len() as f32;
    let times: Signal = (0..values.len()).map(|index| index as f32 - (count - 1.0) / 2.0).collect();
    let (mean, slope) =
        (values.iter().sum::<f32>() / count, dot(&values, &times) / dot(&times, &times).max(0.5));
    values.iter_mut().zip(times).for_each(|(value, time)| *value -= mean + slope * time);
    values
}

#[cfg(test)]
mod tests {
    use memory_layout::{BlockGrid, BlockMotion, MotionField};

    use super::*;

    /// 12 s of six blocks by four, of which each steps so along one axis.
    fn filmed(texture: f32, axis: usize, step: impl Fn(usize, f32) -> f32) -> History {
        let (mut history, grid) = (History::new(), BlockGrid::over(96, 64));
        for tick in 0..=120u8 {
            let time_s = f32::from(tick) / 10.0;
            let shift = |block| [0, 1].map(|own| if own == axis { step(block, time_s) } else { 0.0 });
            let block = |block| BlockMotion { shift: shift(block), texture, ..Default::default() };
            let blocks = Vec::from_iter((0..grid.count()).map(block));
            history.push(&MotionField {
                time_s: f64::from(tick) / 10.0,
                continues: tick > 0,
                grid,
                blocks: &blocks,
            });
        }
        history
    }

    /// That of eight pairs of neighbours, over the last 8 s.
    fn stir_of(texture: f32, step: impl Fn(usize, f32) -> f32) -> Stir {
        Stir::of(&filmed(texture, 1, step), Blocks::from_iter([4, 5, 6, 10, 11, 16, 17, 22]), 40, 2.0, 4.0)
    }

    #[test]
    fn power_is_what_neighbours_share_by_their_texture_and_without_what_came_before() {
        let breath = |_, time_s: f32| 0.1 * (std::f32::consts::PI * time_s).cos();
        let Stir { power, error } = stir_of(8.0, breath);
        assert!(
            (power / 0.365 - 1.0).abs() < 0.01 && (power / error / 8f32.sqrt() - 1.0).abs() < 1e-3,
            "{power} {error}"
        );
        assert!((stir_of(2.0, breath).power * 16.0 / power - 1.0).abs() < 1e-3);
        let chequered = |block: usize, time_s| breath(block, time_s) * ((block + block / 6) % 2) as f32;
        assert_eq!(stir_of(8.0, chequered).power, 0.0);
        assert!(stir_of(8.0, |_, time_s| if time_s < 4.0 { 0.1 } else { 0.0 }).power.abs() < 1e-9);
        assert!(stir_of(8.0, |_, time_s| 0.01 * (time_s - 4.0).max(0.0)).power < 0.01 * power);
    }

    #[test]
    fn motion_across_counts_as_motion_down_does_and_no_row_is_joined_to_the_next() {
        let breath =
            |block, time_s: f32| if (4..7).contains(&block) { 0.1 * (3.0 * time_s).cos() } else { 0.0 };
        let power = |axis, blocks: [usize; 2]| {
            Stir::of(&filmed(8.0, axis, breath), Blocks::from_iter(blocks), 40, 2.0, 4.0).power
        };
        assert!(power(1, [4, 5]) > 0.0 && power(0, [4, 5]) == power(1, [4, 5]));
        assert_eq!(power(1, [5, 6]), 0.0);
    }

    #[test]
    fn stillness_takes_little_power_and_little_noise() {
        let verdict = |power, error| Stir { power, error }.against(2.0);
        assert_eq!([verdict(0.21, 0.1), verdict(0.23, 0.1)], [Verdict::Still, Verdict::Murky]);
        assert_eq!([verdict(0.39, 0.1), verdict(0.41, 0.1)], [Verdict::Murky, Verdict::Stirring]);
        assert_eq!([verdict(0.0, 0.16), verdict(0.0, 0.17)], [Verdict::Still, Verdict::Murky]);
        assert_eq!(Stir::default().against(0.0), Verdict::Murky);
    }
}
