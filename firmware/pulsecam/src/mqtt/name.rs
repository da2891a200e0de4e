//! Finds out whether another box publishes under this one's name.
//!
//! A box's client id is made of its name, so the broker closes its connection when a namesake arrives. Only after
//! that does it listen to its own topics. Having heard a stranger, it leaves the id to them, and both stay connected.

use std::time::{Duration, Instant};

use messages::{Identifier, Message};

/// A namesake sends a reading each second, and has gone after this long without.
const SILENCE: Duration = Duration::from_secs(10);
/// A namesake that listens has heard us by then.
const TIME_TO_NOTICE: Duration = Duration::from_secs(3);

/// How to make the next connection.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Approach {
    /// What sets the client id apart from a namesake's.
    pub suffix: Option<Identifier>,
    pub listens: bool,
}

pub struct NameWatch {
    sender: Identifier,
    listens: bool,
    /// The last message of a stranger. A retained one may be our own last run's, and so proves nothing.
    suspected: Option<Instant>,
    heard: Option<Instant>,
    /// A namesake that does not know of us, and since when; `None` once it has been nudged.
    unaware: Option<(Identifier, Option<Instant>)>,
}

impl NameWatch {
    pub fn new(sender: Identifier) -> Self {
        Self { sender, listens: false, suspected: None, heard: None, unaware: None }
    }

    pub fn sender(&self) -> Identifier {
        self.sender
    }

    pub fn is_taken(&self, now: Instant) -> bool {
        self.heard.is_some_and(|heard| now - heard < SILENCE)
    }

    pub fn approach(&self, now: Instant) -> Approach {
        let gives_way = self.suspected.is_some_and(|heard| now - heard < SILENCE);
        Approach { suffix: gives_way.then_some(self.sender), listens: self.listens }
    }

    /// The broker has closed a connection. If nothing had got through, it may be one that forbids subscribing.
    pub fn was_evicted(&mut self, has_delivered: bool) {
        self.listens = has_delivered || !self.listens;
    }

    /// Takes a message from our own topics, and says whether to connect afresh. That evicts a namesake that has
    /// never been evicted, and so makes it listen.
    pub fn hear(&mut self, message: &Message, is_retained: bool, now: Instant) -> bool {
        let postmark = &message.postmark;
        if postmark.sender == Some(self.sender) {
            return false;
        }
        self.suspected = Some(now);
        if is_retained {
            return false;
        }
        self.heard = Some(now);
        // Version 0.1 has no sender, and never listens.
        let Some(stranger) = postmark.sender.filter(|_| !postmark.name_taken) else { return false };
        match &mut self.unaware {
            Some((known, since)) if *known == stranger => {
                let must_nudge = since.take_if(|since| now - *since > TIME_TO_NOTICE).is_some();
                self.suspected.take_if(|_| must_nudge);
                must_nudge
            }
            other => {
                *other = Some((stranger, Some(now)));
                false
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use messages::Body;

    use super::*;

    fn from(sender: &str) -> Message {
        let mut message = Message::new(Body::Alarms { alarms: Vec::new(), paused: false, t: 0.0 }, 0.0);
        message.postmark.sender = Identifier::new(sender);
        message
    }

    fn watch() -> (NameWatch, impl Fn(u64) -> Instant) {
        let start = Instant::now();
        (NameWatch::new(Identifier::new("own").unwrap()), move |seconds| start + Duration::from_secs(seconds))
    }

    #[test]
    fn only_a_live_stranger_takes_the_name_and_only_while_it_is_heard() {
        let (mut watch, at) = watch();
        watch.hear(&from("own"), false, at(0));
        assert_eq!(watch.approach(at(0)), Approach { suffix: None, listens: false });
        watch.hear(&from("last_run"), true, at(0));
        assert!(!watch.is_taken(at(0)) && watch.approach(at(1)).suffix.is_some());
        watch.hear(&from(""), false, at(1));
        assert_eq!([10, 11].map(|seconds| watch.is_taken(at(seconds))), [true, false]);
    }

    #[test]
    fn a_namesake_that_does_not_notice_is_nudged_once() {
        let (mut watch, at) = watch();
        let nudges = (0..20).filter(|&seconds| {
            watch.hear(&from("other"), false, at(seconds)) && watch.approach(at(seconds)).suffix.is_none()
        });
        assert_eq!(Vec::from_iter(nudges), [4]);
    }

    #[test]
    fn a_broker_that_hangs_up_on_subscribers_gets_a_plain_connection_next() {
        let (mut watch, at) = watch();
        let listens = [true, true, false].map(|has_delivered| {
            watch.was_evicted(has_delivered);
            watch.approach(at(0)).listens
        });
        assert_eq!(listens, [true, true, false]);
    }
}
