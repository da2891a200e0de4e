//! `rpicam-vid --list-cameras`, and the choice of a sensor's mode.
//!
//! ```text
//! 0 : imx219 [3280x2464 10-bit RGGB] (/base/soc/i2c0mux/i2c@1/imx219@10)
//!     Modes: 'SRGGB10_CSI2P' : 640x480 [103.33 fps - (1000, 752)/1280x960 crop]
//!                              1640x1232 [41.85 fps - (0, 0)/3280x2464 crop]
//! ```
//!
//! While a sensor is in use, each of its modes has `[30.00 fps - (65535, 65535)/65535x65535 crop]` instead.

/// A mode sees the whole field if its crop is this share of the widest.
const WHOLE_SHARE: f64 = 0.99;
/// 29.97 frames a second will do for 30.
const RATE_SLACK: f32 = 0.99;
/// The depth that `rpicam-vid` takes a mode to have if none is named.
const USUAL_BITS: u32 = 12;
const UNKNOWN_CROP: Size = [65535, 65535];

/// Width and height.
pub type Size = [u32; 2];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mode {
    pub size: Size,
    pub bits: u32,
    pub frames_per_s: f32,
    /// The part of the sensor that it reads.
    pub crop: Size,
}

impl Mode {
    pub fn flag(&self) -> String {
        format!("{}:{}:{}", self.size[0], self.size[1], self.bits)
    }

