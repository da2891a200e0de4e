//! The buzzer's patterns and the button's presses, as functions of time.

use std::ops::Range;

use messages::Priority;

const BEEP_S: f64 = 0.25;
const DEBOUNCE_S: f64 = 0.03;
const LONG_PRESS_S: f64 = 1.5;
/// These two act on letting go, and only within their spans, so that a button that is leant on does neither.
const STANDBY_HOLD_S: Range<f64> = 4.0..8.0;
const NEW_PATIENT_HOLD_S: Range<f64> = 8.0..13.0;

/// A burst of beeps, and the time from one burst to the next.
struct Pattern {
    starts_s: &'static [f64],
    length_s: f64,
    period_s: f64,
}

fn pattern(priority: Priority) -> Pattern {
    match priority {
        Priority::High => Pattern {
            starts_s: &[0.0, 0.2, 0.4, 0.8, 1.0, 1.8, 2.0, 2.2, 2.6, 2.8],
            length_s: 0.12,
            period_s: 6.0,
        },
        Priority::Medium => Pattern { starts_s: &[0.0, 0.4, 0.8], length_s: 0.2, period_s: 8.0 },
        Priority::Low => Pattern { starts_s: &[0.0, 0.4], length_s: 0.2, period_s: 20.0 },
    }
}

/// Says when the buzzer is on. It beeps once at first, to show that it works.
#[derive(Default)]
pub struct Buzzer {
    beeped_s: Option<f64>,
    playing: Option<Priority>,
    playing_since_s: f64,
}

impl Buzzer {
    /// Beeps once more, as when a held button has reached its next use.
    pub fn beep(&mut self, now_s: f64) {
        self.beeped_s = Some(now_s);
    }

    /// Whether it sounds at this time, given the priority that is to be heard. A new one starts its burst at once.
    pub fn is_on(&mut self, sound: Option<Priority>, now_s: f64) -> bool {
        if self.playing != sound {
            (self.playing, self.playing_since_s) = (sound, now_s);
        }
        let is_beeping = now_s - *self.beeped_s.get_or_insert(now_s) < BEEP_S;
        is_beeping
            || sound.map(pattern).is_some_and(|Pattern { starts_s, length_s, period_s }| {
                let into_burst_s = (now_s - self.playing_since_s) % period_s;
                starts_s.iter().any(|start_s| (0.0..length_s).contains(&(into_burst_s - start_s)))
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
    /// Begin standby, or end it.
    Standby,
    /// Start afresh with a new patient.
    NewPatient,
}

/// Turns a button's level into presses. One that is stuck down gives at most one, and none if stuck from the start.
#[derive(Default)]
pub struct Button {
    /// When it went down, for as long as it stays so.
    down_s: Option<f64>,
    is_long: bool,
    was_up: bool,
}

impl Button {
    /// Takes the button's level; call it every few milliseconds.
    pub fn sample(&mut self, is_down: bool, now_s: f64) -> Option<Press> {
        if std::mem::replace(&mut self.was_up, !is_down) && is_down {
            (self.down_s, self.is_long) = (Some(now_s), false);
        }
        let held_s = now_s - self.down_s?;
        if is_down {
            return (held_s >= LONG_PRESS_S && !std::mem::replace(&mut self.is_long, true))
                .then_some(Press::Long);
        }
        let offer = self.offer(now_s);
        self.down_s = None;
        offer.or((held_s >= DEBOUNCE_S && !self.is_long).then_some(Press::Short))
    }

    /// What letting go now would do, once the button has been held past a long press.
    pub fn offer(&self, now_s: f64) -> Option<Press> {
        let held_s = now_s - self.down_s?;
        let uses = [(STANDBY_HOLD_S, Press::Standby), (NEW_PATIENT_HOLD_S, Press::NewPatient)];
        uses.into_iter().find(|(span_s, _)| span_s.contains(&held_s)).map(|(_, press)| press)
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
    fn a_new_sound_and_a_beep_begin_at_once_whenever_they_are_asked_for() {
        let mut buzzer = Buzzer::default();
        let quiet = [100.0, 100.2, 100.3].map(|now_s| buzzer.is_on(None, now_s));
        let alarmed =
            [103.3, 103.6, 103.8, 110.0, 111.4].map(|now_s| buzzer.is_on(Some(Priority::Medium), now_s));
        assert_eq!((quiet, alarmed), ([true, true, false], [true, false, true, false, true]));
        buzzer.beep(120.0);
        assert_eq!([120.2, 120.3].map(|now_s| buzzer.is_on(None, now_s)), [true, false]);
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

    #[test]
    fn how_long_the_button_is_held_decides_what_letting_go_does() {
        let held = |hundredths: u32| {
            let mut button = Button::default();
            let sample =
                |tick: u32| button.sample((100..100 + hundredths).contains(&tick), f64::from(tick) / 100.0);
            Vec::from_iter((0..2000).filter_map(sample))
        };
        assert_eq!([held(140), held(160), held(390)], [[Press::Short], [Press::Long], [Press::Long]]);
        assert_eq!([held(410), held(790)], [[Press::Long, Press::Standby]; 2]);
        assert_eq!([held(810), held(1290)], [[Press::Long, Press::NewPatient]; 2]);
        assert_eq!(held(1310), [Press::Long]);
    }
}
