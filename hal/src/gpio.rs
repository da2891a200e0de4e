//! The pins of the header.

use embedded_hal::digital::{ErrorType, InputPin, OutputPin};
use rppal::gpio::{Gpio, Pin};

use crate::claim::{Claim, Device};

/// A GPIO pin cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("cannot use GPIO {pin}: {reason}")]
pub struct GpioError {
    pin: u8,
    reason: String,
}

/// A pin that no other pulsecam will use.
struct Claimed<P> {
    pin: P,
    _claim: Claim,
}

fn claim<P>(pin: u8, set_up: impl FnOnce(Pin) -> P) -> Result<Claimed<P>, GpioError> {
    let refusal = |reason: String| GpioError { pin, reason };
    let gpio = Gpio::new().map_err(|error| match error {
        rppal::gpio::Error::UnknownModel => refusal("this is not a Raspberry Pi".to_owned()),
        other => refusal(other.to_string()),
    })?;
    let free = gpio.get(pin).map_err(|error| refusal(error.to_string()))?;
    let _claim =
        Device::Pin(pin).claim().ok_or_else(|| refusal("another pulsecam is using it".to_owned()))?;
    Ok(Claimed { pin: set_up(free), _claim })
}

/// A pin of the Pi's header, by its BCM number, driven low. It keeps its last level when it is dropped, so that a
/// panel stays lit and out of reset, and a buzzer silent.
pub fn output(pin: u8) -> Result<impl OutputPin + use<>, GpioError> {
    claim(pin, |pin| {
        let mut pin = pin.into_output_low();
        pin.set_reset_on_drop(false);
        pin
    })
}

/// A pin of the Pi's header, pulled up for a button to ground.
pub fn button(pin: u8) -> Result<impl InputPin + use<>, GpioError> {
    claim(pin, Pin::into_input_pullup)
}

impl<P: ErrorType> ErrorType for Claimed<P> {
    type Error = P::Error;
}

impl<P: OutputPin> OutputPin for Claimed<P> {
    fn set_low(&mut self) -> Result<(), P::Error> {
        self.pin.set_low()
    }

    fn set_high(&mut self) -> Result<(), P::Error> {
        self.pin.set_high()
    }
}

impl<P: InputPin> InputPin for Claimed<P> {
    fn is_high(&mut self) -> Result<bool, P::Error> {
        self.pin.is_high()
    }

    fn is_low(&mut self) -> Result<bool, P::Error> {
        self.pin.is_low()
    }
}
