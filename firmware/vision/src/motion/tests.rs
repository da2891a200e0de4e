use memory_layout::{Colorimetry, FrameFormat, PixelLayout};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

/// The blocks' motion when a woven pattern moves by `shift` frame pixels and its light changes by `gain`.
fn motion_of(
    layout: PixelLayout,
    [width, height]: [usize; 2],
    shift: [f32; 2],
    gain: f32,
) -> Vec<BlockMotion> {
    let format = FrameFormat::new(layout, width, height, Colorimetry::JPEG).unwrap();
    let (shrink, step) =
        (BlockGrid::over(width, height).shrink as f32, 1 + usize::from(layout == PixelLayout::Yuyv));
    let picture = |shift: [f32; 2], gain: f32| {
        let mut bytes = vec![128; format.byte_len()];
        for index in 0..width * height {
            let [x, y] =
                [(index % width) as f32 - shift[0], (index / width) as f32 - shift[1]].map(|px| px / shrink);
            let weave = (0.43 * x + 0.11 * y).sin() + (0.37 * y - 0.13 * x).sin();
            bytes[index * step] = (gain * (120.0 + 45.0 * weave)).round() as u8;
        }
        bytes
    };
    let mut sampler = MotionSampler::default();
    sampler.push(&Frame::new(format, &picture([0.0; 2], 1.0), 0.0).unwrap());
    sampler.push(&Frame::new(format, &picture(shift, gain), 0.1).unwrap()).unwrap().blocks.to_vec()
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 24, ..Default::default() })]

    #[test]
    fn a_shift_is_measured_whatever_the_layout_the_size_and_the_light(
        layout in prop::sample::select(&[PixelLayout::I420, PixelLayout::Yuyv, PixelLayout::Grey][..]),
        size in prop::sample::select(&[[240, 180], [640, 480], [510, 352], [960, 544], [1280, 720]][..]),
        across in -0.2f32..0.2, down in -0.2f32..0.2, gain in 0.95f32..1.05,
    ) {
        let shrink = BlockGrid::over(size[0], size[1]).shrink as f32;
        for block in motion_of(layout, size, [across * shrink, down * shrink], gain) {
            for (found, [x, y]) in block.shift.into_iter().zip(block.response) {
                let expected = x * across + y * down;
                prop_assert!((found - expected).abs() < 0.012 + 0.15 * expected.abs(), "{block:?}");
            }
            prop_assert!(block.response[0][0] > 0.8 && block.unexplained < 0.05 * block.contrast, "{block:?}");
        }
    }
}

#[test]
fn a_leap_is_unexplained_and_a_lamp_is_not() {
    let worst =
        |blocks: Vec<BlockMotion>, part: fn(&BlockMotion) -> f32| blocks.iter().map(part).fold(0.0, f32::max);
    let lit = || motion_of(PixelLayout::I420, [640, 480], [0.0; 2], 1.15);
    assert!(worst(lit(), |block| block.shift[0].hypot(block.shift[1])) < 0.005);
    assert!(worst(lit(), |block| block.unexplained) < 0.5);
    let leapt = motion_of(PixelLayout::I420, [640, 480], [13.0, 0.0], 1.0);
    assert!(leapt.iter().all(|block| block.unexplained > 0.3 * block.contrast));
}

#[test]
fn a_frame_too_small_for_a_block_gives_no_field() {
    let format = FrameFormat::new(PixelLayout::Grey, 64, 8, Colorimetry::JPEG).unwrap();
    assert!(MotionSampler::default().push(&Frame::new(format, &[9; 512], 0.0).unwrap()).is_none());
}
