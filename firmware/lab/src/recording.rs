//! Reads recordings from start to end: a trace, a folder of pictures, or videos in the order of their frames' times.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use hal::video::names::{is_standard_input, shown};
use hal::video::{VideoReader, peek_standard_input};
use memory_layout::{Colorimetry, Frame, FrameFormat, PixelLayout, TracePoint, to_i420};

use crate::dataset::is_table;
use crate::trace::TraceReader;

/// Videos and pictures that begin as text does.
const TEXT_HEADERS: [&[u8]; 5] = [b"YUV4MPEG2", b"P5\n", b"P6\n", b"P5 ", b"P6 "];
const UTF16_MARKS: [&[u8]; 2] = [b"\xff\xfe", b"\xfe\xff"];

/// A file is judged by its name, and standard input by its first bytes. A URL is left to be refused as a video.
pub fn is_trace(path: &Path) -> Result<bool> {
    if !is_standard_input(path) {
        return Ok(is_table(path) && !path.to_string_lossy().contains("://"));
    }
    let head = peek_standard_input().context("cannot read standard input")?;
    let begins_as = |starts: &[&[u8]]| starts.iter().any(|start| head.starts_with(start));
    let is_text = head.iter().all(|byte| !byte.is_ascii_control() || byte.is_ascii_whitespace());
    Ok(begins_as(&UTF16_MARKS) || (is_text && !begins_as(&TEXT_HEADERS)))
}

/// Hands over each row, with the share of the file that has been read. Gives [`TraceReader::clock_zero_s`].
pub fn each_point(
    path: &Path,
    mut take: impl FnMut(TracePoint, Option<f64>) -> Result<()>,
) -> Result<Option<f64>> {
    let name = || shown(path);
    let (source, size): (Box<dyn Read>, u64) = if is_standard_input(path) {
        (Box::new(io::stdin()), 0)
    } else {
        let file = File::open(path).with_context(|| format!("cannot open {}", name()))?;
        let size = file.metadata().map_or(0, |metadata| metadata.len());
        (Box::new(file), size)
    };
    let mut reader = TraceReader::new(source).with_context(name)?;
    if reader.assumes_milliseconds {
        log::warn!("the times in {} are taken as milliseconds", name());
    }
    while let Some(point) = reader.next_point().with_context(name)? {
        take(point, (size > 0).then(|| reader.bytes_read() as f64 / size as f64))?;
    }
    Ok(reader.clock_zero_s)
}

/// Hands over each frame with its camera's number and the share done. If one of several videos fails, the others go on.
pub fn each_frame(
    paths: &[PathBuf],
    true_fps: Option<f64>,
    mut take: impl FnMut(usize, &Frame<'_>, Option<f64>) -> Result<()>,
) -> Result<()> {
    let mut readers =
        paths.iter().map(|path| VideoReader::open_at(path, true_fps)).collect::<Result<Vec<_>, _>>()?;
    let mut times_s = readers.iter_mut().map(VideoReader::advance).collect::<Result<Vec<_>, _>>()?;
    loop {
        let waiting = times_s.iter().enumerate().filter_map(|(camera, time_s)| Some((camera, (*time_s)?)));
        // A frame without a time goes first, to be skipped.
        let order = |time_s: f64| time_s.max(f64::MIN);
        let Some((camera, time_s)) = waiting.min_by(|a, b| order(a.1).total_cmp(&order(b.1))) else { break };
        let length_s = readers.iter().filter_map(VideoReader::duration_s).reduce(f64::max);
        take(camera, &readers[camera].frame()?, length_s.map(|length_s| time_s / length_s))?;
        times_s[camera] = match readers[camera].advance() {
            Err(error) if times_s.iter().flatten().count() > 1 => {
                log::warn!("going on without camera {}: {}", camera, error);
                None
            }
            next => next?,
        };
    }
    for (path, damage) in
        paths.iter().zip(&readers).filter_map(|(path, reader)| Some((path, reader.damage()?)))
    {
        log::warn!("part of {} is damaged or cut off; ffmpeg says: {}", shown(path), damage);
    }
    Ok(())
}

/// Hands over each PNG file as a frame, with its time and the share done.
pub fn each_picture(
    pictures: &[(f64, PathBuf)],
    mut take: impl FnMut(&Frame<'_>, Option<f64>) -> Result<()>,
) -> Result<()> {
    let (mut pixels, mut bytes) = (Vec::new(), Vec::new());
    for (index, (time_s, path)) in pictures.iter().enumerate() {
        let mut decode = || -> Result<FrameFormat> {
            let mut decoder = png::Decoder::new(BufReader::new(File::open(path)?));
            decoder.set_transformations(png::Transformations::normalize_to_color8());
            let mut reader = decoder.read_info()?;
            let (width, height) = (reader.info().width as usize, reader.info().height as usize);
            let format = FrameFormat::new(PixelLayout::I420, width, height, Colorimetry::JPEG)?;
            pixels.resize(reader.output_buffer_size().context("it is too large")?, 0);
            let channels = reader.next_frame(&mut pixels)?.color_type.samples();
            let rgb = |pixel: usize| {
                [0, 1, 2].map(|c| f32::from(pixels[pixel * channels + if channels < 3 { 0 } else { c }]))
            };
            bytes.resize(format.byte_len(), 0);
            to_i420(width, height, |x, y| Colorimetry::JPEG.to_yuv(rgb(y * width + x)), &mut bytes);
            Ok(format)
        };
        let format = decode().with_context(|| path.display().to_string())?;
        take(&Frame::new(format, &bytes, *time_s)?, Some(index as f64 / pictures.len() as f64))?;
    }
    Ok(())
}
