//! Publishing to a broker. Nothing is ever subscribed to, so nothing from the network can steer the box.
//!
//! The session thread never waits for the network: each connection has a thread of its own, and a fresh client, so
//! that nothing of a dead connection is replayed but what the outbox holds.

mod connection;
mod discovery;
mod outbox;

use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use monitor::message::{Body, Message};
use monitor::settings::Settings;
use monitor::{Broker, Event};
use rumqttc::{Client, ConnectionError, PublishOptions, QoS};

use crate::event_log::event;
use crate::live::Reporter;
use connection::{Failure, News};
use outbox::{Letter, Outbox};

pub use connection::probe;

const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(15);
/// A connection that ends sooner, as when two boxes share a name, does not reset the back-off.
const STABLE: Duration = Duration::from_secs(20);
/// How long the last messages may take when stopping.
const FAREWELL: Duration = Duration::from_millis(1500);
/// The client pings only while it has nothing to send, so a hung broker would go unnoticed, and get the readings
/// that had piled up. Unsubscribing from nothing asks for an answer that no other client sees.
const PROBE_PAUSE: Duration = Duration::from_secs(1);
/// Without an answer, readings stop after the first of these and the connection ends after the second.
const SLOW_ANSWER: Duration = Duration::from_secs(2);
const NO_ANSWER: Duration = Duration::from_secs(8);
const QUEUED_NOTES: usize = 1024;

enum Note {
    Publish(Message),
    Configure(Box<Settings>),
    /// From the connection with this number.
    Network(u64, News),
    Stop,
}

/// The handle on the session thread.
pub struct Mqtt {
    notes: SyncSender<Note>,
    thread: JoinHandle<()>,
}

impl Mqtt {
    pub fn start(settings: &Settings, is_simulated: bool, reporter: &Reporter) -> std::io::Result<Self> {
        let (notes, inbox) = mpsc::sync_channel(QUEUED_NOTES);
        let session = Session {
            settings: settings.clone(),
            is_simulated,
            reporter: reporter.clone(),
            notes: notes.clone(),
            link: Link::Waiting(Instant::now()),
            number: 0,
            pause: FIRST_PAUSE,
            outbox: Outbox::default(),
            state: Broker::Off,
        };
        Ok(Self { notes, thread: reporter.spawn("mqtt", move || session.serve(&inbox))? })
    }

    pub fn publish(&self, message: Message) {
        let _ = self.notes.try_send(Note::Publish(message));
    }

    pub fn configure(&self, settings: &Settings) {
        let _ = self.notes.try_send(Note::Configure(Box::new(settings.clone())));
    }

    pub fn stop(self) -> JoinHandle<()> {
        let _ = self.notes.try_send(Note::Stop);
        self.thread
    }
}

enum Link {
    /// Until the next attempt.
    Waiting(Instant),
    Connecting(Client),
    Up {
        client: Client,
        since: Instant,
        awaits_receipt: bool,
        probe: Probe,
    },
}

enum Probe {
    Asked(Instant),
    Answered(Instant),
}

struct Session {
    settings: Settings,
    is_simulated: bool,
    reporter: Reporter,
    notes: SyncSender<Note>,
    link: Link,
    /// Of the present connection.
    number: u64,
    pause: Duration,
    outbox: Outbox,
    state: Broker,
}

fn topic(settings: &Settings, leaf: &str) -> String {
    format!("pulsecam/{}/{leaf}", settings.unit.name.0)
}

