//! Turns a V4L2 buffer into a frame. YUV and grey are used where they lie; RGB and MJPEG become I420.

use memory_layout::{Colorimetry, Frame, FrameFormat, Matrix, PixelLayout, Range, to_i420};
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::ioctl::PixFormat;
use crate::camera::CameraError;

/// Best first: compression damages the pulse, and grey cannot tell it from a change of light.
pub const FOURCCS: [[u8; 4]; 8] =
    [*b"YUYV", *b"NV12", *b"YU12", *b"RGB3", *b"BGR3", *b"MJPG", *b"JPEG", *b"GREY"];

/// Webcams leave the Huffman tables out; this APP0 segment tells the decoder to use the standard ones.
const MOTION_JPEG_MARK: &[u8] = b"\xff\xe0\x00\x10AVI1\0\0\0\0\0\0\0\0\0\0";
const START_OF_IMAGE: &[u8] = b"\xff\xd8";

enum Coding {
    Direct,
    Rgb { stride: usize, is_bgr: bool },
    Jpeg { marked: Vec<u8>, decoded: Vec<u8> },
}

pub struct Decoder {
    coding: Coding,
    format: FrameFormat,
    converted: Vec<u8>,
}

impl Decoder {
    pub fn new(pix: &PixFormat) -> Result<Self, CameraError> {
        let (layout, coding) = match &pix.fourcc {
            b"YUYV" => (PixelLayout::Yuyv, Coding::Direct),
            b"NV12" => (PixelLayout::Nv12, Coding::Direct),
            b"YU12" => (PixelLayout::I420, Coding::Direct),
            b"GREY" => (PixelLayout::Grey, Coding::Direct),
            b"RGB3" | b"BGR3" => (
                PixelLayout::I420,
                Coding::Rgb { stride: pix.stride.max(3 * pix.width), is_bgr: pix.fourcc[0] == b'B' },
            ),
            b"MJPG" | b"JPEG" => {
                (PixelLayout::I420, Coding::Jpeg { marked: Vec::new(), decoded: Vec::new() })
            }
            other => return Err(CameraError::Unsupported(format!("it gives only {}", other.escape_ascii()))),
        };
        let format = FrameFormat::new(layout, pix.width, pix.height, colorimetry(pix))?;
        let (format, converted) = match coding {
            Coding::Direct if pix.stride > 0 => (format.with_stride(pix.stride)?, Vec::new()),
            Coding::Direct => (format, Vec::new()),
            _ => (format, vec![0; format.byte_len()]),
        };
        Ok(Self { coding, format, converted })
    }

    pub fn format(&self) -> FrameFormat {
        self.format
    }

    /// `None` if the buffer is short or corrupt.
    pub fn frame<'a>(&'a mut self, bytes: &'a [u8], time_s: f64) -> Option<Frame<'a>> {
        let (width, height) = (self.format.width(), self.format.height());
        match &mut self.coding {
            Coding::Direct => return Frame::new(self.format, bytes, time_s).ok(),
            &mut Coding::Rgb { stride, is_bgr } => {
                let bytes = bytes.get(..stride * (height - 1) + 3 * width)?;
                let order = if is_bgr { [2, 1, 0] } else { [0, 1, 2] };
                // The conversion keeps the range that the RGB has.
                let code = |x: usize, y: usize| {
                    Colorimetry::JPEG.to_yuv(order.map(|c| bytes[y * stride + 3 * x + c].into()))
                };
                to_i420(width, height, code, &mut self.converted);
            }
            Coding::Jpeg { marked, decoded } => {
                decode_jpeg(bytes, (width, height), marked, decoded)?;
                let channels = decoded.len() / (width * height);
                let pixel = |x: usize, y: usize| &decoded[(y * width + x) * channels..][..channels];
                let code =
                    |x, y| std::array::from_fn(|c| pixel(x, y).get(c).map_or(128.0, |&value| value.into()));
                to_i420(width, height, code, &mut self.converted);
            }
        }
        Frame::new(self.format, &self.converted, time_s).ok()
    }
}

/// The range and matrix, with V4L2's rules for those that a driver leaves at their default.
fn colorimetry(pix: &PixFormat) -> Colorimetry {
    const COLORSPACE_JPEG: u32 = 7;
    let is_yuv = matches!(&pix.fourcc, b"YUYV" | b"NV12" | b"YU12");
    let range = match pix.quantization {
        _ if matches!(&pix.fourcc, b"MJPG" | b"JPEG") => Range::Full,
        2 => Range::Limited,
        0 if is_yuv && pix.colorspace != COLORSPACE_JPEG => Range::Limited,
        _ => Range::Full,
    };
    let matrix = match (pix.ycbcr_encoding, pix.colorspace) {
        _ if !is_yuv => Matrix::Bt601,
        // 709, xv709 and SMPTE 240M; by default for Rec. 709, SMPTE 240M and DCI-P3.
        (2 | 4 | 8, _) | (0, 2 | 3 | 12) => Matrix::Bt709,
        (6 | 7, _) | (0, 10) => Matrix::Bt2020,
        _ => Matrix::Bt601,
    };
    Colorimetry { range, matrix }
}

