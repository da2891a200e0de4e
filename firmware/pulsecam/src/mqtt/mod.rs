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

use messages::{Body, Message};
use monitor::settings::Settings;
use monitor::{Broker, Event};
use rumqttc::{Client, ConnectionError, PublishOptions, QoS};

use crate::event_log::Logged;
use crate::reporter::Reporter;
use connection::{Failure, LinkEvent};
use outbox::{Outbox, Publication, topic};

pub use connection::probe;

const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(15);
/// A connection that ends sooner, as when two boxes share a name, does not reset the back-off.
const STABLE: Duration = Duration::from_secs(20);
/// How long the last messages may take when stopping.
const STOP_PATIENCE: Duration = Duration::from_millis(1500);
/// The client pings only while it has nothing to send, so a hung broker would go unnoticed, and get the readings
/// that had piled up. Unsubscribing from nothing asks for an answer that no other client sees.
const PROBE_PAUSE: Duration = Duration::from_secs(1);
/// Without an answer, readings stop after the first of these and the connection ends after the second.
const SLOW_ANSWER: Duration = Duration::from_secs(2);
const NO_ANSWER: Duration = Duration::from_secs(8);
const QUEUED_REQUESTS: usize = 1024;

enum Request {
    Publish(Message),
    Configure(Box<Settings>),
    /// From the connection with this number.
    Network(u64, LinkEvent),
    Stop,
}

/// The handle on the session thread.
pub struct Mqtt {
    requests: SyncSender<Request>,
    thread: JoinHandle<()>,
}

impl Mqtt {
    pub fn start(settings: &Settings, is_simulated: bool, reporter: &Reporter) -> std::io::Result<Self> {
        let (requests, inbox) = mpsc::sync_channel(QUEUED_REQUESTS);
        let session = Session {
            settings: settings.clone(),
            is_simulated,
            reporter: reporter.clone(),
            requests: requests.clone(),
            link: Link::Waiting(Instant::now()),
            number: 0,
            pause: FIRST_PAUSE,
            outbox: Outbox::default(),
            state: Broker::Off,
        };
        Ok(Self { requests, thread: reporter.spawn("mqtt", move || session.serve(&inbox))? })
    }

    pub fn publish(&self, message: Message) {
        let _ = self.requests.try_send(Request::Publish(message));
    }

    pub fn configure(&self, settings: &Settings) {
        let _ = self.requests.try_send(Request::Configure(Box::new(settings.clone())));
    }

    pub fn stop(self) -> JoinHandle<()> {
        let _ = self.requests.try_send(Request::Stop);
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
    requests: SyncSender<Request>,
    link: Link,
    /// Of the present connection.
    number: u64,
    pause: Duration,
    outbox: Outbox,
    state: Broker,
}

impl Session {
    fn serve(mut self, inbox: &Receiver<Request>) {
        loop {
            if matches!(self.link, Link::Waiting(due) if Instant::now() >= due)
                && self.settings.mqtt.broker.is_some()
            {
                self.connect();
            }
            match inbox.recv_timeout(FIRST_PAUSE / 4) {
                Ok(Request::Publish(message)) => self.publish(&message),
                Ok(Request::Network(number, change)) if number == self.number => self.on_link_event(change),
                Ok(Request::Configure(new)) => self.configure(*new),
                Ok(Request::Stop) => return self.disconnect(inbox),
                Ok(Request::Network(..)) | Err(_) => {}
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
                self.on_link_event(LinkEvent::Lost(ConnectionError::NetworkTimeout.into()));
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
        let (requests, number) = (self.requests.clone(), self.number);
        match connection::open(&self.settings, &self.reporter, move |change| {
            _ = requests.send(Request::Network(number, change))
        }) {
            Ok(client) => self.link = Link::Connecting(client),
            Err(failure) => self.on_link_event(LinkEvent::Lost(failure)),
        }
    }

    fn on_link_event(&mut self, change: LinkEvent) {
        match (change, &mut self.link) {
            (LinkEvent::Connected, Link::Connecting(client)) => {
                self.link = Link::Up {
                    client: client.clone(),
                    since: Instant::now(),
                    awaits_receipt: false,
                    probe: Probe::Answered(Instant::now()),
                };
                let greeting = [Publication::retained(topic(&self.settings, "status"), "online".to_owned())];
                self.outbox.restart(
                    greeting.into_iter().chain(discovery::publications(&self.settings, self.is_simulated)),
                );
                self.report(Broker::Connected);
            }
            (LinkEvent::Delivered, Link::Up { awaits_receipt, .. }) => {
                *awaits_receipt = false;
                self.outbox.delivered();
            }
            (LinkEvent::Lost(Failure { reason, .. }), link) => {
                if matches!(link, Link::Up { since, .. } if since.elapsed() > STABLE) {
                    self.pause = FIRST_PAUSE;
                }
                *link = Link::Waiting(Instant::now() + self.pause);
                self.pause = LONGEST_PAUSE.min(self.pause * 3 / 2);
                self.report(Broker::Down(reason));
            }
            (LinkEvent::Alive, Link::Up { probe, .. }) => *probe = Probe::Answered(Instant::now()),
            (LinkEvent::Connected | LinkEvent::Delivered | LinkEvent::Alive, _) => {}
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

    fn publish(&mut self, message: &Message) {
        match message.body {
            Body::Alarms { .. } => {
                return self.outbox.add_alarms(message.json(), self.settings.mqtt.broker.is_some());
            }
            Body::Result(_) if self.settings.mqtt.broker.is_some() => {
                return self.outbox.add_result(message.json());
            }
            Body::Result(_) => return,
            Body::Reading(_) | Body::Health { .. } => {}
        }
        // These are of the moment: if they cannot go now, they never do.
        if let Link::Up { client, probe, .. } = &self.link
            && !matches!(probe, Probe::Asked(at) if at.elapsed() > SLOW_ANSWER)
        {
            let _ = client.try_publish(
                topic(&self.settings, message.topic().leaf()),
                message.json(),
                PublishOptions::new(QoS::AtMostOnce),
            );
        }
    }

    /// One at a time, which keeps their order and tells which one a receipt is for.
    fn send_next(&mut self) {
        if let Link::Up { client, awaits_receipt: awaits_receipt @ false, .. } = &mut self.link
            && let Some(Publication { topic, payload, is_retained }) = self.outbox.next(&self.settings)
        {
            *awaits_receipt = client
                .try_publish(topic, payload, PublishOptions::new(QoS::AtLeastOnce).retain(is_retained))
                .is_ok();
        }
    }

    fn disconnect(mut self, inbox: &Receiver<Request>) {
        let deadline = Instant::now() + STOP_PATIENCE;
        let mut has_said_goodbye = false;
        while !matches!(self.link, Link::Waiting(_)) {
            if let (Link::Up { client, awaits_receipt: false, .. }, None) =
                (&self.link, self.outbox.next(&self.settings))
            {
                if std::mem::replace(&mut has_said_goodbye, true) {
                    let _ = client.try_disconnect();
                } else {
                    self.outbox.add_to_preamble(Publication::retained(
                        topic(&self.settings, "status"),
                        "offline".to_owned(),
                    ));
                }
            }
            self.send_next();
            match inbox.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
                Ok(Request::Network(number, LinkEvent::Lost(_))) if number == self.number => return,
                Ok(Request::Network(number, change)) if number == self.number => self.on_link_event(change),
                Ok(_) => {}
                Err(_) => return,
            }
        }
    }
}
