//! The screen as a PNG file that is kept up to date.

use std::path::PathBuf;
use std::{fs, io};

use memory_layout::Picture;

use super::{DisplayError, Surface};

/// A PNG file. It is replaced whole, so a reader never sees half a picture.
pub struct PngFile {
    path: PathBuf,
    shown: Option<Picture>,
}

impl PngFile {
    /// Nothing is written until there is a picture.
    pub fn new(path: PathBuf) -> Self {
        Self { path, shown: None }
    }
}

impl Surface for PngFile {
    fn show(&mut self, picture: &Picture, _caption: &str) -> Result<(), DisplayError> {
        if self.shown.as_ref() != Some(picture) {
            let draft = crate::disk::draft_path(&self.path);
            let written =
                fs::write(&draft, encode_png(picture)?).and_then(|()| fs::rename(&draft, &self.path));
            written.map_err(|error| {
                DisplayError::Device(format!("cannot write {}: {error}", self.path.display()))
            })?;
            self.shown = Some(picture.clone());
        }
        Ok(())
    }
}

/// The picture as an 8-bit RGB PNG.
pub fn encode_png(picture: &Picture) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, picture.width() as u32, picture.height() as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Balanced);
    let rgb: Vec<u8> = picture.pixels().iter().flat_map(|&pixel| Picture::unpack(pixel)).collect();
    encoder.write_header()?.write_image_data(&rgb)?;
    Ok(bytes)
}
