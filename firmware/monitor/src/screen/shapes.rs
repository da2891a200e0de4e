//! Small drawings and wordings that need nothing of a screen.

use messages::Priority;
use vitals::Wave;

use super::canvas::*;

pub fn sentence(text: &str) -> String {
    text.chars().take(1).flat_map(char::to_uppercase).chain(text.chars().skip(1)).collect()
}

pub fn priority_colour(priority: Priority) -> Colour {
    match priority {
        Priority::Low => CYAN,
        Priority::Medium => YELLOW,
        Priority::High => RED,
    }
}

pub fn heart(canvas: &mut Canvas<'_>, area: Area, colour: Colour) {
    let side = area.width.min(area.height);
    canvas.paint(area.inset((area.width - side) / 2, (area.height - side) / 2), |across, down| {
        let (x, y) = (2.4 * (across - 0.5), 1.3 - 2.4 * down);
        ((x * x + y * y - 1.0).powi(3) < x * x * y.powi(3)).then_some(colour)
    });
}

pub fn wave(canvas: &mut Canvas<'_>, area: Area, wave: &Wave, colour: Colour) {
    let (least, most) =
        (wave.iter().copied().fold(f32::MAX, f32::min), wave.iter().copied().fold(f32::MIN, f32::max));
    let point = |index: usize| {
        area.at(
            index as f32 / (wave.len() - 1) as f32,
            (most - wave[index]) / (most - least).max(f32::MIN_POSITIVE),
        )
    };
    (1..wave.len()).for_each(|index| canvas.line(point(index - 1), point(index), colour, 2));
}
