//! Decodes the bytes that a panel is sent, as its controller would, back into a picture.
#![cfg(test)]

use std::cell::RefCell;
use std::convert::Infallible;
use std::rc::Rc;

use embedded_graphics::pixelcolor::Rgb565;
use embedded_hal::delay::DelayNs;
use embedded_hal::digital::{self, OutputPin};
use embedded_hal::spi::{self, ErrorKind, Operation, SpiDevice};
use hal::display::{DisplayError, Geometry, Panel, Surface, TRANSFER_BYTES};
use memory_layout::Picture;
use mipidsi::models::{ILI9341Rgb565, Model, ST7789};

const MEMORY: (usize, usize) = (240, 320);

/// The part of the MIPI display command set that both controllers share.
#[derive(Default)]
struct Chip {
    is_data: bool,
    is_lit: bool,
    is_broken: bool,
    /// On a Pi 4 the first transfer begins with a stray edge, and only a reset finds the bytes' boundaries again.
    has_been_clocked: bool,
    is_out_of_step: bool,
    commands: Vec<u8>,
    arguments: Vec<u8>,
    access: u8,
    pixel_format: u8,
    columns: (usize, usize),
    rows: (usize, usize),
    memory: Vec<u16>,
    pixels_written: usize,
}

impl Chip {
    fn take(&mut self, byte: u8) {
        self.is_out_of_step |= !std::mem::replace(&mut self.has_been_clocked, true);
        if self.is_out_of_step {
            return;
        }
        if !self.is_data {
            self.commands.push(byte);
            return self.arguments.clear();
        }
        self.arguments.push(byte);
        let word = |at: usize| usize::from(u16::from_be_bytes([self.arguments[at], self.arguments[at + 1]]));
        match (self.commands.last().unwrap(), self.arguments.len()) {
            (0x36, 1) => self.access = byte,
            (0x3a, 1) => self.pixel_format = byte,
            (0x2a, 4) => self.columns = (word(0), word(2)),
            (0x2b, 4) => self.rows = (word(0), word(2)),
            (0x2c, length) if length % 2 == 0 => self.store(length / 2 - 1, word(length - 2) as u16),
            _ => {}
        }
    }

    fn store(&mut self, index: usize, pixel: u16) {
        let width = self.columns.1 - self.columns.0 + 1;
        let (column, row) = (self.columns.0 + index % width, self.rows.0 + index / width);
        assert!(row <= self.rows.1, "more pixels than the window holds");
        let (x, y) = if self.access & 0x20 != 0 { (row, column) } else { (column, row) };
        let x = if self.access & 0x40 != 0 { MEMORY.0 - 1 - x } else { x };
        let y = if self.access & 0x80 != 0 { MEMORY.1 - 1 - y } else { y };
        self.memory.resize(MEMORY.0 * MEMORY.1, 0);
        self.memory[y * MEMORY.0 + x] = pixel;
        self.pixels_written += 1;
    }

    /// What a viewer sees on glass that is mounted as `geometry` says.
    fn seen(&self, geometry: &Geometry) -> Vec<u16> {
        let (width, height) = (usize::from(geometry.size.0), usize::from(geometry.size.1));
        let at = |x: usize, y: usize| {
            let x = if geometry.is_mirrored { width - 1 - x } else { x };
            let turned = [(x, y), (height - 1 - y, x), (width - 1 - x, height - 1 - y), (y, width - 1 - x)];
            let (x, y) = turned[usize::from(geometry.quarter_turns)];
            self.memory[(y + usize::from(geometry.offset.1)) * MEMORY.0 + x + usize::from(geometry.offset.0)]
        };
        (0..width * height).map(|index| at(index % width, index / width)).collect()
    }
}

type Shared = Rc<RefCell<Chip>>;
struct Bus(Shared);
struct Pin(Shared, fn(&mut Chip, bool));
struct NoDelay;

impl spi::ErrorType for Bus {
    type Error = ErrorKind;
}

impl SpiDevice for Bus {
    fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), ErrorKind> {
        let mut chip = self.0.borrow_mut();
        for operation in operations {
            let Operation::Write(bytes) = operation else { panic!("the panel cannot be read") };
            assert!(bytes.len() <= 4096, "spidev refuses a transfer of {} bytes", bytes.len());
            if chip.is_broken {
                return Err(ErrorKind::Other);
            }
            bytes.iter().for_each(|&byte| chip.take(byte));
        }
        Ok(())
    }
}

