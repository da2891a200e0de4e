//! Traces, as far as their readings, references, and lists of frames' times.

#[path = "../../../hal/src/video/timestamps.rs"]
mod timestamps;

use lab::reference::{Reference, ReferenceError};
use lab::trace::TraceReader;
use memory_layout::TracePoint;
use pipeline::{Output, Setup, TracePipeline};
use vitals::published::{Method, Recipe};
use vitals::{MAX_BPM, MIN_BPM, State};

/// A short input is repeated up to this many rows, so that it lasts long enough for a number.
const ROWS: usize = 200;

pub fn trace(bytes: &[u8]) {
    let Ok(mut reader) = TraceReader::new(bytes) else { return };
    let points = Vec::from_iter(std::iter::from_fn(|| reader.next_point().ok()?));
    let mut setup = Setup::default();
    setup.recipe = Recipe::new(Method::ALL[bytes.len() % Method::ALL.len()]).over(6);
    let repeated = (0u32..).zip(points.iter().cycle().take(ROWS));
    measure(&setup, points.iter().copied());
    measure(&setup, repeated.map(|(row, point)| TracePoint { time_s: f64::from(row) / 25.0, ..*point }));
}

fn measure(setup: &Setup, points: impl Iterator<Item = TracePoint>) {
    let (mut pipeline, mut seconds) = (TracePipeline::new(setup), 0);
    for point in points {
        let pushed = pipeline.push(point, |output| {
            let Output::Readings([reading]) = output else { return };
            seconds += 1;
            assert!(reading.t.is_finite() && (0.0..=1.0).contains(&reading.confidence), "{reading:?}");
            assert_eq!(
                reading.hr_bpm.is_some_and(|bpm| (MIN_BPM..=MAX_BPM).contains(&bpm)),
                reading.state == State::Measuring
            );
        });
        // Hours of readings would only slow the search down.
        if pushed.is_err() || seconds > 20 {
            return;
        }
    }
}

pub fn reference(bytes: &[u8]) {
    let frame_times_s = Vec::from_iter((0..300).map(|frame| f64::from(frame) / 10.0));
    let forms = [
        Reference::from_table(bytes),
        Reference::from_ubfc_dump(bytes),
        Reference::from_ubfc_rows(bytes, &frame_times_s),
        Reference::from_pure(bytes, 0),
        Reference::from_ubfc_phys(bytes),
        Reference::from_vipl(bytes, &frame_times_s[..bytes.len() % 300]),
    ];
    assert_plausible(&forms);
}

pub fn hdf5(bytes: &[u8]) {
    assert_plausible(&[Reference::from_cohface(bytes)]);
}

fn assert_plausible(forms: &[Result<Reference, ReferenceError>]) {
    for reference in forms.iter().flatten() {
        assert!((0..30).filter_map(|t| reference.mean(t.into(), 2)).all(|bpm| (19.9..320.1).contains(&bpm)));
    }
}

pub fn timestamps(bytes: &[u8]) {
    if let Ok(times_s) = timestamps::read(bytes) {
        assert!(times_s.len() > 1 && times_s[0] == 0.0 && times_s.iter().all(|time_s| time_s.is_finite()));
    }
}
