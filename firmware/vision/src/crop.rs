//! Cuts a turned and scaled picture out of a frame, as a network's input.

use memory_layout::{Frame, Plane};

use crate::geometry::{Point, Similarity};

/// The networks learned on well-lit pictures, so a dim one is raised to this mean level, within a limit.
const USUAL_LEVEL: f32 = 100.0;
const MAX_GAIN: f32 = 6.0;

/// How a network wants its three planes.
#[derive(Clone, Copy)]
pub enum Coding {
    BgrBytes,
    RgbUnit,
}

/// Fills `planes` with a picture `width` wide whose pixels `to_frame` maps into the frame. Outside it is black.
pub fn cut(frame: &Frame<'_>, to_frame: &Similarity, width: usize, coding: Coding, planes: &mut [f32]) {
    let (luma, chroma, colorimetry) = (frame.luma(), frame.chroma(), frame.format().colorimetry());
    let area = planes.len() / 3;
    let (first, rest) = planes.split_at_mut(area);
    let (green, last) = rest.split_at_mut(area);
    let (red, blue, ceiling) = match coding {
        Coding::BgrBytes => (last, first, 255.0),
        Coding::RgbUnit => (first, last, 1.0),
    };
    let (mut level, mut inside) = (0.0, 0.0);
    let rows =
        red.chunks_exact_mut(width).zip(green.chunks_exact_mut(width)).zip(blue.chunks_exact_mut(width));
    for (row, ((red, green), blue)) in rows.enumerate() {
        let mut at = to_frame.apply(Point::new(0.5, row as f32 + 0.5));
        for ((red, green), blue) in red.iter_mut().zip(green).zip(blue) {
            let is_inside =
                at.x >= 0.0 && at.y >= 0.0 && at.x < luma.width as f32 && at.y < luma.height as f32;
            [*red, *green, *blue] = if is_inside {
                let (x, y) = (at.x as u32 as usize, at.y as u32 as usize);
                let [cb, cr] = match &chroma {
                    Some([cb, cr]) => [cb.under_pixel(x, y), cr.under_pixel(x, y)],
                    None => [128; 2],
                };
                inside += 1.0;
                colorimetry.to_rgb([interpolated(&luma, at), cb.into(), cr.into()])
            } else {
                [0.0; 3]
            };
            level += *green;
            at = at + to_frame.axis;
        }
    }
    let gain = (USUAL_LEVEL * inside / level.max(1.0)).clamp(1.0, MAX_GAIN) * ceiling / 255.0;
    for value in planes {
        *value = (*value * gain).clamp(0.0, ceiling);
    }
}

/// The luma at a point, bilinearly; beyond the frame, that of its edge.
#[inline]
pub fn interpolated(luma: &Plane<'_>, at: Point) -> f32 {
    let (x, y) = ((at.x - 0.5).max(0.0), (at.y - 0.5).max(0.0));
    let (column, row) = (x as u32, y as u32);
    let (across, down) = (x - column as f32, y - row as f32);
    let value = |dx: usize, dy: usize| f32::from(luma.under_pixel(column as usize + dx, row as usize + dy));
    let upper = value(0, 0) + across * (value(1, 0) - value(0, 0));
    let lower = value(0, 1) + across * (value(1, 1) - value(0, 1));
    upper + down * (lower - upper)
}
