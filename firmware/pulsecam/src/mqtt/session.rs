//! Keeps a connection to the broker: tries again, notices one that hangs, and says goodbye.

use std::sync::mpsc::{Receiver, SyncSender};
use std::time::{Duration, Instant};

use messages::{Message, Topic};
use monitor::settings::Settings;
use monitor::{Broker, Event};
use rumqttc::{Client, ConnectionError};

use super::connection::{self, Failure, LinkEvent};
use super::outbox::Publication;
use super::publisher::Publisher;
use crate::event_log::Logged;
use crate::reporter::Reporter;

const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(15);
/// A connection that ends sooner does not reset the back-off.
const STABLE: Duration = Duration::from_secs(20);
/// How long the last messages may take when stopping.
const STOP_PATIENCE: Duration = Duration::from_millis(1500);
/// The client pings only while it has nothing to send, so a hung broker would go unnoticed, and get the readings
/// that had piled up. Unsubscribing from nothing asks for an answer that no other client sees.
const PROBE_PAUSE: Duration = Duration::from_secs(1);
/// Without an answer, readings stop after the first of these and the connection ends after the second.
const SLOW_ANSWER: Duration = Duration::from_secs(2);
const NO_ANSWER: Duration = Duration::from_secs(8);

pub enum Request {
    Publish(Box<Message>),
    Configure(Box<Settings>),
    /// From the connection with this number.
    Network(u64, LinkEvent),
    Stop,
}

enum Link {
    /// Until the next attempt.
    Waiting(Instant),
    Connecting(Client),
    Up {
        client: Client,
        since: Instant,
        has_delivered: bool,
        probe: Probe,
    },
}

enum Probe {
    Asked(Instant),
    Answered(Instant),
}

pub struct Session {
    publisher: Publisher,
    reporter: Reporter,
    requests: SyncSender<Request>,
    link: Link,
    /// Of the present connection.
    number: u64,
    pause: Duration,
    /// As last reported.
    state: Broker,
    is_name_taken: bool,
}

impl Session {
    pub fn new(publisher: Publisher, reporter: Reporter, requests: SyncSender<Request>) -> Self {
        let link = Link::Waiting(Instant::now());
        Self {
            publisher,
            reporter,
            requests,
            link,
            number: 0,
            pause: FIRST_PAUSE,
            state: Broker::Off,
            is_name_taken: false,
        }
    }

    pub fn serve(mut self, inbox: &Receiver<Request>) {
        loop {
            if matches!(self.link, Link::Waiting(due) if Instant::now() >= due) && self.has_broker() {
                self.connect();
            }
            match inbox.recv_timeout(FIRST_PAUSE / 4) {
                Ok(Request::Publish(message)) => self.publish(*message),
                Ok(Request::Network(number, change)) if number == self.number => self.on_link_event(change),
                Ok(Request::Configure(new)) => self.configure(*new),
                Ok(Request::Stop) => return self.disconnect(inbox),
                Ok(Request::Network(..)) | Err(_) => {}
            }
            self.send_next();
            self.probe();
            let is_taken = self.publisher.name.is_taken(Instant::now());
            if std::mem::replace(&mut self.is_name_taken, is_taken) != is_taken {
                self.reporter.tell(Event::NameTaken(is_taken));
            }
        }
    }

    fn has_broker(&self) -> bool {
        self.publisher.settings.mqtt.broker.is_some()
    }

    fn probe(&mut self) {
        let Link::Up { client, probe, .. } = &mut self.link else { return };
        match *probe {
            Probe::Answered(at) if at.elapsed() > PROBE_PAUSE => {
                let _ = client.try_unsubscribe("pulsecam");
                *probe = Probe::Asked(Instant::now());
            }
            Probe::Asked(at) if at.elapsed() > NO_ANSWER => {
                self.number += 1;
                self.on_link_event(LinkEvent::Lost(ConnectionError::NetworkTimeout.into()));
            }
            _ => {}
        }
    }

    fn configure(&mut self, new: Settings) {
        if self.publisher.configure(new) {
            self.start_afresh();
            self.report(if self.has_broker() { Broker::Connecting } else { Broker::Off });
        }
    }

