//! The thread of the buzzer and the button.

use std::fmt::{Debug, Display};
use std::io;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use embedded_hal::digital::{InputPin, OutputPin};
use monitor::alarm::{Button, Buzzer, Press, Priority};
use monitor::settings::AlarmSettings;
use monitor::{Event, Part};

use crate::reporter::Reporter;
use crate::threads::Shared;

const POLL: Duration = Duration::from_millis(10);
const IDLE_POLL: Duration = Duration::from_millis(200);
/// At boot, the pins may be refused until udev has given them their group.
const CLAIM_PAUSE_S: f64 = 1.0;

#[derive(Clone, Copy, Default)]
struct Request {
    /// The buzzer's and the button's.
    pins: [Option<u8>; 2],
    sound: Option<Priority>,
    is_over: bool,
}

/// The handle on the thread.
pub struct Annunciator {
    request: Shared<Request>,
    thread: JoinHandle<()>,
}

impl Annunciator {
    pub fn start(alarms: &AlarmSettings, reporter: &Reporter) -> io::Result<Self> {
        let request = Shared::<Request>::default();
        let (own_request, own_reporter) = (request.clone(), reporter.clone());
        let annunciator = Self {
            request,
            thread: reporter.spawn("annunciator", move || serve(&own_request, &own_reporter))?,
        };
        annunciator.configure(alarms);
        Ok(annunciator)
    }

    pub fn configure(&self, alarms: &AlarmSettings) {
        self.request.lock().pins = [alarms.buzzer_pin.0, alarms.button_pin.0];
    }

    pub fn play(&self, sound: Option<Priority>) {
        self.request.lock().sound = sound;
    }

    pub fn stop(self) -> JoinHandle<()> {
        self.request.lock().is_over = true;
        self.thread
    }
}

fn serve(request: &Shared<Request>, reporter: &Reporter) {
    let (mut faults, start) =
        ([Part::Gpio, Part::Button].map(|part| reporter.fault_of(part)), Instant::now());
    let mut told_offer = None;
    loop {
        let Request { pins, is_over: false, .. } = *request.lock() else { return };
        let mut wiring = Pins::new(None, None);
        let pause = if pins == [None; 2] { IDLE_POLL } else { POLL };
        loop {
            let (now, now_s) = (*request.lock(), start.elapsed().as_secs_f64());
            if now.is_over || now.pins != pins {
                break;
            }
            wiring.claim(|| pins[0].map(hal::gpio::output), || pins[1].map(hal::gpio::button), now_s);
            let press = wiring.step(now.sound, now_s);
            faults[0].set(wiring.buzzer_pin.failure.clone());
            faults[1].set(wiring.button_pin.failure.clone());
            press.into_iter().for_each(|press| reporter.tell(Event::Button(press)));
            if std::mem::replace(&mut told_offer, wiring.offer) != wiring.offer {
                reporter.tell(Event::ButtonHeld(wiring.offer));
            }
            thread::sleep(pause);
        }
    }
}

/// A pin, or why there is none. One that fails is let go, and so is claimed afresh.
struct Slot<P> {
    pin: Option<P>,
    failure: Option<String>,
}

impl<P> Slot<P> {
    fn fill<E: Display>(&mut self, claim: impl FnOnce() -> Option<Result<P, E>>) {
        match self.pin.is_none().then(claim).flatten() {
            Some(Ok(pin)) => (self.pin, self.failure) = (Some(pin), None),
            Some(Err(error)) => self.failure = Some(error.to_string()),
            None => {}
        }
    }

    fn with<T, E: Debug>(&mut self, work: impl FnOnce(&mut P) -> Result<T, E>) -> Option<T> {
        let outcome = work(self.pin.as_mut()?);
        outcome.map_err(|error| (self.pin, self.failure) = (None, Some(format!("{error:?}")))).ok()
    }
}

struct Pins<Out: OutputPin, In> {
    buzzer_pin: Slot<Out>,
    button_pin: Slot<In>,
    buzzer: Buzzer,
    button: Button,
    /// What letting go of the button would do.
    offer: Option<Press>,
    /// When the pins were last tried for.
    tried_s: f64,
}

impl<Out: OutputPin, In: InputPin> Pins<Out, In> {
    fn new(buzzer_pin: Option<Out>, button_pin: Option<In>) -> Self {
        Self {
            buzzer_pin: Slot { pin: buzzer_pin, failure: None },
            button_pin: Slot { pin: button_pin, failure: None },
            buzzer: Buzzer::default(),
            button: Button::default(),
            offer: None,
            tried_s: f64::NEG_INFINITY,
        }
    }

