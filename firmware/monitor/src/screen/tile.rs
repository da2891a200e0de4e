//! One vital sign on the screen: its number or the reason for none, its wave and its trend.

use vitals::{Measurement, Vital, Wave};

use super::canvas::*;
use super::{Screen, parts, shapes};
use crate::history::Span;

/// Half an hour.
pub const TREND_POINTS: usize = 180;
/// The confidence from which each bar of the signal meter is lit.
const QUALITY_STEPS: [f32; 4] = [0.01, 0.8, 0.9, 0.97];
const NUMBER_HEIGHT: i32 = 104;
/// With less room than this under the number, the trend gives way to the wave.
const LEAST_HEIGHT_FOR_TREND: i32 = 56;

/// All that is shown of one vital sign.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tile {
    /// Which.
    pub vital: Vital,
    /// Its calibrated number, or the reason for none.
    pub measurement: Measurement,
    /// The low alarm limit.
    pub low: f32,
    /// The high one.
    pub high: f32,
    /// Its wave, while there is a number.
    pub wave: Option<Wave>,
    /// Each 10 s, newest first.
    pub trend: Vec<Option<Span>>,
}

pub fn draw(canvas: &mut Canvas<'_>, mut area: Area, tile: &Tile, screen: &Screen) {
    let own = screen.alarms.iter().find(|alarm| alarm.kind.vital() == Some(tile.vital) && !alarm.latched);
    let colour = own.map_or(GREEN, |alarm| shapes::priority_colour(alarm.priority));
    let mut main = area.take_top(NUMBER_HEIGHT.min(area.height * 3 / 4).max(area.height * 2 / 5)).inset(6, 0);
    side(canvas, main.take_right((main.width / 4).max(44)), tile, colour);
    let chart = area.take_bottom(if area.height >= LEAST_HEIGHT_FOR_TREND { area.height / 2 } else { 0 });
    match tile.measurement.per_min {
        Some(rate) => _ = canvas.text(&format!("{rate:.0}"), main, DIGITS, Align::Centre, colour),
        None => {
            let mut dashes = main.inset(main.width / 6, (main.height - main.height / 9) / 2);
            let width = dashes.width / 3;
            (0..3).for_each(|_| canvas.fill(dashes.take_left(width).inset(width / 7, 0), GREY));
            let reason = parts::reason(screen, tile.vital);
            canvas.text(&reason, area.inset(6, 0), &HEADLINE[1..], Align::Centre, WHITE);
        }
    }
    if let Some(wave) = &tile.wave {
        shapes::wave(canvas, area.inset(6, 3), wave, colour);
    }
    if chart.height > 0 {
        draw_trend(canvas, chart.inset(6, 3), tile);
    }
}

/// The unit, the limits and the signal's quality.
fn side(canvas: &mut Canvas<'_>, area: Area, tile: &Tile, colour: Colour) {
    let mut area = area.inset(0, area.height / 14);
    let (row, colour) = (area.height / 4, if tile.measurement.per_min.is_some() { colour } else { GREY });
    canvas.text(tile.vital.unit(), area.take_top(row + row / 4), &HEADLINE[1..], Align::Centre, colour);
    canvas.text(
        &format!("{:.0}-{:.0}", tile.low, tile.high),
        area.take_top(row),
        &BODY[1..],
        Align::Centre,
        GREY,
    );
    if area.height >= 30 {
        canvas.text("signal", area.take_bottom(12), TINY, Align::Centre, GREY);
    }
    let mut meter = area.inset((area.width - 40) / 2, 2);
    for (index, step) in (1..).zip(QUALITY_STEPS) {
        let bar = meter.take_left(10).inset(1, 0).take_bottom(meter.height * index / 4);
        if tile.measurement.confidence >= step {
            canvas.fill(bar, WHITE);
        } else {
            canvas.outline(bar, FAINT, 1);
        }
    }
}

fn draw_trend(canvas: &mut Canvas<'_>, mut area: Area, &Tile { low, high, ref trend, .. }: &Tile) {
    let bottom = trend.iter().flatten().map(|span| span.least).fold(low, f32::min);
    let top = trend.iter().flatten().map(|span| span.greatest).fold(high, f32::max);
    let mut scale = area.take_right(22);
    canvas.text(&format!("{top:.0}"), scale.take_top(10), TINY, Align::Right, GREY);
    canvas.text(&format!("{bottom:.0}"), scale.take_bottom(10), TINY, Align::Right, GREY);
    canvas.fill(area, PANEL);
    canvas.text("30 min", area.inset(3, 0).take_left(40), TINY, Align::Left, GREY);
    let place = |age: usize, rate: f32| {
        area.at(1.0 - age as f32 / (TREND_POINTS - 1) as f32, (top - rate) / (top - bottom))
    };
    for (age, limit) in (0..TREND_POINTS).step_by(3).flat_map(|age| [(age, low), (age, high)]) {
        canvas.line(place(age, limit), place(age, limit), GREY, 1);
    }
    for (age, span) in trend.iter().enumerate() {
        // A gap stays a gap: no line is drawn across it.
        let Some(Span { least, mean, greatest }) = *span else { continue };
        let before =
            trend.get(age + 1).copied().flatten().map_or(place(age, mean), |span| place(age + 1, span.mean));
        let colour = if least < low || greatest > high { YELLOW } else { GREEN };
        canvas.line(place(age, least), place(age, greatest), colour, 1);
        canvas.line(before, place(age, mean), colour, 2);
    }
}
