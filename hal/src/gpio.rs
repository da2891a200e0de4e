//! The pins of the header, through the kernel's GPIO character device.

use std::path::PathBuf;

use embedded_hal::digital::{self, ErrorKind, ErrorType, InputPin, OutputPin};
use gpiocdev::line::{Bias, Value};
use gpiocdev::request::{Builder, Request};

use crate::claim::{Claim, Device};

/// The header's chip on a Pi 5, a Pi 4 and the boards before. Its number differs from one kernel to the next, but its
/// lines always have the BCM numbers.
const HEADER_LABELS: [&str; 3] = ["pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835"];

/// A GPIO pin cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("cannot use GPIO {pin}: {reason}")]
pub struct GpioError {
    pin: u8,
    reason: String,
}

impl digital::Error for GpioError {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Other
    }
}

/// A pin that nothing else will use.
struct Line {
    pin: u8,
    request: Request,
    _claim: Claim,
}

fn header_chip() -> Result<PathBuf, String> {
    let mut refusal = None;
    for path in gpiocdev::chip::chips().map_err(|error| error.to_string())? {
        match gpiocdev::Chip::from_path(&path).and_then(|chip| chip.info()) {
            Ok(info) if HEADER_LABELS.contains(&info.label.as_str()) => return Ok(path),
            Ok(_) => {}
            Err(error) => refusal = Some(format!("cannot open {}: {error}", path.display())),
        }
    }
    Err(refusal
        .unwrap_or_else(|| "this is not a Raspberry Pi: no GPIO chip has its header's label".to_owned()))
}

fn claim(pin: u8, set_up: impl FnOnce(&mut Builder) -> &mut Builder) -> Result<Line, GpioError> {
    let refusal = |reason: String| GpioError { pin, reason };
    let chip = header_chip().map_err(refusal)?;
    let _claim =
        Device::Pin(pin).claim().ok_or_else(|| refusal("another pulsecam is using it".to_owned()))?;
    let request =
        set_up(Request::builder().on_chip(&chip).with_consumer("pulsecam").with_line(pin.into())).request();
    let request = request.map_err(|error| {
        let line = gpiocdev::Chip::from_path(&chip).and_then(|chip| chip.line_info(pin.into()));
        refusal(match line {
            Ok(line) if line.used => format!("it is in use by {:?}", line.consumer),
            _ => error.to_string(),
        })
    })?;
    Ok(Line { pin, request, _claim })
}

/// A pin of the Pi's header, by its BCM number, driven low. Raspberry Pi's kernels keep its last level when it is
/// dropped, so that a panel stays lit and out of reset, and a buzzer silent.
pub fn output(pin: u8) -> Result<impl OutputPin + use<>, GpioError> {
    claim(pin, |line| line.as_output(Value::Inactive))
}

/// A pin of the Pi's header, pulled up for a button to ground.
pub fn button(pin: u8) -> Result<impl InputPin + use<>, GpioError> {
    claim(pin, |line| line.as_input().with_bias(Bias::PullUp))
}

impl Line {
    fn failed(&self, error: &gpiocdev::Error) -> GpioError {
        GpioError { pin: self.pin, reason: error.to_string() }
    }

    fn set(&self, value: Value) -> Result<(), GpioError> {
        self.request.set_lone_value(value).map_err(|error| self.failed(&error))
    }
}

impl ErrorType for Line {
    type Error = GpioError;
}

impl OutputPin for Line {
    fn set_low(&mut self) -> Result<(), GpioError> {
        self.set(Value::Inactive)
    }

    fn set_high(&mut self) -> Result<(), GpioError> {
        self.set(Value::Active)
    }
}

impl InputPin for Line {
    fn is_high(&mut self) -> Result<bool, GpioError> {
        self.request.lone_value().map(|value| value == Value::Active).map_err(|error| self.failed(&error))
    }

    fn is_low(&mut self) -> Result<bool, GpioError> {
        self.is_high().map(|is_high| !is_high)
    }
}