fn decode_jpeg(
    bytes: &[u8],
    size: (usize, usize),
    marked: &mut Vec<u8>,
    decoded: &mut Vec<u8>,
) -> Option<()> {
    marked.clear();
    [START_OF_IMAGE, MOTION_JPEG_MARK, bytes.strip_prefix(START_OF_IMAGE)?]
        .iter()
        .for_each(|part| marked.extend_from_slice(part));
    // A frame that lost its end on the bus would otherwise be finished in grey.
    let end = marked.iter().rposition(|&byte| byte != 0)?;
    marked[..=end].windows(2).rev().take(1024).find(|pair| pair == b"\xff\xd9")?;
    let mut decoder = JpegDecoder::new(ZCursor::new(&marked[..]));
    decoder.decode_headers().ok()?;
    let colours =
        decoder.input_colorspace().filter(|space| matches!(space, ColorSpace::YCbCr | ColorSpace::Luma))?;
    decoder.set_options(DecoderOptions::default().jpeg_set_out_colorspace(colours));
    decoder.dimensions().filter(|&found| found == size)?;
    decoded.resize(decoder.output_buffer_size()?, 0);
    decoder.decode_into(decoded).ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::process::Command;

    /// One frame from ffmpeg: orange on the left, blue on the right.
    fn picture(flags: &str) -> Vec<u8> {
        let source =
            "color=0xc86432:s=32x32,format=rgb24[a];color=0x2850b4:s=32x32,format=rgb24[b];[a][b]hstack";
        let mut ffmpeg = Command::new("ffmpeg");
        ffmpeg
            .args(["-v", "error", "-f", "lavfi", "-i", source, "-frames:v", "1"])
            .args(flags.split(' '))
            .arg("-");
        ffmpeg.output().expect("this test needs ffmpeg: sudo apt install ffmpeg").stdout
    }

    fn pix(fourcc: &[u8; 4]) -> PixFormat {
        PixFormat { fourcc: *fourcc, width: 64, height: 32, ..PixFormat::default() }
    }

    fn assert_shows(pix: PixFormat, bytes: &[u8], expected: [[f32; 3]; 2]) {
        let mut decoder = Decoder::new(&pix).unwrap();
        let frame = decoder.frame(bytes, 0.0).unwrap_or_else(|| panic!("{pix:?}"));
        let found = [frame.rgb_at(8, 30), frame.rgb_at(60, 30)];
        assert!(
            found.as_flattened().iter().zip(expected.as_flattened()).all(|(a, b)| (a - b).abs() < 4.0),
            "{pix:?}: {found:?}"
        );
        assert!(decoder.frame(&bytes[..bytes.len() * 3 / 4], 0.0).is_none(), "{pix:?}");
    }

    const COLOURS: [[f32; 3]; 2] = [[200.0, 100.0, 50.0], [40.0, 80.0, 180.0]];

    #[test]
    fn every_raw_format_shows_the_same_picture_through_padded_rows() {
        for (fourcc, name, stride) in [
            (b"YUYV", "yuyv422", 160),
            (b"NV12", "nv12", 80),
            (b"YU12", "yuv420p", 80),
            (b"RGB3", "rgb24", 240),
            (b"BGR3", "bgr24", 240),
        ] {
            assert_shows(
                PixFormat { stride, ..pix(fourcc) },
                &picture(&format!("-vf pad=80:32 -pix_fmt {name} -f rawvideo")),
                COLOURS,
            );
        }
        assert_shows(pix(b"GREY"), &picture("-pix_fmt gray -f rawvideo"), [[124.0; 3], [79.0; 3]]);
    }

    #[test]
    fn the_range_and_matrix_that_the_driver_states_are_used() {
        let coded = |scale: &str| picture(&format!("-vf scale={scale} -pix_fmt yuyv422 -f rawvideo"));
        assert_shows(PixFormat { quantization: 1, ..pix(b"YUYV") }, &coded("out_range=full"), COLOURS);
        assert_shows(PixFormat { colorspace: 7, ..pix(b"YUYV") }, &coded("out_range=full"), COLOURS);
        assert_shows(PixFormat { colorspace: 3, ..pix(b"YUYV") }, &coded("out_color_matrix=bt709"), COLOURS);
        assert_shows(
            PixFormat { colorspace: 8, ycbcr_encoding: 2, ..pix(b"YUYV") },
            &coded("out_color_matrix=bt709"),
            COLOURS,
        );
    }

    #[test]
    fn motion_jpeg_decodes_with_or_without_its_huffman_tables() {
        for (sampling, tables) in [("yuvj422p", "default"), ("yuvj420p", "optimal")] {
            assert_shows(
                pix(b"MJPG"),
                &picture(&format!("-pix_fmt {sampling} -q:v 1 -huffman {tables} -f mjpeg")),
                COLOURS,
            );
        }
        let mut bare = picture("-pix_fmt yuvj422p -q:v 1 -huffman default -f mjpeg");
        let start = bare.windows(2).position(|pair| pair == b"\xff\xc4").unwrap();
        bare.drain(start..start + 2 + usize::from(u16::from_be_bytes([bare[start + 2], bare[start + 3]])));
        assert_shows(pix(b"MJPG"), &bare, COLOURS);
    }
}
