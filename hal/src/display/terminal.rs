//! The screen in a terminal, two pixels to a character, with a caption under it.

use std::io::{self, Write};

use memory_layout::Picture;

use super::{DisplayError, Surface};

const ENTER: &str = "\x1b[?1049h\x1b[?25l";
const LEAVE: &str = "\x1b[0m\x1b[?25h\x1b[?1049l";
const USUAL_SIZE: (usize, usize) = (80, 24);

/// The terminal on standard output. It is put back as it was when this is dropped.
#[derive(Default)]
pub struct Terminal {
    /// Columns and rows; `None` until the first picture.
    size: Option<(usize, usize)>,
    lines: Vec<String>,
}

impl Surface for Terminal {
    fn show(&mut self, picture: &Picture, caption: &str) -> Result<(), DisplayError> {
        let reported = rustix::termios::tcgetwinsize(io::stdout())
            .ok()
            .filter(|size| size.ws_col > 1 && size.ws_row > 1);
        let size = reported.map_or(USUAL_SIZE, |size| (size.ws_col.into(), size.ws_row.into()));
        let mut text = String::new();
        if self.size != Some(size) {
            text = format!("{}\x1b[2J", if self.size.is_none() { ENTER } else { "" });
            (self.size, self.lines) = (Some(size), Vec::new());
        }
        let mut lines = lines_of(picture, size.0, size.1 - 1);
        lines.push(caption.chars().filter(|letter| !letter.is_control()).take(size.0 - 1).collect());
        for (row, line) in lines.iter().enumerate().filter(|(row, line)| self.lines.get(*row) != Some(line)) {
            let erase = if row + 1 == lines.len() { "\x1b[K" } else { "" };
            text += &format!("\x1b[{};1H{line}\x1b[0m{erase}", row + 1);
        }
        self.lines = lines;
        let mut out = io::stdout().lock();
        Ok(out.write_all(text.as_bytes()).and_then(|()| out.flush())?)
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        if self.size.is_some() {
            let _ = write!(io::stdout(), "{LEAVE}").and_then(|()| io::stdout().flush());
        }
    }
}

/// The picture, shrunk by averaging to fit, as lines of coloured half blocks.
fn lines_of(picture: &Picture, columns: usize, rows: usize) -> Vec<String> {
    let (width, height) = (picture.width(), picture.height());
    let shrink = (width as f32 / columns as f32).max(height as f32 / (2 * rows) as f32).max(1.0);
    let span = |cell: usize, side: usize| {
        let start = ((cell as f32 * shrink) as usize).min(side - 1);
        start..(((cell + 1) as f32 * shrink) as usize).clamp(start + 1, side)
    };
    let mean = |column: usize, row: usize| {
        let pixels = span(row, height).flat_map(|y| &picture.pixels()[y * width..][span(column, width)]);
        let add = |sum: [usize; 3], pixel: &u16| {
            std::array::from_fn(|c| sum[c] + usize::from(Picture::unpack(*pixel)[c]))
        };
        let [r, g, b] =
            pixels.fold([0; 3], add).map(|sum| sum / (span(row, height).len() * span(column, width).len()));
        format!("2;{r};{g};{b}")
    };
    let line = |row: usize| {
        let (mut line, mut colours) = (String::new(), String::new());
        for column in 0..(width as f32 / shrink) as usize {
            let wanted = format!("\x1b[38;{};48;{}m", mean(column, 2 * row), mean(column, 2 * row + 1));
            if wanted != colours {
                line += &wanted;
                colours = wanted;
            }
            line.push('▀');
        }
        line
    };
    (0..(height as f32 / shrink / 2.0).round() as usize).map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_roomy_terminal_gets_the_very_pixels_and_a_small_one_their_means() {
        let mut picture = Picture::new(2, 4);
        picture.pixels_mut().copy_from_slice(&[0xffff, 0xffff, 0xf800, 0xf800, 0, 0x001f, 0, 0]);
        assert_eq!(
            lines_of(&picture, 80, 24),
            [
                "\x1b[38;2;255;255;255;48;2;255;0;0m▀▀",
                "\x1b[38;2;0;0;0;48;2;0;0;0m▀\x1b[38;2;0;0;255;48;2;0;0;0m▀"
            ]
        );
        assert_eq!(lines_of(&picture, 1, 24), ["\x1b[38;2;255;127;127;48;2;0;0;63m▀"]);
    }
}
