//! The aiming view: the camera's picture, with the skin in use and the bed zone.

use embedded_graphics::pixelcolor::raw::RawU16;
use memory_layout::{FaceBox, Frame, Picture};

use super::canvas::*;
use super::{Screen, parts};

/// No screen is larger.
const LONGEST_SIDE_PX: f32 = 320.0;

/// A small copy of a frame. It exists only while the aiming view is on, and goes only to the display.
pub struct Viewfinder {
    picture: Picture,
    bounds: FaceBox,
    skin: Vec<FaceBox>,
    zone: Option<FaceBox>,
}

impl Viewfinder {
    /// Copies a frame, with the `skin` being measured and the bed `zone`, both in its pixels.
    pub fn of(frame: &Frame<'_>, skin: impl Iterator<Item = FaceBox>, zone: Option<FaceBox>) -> Self {
        let bounds = frame.format().bounds();
        let shrink = (bounds.width.max(bounds.height) / LONGEST_SIDE_PX).max(1.0);
        let picture = Picture::of(frame, shrink);
        Self { picture, bounds, skin: skin.collect(), zone }
    }
}

pub fn draw(canvas: &mut Canvas<'_>, mut area: Area, screen: &Screen, viewfinder: Option<&Viewfinder>) {
    let size = screen.reading.face.map_or(String::new(), |[_, _, width, _]| format!("face {width} px"));
    parts::header(canvas, &mut area, screen, [&parts::rate_or_reason(screen), &size]);
    parts::notice(canvas, &mut area, screen);
    // A frozen picture would hide a dead camera.
    let Some(Viewfinder { picture, bounds, skin, zone }) =
        viewfinder.filter(|_| screen.reading.state != vitals::State::NoCamera)
    else {
        canvas.text("No picture", area, HEADLINE, Align::Centre, GREY);
        return;
    };
    let scale = (area.width as f32 / bounds.width).min(area.height as f32 / bounds.height);
    let margin = |room: i32, side: f32| (room - (side * scale) as i32) / 2;
    let view = area.inset(margin(area.width, bounds.width), margin(area.height, bounds.height));
    let placed = |part: &FaceBox| {
        let corner = |x: f32, y: f32| view.at(x / bounds.width, y / bounds.height);
        let (start, end) = (corner(part.x, part.y), corner(part.x + part.width, part.y + part.height));
        Area { x: start.x, y: start.y, width: end.x - start.x + 1, height: end.y - start.y + 1 }
    };
    canvas.paint(view, |across, down| {
        let index = (down * picture.height() as f32) as usize * picture.width()
            + (across * picture.width() as f32) as usize;
        let [r, g, b] = Picture::unpack(*picture.pixels().get(index)?);
        let is_skin = skin.iter().any(|cell| cell.contains([across * bounds.width, down * bounds.height]));
        Some(RawU16::new(Picture::pack(if is_skin { [r / 2, g / 2 + 110, b / 2] } else { [r, g, b] })).into())
    });
    if let Some([x, y, width, height]) =
        screen.reading.face.or(screen.reading.region).map(|place| place.map(|px| px as f32))
    {
        canvas.outline(placed(&FaceBox { x, y, width, height }).inset(-4, -4), WHITE, 1);
    }
    if let Some(zone) = zone.as_ref().map(placed) {
        canvas.outline(zone, CYAN, 2);
        canvas.text("bed zone", zone.inset(4, 3).take_top(12), TINY, Align::Left, CYAN);
    }
}
