//! The buzzer's patterns and the button's presses, as functions of time.

use super::Priority;

const START_UP_BEEP_S: f64 = 0.25;
const DEBOUNCE_S: f64 = 0.03;
const LONG_PRESS_S: f64 = 1.5;

/// The starts of a burst's beeps, their length, and the time from burst to burst.
fn pattern(priority: Priority) -> (&'static [f64], f64, f64) {
    match priority {
        Priority::High => (&[0.0, 0.2, 0.4, 0.8, 1.0, 1.8, 2.0, 2.2, 2.6, 2.8], 0.12, 6.0),
        Priority::Medium => (&[0.0, 0.4, 0.8], 0.2, 8.0),
        Priority::Low => (&[0.0, 0.4], 0.2, 20.0),
    }
}

/// Says when the buzzer is on. It beeps once at first, to show that it works.
#[derive(Default)]
pub struct Buzzer {
    started_s: Option<f64>,
    playing: Option<(Priority, f64)>,
}

impl Buzzer {
    /// Whether it sounds at this time, given the priority that is to be heard. A new one starts its burst at once.
    pub fn is_on(&mut self, sound: Option<Priority>, now_s: f64) -> bool {
        if self.playing.map(|(priority, _)| priority) != sound {
            self.playing = sound.map(|priority| (priority, now_s));
        }
        let is_greeting = now_s - *self.started_s.get_or_insert(now_s) < START_UP_BEEP_S;
        is_greeting
            || self.playing.is_some_and(|(priority, since_s)| {
                let (starts, length_s, period_s) = pattern(priority);
                starts.iter().any(|start| (0.0..length_s).contains(&((now_s - since_s) % period_s - start)))
            })
    }
}

/// What the button was asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Press {
    /// Acknowledge.
    Short,
    /// Pause the sound, or end the pause.
    Long,
}

/// Turns a button's level into presses. One that is stuck down gives at most one, and none if stuck from the start.
#[derive(Default)]
pub struct Button {
    /// When it went down, until its press has been reported.
    down_s: Option<f64>,
    was_up: bool,
}

impl Button {
    /// Takes the button's level; call it every few milliseconds.
    pub fn sample(&mut self, is_down: bool, now_s: f64) -> Option<Press> {
        if std::mem::replace(&mut self.was_up, !is_down) && is_down {
            self.down_s = Some(now_s);
        }
        let held_s = now_s - self.down_s?;
        if is_down && held_s < LONG_PRESS_S {
            return None;
        }
        self.down_s = None;
        if is_down { Some(Press::Long) } else { (held_s >= DEBOUNCE_S).then_some(Press::Short) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn beeps(sound: Option<Priority>) -> usize {
        let mut buzzer = Buzzer::default();
        let levels =
            (0..600).map(|tick| buzzer.is_on(sound.filter(|_| tick >= 100), f64::from(tick) / 100.0));
        [false]
            .into_iter()
            .chain(levels)
            .collect::<Vec<_>>()
            .windows(2)
            .filter(|pair| *pair == [false, true])
            .count()
    }

    #[test]
    fn after_the_start_up_beep_each_priority_has_its_own_burst() {
        assert_eq!(
            [None, Some(Priority::Low), Some(Priority::Medium), Some(Priority::High)].map(beeps),
            [1, 3, 4, 11]
        );
    }

    #[test]
    fn bounces_and_a_stuck_button_are_no_presses() {
        let presses = |spans: &[std::ops::Range<u32>]| {
            let mut button = Button::default();
            let is_down = |tick| spans.iter().any(|span| span.contains(&tick));
            Vec::from_iter((0..2000).filter_map(|tick| button.sample(is_down(tick), f64::from(tick) / 100.0)))
        };
        assert_eq!(presses(&[10..11, 12..40, 41..42, 100..1900]), [Press::Short, Press::Long]);
        assert_eq!(presses(&[0..1000, 1001..1002]), []);
    }
}
