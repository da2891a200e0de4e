//! The QoS 1 messages that the broker has not yet confirmed, in bounded memory.

use std::collections::VecDeque;

use monitor::settings::Settings;

use crate::event_log::Logged;

/// Hours of a kiosk's results or of changes in the alarms. Beyond it the oldest are dropped.
const CAPACITY: usize = 1000;

#[derive(Clone, Debug, PartialEq)]
pub struct Publication {
    pub topic: String,
    pub payload: String,
    pub is_retained: bool,
}

impl Publication {
    pub fn retained(topic: String, payload: String) -> Self {
        Self { topic, payload, is_retained: true }
    }
}

pub fn topic(settings: &Settings, leaf: &str) -> String {
    format!("pulsecam/{}/{leaf}", settings.unit.name.0)
}

/// Its topic is made when it is sent, as the box may have been renamed by then.
enum Waiting {
    Alarms(String),
    Result(String),
}

#[derive(Default)]
pub struct Outbox {
    /// What this connection must add_to_preamble before anything else.
    preamble: VecDeque<Publication>,
    waiting: VecDeque<Waiting>,
    alarms: Option<String>,
    has_overflowed: bool,
}

impl Outbox {
    /// Begins a connection. The alarms are repeated, as a restarted broker may have forgotten them.
    pub fn restart(&mut self, preamble: impl Iterator<Item = Publication>) {
        (self.preamble, self.has_overflowed) = (preamble.collect(), false);
        if !self.waiting.iter().any(|waiting| matches!(waiting, Waiting::Alarms(_))) {
            self.waiting.extend(self.alarms.clone().map(Waiting::Alarms));
        }
    }

    pub fn add_to_preamble(&mut self, publication: Publication) {
        self.preamble.push_back(publication);
    }

    /// Without a broker, only the latest are remembered.
    pub fn add_alarms(&mut self, payload: String, has_broker: bool) {
        self.alarms = Some(payload.clone());
        if has_broker {
            self.add(Waiting::Alarms(payload));
        }
    }

    pub fn add_result(&mut self, payload: String) {
        self.add(Waiting::Result(payload));
    }

    pub fn next(&self, settings: &Settings) -> Option<Publication> {
        self.preamble.front().cloned().or_else(|| {
            let (leaf, payload, is_retained) = match self.waiting.front()? {
                Waiting::Alarms(payload) => ("alarms", payload, true),
                Waiting::Result(payload) => ("result", payload, false),
            };
            Some(Publication { topic: topic(settings, leaf), payload: payload.clone(), is_retained })
        })
    }

    /// The broker has the publication that [`next`](Self::next) gave.
    pub fn delivered(&mut self) {
        if self.preamble.pop_front().is_none() {
            self.waiting.pop_front();
        }
    }

    fn add(&mut self, message: Waiting) {
        if self.waiting.len() >= CAPACITY {
            // The first may be on its way.
            self.waiting.remove(1);
            if !std::mem::replace(&mut self.has_overflowed, true) {
                Logged::OutboxFull(CAPACITY).log();
            }
        }
        self.waiting.push_back(message);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_outage_keeps_the_newest_messages_in_order_and_the_present_alarms() {
        let mut outbox = Outbox::default();
        outbox.add_result("first".to_owned());
        outbox.add_alarms("alarms".to_owned(), true);
        (0..3 * CAPACITY).for_each(|index| outbox.add_result(index.to_string()));
        outbox.restart([Publication::retained("status".to_owned(), "online".to_owned())].into_iter());
        let sent = std::iter::from_fn(|| outbox.next(&Settings::default()).inspect(|_| outbox.delivered()));
        let newest = (2 * CAPACITY + 1..3 * CAPACITY).map(|index| index.to_string());
        let expected =
            ["online", "first"].map(String::from).into_iter().chain(newest).chain(["alarms".to_owned()]);
        assert!(sent.map(|publication| publication.payload).eq(expected));
    }
}
