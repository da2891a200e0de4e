//! The buzzer and the button.

use embedded_hal::digital::{InputPin, OutputPin};
use rppal::gpio::{Gpio, Pin};

/// A GPIO pin cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("cannot use GPIO {pin}: {reason}")]
pub struct GpioError {
    pin: u8,
    reason: String,
}

fn claim(pin: u8) -> Result<Pin, GpioError> {
    Gpio::new().and_then(|gpio| gpio.get(pin)).map_err(|error| GpioError {
        pin,
        reason: match error {
            rppal::gpio::Error::UnknownModel => "this is not a Raspberry Pi".to_owned(),
            other => other.to_string(),
        },
    })
}

/// A pin of the Pi's header, by its BCM number, driven low.
pub fn output(pin: u8) -> Result<impl OutputPin + use<>, GpioError> {
    claim(pin).map(Pin::into_output_low)
}

/// A pin of the Pi's header, pulled up for a button to ground.
pub fn button(pin: u8) -> Result<impl InputPin + use<>, GpioError> {
    claim(pin).map(Pin::into_input_pullup)
}
