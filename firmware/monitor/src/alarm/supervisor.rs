//! Whether the bed is being watched, and what must sound if it is not.
//!
//! Only this knows standby, the signs that must be seen, and which signs this patient has been seen to have. A change of
//! settings or a stalled camera changes none of that, and a restart keeps what is known and the count.
//!
//! | `no_signal` is due when | for |
//! |---|---|
//! | the signs that `alarms.signs` names are missing | `alarms.no_signal_s`, added up until they are steadily back |
//! | there is no pulse, breath or movement at all | 30 s in a row, whatever excuse there is |

use vitals::{Sign, State, Vital};

use super::outage::{Outage, Sight};
use super::second::Second;
use super::standby::Standby;
use super::{ROUNDING_S, STALE_S};
use crate::settings::{AlarmSettings, Signs};

/// The longest quiet without a sign of life, unless the owner has set a longer delay.
const LIFELESS_S: u32 = 30;
/// A sign that has had this many numbers is one that this patient shows.
const KNOWN_NUMBERS: u32 = 10;
/// Breathing that has not been found in this many numbers of the pulse is unlikely to be.
const UNSEEN_NUMBERS: u32 = 60;
/// The count is kept through a restart in steps of this long, which spares the disk.
const KEPT_STEP_S: u32 = 5;

pub struct Supervisor {
    standby: Option<Standby>,
    /// How many numbers each sign has had from this patient.
    numbers: [u32; Vital::ALL.len()],
    /// Since the start or the last standby.
    has_found_breathing: bool,
    /// The pulse's numbers while breathing has been sought in vain.
    unbreathing_numbers: u32,
    signal: Outage,
    /// The last sign of life, or the start of the watch.
    alive_s: f64,
    is_contested: bool,
}

impl Supervisor {
    /// Knows nothing of the patient, and begins to watch.
    pub fn new(now_s: f64) -> Self {
        Self {
            standby: None,
            numbers: Default::default(),
            has_found_breathing: false,
            unbreathing_numbers: 0,
            signal: Outage::new(now_s),
            alive_s: now_s,
            is_contested: false,
        }
    }

    /// Takes how many numbers each sign had from this patient in the runs before, and the last [`quiet_s`](Self::quiet_s).
    pub fn recall(
        &mut self,
        numbers: [u32; Vital::ALL.len()],
        quiet_s: u32,
        settings: &AlarmSettings,
        now_s: f64,
    ) {
        (self.numbers, self.has_found_breathing) = (numbers, quiet_s > 0);
        (self.signal.missing_s, self.alive_s) = (quiet_s.into(), now_s - f64::from(quiet_s));
        self.signal.is_due = quiet_s >= LIFELESS_S.max(settings.no_signal_s);
    }

    /// How far the count towards `no_signal` has got, for a patient who has shown a sign.
    pub fn quiet_s(&self, settings: &AlarmSettings, now_s: f64) -> u32 {
        let (longest_s, counted_s) =
            (LIFELESS_S.max(settings.no_signal_s), self.signal.missing_s.max(now_s - self.alive_s));
        match () {
            () if self.is_standby() || !self.knows_any() => 0,
            () if self.signal.is_due => longest_s,
            () => (counted_s as u32).min(longest_s - 1) / KEPT_STEP_S * KEPT_STEP_S,
        }
    }

    pub fn is_standby(&self) -> bool {
        self.standby.is_some()
    }

    pub fn begin_standby(&mut self, is_measuring: bool) {
        self.standby = Some(Standby::begin(is_measuring));
    }

    pub fn end_standby(&mut self, now_s: f64) {
        if self.standby.take().is_some() {
            (self.signal, self.alive_s, self.has_found_breathing) = (Outage::new(now_s), now_s, false);
        }
    }

