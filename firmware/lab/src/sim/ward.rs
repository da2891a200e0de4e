//! A newborn unit, as its broker would hear it. The rates are modelled, not filmed; the alarms are a real box's.

use memory_layout::FaceBox;
use messages::{Body, Identifier, Message, Outcome, VisitResult};
use monitor::alarm::{Alarms, Finding, Rate};
use monitor::settings::Overrides;
use vitals::breath::Breathing;
use vitals::{Reading, State, Vital};

/// The stories repeat after this long.
const CYCLE_S: i64 = 120;
/// A nurse answers what has latched at this second of the cycle.
const ROUND_S: i64 = 75;
const VISITOR_EVERY_S: i64 = 40;

#[derive(Clone, Copy, PartialEq)]
enum Story {
    Calm,
    /// The heart rate falls to 70 for half a minute.
    Spell,
    /// The breathing stops for most of a minute.
    Apnoea,
    /// Only the breathing can be seen.
    Night,
    Restless,
    Standby,
    Kiosk,
}

const CAST: [(&str, Story); 9] = [
    ("Cot 1", Story::Calm),
    ("Cot 2", Story::Spell),
    ("Cot 3", Story::Night),
    ("Cot 4", Story::Calm),
    ("Cot 5", Story::Apnoea),
    ("Cot 6", Story::Restless),
    ("Cot 7", Story::Calm),
    ("Cot 8", Story::Standby),
    ("Entrance", Story::Kiosk),
];

/// Eight cots and a kiosk.
pub struct SimulatedWard {
    alarms: Vec<Alarms>,
    /// Zero is the moment at which a viewer arrives.
    second: i64,
}

/// Two slow waves, which differ from bed to bed.
fn drift(bed: usize, second: i64) -> f32 {
    let (phase, t) = (1.7 * bed as f32, second as f32);
    0.6 * (t / 23.0 + phase).sin() + (t / (71.0 + phase) + 2.0 * phase).sin()
}

fn reading(bed: usize, story: Story, second: i64, t: f64) -> Reading {
    // In the past, only every fourth cycle has its events.
    let into_s = if second >= 0 || second.div_euclid(CYCLE_S) % 4 == 0 {
        second.rem_euclid(CYCLE_S)
    } else {
        CYCLE_S - 1
    };
    let fall =
        if story == Story::Spell { (into_s.min(45 - into_s) as f32 / 6.0).clamp(0.0, 1.0) } else { 0.0 };
    let bpm = (1.0 - fall) * (128.0 + 4.0 * bed as f32) + fall * 72.0 + 4.0 * drift(bed, second);
    let (subject, breaths) = (1, 38.0 + 2.0 * bed as f32 + 3.0 * drift(bed + 9, second));
    let (pulse, breathing) = match story {
        Story::Standby | Story::Kiosk => return Reading::empty(t, State::NoSubject),
        Story::Restless if second.rem_euclid(50) < 9 => {
            (Err(State::Motion), Breathing::withheld(State::Motion))
        }
        Story::Night => (Err(State::TooDark), Breathing::measured(breaths, 0.95)),
        Story::Apnoea if into_s < 40 => (Ok(bpm), Breathing::paused(into_s as f32 + 8.0)),
        _ => (Ok(bpm), Breathing::measured(breaths, 0.95)),
    };
    let reading = pulse.map_or_else(
        |state| Reading::withheld(t, subject, state),
        |bpm| Reading::measured(t, subject, bpm, 0.95),
    );
    reading.with_breathing(breathing, 0, FaceBox { x: 240.0, y: 200.0, width: 160.0, height: 120.0 })
}

impl SimulatedWard {
    /// One whose spell and apnoea begin after `past_s` seconds.
    pub fn new(past_s: u32) -> Self {
        let mut overrides = Overrides::default();
        let is_set = overrides.set("profile", "neonate").and(overrides.set("alarms.signs", "either"));
        let settings = is_set.and_then(|_| overrides.resolve()).unwrap_or_default();
        let second = -i64::from(past_s);
        let alarms = CAST.map(|(_, story)| {
            Alarms::new(&settings.alarms, !matches!(story, Story::Standby | Story::Kiosk), second as f64)
        });
        Self { alarms: alarms.into(), second }
    }

    /// The topics and payloads of the next second.
    pub fn next_second(&mut self, unix_s: f64) -> Vec<(String, String)> {
        let (second, mut mail) = (self.second, Vec::new());
        self.second += 1;
        for (bed, ((name, story), alarms)) in CAST.into_iter().zip(&mut self.alarms).enumerate() {
            let (t, now_s) = (unix_s.floor(), second as f64);
            let reading = reading(bed, story, second, t);
            let finding = |vital: Vital| {
                let seen = vital.of(&reading);
                let rate = seen.per_min.map(|rate| Rate { raw: rate, corrected: rate });
                Finding {
                    rate,
                    has_stopped: seen.has_stopped,
                    stopped_s: seen.stopped_s,
                    ..Finding::default()
                }
            };
            alarms.read_vitals(finding, now_s);
            if second.rem_euclid(CYCLE_S) == ROUND_S {
                alarms.acknowledge(now_s);
            }
            let mut result = VisitResult::new(Outcome::Measured, 7.0);
            result.hr_bpm = Some(vitals::to_tenth(74.0 + 9.0 * drift(bed, 7 * second)));
            let result =
                (story == Story::Kiosk && second % VISITOR_EVERY_S == 0).then_some(Body::Result(result));
            for body in [Body::Alarms { alarms: alarms.active(), paused: false, t }, Body::Reading(reading)]
                .into_iter()
                .chain(result)
            {
                let mut message = Message {
                    simulated: true,
                    standby: story == Story::Standby,
                    ..Message::new(body, unix_s)
                };
                message.postmark.sender = Identifier::new(&bed.to_string());
                message.postmark.kiosk = story == Story::Kiosk;
                mail.push((format!("pulsecam/{name}/{}", message.topic().leaf()), message.json()));
            }
        }
        mail
    }
}