    /// Tries for the pins that are wanted and still missing. Each works without the other.
    fn claim<E: Display>(
        &mut self,
        buzzer: impl FnOnce() -> Option<Result<Out, E>>,
        button: impl FnOnce() -> Option<Result<In, E>>,
        now_s: f64,
    ) {
        if now_s - self.tried_s >= CLAIM_PAUSE_S {
            self.buzzer_pin.fill(buzzer);
            self.button_pin.fill(button);
            self.tried_s = now_s;
        }
    }

    fn step(&mut self, sound: Option<Priority>, now_s: f64) -> Option<Press> {
        self.buzzer_pin.with(|pin| pin.set_state(self.buzzer.is_on(sound, now_s).into()));
        let press = self.button.sample(self.button_pin.with(In::is_low) == Some(true), now_s);
        let before = std::mem::replace(&mut self.offer, self.button.offer(now_s));
        if self.offer.is_some() && self.offer != before {
            self.buzzer.beep(now_s);
        }
        press
    }
}

impl<Out: OutputPin, In> Drop for Pins<Out, In> {
    fn drop(&mut self) {
        self.buzzer_pin.with(Out::set_low);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::cell::Cell;
    use std::convert::Infallible;

    /// A wire that is high or low.
    struct Wire<'a>(&'a Cell<bool>);

    impl embedded_hal::digital::ErrorType for Wire<'_> {
        type Error = Infallible;
    }

    impl OutputPin for Wire<'_> {
        fn set_low(&mut self) -> Result<(), Infallible> {
            self.0.set(false);
            Ok(())
        }

        fn set_high(&mut self) -> Result<(), Infallible> {
            self.0.set(true);
            Ok(())
        }
    }

    impl InputPin for Wire<'_> {
        fn is_high(&mut self) -> Result<bool, Infallible> {
            Ok(self.0.get())
        }

        fn is_low(&mut self) -> Result<bool, Infallible> {
            Ok(!self.0.get())
        }
    }

    #[test]
    fn the_buzzer_sounds_while_high_a_press_pulls_low_and_stopping_silences() {
        let (buzzer, button) = (Cell::new(false), Cell::new(true));
        let mut wiring = Pins::new(Some(Wire(&buzzer)), Some(Wire(&button)));
        let mut step = |is_up, sound, now_s| {
            button.set(is_up);
            (wiring.step(sound, now_s), buzzer.get())
        };
        assert_eq!([step(true, None, 0.0), step(false, None, 1.0)], [(None, true), (None, false)]);
        assert_eq!(step(true, Some(Priority::High), 1.2), (Some(Press::Short), true));
        drop(wiring);
        assert!(!buzzer.get());
    }

    #[test]
    fn a_buzzer_that_is_refused_at_boot_is_claimed_later_and_the_button_works_meanwhile() {
        let (buzzer, button) = (Cell::new(false), Cell::new(true));
        let mut wiring = Pins::new(None, None);
        let mut step = |now_s: f64| {
            let claimed = if now_s < 2.0 { Err("permission denied") } else { Ok(Wire(&buzzer)) };
            wiring.claim(|| Some(claimed), || Some(Ok(Wire(&button))), now_s);
            wiring.step(Some(Priority::High), now_s);
            (wiring.buzzer_pin.failure.is_some(), wiring.button_pin.pin.is_some(), buzzer.get())
        };
        assert_eq!(
            [step(0.0), step(1.0), step(2.0)],
            [(true, true, false), (true, true, false), (false, true, true)]
        );
    }

    #[test]
    fn a_held_button_beeps_as_it_reaches_standby_and_again_at_a_new_patient() {
        let (buzzer, button) = (Cell::new(false), Cell::new(true));
        let mut wiring = Pins::new(Some(Wire(&buzzer)), Some(Wire(&button)));
        let (mut presses, mut beeps) = (Vec::new(), Vec::new());
        for tenth in 0..120 {
            button.set(!(10..100).contains(&tenth));
            presses.extend(wiring.step(None, f64::from(tenth) / 10.0));
            beeps.extend(buzzer.get().then_some(tenth / 10));
        }
        beeps.dedup();
        assert_eq!((presses, beeps), (vec![Press::Long, Press::NewPatient], vec![0, 5, 9]));
    }
}
