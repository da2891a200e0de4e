//! Feeds libFuzzer's bytes to the parser that `FUZZ_TARGET` names, and on to whatever uses its result.
//! Nothing may panic, hang or fill the memory, and no NaN or infinity may come out.
#![no_main]
#![allow(clippy::unwrap_used, clippy::expect_used)]

mod broker;
mod children;
mod device;
mod recordings;

use std::sync::LazyLock;

static TARGET: LazyLock<fn(&[u8])> = LazyLock::new(|| match std::env::var("FUZZ_TARGET").as_deref() {
    Ok("console") => device::console,
    Ok("settings") => device::settings,
    Ok("history") => device::history,
    Ok("trace") => recordings::trace,
    Ok("reference") => recordings::reference,
    Ok("hdf5") => recordings::hdf5,
    Ok("timestamps") => recordings::timestamps,
    Ok("address") => device::address,
    Ok("camera") => children::camera,
    Ok("ffmpeg") => children::ffmpeg,
    Ok("modules") => children::modules,
    Ok("ward") => broker::ward,
    other => panic!("FUZZ_TARGET names no target: {other:?}"),
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| TARGET(bytes));
