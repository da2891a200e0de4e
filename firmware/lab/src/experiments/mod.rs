//! The experiments. Each gives one table.

mod comparisons;
mod endurance;
mod night;
mod pixels;

use std::path::Path;

use crate::report::Grid;
use anyhow::Result;

/// One of them.
pub struct Experiment {
    /// As on the command line.
    pub name: &'static str,
    /// What its table shows.
    pub about: &'static str,
    /// Takes the folder of real recordings, if there is one.
    pub run: fn(Option<&Path>) -> Result<Grid>,
}

const fn experiment(
    name: &'static str,
    run: fn(Option<&Path>) -> Result<Grid>,
    about: &'static str,
) -> Experiment {
    Experiment { name, about, run }
}

/// Every one.
pub static ALL: [Experiment; 13] = [
    experiment(
        "quantisation",
        pixels::quantisation,
        "The rate that vm finds in 10 s of 200x200 pixels at round(128 + 255 k sin), for each true rate.",
    ),
    experiment(
        "dither",
        pixels::dither,
        "The same with noise of 0.005 m of full scale in each pixel: the true peak's power over the highest false one's, at the worst rate. 2 is sure.",
    ),
    experiment(
        "region",
        pixels::region_size,
        "vm over 10 s on a fixed square centred on a still, simulated forehead; the face is 240 px wide.",
    ),
    experiment("window", comparisons::window_length, "vm with three windows."),
    experiment("light", comparisons::light_level, "Less light against the same sensor noise, and a mask."),
    experiment(
        "ica",
        comparisons::ica_against_green,
        "Poh's ICA, with each choice of component, against its green channel alone.",
    ),
    experiment(
        "equalisation",
        comparisons::equalisation,
        "ica-ml over 30 s, and without each of its stages.",
    ),
    experiment("fusion", comparisons::fusion, "Colour and the head's recoil, alone and fused."),
    experiment(
        "cameras",
        comparisons::cameras,
        "Someone who walks past four cameras, of which the first sees them for a third of the time.",
    ),
    experiment(
        "tones",
        comparisons::skin_tones,
        "auto on six simulated skin tones, on a face of 72 px with sensor noise of 2 and of 6 levels.",
    ),
    experiment(
        "stages",
        comparisons::other_stages,
        "ica-welch and bcg, with and without each of their stages.",
    ),
    experiment("endurance", endurance::run, "The bedside monitor over simulated hours."),
    experiment(
        "night",
        night::run,
        "Eight hours in a simulated cot, with turns, visits, infrared, a curtain, a mobile and ten apnoeas.",
    ),
];