    pub fn read(&mut self, second: &Second, settings: &AlarmSettings, now_s: f64) {
        let has_rate = second.signals.map(|signal| signal.sign.per_min().is_some());
        self.is_contested = second.is_contested;
        if let Some(standby) = self.standby {
            match standby.after(has_rate.contains(&true), second.is_occupied) {
                Some(next) => self.standby = Some(next),
                None => self.end_standby(now_s),
            }
            return;
        }
        for (numbers, has_rate) in self.numbers.iter_mut().zip(has_rate) {
            *numbers = numbers.saturating_add(has_rate.into());
        }
        self.has_found_breathing |= has_rate[Vital::Breath as usize];
        let in_vain = self.unbreathing_numbers.saturating_add(has_rate[Vital::Pulse as usize].into());
        self.unbreathing_numbers = if second.seeks_breathing { in_vain } else { 0 };

        let sight_of = |vital: Vital| sight_of(vital, second.sign(vital), settings);
        self.signal.take(self.sight(second, settings.signs, sight_of), settings.no_signal_s, now_s);
        // A sign that is seen to have stopped has an alarm of its own, with its own delay.
        if second.is_moving || Vital::ALL.iter().any(|&vital| sight_of(vital) == Sight::There) {
            self.alive_s = now_s;
        }
        let awaited_s = settings.apnoea_s.0.filter(|_| sight_of(Vital::Breath) == Sight::Paused);
        let longest_s = LIFELESS_S.max(settings.no_signal_s).max(awaited_s.unwrap_or(0));
        self.signal.is_due |= now_s - self.alive_s + ROUNDING_S >= longest_s.into();
    }

    /// What is seen of the signs that must be.
    fn sight(&self, second: &Second, signs: Signs, sight_of: impl Fn(Vital) -> Sight) -> Sight {
        let named = signs.of(&sight_of);
        match signs {
            // Nothing excuses someone who has yet to show a sign: a photograph can be moved too.
            Signs::Auto if !self.knows_any() && named == Sight::Excused => Sight::Missing,
            Signs::Auto if second.is_moving && self.knows_any() => Sight::There,
            Signs::Auto if second.seeks_breathing && self.knows(Vital::Breath) => {
                // After a restart or a standby it takes longer to find than the pulse.
                let least = if self.has_found_breathing { Sight::Missing } else { Sight::Excused };
                named.min(sight_of(Vital::Breath).max(least))
            }
            _ => named,
        }
    }

    fn knows(&self, vital: Vital) -> bool {
        self.numbers[vital as usize] >= KNOWN_NUMBERS
    }

    fn knows_any(&self) -> bool {
        Vital::ALL.iter().any(|&vital| self.knows(vital))
    }

    /// Lets time pass. Readings that do not come show nothing.
    pub fn tick(&mut self, settings: &AlarmSettings, now_s: f64) {
        if now_s - self.signal.updated_s > STALE_S {
            self.signal.update(false, settings.no_signal_s, now_s);
        }
    }

    pub fn has_no_signal(&self) -> bool {
        !self.is_standby() && self.signal.is_due
    }

    pub fn is_patient_contested(&self) -> bool {
        !self.is_standby() && self.is_contested
    }

    /// Whether the pulse is watched, but an apnoea would go unnoticed. A named choice of signs has said what it wants.
    pub fn is_breathing_unseen(&self, settings: &AlarmSettings) -> bool {
        !self.is_standby()
            && settings.signs == Signs::Auto
            && self.unbreathing_numbers >= UNSEEN_NUMBERS
            && !self.knows(Vital::Breath)
    }
}

/// A sign that is seen to have stopped is no loss of signal, as long as it has an alarm of its own.
fn sight_of(vital: Vital, sign: Sign, settings: &AlarmSettings) -> Sight {
    match (sign, settings.stop_delay_s(vital)) {
        (Sign::Rate { .. }, _) => Sight::There,
        (Sign::Stopped { seconds }, Some(delay_s)) if seconds >= delay_s as f32 => Sight::There,
        (Sign::Stopped { .. }, Some(_)) => Sight::Paused,
        (Sign::Unseen(State::Motion | State::Acquiring), _) if vital == Vital::Breath => Sight::Excused,
        _ => Sight::Missing,
    }
}