impl Session {
    fn serve(mut self, inbox: &Receiver<Note>) {
        loop {
            if matches!(self.link, Link::Waiting(due) if Instant::now() >= due)
                && self.settings.mqtt.broker.is_some()
            {
                self.connect();
            }
            match inbox.recv_timeout(FIRST_PAUSE / 4) {
                Ok(Note::Publish(message)) => self.publish(&message),
                Ok(Note::Network(number, news)) if number == self.number => self.hear(news),
                Ok(Note::Configure(new)) => self.configure(*new),
                Ok(Note::Stop) => return self.take_leave(inbox),
                Ok(Note::Network(..)) | Err(_) => {}
            }
            self.send_next();
            self.probe();
        }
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
                self.hear(News::Lost(ConnectionError::NetworkTimeout.into()));
            }
            _ => {}
        }
    }

    fn configure(&mut self, new: Settings) {
        let identity =
            |settings: &Settings| (settings.mqtt.clone(), settings.unit.name.clone(), settings.unit.mode);
        if identity(&new) != identity(&self.settings) {
            // Dropping the client closes the connection unannounced, so the broker publishes the will.
            (self.link, self.pause) = (Link::Waiting(Instant::now() + FIRST_PAUSE), FIRST_PAUSE);
            self.number += 1;
            self.report(if new.mqtt.broker.is_some() { Broker::Connecting } else { Broker::Off });
        }
        self.settings = new;
    }

    fn connect(&mut self) {
        self.number += 1;
        let (notes, number) = (self.notes.clone(), self.number);
        match connection::open(&self.settings, &self.reporter, move |news| {
            _ = notes.send(Note::Network(number, news))
        }) {
            Ok(client) => self.link = Link::Connecting(client),
            Err(failure) => self.hear(News::Lost(failure)),
        }
    }

    fn hear(&mut self, news: News) {
        match (news, &mut self.link) {
            (News::Connected, Link::Connecting(client)) => {
                self.link = Link::Up {
                    client: client.clone(),
                    since: Instant::now(),
                    awaits_receipt: false,
                    probe: Probe::Answered(Instant::now()),
                };
                let greeting = [Letter::retained(topic(&self.settings, "status"), "online".to_owned())];
                self.outbox.restart(
                    greeting.into_iter().chain(discovery::letters(&self.settings, self.is_simulated)),
                );
                self.report(Broker::Connected);
            }
            (News::Delivered, Link::Up { awaits_receipt, .. }) => {
                *awaits_receipt = false;
                self.outbox.delivered();
            }
            (News::Lost(Failure { reason, .. }), link) => {
                if matches!(link, Link::Up { since, .. } if since.elapsed() > STABLE) {
                    self.pause = FIRST_PAUSE;
                }
                *link = Link::Waiting(Instant::now() + self.pause);
                self.pause = LONGEST_PAUSE.min(self.pause * 3 / 2);
                self.report(Broker::Down(reason));
            }
            (News::Alive, Link::Up { probe, .. }) => *probe = Probe::Answered(Instant::now()),
            (News::Connected | News::Delivered | News::Alive, _) => {}
        }
    }

    fn report(&mut self, state: Broker) {
        if state != self.state {
            match &state {
                Broker::Connected => event!(info, "mqtt: connected"),
                Broker::Down(reason) => event!(warn, "mqtt: {}; trying again", reason.as_str()),
                Broker::Off | Broker::Connecting => {}
            }
            self.state = state.clone();
            self.reporter.tell(Event::Broker(state));
        }
    }

    fn publish(&mut self, message: &Message) {
        let leaf = match message.body {
            Body::Alarms { .. } => {
                return self.outbox.add_alarms(message.json(), self.settings.mqtt.broker.is_some());
            }
            Body::Result(_) if self.settings.mqtt.broker.is_some() => {
                return self.outbox.add_result(message.json());
            }
            Body::Result(_) => return,
            Body::Reading(_) => "reading",
            Body::Health { .. } => "health",
        };
        // These are of the moment: if they cannot go now, they never do.
        if let Link::Up { client, probe, .. } = &self.link
            && !matches!(probe, Probe::Asked(at) if at.elapsed() > SLOW_ANSWER)
        {
            let _ = client.try_publish(
                topic(&self.settings, leaf),
                message.json(),
                PublishOptions::new(QoS::AtMostOnce),
            );
        }
    }

    /// One at a time, which keeps their order and tells which one a receipt is for.
    fn send_next(&mut self) {
        if let Link::Up { client, awaits_receipt: awaits_receipt @ false, .. } = &mut self.link
            && let Some(Letter { topic, payload, is_retained }) = self.outbox.next(&self.settings)
        {
            *awaits_receipt = client
                .try_publish(topic, payload, PublishOptions::new(QoS::AtLeastOnce).retain(is_retained))
                .is_ok();
        }
    }

    fn take_leave(mut self, inbox: &Receiver<Note>) {
        let deadline = Instant::now() + FAREWELL;
        let mut has_said_goodbye = false;
        while !matches!(self.link, Link::Waiting(_)) {
            if let (Link::Up { client, awaits_receipt: false, .. }, None) =
                (&self.link, self.outbox.next(&self.settings))
            {
                if std::mem::replace(&mut has_said_goodbye, true) {
                    let _ = client.try_disconnect();
                } else {
                    self.outbox.say(Letter::retained(topic(&self.settings, "status"), "offline".to_owned()));
                }
            }
            self.send_next();
            match inbox.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
                Ok(Note::Network(number, News::Lost(_))) if number == self.number => return,
                Ok(Note::Network(number, news)) if number == self.number => self.hear(news),
                Ok(_) => {}
                Err(_) => return,
            }
        }
    }
}
