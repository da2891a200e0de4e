//! ST7789 and ILI9341 panels on SPI. The driver takes a bus device and pins, and knows no board.

use std::fmt::Debug;

use embedded_graphics::pixelcolor::Rgb565;
use embedded_graphics::pixelcolor::raw::RawU16;
use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;
use embedded_hal::spi::SpiDevice;
use memory_layout::Picture;
use mipidsi::interface::SpiInterface;
use mipidsi::models::{ILI9341Rgb565, Model, ST7789};
use mipidsi::options::{ColorInversion, ColorOrder, Orientation, Rotation};
use mipidsi::{Builder, Display, InitError};
use rppal::spi::{Bus, Mode, SimpleHalSpiDevice, SlaveSelect, Spi};

use super::{DisplayError, Surface};
use crate::gpio;

/// The most that Linux's spidev takes in one transfer.
pub const TRANSFER_BYTES: usize = 4096;
/// Changes are found in tiles of this size; neighbours in a row are sent together.
const TILE: (usize, usize) = (16, 8);
const NO_OPERATION: u8 = 0;

/// The chip on the panel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Controller {
    /// Sitronix ST7789.
    St7789,
    /// Ilitek ILI9341.
    Ili9341,
}

/// How the glass sits on its controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Geometry {
    /// Width and height as the viewer sees them, after rotation.
    pub size: (u16, u16),
    /// Where the glass starts in the controller's memory, before rotation.
    pub offset: (u16, u16),
    /// Clockwise.
    pub quarter_turns: u8,
    /// Whether left and right must be swapped.
    pub is_mirrored: bool,
    /// Whether the controller must invert colours, as for most IPS glass.
    pub is_inverted: bool,
    /// Whether the glass has blue first.
    pub is_bgr: bool,
}

/// Where the panel is connected. Pins are BCM numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wiring {
    /// The `B` of `/dev/spidevB.C`.
    pub bus: u8,
    /// The `C` of `/dev/spidevB.C`.
    pub chip_select: u8,
    /// The clock rate.
    pub speed_hz: u32,
    /// Whether the clock idles high (SPI mode 3), as panels without a chip-select pin need.
    pub is_mode_3: bool,
    /// Data or command.
    pub dc_pin: u8,
    /// Reset.
    pub reset_pin: u8,
    /// The backlight's switch, if it has one.
    pub backlight_pin: Option<u8>,
}

/// A panel, and a copy of what it shows.
pub struct Panel<'a, SPI: SpiDevice, PIN: OutputPin, M: Model<ColorFormat = Rgb565>> {
    display: Display<SpiInterface<'a, SPI, PIN>, M, PIN>,
    size: (usize, usize),
    /// Empty while the panel's content is unknown.
    shown: Vec<u16>,
    backlight: Option<PIN>,
}

fn failure(what: &str, error: impl Debug) -> DisplayError {
    DisplayError::Device(format!("{what}: {error:?}"))
}

impl<'a, SPI: SpiDevice, PIN: OutputPin, M: Model<ColorFormat = Rgb565>> Panel<'a, SPI, PIN, M> {
    /// Resets and sets up the panel. `pins` are data/command, reset and backlight.
    pub fn new(
        model: M,
        mut spi: SPI,
        (mut dc, reset, backlight): (PIN, PIN, Option<PIN>),
        geometry: &Geometry,
        buffer: &'a mut [u8; TRANSFER_BYTES],
        delay: &mut impl DelayNs,
    ) -> Result<Self, DisplayError> {
        let rotation = [Rotation::Deg0, Rotation::Deg90, Rotation::Deg180, Rotation::Deg270]
            [usize::from(geometry.quarter_turns % 4)];
        let turned = Orientation::new().rotate(rotation);
        let (width, height) = geometry.size;
        let native = if rotation.is_vertical() { (height, width) } else { (width, height) };
        // A Pi 4 moves the clock to its idle level only at the first transfer. A panel without a chip select would count
        // that edge as a bit, so it must come before the reset.
        dc.set_low().map_err(|error| failure("cannot set the panel up", error))?;
        spi.write(&[NO_OPERATION]).map_err(|error| failure("cannot set the panel up", error))?;
        let display = Builder::new(model, SpiInterface::new(spi, dc, buffer))
            .reset_pin(reset)
            .display_size(native.0, native.1)
            .display_offset(geometry.offset.0, geometry.offset.1)
            .orientation(if geometry.is_mirrored { turned.flip_horizontal() } else { turned })
            .invert_colors(if geometry.is_inverted {
                ColorInversion::Inverted
            } else {
                ColorInversion::Normal
            })
            .color_order(if geometry.is_bgr { ColorOrder::Bgr } else { ColorOrder::Rgb })
            .init(delay)
            .map_err(|error| match error {
                InitError::InvalidConfiguration(_) => DisplayError::Geometry,
                other => failure("cannot set the panel up", other),
            })?;
        Ok(Self { display, size: (width.into(), height.into()), shown: Vec::new(), backlight })
    }

