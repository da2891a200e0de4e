//! How the events' fields are encoded. A variant goes as the index of its interned name.

use std::fmt;

use defmt::{Format, Formatter};
use memory_layout::SubjectId;
use messages::{Kind, Priority, name_of};
use monitor::Part;
use monitor::history::AlarmEvent;

/// A field, for defmt and for `Display` alike.
pub struct Named<T>(pub T);

macro_rules! plain {
    ($($kind:ty),+) => {$(
        impl Format for Named<$kind> {
            fn format(&self, out: Formatter<'_>) {
                defmt::write!(out, "{}", self.0)
            }
        }

        impl fmt::Display for Named<$kind> {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(&self.0, out)
            }
        }
    )+};
}

plain!(&str, char, usize, SubjectId, f32);

/// A variant that is not listed goes as text.
macro_rules! variants {
    ($($kind:ident by $text:path { $($variant:ident $name:literal),+ })+) => {
        $(impl Format for Named<$kind> {
            fn format(&self, out: Formatter<'_>) {
                $(if self.0 == $kind::$variant {
                    return defmt::write!(out, $name);
                })+
                defmt::write!(out, "{=str}", $text(&self.0).as_str())
            }
        }

        impl fmt::Display for Named<$kind> {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                out.write_str(&$text(&self.0))
            }
        })+

        #[test]
        fn each_interned_name_is_the_one_used_everywhere_else() {
            $($(assert_eq!(Named($kind::$variant).to_string(), $name);)+)+
        }
    };
}

variants! {
    Kind by name_of {
        HrLow "hr_low", HrHigh "hr_high", PulseLost "pulse_lost", Apnoea "apnoea", BreathLow "breath_low",
        BreathHigh "breath_high", NoCamera "no_camera", NoSignal "no_signal", NoBroker "no_broker",
        BadSettings "bad_settings", BadHistory "bad_history", DeviceFault "device_fault", NameTaken "name_taken",
        BreathingUnseen "breathing_unseen", WhichPatient "which_patient", Test "test"
    }
    AlarmEvent by name_of {
        Raised "raised", Eased "eased", Latched "latched", Acknowledged "acknowledged", Cleared "cleared",
        Paused "paused", Resumed "resumed"
    }
    Priority by name_of { Low "low", Medium "medium", High "high" }
    Part by Part::to_string { Display "display", Console "console", Gpio "buzzer or button", Storage "storage" }
}
