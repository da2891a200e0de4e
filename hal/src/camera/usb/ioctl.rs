//! The V4L2 calls that the `v4l` crate does not serve well: its format hides the YCbCr matrix, and its format
//! and control types panic on values newer than itself.
#![allow(unsafe_code)]

use std::io;

use v4l::Device;
use v4l::v4l_sys::{v4l2_control, v4l2_format, v4l2_pix_format, v4l2_queryctrl};
use v4l::v4l2::{self, vidioc};

const VIDEO_CAPTURE: u32 = 1;
const FIELD_NONE: u32 = 1;
const CONTROL_DISABLED: u32 = 1;

/// A format as the driver reports it; the last three are V4L2's own enumerations.
#[derive(Clone, Copy, Debug, Default)]
pub struct PixFormat {
    pub fourcc: [u8; 4],
    pub width: usize,
    pub height: usize,
    pub stride: usize,
    pub colorspace: u32,
    pub ycbcr_encoding: u32,
    pub quantization: u32,
}

/// Fills in a zeroed `T`, and gives it back as the driver left it.
///
/// # Safety
/// `T` must be the plain C structure that `request` takes.
unsafe fn call<T>(device: &Device, request: vidioc::_IOC_TYPE, fill: impl FnOnce(&mut T)) -> io::Result<T> {
    // SAFETY: all zeroes is valid for a plain C structure, and the pointer is to one of the right type.
    unsafe {
        let mut argument: T = std::mem::zeroed();
        fill(&mut argument);
        v4l2::ioctl(device.handle().fd(), request, (&raw mut argument).cast())?;
        Ok(argument)
    }
}

/// Asks for a format, and gives the one that the driver chose.
pub fn set_format(device: &Device, fourcc: [u8; 4], width: u32, height: u32) -> io::Result<PixFormat> {
    // SAFETY: S_FMT takes a `v4l2_format`, whose union holds a `v4l2_pix_format` for a capture buffer.
    unsafe {
        let wanted = v4l2_pix_format {
            width,
            height,
            pixelformat: u32::from_le_bytes(fourcc),
            field: FIELD_NONE,
            ..std::mem::zeroed()
        };
        let fill = |format: &mut v4l2_format| (format.type_, format.fmt.pix) = (VIDEO_CAPTURE, wanted);
        let pix = call(device, vidioc::VIDIOC_S_FMT, fill)?.fmt.pix;
        Ok(PixFormat {
            fourcc: pix.pixelformat.to_le_bytes(),
            width: pix.width as usize,
            height: pix.height as usize,
            stride: pix.bytesperline as usize,
            colorspace: pix.colorspace,
            ycbcr_encoding: pix.__bindgen_anon_1.ycbcr_enc,
            quantization: pix.quantization,
        })
    }
}

/// A control's least and greatest value, if the camera has it.
pub fn control_range(device: &Device, id: u32) -> Option<(i32, i32)> {
    // SAFETY: QUERYCTRL takes a `v4l2_queryctrl`.
    let query =
        unsafe { call(device, vidioc::VIDIOC_QUERYCTRL, |query: &mut v4l2_queryctrl| query.id = id) }.ok()?;
    (query.flags & CONTROL_DISABLED == 0 && query.minimum <= query.maximum)
        .then_some((query.minimum, query.maximum))
}

pub fn control(device: &Device, id: u32) -> Option<i32> {
    // SAFETY: G_CTRL takes a `v4l2_control`.
    unsafe { call(device, vidioc::VIDIOC_G_CTRL, |control: &mut v4l2_control| control.id = id) }
        .ok()
        .map(|c| c.value)
}

/// Whether the camera took the value.
pub fn set_control(device: &Device, id: u32, value: i32) -> bool {
    // SAFETY: S_CTRL takes a `v4l2_control`.
    unsafe {
        call(device, vidioc::VIDIOC_S_CTRL, |control: &mut v4l2_control| {
            *control = v4l2_control { id, value }
        })
    }
    .is_ok()
}
