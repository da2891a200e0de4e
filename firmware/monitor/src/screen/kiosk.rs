//! The kiosk's screens. They tell a rate and whether it is in the set range, and never what it means.

use vitals::State;

use super::canvas::*;
use super::{Screen, shapes};
use crate::kiosk::{Flag, Stage, VisitResult};

/// The headline, and the line under it.
pub fn words(stage: &Stage, screen: &Screen, [low, high]: [f32; 2]) -> [String; 2] {
    let fixed = match *stage {
        _ if screen.reading.state == State::NoCamera => ["Out of service", "The camera is not working"],
        Stage::Idle => ["Check your pulse", "Step up and look at the camera"],
        Stage::ComeCloser => ["Come closer", "Look at the camera"],
        Stage::Waiting { state: State::Motion, .. } => ["Hold still", "Try not to move or talk"],
        Stage::Waiting { state: State::TooDark, .. } => ["Too dark", "Turn your face to the light"],
        Stage::Waiting { state: State::TooBright, .. } => ["Too bright", "Step out of the glare"],
        Stage::Waiting { state: State::Flicker, .. } => ["The light flickers", "Hold still a little longer"],
        Stage::Waiting { state: State::WeakSignal | State::LowFrameRate, .. } => {
            ["Still measuring", "Keep hair off your face"]
        }
        Stage::Waiting { .. } => ["Measuring", "Hold still and breathe normally"],
        Stage::Result(VisitResult { hr_bpm: Some(bpm), flag, .. }) => {
            let side = flag.map_or("Within", |flag| if flag == Flag::Low { "Below" } else { "Above" });
            return [format!("{bpm:.0} bpm"), format!("{side} {low:.0}-{high:.0} bpm")];
        }
        Stage::Result(_) => ["Sorry, no reading", "Step away to try again"],
        Stage::Farewell => ["Thank you", "Please make way for the next person"],
    };
    fixed.map(str::to_owned)
}

pub fn draw(canvas: &mut Canvas<'_>, area: Area, screen: &Screen, stage: &Stage, range_bpm: [f32; 2]) {
    let [headline, detail] = words(stage, screen, range_bpm);
    let is_broken = screen.reading.state == State::NoCamera;
    if let (Stage::Result(VisitResult { hr_bpm: Some(bpm), flag, .. }), false) = (*stage, is_broken) {
        return result(canvas, area.inset(8, 6), bpm, flag, &detail);
    }
    let mut area = area.inset(8, area.height / 18);
    let unit = area.height / 10;
    canvas.text(&detail, area.take_bottom(2 * unit), BODY, Align::Centre, GREY);
    let is_advice = matches!(
        stage,
        Stage::ComeCloser | Stage::Waiting { state: State::Motion | State::TooDark | State::TooBright, .. }
    );
    canvas.text(
        &headline,
        area.take_bottom(5 * unit / 2),
        HEADLINE,
        Align::Centre,
        if is_advice { YELLOW } else { WHITE },
    );
    let bar = area
        .take_bottom(if matches!(stage, Stage::Waiting { .. }) { 3 * unit / 2 } else { 0 })
        .inset(unit / 2, unit / 4);
    match *stage {
        _ if is_broken => shapes::heart(canvas, area, FAINT),
        Stage::Waiting { progress, .. } => {
            shapes::heart(canvas, area.inset(0, unit / 4), GREEN);
            canvas.outline(bar, GREY, 1);
            let mut inner = bar.inset(3, 3);
            canvas.fill(inner.take_left((inner.width as f32 * progress) as i32), GREEN);
        }
        Stage::Result(_) => shapes::heart(canvas, area, FAINT),
        _ => shapes::heart(canvas, area, GREEN),
    }
}

fn result(canvas: &mut Canvas<'_>, mut area: Area, bpm: f32, flag: Option<Flag>, detail: &str) {
    let (unit, colour) = (area.height / 10, if flag.is_some() { YELLOW } else { GREEN });
    canvas.text("Your pulse", area.take_top(3 * unit / 2), &HEADLINE[1..], Align::Centre, WHITE);
    let strip = area.take_bottom(7 * unit / 4);
    canvas.fill(strip, if flag.is_some() { YELLOW } else { PANEL });
    let (mark, ink) = if flag.is_some() { ("! ", BLACK) } else { ("", WHITE) };
    canvas.text(&format!("{mark}{detail}"), strip.inset(4, 0), &HEADLINE[1..], Align::Centre, ink);
    canvas.text("beats per minute", area.take_bottom(3 * unit / 2), BODY, Align::Centre, GREY);
    canvas.text(&format!("{bpm:.0}"), area, DIGITS, Align::Centre, colour);
}
