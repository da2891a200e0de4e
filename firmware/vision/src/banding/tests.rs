use std::f32::consts::TAU;

use memory_layout::{Colorimetry, FaceBox, PixelLayout};

use super::*;
use crate::mean_rgb;

const PATCH: FaceBox = FaceBox { x: 60.0, y: 40.0, width: 20.0, height: 8.0 };

/// Plays frames whose luma and colour have this gain in each frame and row. Gives the patch's greatest change of red in a
/// frame over the last second, before and after, and whether bands were ever seen.
fn played(layout: PixelLayout, gain: impl Fn(f32, f32) -> f32) -> ([f32; 2], bool) {
    let (format, mut debander) =
        (FrameFormat::new(layout, 160, 120, Colorimetry::JPEG).unwrap(), Debander::default());
    let (mut reds, mut has_seen) = (Vec::new(), false);
    for index in 0..200 {
        let value = |x: usize, y: usize, level: f32, zero: f32| {
            let grain = ((x * x + 3 * y + 5 * index) % 7) as f32 / 7.0;
            (zero + level * gain(index as f32, y as f32 / 120.0) + grain) as u8
        };
        let luma = |x: usize, y| value(x, y, 90.0 + x as f32 / 4.0, 0.0);
        let colour = |x: usize, y| value(x, y, if x.is_multiple_of(2) { -15.0 } else { 25.0 }, 128.0);
        let places = |rows: usize| (0..160 * rows).map(|at| (at % 160, at / 160));
        let bytes: Vec<u8> = match layout {
            PixelLayout::Yuyv => places(120).flat_map(|(x, y)| [luma(x, y), colour(x, y)]).collect(),
            _ => places(120)
                .map(|(x, y)| luma(x, y))
                .chain(places(60).map(|(x, y)| colour(x, 2 * y)))
                .collect(),
        };
        let frame = Frame::new(format, &bytes, index as f64 / 30.0).unwrap();
        reds.push([frame, debander.push(&frame)].map(|frame| mean_rgb(&frame, &PATCH).unwrap()[0]));
        has_seen |= debander.sees_bands();
    }
    let steps =
        |which: usize| reds[170..].windows(2).map(move |pair| (pair[1][which] - pair[0][which]).abs());
    ([0, 1].map(|which| steps(which).fold(0.0, f32::max)), has_seen)
}

#[test]
fn bands_of_any_number_and_speed_are_taken_out_of_brightness_and_colour() {
    for (layout, cycles, per_frame) in
        [(PixelLayout::Nv12, 3.0, 0.37), (PixelLayout::Yuyv, 1.4, -0.05), (PixelLayout::Nv12, 5.3, 0.17)]
    {
        let ([before, after], _) =
            played(layout, |frame, down| 1.0 + 0.1 * (TAU * (per_frame * frame + cycles * down)).sin());
        assert!(after < before / 8.0, "{cycles}: {before} to {after}");
    }
}

#[test]
fn stripes_that_rise_and_fall_and_a_flicker_of_the_whole_picture_are_left_alone() {
    let breathing =
        |frame: f32, down: f32| 1.0 + 0.3 * (TAU * 4.0 * (down + 0.02 * (frame / 6.0).sin())).sin();
    assert!(!played(PixelLayout::Nv12, breathing).1);
    assert!(!played(PixelLayout::Nv12, |frame, _| 1.0 + 0.05 * frame.sin()).1);
}