    /// Sends the tiles of `pixels` that differ from `shown`.
    fn send_changes(&mut self, pixels: &[u16], shown: &[u16]) -> Result<(), DisplayError> {
        let (width, height) = self.size;
        for top in (0..height).step_by(TILE.1) {
            let bottom = height.min(top + TILE.1);
            let rows = |left: usize, right: usize| {
                (top..bottom).map(move |y| y * width + left..y * width + right.min(width))
            };
            let has_changed = |left: &usize| {
                rows(*left, left + TILE.0).any(|row| shown.get(row.clone()) != Some(&pixels[row]))
            };
            let mut tiles = (0..width).step_by(TILE.0);
            while let Some(left) = tiles.find(has_changed) {
                let right = tiles.find(|left| !has_changed(left)).unwrap_or(width);
                let colours =
                    rows(left, right).flat_map(|row| &pixels[row]).map(|&pixel| RawU16::new(pixel).into());
                let sent = self.display.set_pixels(
                    left as u16,
                    top as u16,
                    right as u16 - 1,
                    bottom as u16 - 1,
                    colours,
                );
                sent.map_err(|error| failure("cannot write to the panel", error))?;
            }
        }
        Ok(())
    }
}

impl<SPI: SpiDevice, PIN: OutputPin, M: Model<ColorFormat = Rgb565>> Surface for Panel<'_, SPI, PIN, M> {
    fn show(&mut self, picture: &Picture, _caption: &str) -> Result<(), DisplayError> {
        if (picture.width(), picture.height()) != self.size {
            return Err(DisplayError::Geometry);
        }
        // If sending fails, the content stays unknown and the next picture goes out whole.
        let mut shown = std::mem::take(&mut self.shown);
        self.send_changes(picture.pixels(), &shown)?;
        // The light comes on only now, as the controller starts with noise in its memory.
        if let Some(backlight) = self.backlight.as_mut().filter(|_| shown.is_empty()) {
            backlight.set_high().map_err(|error| failure("cannot switch the backlight on", error))?;
        }
        picture.pixels().clone_into(&mut shown);
        self.shown = shown;
        Ok(())
    }
}

/// Opens a panel on a Raspberry Pi's header.
pub fn open_panel<'a>(
    controller: Controller,
    wiring: &Wiring,
    geometry: &Geometry,
    buffer: &'a mut [u8; TRANSFER_BYTES],
) -> Result<Box<dyn Surface + 'a>, DisplayError> {
    let device = format!("/dev/spidev{}.{}", wiring.bus, wiring.chip_select);
    let refused = |why: &dyn std::fmt::Display| DisplayError::Device(format!("cannot open {device}: {why}"));
    let buses = [Bus::Spi0, Bus::Spi1, Bus::Spi2, Bus::Spi3, Bus::Spi4, Bus::Spi5, Bus::Spi6];
    let selects = [SlaveSelect::Ss0, SlaveSelect::Ss1, SlaveSelect::Ss2];
    let (&bus, &select) = buses
        .get(usize::from(wiring.bus))
        .zip(selects.get(usize::from(wiring.chip_select)))
        .ok_or_else(|| refused(&"no such bus"))?;
    // The pins come first: opening the bus would change its mode under a pulsecam that is using it.
    let pin = |number| gpio::output(number).map_err(|error| refused(&error));
    let pins = (pin(wiring.dc_pin)?, pin(wiring.reset_pin)?, wiring.backlight_pin.map(pin).transpose()?);
    let mode = if wiring.is_mode_3 { Mode::Mode3 } else { Mode::Mode0 };
    let spi = SimpleHalSpiDevice::new(
        Spi::new(bus, select, wiring.speed_hz, mode).map_err(|error| refused(&error))?,
    );
    let delay = &mut rppal::hal::Delay::new();
    Ok(match controller {
        Controller::St7789 => Box::new(Panel::new(ST7789, spi, pins, geometry, buffer, delay)?),
        Controller::Ili9341 => Box::new(Panel::new(ILI9341Rgb565, spi, pins, geometry, buffer, delay)?),
    })
}
