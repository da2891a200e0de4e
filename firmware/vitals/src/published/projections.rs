//! `green`, `chrom`, `pos`, `pbv` and `vm`: the spectral peak of one mixture of the colours.

use dsp::biquad::BandPass;
use dsp::colour::{self, Centred};
use dsp::fixed::Scalar;
use memory_layout::capacity::HISTORY_LEN;

use super::record::{Buffer, Record};
use super::stages::{self, Band, FINE_POINTS, Signal};
use super::{Estimate, Method, Recipe, Stage};
use crate::spectrum::{Analyser, Taper};

const BAND_BPM: Band = 40.0..=240.0;
const VM_BAND_BPM: Band = 50.0..=150.0;
const VM_POINTS: usize = 2048;

pub fn estimate(record: &Record, recipe: &Recipe, analyser: &mut Analyser) -> Option<Estimate> {
    let filter = recipe.has(Stage::Filtering).then(|| stages::butterworth(&BAND_BPM));
    let pulse = match &record.buffer {
        Some(Buffer::Floating(buffer)) => from_buffer(buffer, record.len(), recipe.method, filter.as_ref()),
        Some(Buffer::Fixed(buffer)) => from_buffer(buffer, record.len(), recipe.method, filter.as_ref()),
        None if recipe.method == Method::Pbv => pbv(record.colours(0), filter.as_ref())?,
        None => {
            let mut pulse = vec![0.0; record.len()];
            colour::pos(record.colours(0).each_ref().map(Vec::as_slice), &mut pulse);
            filter.iter().for_each(|filter| filter.apply(&mut pulse));
            pulse
        }
    };
    Estimate::of(analyser.periodogram(&pulse, Taper::Hamming, FINE_POINTS, &BAND_BPM))
}

fn from_buffer<T: Scalar>(
    buffer: &Centred<T, HISTORY_LEN>,
    len: usize,
    method: Method,
    filter: Option<&BandPass>,
) -> Signal {
    let filtered = |colour: usize| {
        let mut signal = vec![T::default(); len];
        buffer.filtered(colour, filter, &mut signal);
        signal
    };
    let mut pulse = vec![T::default(); len];
    match method {
        Method::Green => pulse = filtered(1),
        _ => colour::chrom([0, 1, 2].map(filtered).each_ref().map(Vec::as_slice), &mut pulse),
    }
    pulse.into_iter().map(T::to_f32).collect()
}

pub fn pbv(mut colours: [Signal; 3], filter: Option<&BandPass>) -> Option<Signal> {
    for colour in &mut colours {
        stages::normalise(colour);
        filter.into_iter().for_each(|filter| stages::band_pass(colour, filter));
    }
    let mut pulse = vec![0.0; colours[0].len()];
    colour::pbv(colours.each_ref().map(Vec::as_slice), &mut pulse).map(|()| pulse)
}

pub fn rectangle(record: &Record, recipe: &Recipe, analyser: &mut Analyser) -> Option<Estimate> {
    Estimate::of(analyser.periodogram(
        &record.colours(0)[recipe.channel as usize],
        Taper::Hamming,
        VM_POINTS,
        &VM_BAND_BPM,
    ))
}
