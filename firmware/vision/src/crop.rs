//! Cuts a turned and scaled picture out of a frame, as a network's input.

use memory_layout::{Frame, LANES, Resizer};
use wide::f32x8;

use crate::geometry::{Point, Similarity};

/// The networks learned on well-lit pictures, so a dim one is raised to this mean level, within a limit.
const USUAL_LEVEL: f32 = 100.0;
const MAX_GAIN: f32 = 6.0;
/// They also learned in whitish light. If red or green falls below this share of the other colours, as no skin's
/// does, the picture is balanced to grey.
const CAST_SHARE: f32 = 0.6;

/// How a network wants its three planes.
#[derive(Clone, Copy)]
pub enum Coding {
    BgrBytes,
    RgbUnit,
}

/// Fills `planes` with a picture whose pixels `to_frame` maps into the frame. Outside it is black. `width` must be
/// a multiple of [`LANES`].
pub fn cut(frame: &Frame<'_>, to_frame: &Similarity, width: usize, coding: Coding, planes: &mut [f32]) {
    let area = planes.len() / 3;
    let (first, rest) = planes.split_at_mut(area);
    let (green, last) = rest.split_at_mut(area);
    let (colours, ceiling) = match coding {
        Coding::BgrBytes => ([last, green, first], 255.0),
        Coding::RgbUnit => ([first, green, last], 1.0),
    };
    let mut colours = colours.map(|plane| plane.as_chunks_mut::<LANES>().0);
    let (resizer, mut sums, mut inside) = (Resizer::new(frame), [f32x8::ZERO; 3], f32x8::ZERO);
    for index in 0..area / LANES {
        let at = to_frame
            .apply(Point::new((index * LANES % width) as f32 + 0.5, (index * LANES / width) as f32 + 0.5));
        let (rgb, is_inside) = resizer.along([at.x, at.y], [to_frame.axis.x, to_frame.axis.y]);
        inside += is_inside;
        for ((plane, sum), values) in colours.iter_mut().zip(&mut sums).zip(rgb) {
            (plane[index], *sum) = (values.to_array(), *sum + values);
        }
    }
    let levels = sums.map(|sum| (sum.reduce_add() / inside.reduce_add().max(1.0)).max(1.0));
    for (plane, gain) in colours.into_iter().zip(gains(levels)) {
        for values in plane {
            *values = (f32x8::from(*values) * (gain * ceiling / 255.0))
                .fast_max(f32x8::ZERO)
                .fast_min(ceiling.into())
                .to_array();
        }
    }
}

fn gains(levels @ [red, green, blue]: [f32; 3]) -> [f32; 3] {
    let strongest = red.max(green).max(blue);
    if red.min(1.4 * green) < CAST_SHARE * strongest {
        levels.map(|level| (USUAL_LEVEL.max(0.8 * strongest) / level).min(MAX_GAIN))
    } else {
        [(USUAL_LEVEL / green).clamp(1.0, MAX_GAIN); 3]
    }
}
