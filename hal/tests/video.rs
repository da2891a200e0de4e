//! Video files through the real ffmpeg.
#![cfg(test)]

use std::path::{Path, PathBuf};
use std::process::Command;

use hal::video::{Purpose, VideoError, VideoReader, VideoWriter};
use memory_layout::{Colorimetry, Frame, FrameFormat, Matrix, PixelLayout, Range};

fn make(folder: &Path, name: &str, source: &str, flags: &str) -> PathBuf {
    let path = folder.join(name);
    let mut ffmpeg = Command::new("ffmpeg");
    ffmpeg.args(["-v", "error", "-f", "lavfi", "-i", source]).args(flags.split_whitespace()).arg(&path);
    assert!(ffmpeg.status().expect("these tests need ffmpeg: sudo apt install ffmpeg").success());
    path
}

/// Each frame's time and middle pixel.
fn read(path: &Path) -> Vec<(f64, [f32; 3])> {
    let mut reader = VideoReader::open(path).unwrap();
    let middle = |frame: Frame<'_>| {
        (frame.time_s, frame.rgb_at(frame.format().width() / 2, frame.format().height() / 2))
    };
    std::iter::from_fn(|| reader.next_frame().unwrap().map(middle)).collect()
}

#[test]
fn what_is_written_reads_back_byte_for_byte_whatever_the_name_and_the_colours() {
    for range in [Range::Limited, Range::Full] {
        for matrix in [Matrix::Bt601, Matrix::Bt709, Matrix::Bt2020] {
            reads_back(Colorimetry { range, matrix });
        }
    }
}

fn reads_back(colorimetry: Colorimetry) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("-a b: c%d.mkv");
    let format = FrameFormat::new(PixelLayout::I420, 32, 16, colorimetry).unwrap();
    let frames: Vec<Vec<u8>> =
        (1..6).map(|n| (0..format.byte_len()).map(|i| (i * n % 251) as u8).collect()).collect();
    let mut writer = VideoWriter::create(&path, format, 25.0, Purpose::Measuring).unwrap();
    frames.iter().for_each(|bytes| writer.write(&Frame::new(format, bytes, 0.0).unwrap()).unwrap());
    writer.finish().unwrap();
    let mut reader = VideoReader::open(&path).unwrap();
    for (index, bytes) in frames.iter().enumerate() {
        let frame = reader.next_frame().unwrap().unwrap();
        assert_eq!((frame.bytes(), frame.format(), frame.time_s), (&bytes[..], format, index as f64 / 25.0));
    }
    assert!(reader.next_frame().unwrap().is_none());
    assert_eq!((reader.duration_s(), reader.damage()), (Some(0.2), None));
}

#[test]
fn uneven_frames_keep_their_own_times() {
    let folder = tempfile::tempdir().unwrap();
    let flags = "-vf settb=1/1000,setpts=N*N*10 -fps_mode passthrough -enc_time_base 1:1000 -frames:v 6";
    let times: Vec<f64> =
        read(&make(folder.path(), "uneven.mkv", "testsrc=s=64x48", flags)).iter().map(|f| f.0).collect();
    assert_eq!(times, [0.0, 0.01, 0.04, 0.09, 0.16, 0.25]);
}

#[test]
fn any_pixel_format_range_and_matrix_gives_the_same_colour() {
    let folder = tempfile::tempdir().unwrap();
    for (name, flags) in [
        ("odd.avi", "-c:v rawvideo -pix_fmt bgr24"),
        ("full.avi", "-c:v mjpeg -q:v 1 -pix_fmt yuvj422p"),
        ("ten.mkv", "-c:v ffv1 -pix_fmt yuv420p10le"),
        ("hd.mkv", "-vf scale=out_color_matrix=bt709 -c:v ffv1 -pix_fmt yuv420p -colorspace bt709"),
    ] {
        let frames = read(&make(folder.path(), name, "color=0xc86432:s=65x49:d=0.1,format=rgb24", flags));
        let is_right =
            |rgb: &[f32; 3]| rgb.iter().zip([200.0, 100.0, 50.0]).all(|(got, want)| (got - want).abs() < 3.0);
        assert!(frames.len() >= 2 && frames.iter().all(|frame| is_right(&frame.1)), "{name}: {frames:?}");
    }
}

#[test]
fn sound_alone_a_folder_and_an_unwritable_place_are_named() {
    let folder = tempfile::tempdir().unwrap();
    let sound = make(folder.path(), "sound.wav", "sine=d=0.1", "");
    assert!(VideoReader::open(&sound).err().unwrap().to_string().ends_with("it has no video track"));
    assert!(matches!(VideoReader::open(folder.path()), Err(VideoError::Open { .. })));
    let format = FrameFormat::new(PixelLayout::I420, 16, 16, Colorimetry::SD_VIDEO).unwrap();
    let mut writer =
        VideoWriter::create(&folder.path().join("absent/out.mkv"), format, 25.0, Purpose::Measuring).unwrap();
    let outcome = writer.write(&Frame::new(format, &[0; 384], 0.0).unwrap()).and_then(|()| writer.finish());
    assert!(outcome.unwrap_err().to_string().contains("No such file or directory"));
}

/// From version 7 on, the decoder's thread complains in the middle of the lines that announce the frames.
#[test]
fn a_damaged_video_keeps_each_frame_with_its_own_time() {
    let folder = tempfile::tempdir().unwrap();
    let flags = "-c:v mjpeg -bsf:v noise=amount=300";
    let path = make(folder.path(), "damaged.mkv", "testsrc=s=64x48:d=200", flags);
    let count = Command::new("ffmpeg")
        .arg("-i")
        .arg(&path)
        .args(["-fps_mode", "passthrough", "-f", "framecrc", "-"])
        .output();
    let expected = String::from_utf8(count.unwrap().stdout)
        .unwrap()
        .lines()
        .filter(|line| line.starts_with("0,"))
        .count();
    let mut reader = VideoReader::open(&path).unwrap();
    reader.set_patience(std::time::Duration::from_secs(60)).unwrap();
    let times = Vec::from_iter(std::iter::from_fn(|| reader.advance().unwrap()));
    assert!(expected > 1000 && times.is_sorted() && reader.damage().is_some());
    assert_eq!(times.len(), expected);
}

#[test]
fn a_change_of_size_is_no_damage() {
    let folder = tempfile::tempdir().unwrap();
    let part = |size| {
        std::fs::read(make(folder.path(), &format!("{size}.h264"), &format!("testsrc=s={size}:d=0.4"), ""))
    };
    let path = folder.path().join("joined.h264");
    std::fs::write(&path, ["64x48", "32x32"].map(|size| part(size).unwrap()).concat()).unwrap();
    let mut reader = VideoReader::open_at(&path, Some(25.0)).unwrap();
    let widths = Vec::from_iter(std::iter::from_fn(|| Some(reader.next_frame().unwrap()?.format().width())));
    assert_eq!((widths, reader.damage()), ([[64; 10], [32; 10]].concat(), None));
}