    pub fn reaches(&self, frames_per_s: u32) -> bool {
        self.frames_per_s >= RATE_SLACK * frames_per_s as f32
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sensor {
    pub number: u32,
    pub model: String,
    pub is_mono: bool,
    /// It hangs on the Pi 5's I/O chip.
    pub is_on_pi_5: bool,
    size: Option<Size>,
    modes: Vec<Mode>,
}

fn area([width, height]: Size) -> u64 {
    u64::from(width) * u64::from(height)
}

impl Sensor {
    /// Of the modes that see the whole field, the smallest that is fast and large enough; failing that, the nearest.
    pub fn mode_for(&self, size: Size, frames_per_s: u32) -> Option<Mode> {
        let widest = self.modes.iter().map(|mode| area(mode.crop)).max()?;
        let whole = self.modes.iter().filter(|mode| area(mode.crop) as f64 >= WHOLE_SHARE * widest as f64);
        let shortfall = |mode: &&Mode| {
            let too_slow_by =
                if mode.reaches(frames_per_s) { 0.0 } else { frames_per_s as f32 - mode.frames_per_s };
            let too_small_by = size[0].saturating_sub(mode.size[0]).max(size[1].saturating_sub(mode.size[1]));
            // A pulse is a thousandth of the level, so more bits are better.
            (too_slow_by.ceil() as u32, too_small_by, area(mode.size), u32::MAX - mode.bits)
        };
        whole.min_by_key(shortfall).copied()
    }
}

fn size_of(text: &str) -> Option<Size> {
    let (width, height) = text.split_once('x')?;
    Some([width.parse().ok()?, height.parse().ok()?]).filter(|&size| area(size) > 0)
}

fn sensor_of(line: &str) -> Option<Sensor> {
    let (number, rest) = line.split_once(" : ")?;
    Some(Sensor {
        number: number.trim().parse().ok()?,
        model: rest.split_whitespace().next()?.to_owned(),
        is_mono: rest.contains("MONO"),
        is_on_pi_5: rest.contains("/rp1/"),
        size: rest.split_once('[').and_then(|(_, about)| size_of(about.split([' ', ']']).next()?)),
        modes: Vec::new(),
    })
}

/// The depth in a format's name, such as `SRGGB10_CSI2P` or `R8`.
fn bits_of(format: &str) -> Option<u32> {
    format.split('_').next()?.trim_start_matches(char::is_alphabetic).parse().ok()
}

fn mode_of(line: &str, bits: u32, sensor: Option<Size>) -> Option<Mode> {
    let (before, about) = line.split_once('[')?;
    let size = size_of(before.split_whitespace().last()?)?;
    let frames_per_s = about.split_once(" fps")?.0.parse().ok().filter(|rate: &f32| rate.is_finite())?;
    match size_of(about.split_once(")/")?.1.split_once(" crop")?.0).filter(|crop| *crop != UNKNOWN_CROP) {
        Some(crop) => Some(Mode { size, bits, frames_per_s, crop }),
        // Two by two pixels binned into one are the whole field, and fast. Of any other mode nothing is known.
        None => sensor.filter(|&whole| whole == size.map(|side| side.saturating_mul(2))).map(|crop| Mode {
            size,
            bits,
            frames_per_s,
            crop,
        }),
    }
}

pub fn parse(listing: &str) -> Vec<Sensor> {
    let (mut sensors, mut bits) = (Vec::<Sensor>::new(), USUAL_BITS);
    for line in listing.lines() {
        if let Some(format) = line.split('\'').nth(1) {
            bits = bits_of(format).unwrap_or(USUAL_BITS);
        }
        match (sensor_of(line), sensors.last_mut()) {
            (Some(sensor), _) => sensors.push(sensor),
            (None, Some(sensor)) => sensor.modes.extend(mode_of(line, bits, sensor.size)),
            (None, None) => {}
        }
    }
    sensors
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    const MODULES: &str = include_str!("modules.txt");

    fn flags(size: Size, frames_per_s: u32) -> Vec<String> {
        parse(MODULES).iter().map(|sensor| sensor.mode_for(size, frames_per_s).unwrap().flag()).collect()
    }

    #[test]
    fn each_module_gets_its_smallest_whole_mode_that_is_fast_and_large_enough() {
        assert_eq!(flags([640, 480], 30), ["1296:972:10", "1640:1232:10", "2028:1520:12", "2304:1296:10"]);
        assert_eq!(flags([1920, 1080], 15), ["2592:1944:10", "3280:2464:10", "2028:1520:12", "2304:1296:10"]);
    }

    #[test]
    fn the_whole_field_counts_for_more_than_speed_and_speed_for_more_than_size() {
        assert_eq!(flags([640, 480], 60), ["1296:972:10", "1640:1232:8", "2028:1520:10", "2304:1296:10"]);
        assert_eq!(flags([1920, 1080], 30)[..2], ["1296:972:10", "1640:1232:10"]);
    }

    #[test]
    fn a_sensor_without_crops_has_no_mode_to_choose() {
        let busy = "0 : imx296 [1456x1088 10-bit MONO] (/base/axi/pcie@120000/rp1/i2c@88000/imx296@1a)\n    \
                    Modes: 'R10_CSI2P' : 1456x1088 [30.00 fps - (0, 0)/0x0 crop]\n";
        let [sensor] = &parse(busy)[..] else { panic!("one sensor is listed") };
        assert!(sensor.is_mono && sensor.is_on_pi_5 && sensor.mode_for([640, 480], 30).is_none());
        assert_eq!(parse("No cameras available!\n"), []);
    }

    #[test]
    fn a_sensor_that_was_in_use_still_gets_its_whole_field() {
        let busy =
            MODULES.lines().map(|line| match line.split_once('[').filter(|_| line.ends_with("crop]")) {
                Some((mode, _)) => format!("{mode}[30.00 fps - (65535, 65535)/65535x65535 crop]\n"),
                None => format!("{line}\n"),
            });
        let chosen = |listing: &str| {
            let modes = parse(listing).into_iter().map(|sensor| sensor.mode_for([640, 480], 30).unwrap());
            Vec::from_iter(modes.map(|mode| (mode.flag(), mode.crop)))
        };
        assert_eq!(chosen(&String::from_iter(busy)), chosen(MODULES));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn damage_to_one_sensors_lines_leaves_the_first_sensors_mode(at in 500..MODULES.len(), rubbish in "\\PC{0,12}") {
            let sensors = parse(&format!("{}{rubbish}{}", &MODULES[..at], &MODULES[at..]));
            let modes = Vec::from_iter(sensors.iter().map(|sensor| sensor.mode_for([640, 480], 30)));
            prop_assert_eq!(modes[0].unwrap().size, [1296, 972]);
        }
    }
}
