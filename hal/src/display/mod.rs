//! The places where the screen can be shown. All of them get the same pixels.

mod panel;
mod png_file;
mod terminal;

use std::io;

use memory_layout::Picture;

pub use panel::{Controller, Geometry, Panel, TRANSFER_BYTES, Wiring, open_panel};
pub use png_file::{PngFile, encode_png};
pub use terminal::Terminal;

/// Why a picture cannot be shown.
#[derive(Debug, thiserror::Error)]
pub enum DisplayError {
    /// The bus or a pin failed.
    #[error("{0}")]
    Device(String),
    /// The panel's size and offsets exceed its controller's memory.
    #[error("the size and offsets do not fit the controller's 240x320 pixels")]
    Geometry,
    /// A file or the terminal failed.
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// Something that shows pictures.
pub trait Surface {
    /// Shows `picture`. `caption` says the same in words, for a surface that is too coarse to read.
    fn show(&mut self, picture: &Picture, caption: &str) -> Result<(), DisplayError>;
}
