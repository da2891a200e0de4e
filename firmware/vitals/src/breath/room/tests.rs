use memory_layout::{BlockGrid, BlockMotion, MotionField};
use rand::{Rng, SeedableRng};

use super::*;
use crate::gate::flag;

/// The features of 20 s of even breaths in four by four blocks from this column on. `change` gets each block and tick.
fn presence(column: usize, change: impl Fn(&mut BlockMotion, usize, u8)) -> Presence {
    let (mut history, grid, mut rng) =
        (History::new(), BlockGrid::over(320, 240), rand_pcg::Pcg32::seed_from_u64(1));
    for tick in 0..=200u8 {
        let blocks = Vec::from_iter((0..grid.count()).map(|index| {
            let [x, y] = grid.position(index);
            let breath = flag((column..column + 4).contains(&x) && (5..9).contains(&y))
                * 0.05
                * (0.25 * f32::from(tick)).cos();
            let shift = [0.0, breath].map(|shift| shift + rng.random_range(-0.004..0.004));
            let response = [[1.0, 0.0], [0.0, 1.0]];
            let mut block =
                BlockMotion { shift, response, texture: 5.0, level: 100.0, contrast: 10.0, unexplained: 1.0 };
            change(&mut block, index, tick);
            block
        }));
        history.push(&MotionField {
            time_s: f64::from(tick) / 10.0,
            continues: tick > 0,
            grid,
            blocks: &blocks,
        });
    }
    let (room, mut found) = (Room { history: &history, zone: None, owners: &[], bodies: &[] }, None);
    room.find_new(Blocks::all(&grid), |_, features| found.replace(features).is_none());
    found.unwrap()
}

fn is_taken(features: Presence) -> bool {
    features.chance(&TUNING.presence) >= TUNING.to_find
}

#[test]
fn a_pure_wave_is_breathing_in_the_bed_and_a_pendulum_at_its_side() {
    assert_eq!([8, 0].map(|column| is_taken(presence(column, |_, _, _| {}))), [true, false]);
}

#[test]
fn a_wave_is_no_breathing_among_leaves_or_in_step_with_the_light() {
    let leaves = presence(8, |block, index, tick| {
        let is_beside = [7, 12].contains(&(index % 20));
        block.unexplained += 20.0 * flag(is_beside && tick % 2 == 0);
        // Wind comes in gusts.
        block.shift[1] *= 1.0 + 0.9 * (0.11 * f32::from(tick)).sin();
    });
    assert!(leaves.disturbance > 1.0 && !is_taken(leaves), "{leaves:?}");
    let lit = presence(8, |block, _, tick| block.level *= 1.0 + 0.1 * (0.25 * f32::from(tick)).sin());
    assert!(lit.light > 1.0 && !is_taken(lit), "{lit:?}");
}