    /// Dropping the client closes the connection unannounced, so the broker publishes the will.
    fn start_afresh(&mut self) {
        (self.link, self.pause) = (Link::Waiting(Instant::now() + FIRST_PAUSE), FIRST_PAUSE);
        self.number += 1;
    }

    fn connect(&mut self) {
        self.number += 1;
        let (requests, number) = (self.requests.clone(), self.number);
        let tell = move |change| _ = requests.send(Request::Network(number, change));
        let approach = self.publisher.name.approach(Instant::now());
        match connection::open(&self.publisher.settings, approach, &self.reporter, tell) {
            Ok(client) => self.link = Link::Connecting(client),
            Err(failure) => self.on_link_event(LinkEvent::Lost(failure)),
        }
    }

    fn on_link_event(&mut self, change: LinkEvent) {
        let now = Instant::now();
        match (change, &mut self.link) {
            (LinkEvent::Connected, Link::Connecting(client)) => {
                self.link = Link::Up {
                    client: client.clone(),
                    since: now,
                    has_delivered: false,
                    probe: Probe::Answered(now),
                };
                self.publisher.greet();
                self.report(Broker::Connected);
            }
            (LinkEvent::Delivered, Link::Up { has_delivered, .. }) => {
                *has_delivered = true;
                self.publisher.delivered();
            }
            (LinkEvent::Alive, Link::Up { probe, .. }) => *probe = Probe::Answered(now),
            (LinkEvent::Heard(message, is_retained), _) => {
                if self.publisher.name.hear(&message, is_retained, now) {
                    self.start_afresh();
                }
            }
            (LinkEvent::DeclaredOffline, _) => self.publisher.outbox.say(Publication::Online),
            (LinkEvent::Closed, Link::Up { has_delivered, .. }) => {
                self.publisher.name.was_evicted(*has_delivered)
            }
            (LinkEvent::Lost(Failure { reason, .. }), link) => {
                if matches!(link, Link::Up { since, .. } if now - *since > STABLE) {
                    self.pause = FIRST_PAUSE;
                }
                *link = Link::Waiting(now + self.pause);
                self.pause = LONGEST_PAUSE.min(self.pause * 3 / 2);
                self.report(Broker::Down(reason));
            }
            (LinkEvent::Connected | LinkEvent::Delivered | LinkEvent::Alive | LinkEvent::Closed, _) => {}
        }
    }

    fn report(&mut self, state: Broker) {
        if state != self.state {
            match &state {
                Broker::Connected => Logged::BrokerConnected.log(),
                Broker::Down(reason) => Logged::BrokerDown(reason).log(),
                Broker::Off | Broker::Connecting => {}
            }
            self.state = state.clone();
            self.reporter.tell(Event::Broker(state));
        }
    }

    fn publish(&mut self, message: Message) {
        if matches!(message.topic(), Topic::Alarms | Topic::Result) {
            let has_broker = self.has_broker();
            self.publisher.outbox.add(message, has_broker);
        } else if let Link::Up { client, probe, .. } = &self.link
            && !matches!(probe, Probe::Asked(at) if at.elapsed() > SLOW_ANSWER)
        {
            self.publisher.send_now(client, &message);
        }
    }

    fn send_next(&mut self) {
        if let Link::Up { client, .. } = &self.link {
            self.publisher.send_next(client);
        }
    }

    fn disconnect(mut self, inbox: &Receiver<Request>) {
        let deadline = Instant::now() + STOP_PATIENCE;
        let mut has_said_goodbye = false;
        while !matches!(self.link, Link::Waiting(_)) {
            if let (Link::Up { client, .. }, true) = (&self.link, self.publisher.outbox.is_empty()) {
                if std::mem::replace(&mut has_said_goodbye, true) {
                    let _ = client.try_disconnect();
                } else {
                    self.publisher.outbox.say(Publication::Offline);
                }
            }
            self.send_next();
            match inbox.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
                Ok(Request::Network(number, change)) if number == self.number => match change {
                    LinkEvent::Lost(_) => return,
                    LinkEvent::Connected | LinkEvent::Delivered => self.on_link_event(change),
                    _ => {}
                },
                Ok(_) => {}
                Err(_) => return,
            }
        }
    }
}
