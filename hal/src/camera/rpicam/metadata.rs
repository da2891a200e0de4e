//! `rpicam-vid --metadata-format txt`: `Key=value` lines for each frame, then a blank line.

use std::collections::VecDeque;

/// Some values are long tables, of which nothing is needed.
const MAX_LINE_BYTES: usize = 256;
/// More than a pipe holds, so that none is lost unless the frames have stopped coming.
const MAX_WAITING: usize = 4096;

/// What is needed of one frame's metadata.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Metadata {
    pub timestamp_ns: Option<u64>,
    pub exposure_us: Option<f32>,
    pub analogue_gain: Option<f32>,
    pub digital_gain: Option<f32>,
    /// Red and blue.
    pub colour_gains: Option<[f32; 2]>,
    pub lens_position: Option<f32>,
}

#[derive(Default)]
pub struct Parser {
    line: Vec<u8>,
    open: Metadata,
    pub waiting: VecDeque<Metadata>,
}

impl Parser {
    pub fn feed(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            if byte != b'\n' {
                self.line.extend((self.line.len() < MAX_LINE_BYTES).then_some(byte));
            } else if !self.line.is_empty() {
                self.take_line();
            } else if self.waiting.len() < MAX_WAITING {
                self.waiting.push_back(std::mem::take(&mut self.open));
            }
        }
    }

    fn take_line(&mut self) {
        let number = |text: &str| text.trim().parse::<f32>().ok().filter(|value| (0.0..1e8).contains(value));
        match str::from_utf8(&self.line).ok().and_then(|line| line.split_once('=')) {
            Some(("SensorTimestamp", value)) => self.open.timestamp_ns = value.trim().parse().ok(),
            Some(("ExposureTime", value)) => self.open.exposure_us = number(value),
            Some(("AnalogueGain", value)) => self.open.analogue_gain = number(value),
            Some(("DigitalGain", value)) => self.open.digital_gain = number(value),
            Some(("LensPosition", value)) => self.open.lens_position = number(value),
            Some(("ColourGains", value)) => {
                let pair = value.trim_matches(['[', ']', ' ']).split_once(',');
                self.open.colour_gains = pair.and_then(|(red, blue)| Some([number(red)?, number(blue)?]));
            }
            _ => {}
        }
        self.line.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_block_reads_alike_after_any_rubbish_and_however_it_is_split(rubbish: Vec<u8>, chunk in 1usize..40) {
            let block = b"\n\nExposureTime=19985\nColourGains=[ 1.5, 2.25 ]\nLux=3\nAnalogueGain=nan\nSensorTimestamp=123456789012\n\n";
            let mut parser = Parser::default();
            parser.feed(&rubbish);
            block.chunks(chunk).for_each(|bytes| parser.feed(bytes));
            let expected = Metadata {
                timestamp_ns: Some(123_456_789_012),
                exposure_us: Some(19985.0),
                colour_gains: Some([1.5, 2.25]),
                ..Metadata::default()
            };
            prop_assert_eq!(parser.waiting.back(), Some(&expected));
        }
    }
}
