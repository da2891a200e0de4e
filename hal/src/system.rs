//! What the kernel says about the board and this process. Each is `None` where it is not reported.

use std::fs;

use rustix::time::{ClockId, clock_gettime};

fn text(path: &str) -> Option<String> {
    Some(fs::read_to_string(path).ok()?.trim_matches(['\0', '\n', ' ']).to_owned())
}

/// The board's name, such as `Raspberry Pi 4 Model B Rev 1.4`.
pub fn board() -> Option<String> {
    text("/proc/device-tree/model")
}

/// The CPU time that this process has used, without its children.
pub fn cpu_time_s() -> f64 {
    let time = clock_gettime(ClockId::ProcessCPUTime);
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}

/// The CPU time of the child processes that have ended, and of theirs.
pub fn children_cpu_time_s() -> Option<f64> {
    let stat = text("/proc/self/stat")?;
    let ticks = stat
        .rsplit_once(") ")?
        .1
        .split(' ')
        .skip(13)
        .take(2)
        .map(|field| field.parse::<f64>().ok())
        .sum::<Option<f64>>()?;
    Some(ticks / rustix::param::clock_ticks_per_second() as f64)
}

/// This process's resident memory.
pub fn memory_mb() -> Option<f32> {
    let pages: usize = text("/proc/self/statm")?.split(' ').nth(1)?.parse().ok()?;
    Some((pages * rustix::param::page_size()) as f32 / 1e6)
}

/// The processor's temperature.
pub fn temperature_c() -> Option<f32> {
    Some(text("/sys/class/thermal/thermal_zone0/temp")?.parse::<f32>().ok()? / 1000.0)
}

/// Whether the Pi's firmware now reports too little voltage, a capped clock or throttling.
pub fn is_throttled() -> Option<bool> {
    // The upper bits say what has happened since boot.
    const PRESENT_FAULTS: u32 = 0xf;
    let places = ["soc/soc:firmware", "soc@107c000000/soc@107c000000:firmware"];
    let flags =
        places.iter().find_map(|place| text(&format!("/sys/devices/platform/{place}/get_throttled")))?;
    Some(u32::from_str_radix(flags.trim_start_matches("0x"), 16).ok()? & PRESENT_FAULTS != 0)
}
