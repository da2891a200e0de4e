//! What `rpicam-vid` and ffmpeg write. Their parsers are private to `hal`, so they are compiled in here.

#[path = "../../../hal/src/video/ffmpeg_log.rs"]
mod ffmpeg_log;
#[path = "../../../hal/src/camera/rpicam/listing.rs"]
mod listing;
#[path = "../../../hal/src/camera/rpicam/metadata.rs"]
mod metadata;
#[path = "../../../hal/src/camera/timeline.rs"]
mod timeline;

pub fn camera(bytes: &[u8]) {
    let (mut parser, mut timeline, mut last_s) =
        (metadata::Parser::default(), timeline::Timeline::default(), -1.0);
    parser.feed(bytes);
    for (frame, found) in (0u32..).zip(parser.waiting) {
        let figures = [found.exposure_us, found.analogue_gain, found.digital_gain, found.lens_position];
        assert!(
            figures.into_iter().flatten().chain(found.colour_gains.into_iter().flatten()).all(f32::is_finite)
        );
        let sensor_s = found.timestamp_ns.map_or(f64::NAN, |ns| ns as f64 / 1e9);
        let time_s = timeline.place(sensor_s, f64::from(frame) / 30.0);
        assert!(time_s.is_finite() && time_s > std::mem::replace(&mut last_s, time_s));
    }
}

pub fn modules(bytes: &[u8]) {
    for sensor in listing::parse(&String::from_utf8_lossy(bytes)) {
        assert!(
            sensor
                .mode_for([640, 480], 30)
                .is_none_or(|mode| mode.frames_per_s.is_finite() && !mode.flag().is_empty())
        );
    }
}

pub fn ffmpeg(bytes: &[u8]) {
    let mut log = ffmpeg_log::Log::new(false);
    bytes.chunks(100).for_each(|chunk| log.feed(chunk));
    let ffmpeg_log::StreamInfo { duration_s, frames_per_s, .. } = log.info;
    let times = std::iter::from_fn(|| log.next_frame()).map(|frame| frame.time_s);
    assert!(times.chain([duration_s, frames_per_s]).flatten().all(f64::is_finite));
}