impl digital::ErrorType for Pin {
    type Error = Infallible;
}

impl OutputPin for Pin {
    fn set_low(&mut self) -> Result<(), Infallible> {
        self.1(&mut self.0.borrow_mut(), false);
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), Infallible> {
        self.1(&mut self.0.borrow_mut(), true);
        Ok(())
    }
}

impl DelayNs for NoDelay {
    fn delay_ns(&mut self, _: u32) {}
}

fn attach<M: Model<ColorFormat = Rgb565> + 'static>(
    model: M,
    geometry: &Geometry,
) -> Result<(Box<dyn Surface>, Shared), DisplayError> {
    let chip = Shared::default();
    let pin = |effect| Pin(chip.clone(), effect);
    let pins = (
        pin(|chip, high| chip.is_data = high),
        pin(|chip, high| chip.is_out_of_step &= high),
        Some(pin(|chip, high| chip.is_lit = high)),
    );
    let buffer = Box::leak(Box::new([0; TRANSFER_BYTES]));
    Ok((Box::new(Panel::new(model, Bus(chip.clone()), pins, geometry, buffer, &mut NoDelay)?), chip))
}

fn plain(size: (u16, u16), quarter_turns: u8) -> Geometry {
    Geometry { size, offset: (0, 0), quarter_turns, is_mirrored: false, is_inverted: false, is_bgr: false }
}

/// No two neighbours alike, and no symmetry.
fn test_card(geometry: &Geometry) -> Picture {
    let mut picture = Picture::new(geometry.size.0.into(), geometry.size.1.into());
    picture
        .pixels_mut()
        .iter_mut()
        .enumerate()
        .for_each(|(index, pixel)| *pixel = (index * 7919 % 65521) as u16);
    picture
}

#[test]
fn the_picture_arrives_whole_for_every_controller_size_rotation_and_offset() {
    for turns in 0..4 {
        let fitted =
            |(width, height)| plain(if turns % 2 == 1 { (height, width) } else { (width, height) }, turns);
        for geometry in [
            fitted((240, 320)),
            fitted((240, 240)),
            Geometry { offset: (52, 40), is_inverted: true, ..fitted((135, 240)) },
            Geometry { is_mirrored: true, is_bgr: true, ..fitted((240, 320)) },
        ] {
            for (mut panel, chip) in
                [attach(ST7789, &geometry).unwrap(), attach(ILI9341Rgb565, &geometry).unwrap()]
            {
                assert!(!chip.borrow().is_lit);
                panel.show(&test_card(&geometry), "").unwrap();
                let chip = chip.borrow();
                assert!(chip.seen(&geometry) == test_card(&geometry).pixels(), "{geometry:?}");
                let is_awake_and_on =
                    chip.commands.contains(&0x11) && chip.commands.contains(&0x29) && chip.is_lit;
                assert!(is_awake_and_on && chip.pixel_format & 7 == 5);
                assert_eq!(
                    (chip.commands.contains(&0x21), chip.access & 0x08 != 0),
                    (geometry.is_inverted, geometry.is_bgr)
                );
            }
        }
    }
}

#[test]
fn only_what_changed_is_sent_until_a_fault_leaves_the_content_unknown() {
    let geometry = plain((320, 240), 1);
    let (mut panel, chip) = attach(ST7789, &geometry).unwrap();
    let mut picture = test_card(&geometry);
    let mut sent_for = |picture: &Picture| {
        panel.show(picture, "")?;
        assert!(chip.borrow().seen(&geometry) == picture.pixels());
        Ok::<_, DisplayError>(std::mem::take(&mut chip.borrow_mut().pixels_written))
    };
    assert_eq!([sent_for(&picture).unwrap(), sent_for(&picture).unwrap()], [320 * 240, 0]);
    [0, 100, 116, 320 * 240 - 1].into_iter().for_each(|index| picture.pixels_mut()[index] ^= 1);
    assert_eq!(sent_for(&picture).unwrap(), 4 * 16 * 8);
    picture.pixels_mut()[5] ^= 1;
    chip.borrow_mut().is_broken = true;
    assert!(sent_for(&picture).is_err());
    chip.borrow_mut().is_broken = false;
    assert_eq!(sent_for(&picture).unwrap(), 320 * 240);
}

#[test]
fn a_panel_larger_than_its_controller_is_refused() {
    assert!(matches!(attach(ST7789, &plain((320, 240), 0)), Err(DisplayError::Geometry)));
}
