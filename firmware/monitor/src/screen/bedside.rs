//! The bedside screen: alarms, the rate or the reason for none, the pulse wave and the trend.

use vitals::Reading;

use super::canvas::*;
use super::{Screen, TREND_POINTS, parts};
use crate::settings::Profile;

/// The confidence from which each bar of the signal meter is lit.
const QUALITY_STEPS: [f32; 4] = [0.01, 0.8, 0.9, 0.97];
const NUMBER_HEIGHT: i32 = 104;

pub fn draw(
    canvas: &mut Canvas<'_>,
    mut area: Area,
    screen: &Screen,
    limits_bpm: [f32; 2],
    trend: &[Option<[f32; 3]>],
) {
    let profile = match screen.profile {
        Profile::Adult => "Adult",
        Profile::Child => "Child",
        Profile::Neonate => "Neonate",
    };
    parts::header(canvas, &mut area, screen, [&screen.name, profile]);
    let about_rate = screen.alarms.iter().find(|alarm| alarm.limit_bpm.is_some() && !alarm.latched);
    let colour = about_rate.map_or(GREEN, |alarm| parts::priority_colour(alarm.priority));
    let mut main = area.take_top(NUMBER_HEIGHT.min(area.height * 3 / 4).max(area.height * 2 / 5)).inset(6, 0);
    side(canvas, main.take_right((main.width / 4).max(44)), &screen.reading, limits_bpm, colour);
    let chart = if area.height >= 56 { area.take_bottom(area.height / 2) } else { area.take_bottom(0) };
    match screen.reading.hr_bpm {
        Some(bpm) => _ = canvas.text(&format!("{bpm:.0}"), main, DIGITS, Align::Centre, colour),
        None => {
            let mut dashes = main.inset(main.width / 6, (main.height - main.height / 9) / 2);
            let width = dashes.width / 3;
            (0..3).for_each(|_| canvas.fill(dashes.take_left(width).inset(width / 7, 0), GREY));
            canvas.text(
                &parts::rate_or_reason(&screen.reading),
                area.inset(6, 0),
                &HEADLINE[1..],
                Align::Centre,
                WHITE,
            );
        }
    }
    if let Some(wave) = &screen.wave {
        parts::wave(canvas, area.inset(6, 3), wave, colour);
    }
    if chart.height > 0 {
        draw_trend(canvas, chart.inset(6, 3), trend, limits_bpm);
    }
}

/// The unit, the limits and the signal's quality.
fn side(canvas: &mut Canvas<'_>, area: Area, reading: &Reading, [low, high]: [f32; 2], colour: Colour) {
    let mut area = area.inset(0, area.height / 14);
    let (row, colour) = (area.height / 4, if reading.hr_bpm.is_some() { colour } else { GREY });
    canvas.text("bpm", area.take_top(row + row / 4), &HEADLINE[1..], Align::Centre, colour);
    canvas.text(&format!("{low:.0}-{high:.0}"), area.take_top(row), &BODY[1..], Align::Centre, GREY);
    if area.height >= 30 {
        canvas.text("signal", area.take_bottom(12), TINY, Align::Centre, GREY);
    }
    let mut meter = area.inset((area.width - 40) / 2, 2);
    for (index, step) in (1..).zip(QUALITY_STEPS) {
        let bar = meter.take_left(10).inset(1, 0).take_bottom(meter.height * index / 4);
        if reading.confidence >= step {
            canvas.fill(bar, WHITE);
        } else {
            canvas.outline(bar, FAINT, 1);
        }
    }
}

fn draw_trend(canvas: &mut Canvas<'_>, mut area: Area, trend: &[Option<[f32; 3]>], [low, high]: [f32; 2]) {
    let rates = || trend.iter().flatten().flatten().copied();
    let (least, most) = (rates().fold(low, f32::min), rates().fold(high, f32::max));
    let mut scale = area.take_right(22);
    canvas.text(&format!("{most:.0}"), scale.take_top(10), TINY, Align::Right, GREY);
    canvas.text(&format!("{least:.0}"), scale.take_bottom(10), TINY, Align::Right, GREY);
    canvas.fill(area, PANEL);
    canvas.text("30 min", area.inset(3, 0).take_left(40), TINY, Align::Left, GREY);
    let place = |age: usize, bpm: f32| {
        area.at(1.0 - age as f32 / (TREND_POINTS - 1) as f32, (most - bpm) / (most - least))
    };
    for (age, limit) in (0..TREND_POINTS).step_by(3).flat_map(|age| [(age, low), (age, high)]) {
        canvas.line(place(age, limit), place(age, limit), GREY, 1);
    }
    for (age, point) in trend.iter().enumerate() {
        // A gap stays a gap: no line is drawn across it.
        let Some([least, mean, most]) = *point else { continue };
        let before = trend
            .get(age + 1)
            .copied()
            .flatten()
            .map_or(place(age, mean), |[_, mean, _]| place(age + 1, mean));
        let colour = if least < low || most > high { YELLOW } else { GREEN };
        canvas.line(place(age, least), place(age, most), colour, 1);
        canvas.line(before, place(age, mean), colour, 2);
    }
}
