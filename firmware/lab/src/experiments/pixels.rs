//! Kassab's experiments on what single pixels do to a pulse: rounding, dither and the size of the region.

use std::f64::consts::TAU;
use std::path::Path;

use crate::reference::Reference;
use crate::report::{Grid, figure};
use crate::sim::{Grain, Person, Scene, Simulator};
use crate::stats::Second;
use anyhow::{Context, Result};
use memory_layout::{Colorimetry, FaceBox, Frame, FrameFormat, PixelLayout, TracePoint, TraceValue};
use vitals::published::{Estimate, Method, Recipe};

use super::comparisons::{add_row, headings};
use crate::evaluation::Comparison;
use pipeline::{Pipeline, Region, Setup, TracePipeline};

const RATES_BPM: [f32; 4] = [53.0, 60.0, 73.0, 83.0];
const SIDE_PX: usize = 200;
const WINDOW_S: u32 = 10;
/// A Hamming window's main lobe reaches this far in 10 s.
const LOBE_BPM: f32 = 12.0;
/// Half a level, at which rounding leaves nothing, is a k of 0.001961.
const LOST_K: f64 = 0.00196;

fn vm() -> Recipe {
    Recipe::new(Method::Vm).over(WINDOW_S)
}

/// What `vm` makes of the flat picture, through the whole pipeline.
fn measure(k: f64, bpm: f32, noise: f32) -> Result<Option<Estimate>> {
    let format = FrameFormat::new(PixelLayout::Grey, SIDE_PX, SIDE_PX, Colorimetry::JPEG)?;
    let mut setup = Setup::default();
    (setup.region, setup.recipe) = (Region::Fixed(format.bounds()), vm());
    let mut pipeline = Pipeline::new(&setup)?;
    let (mut grain, mut bytes) = (Grain::new(noise, bpm as u64), vec![0; format.byte_len()]);
    for time_s in (0..=30 * WINDOW_S).map(|frame| f64::from(frame) / 30.0) {
        grain.expose(128.0 + 255.0 * k * (TAU * f64::from(bpm) * time_s / 60.0).sin(), &mut bytes);
        pipeline.push(0, &Frame::new(format, &bytes, time_s)?, |_| {})?;
    }
    Ok(pipeline.estimate(1).cloned())
}

pub fn quantisation(_: Option<&Path>) -> Result<Grid> {
    let mut grid = Grid::new(["k".to_owned()].into_iter().chain(RATES_BPM.map(|bpm| format!("{bpm} bpm"))));
    for k in [0.01, 0.004, 0.002, LOST_K] {
        let found = |bpm| {
            Ok(measure(k, bpm, 0.0)?.map_or("lost".to_owned(), |estimate| figure(Some(estimate.bpm), 1)))
        };
        grid.row(k, RATES_BPM.into_iter().map(found).collect::<Result<Vec<_>>>()?);
    }
    Ok(grid)
}

pub fn dither(_: Option<&Path>) -> Result<Grid> {
    const MULTIPLES: [f32; 7] = [0.0, 5.0, 10.0, 15.0, 20.0, 25.0, 30.0];
    let mut grid = Grid::new(["k".to_owned()].into_iter().chain(MULTIPLES.map(|m| format!("m = {m}"))));
    for k in [LOST_K, 0.0005, 0.0001] {
        let ratio = |m: f32, bpm: f32| -> Result<f32> {
            let peaks = measure(k, bpm, 255.0 * 0.005 * m)?
                .map(|estimate| estimate.spectrum.peaks())
                .unwrap_or_default();
            let highest = |is_true: bool| {
                peaks.iter().find(|peak| {
                    if is_true { vitals::agree(peak.bpm, bpm) } else { (peak.bpm - bpm).abs() > LOBE_BPM }
                })
            };
            Ok(highest(true).zip(highest(false)).map_or(0.0, |(right, wrong)| right.power / wrong.power))
        };
        let worst = |m| {
            Ok(figure(
                RATES_BPM
                    .into_iter()
                    .map(|bpm| ratio(m, bpm))
                    .collect::<Result<Vec<_>>>()?
                    .into_iter()
                    .reduce(f32::min),
                1,
            ))
        };
        grid.row(k, MULTIPLES.into_iter().map(worst).collect::<Result<Vec<_>>>()?);
    }
    Ok(grid)
}

pub fn region_size(_: Option<&Path>) -> Result<Grid> {
    const LENGTH_S: u32 = 50;
    const FOREHEAD: [f32; 2] = [320.0, 258.0];
    let person = Person { size: 0.4.into(), down: 0.58.into(), restlessness: 0.1, ..Person::default() };
    let mut simulator =
        Simulator::new(Scene { height: 600, noise: 5.0, people: vec![person], ..Scene::default() })?;
    let reference = Reference::each_second(
        simulator.hearts().pop().context("the scene has nobody in it")?.rates().take(LENGTH_S as usize),
    );
    let square = |side: f32, [dx, dy]: [f32; 2]| FaceBox {
        x: FOREHEAD[0] + dx - side / 2.0,
        y: FOREHEAD[1] + dy - side / 2.0,
        width: side,
        height: side,
    };
    let sides = Vec::from_iter((0..10).map(|power| 2f32.powi(power)));
    let tiles =
        (0..16u8).map(|tile| square(16.0, [tile % 4, tile / 4].map(|place| 16.0 * f32::from(place) - 24.0)));
    let areas = sides.iter().map(|&side| square(side, [0.0; 2])).chain(tiles);
    let mut regions = Vec::from_iter(
        areas.map(|area| (area, TracePipeline::new(&Setup::default()), Comparison::new(&[vm()]))),
    );
    while simulator.time_s() <= LENGTH_S.into() {
        let frame = simulator.next_frame()?;
        for (area, pipeline, comparison) in &mut regions {
            let value = TraceValue::Colour(vision::mean_rgb(&frame, area).unwrap_or_default().map(f64::from));
            pipeline.push(TracePoint { time_s: frame.time_s, value }, |output| comparison.take(output))?;
        }
    }
    let scored =
        Vec::from_iter(regions.iter().flat_map(|(_, _, comparison)| comparison.scored(&reference)).flatten());
    let (squares, tiles) = scored.split_at(sides.len());
    let mut grid = headings();
    sides
        .iter()
        .zip(squares)
        .for_each(|(side, seconds)| add_row(&mut grid, "simulated", &format!("{side}x{side}"), seconds));
    let averaged = |(index, second): (usize, &Second)| {
        let rates = Vec::from_iter(tiles.iter().filter_map(|tile| tile.get(index)?.hr_bpm));
        Second { hr_bpm: (!rates.is_empty()).then(|| dsp::linear::mean(&rates)), ..*second }
    };
    add_row(
        &mut grid,
        "simulated",
        "mean rate of 16 tiles of 64x64",
        &Vec::from_iter(tiles[0].iter().enumerate().map(averaged)),
    );
    Ok(grid)
}
