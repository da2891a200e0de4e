//! One connection to the broker, from its login and certificates to its end.
//!
//! Under MQTT 3.1.1 a broker confirms even a message that its ACL drops. So MQTT 5 is tried first, and 3.1.1 only
//! with a broker that knows nothing newer.

mod clients;

use std::io;
use std::path::Path;

use hal::tls::SYSTEM_AUTHORITIES;
use messages::{Message, Topic};
use monitor::settings::{BrokerAddress, MqttSettings, Settings};
use rumqttc::TlsConfiguration;

use super::name::Approach;
use super::topic;
use crate::reporter::Reporter;
use clients::{v3, v5};

/// Short, so that a box that has lost power is declared offline within seconds.
const KEEP_ALIVE_S: u16 = 5;
/// Readings beyond this many behind a slow link are dropped.
const QUEUED_REQUESTS: usize = 64;
pub const NOT_AUTHORISED: &str = "not authorised by its ACL";
const TLS_ADVICE: &str = "check mqtt.ca_file, cert_file and key_file, the clock, and that the broker's certificate has its host name";
const NETWORK_ADVICE: &str = "check the network, the host and port in mqtt.broker, mqtt:// against mqtts://, and that the \
    broker runs; mosquitto needs a `listener` line before another computer can reach it";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Protocol {
    V5,
    /// MQTT 3.1.1.
    V3,
}

/// Why there is no connection. It never holds the password.
pub struct Failure {
    pub reason: String,
    pub advice: &'static str,
    /// The broker was reached, and closed the connection or made no sense.
    pub is_rebuff: bool,
}

impl Failure {
    pub fn of_network(reason: impl ToString) -> Self {
        Self { reason: reason.to_string(), advice: NETWORK_ADVICE, is_rebuff: false }
    }

    pub fn no_answer() -> Self {
        Self::of_network("the broker does not answer")
    }

    fn of_tls(reason: impl ToString) -> Self {
        Self { advice: TLS_ADVICE, ..Self::of_network(reason) }
    }

    fn of_login() -> Self {
        Self {
            advice: "check mqtt.username and mqtt.password",
            ..Self::of_network("the broker refuses the login")
        }
    }

    fn rebuff(reason: impl ToString) -> Self {
        Self { is_rebuff: true, ..Self::of_network(reason) }
    }

    /// The client's own message could quote the packet, which may be our login sent back.
    fn no_broker() -> Self {
        Self::rebuff("that is no MQTT broker")
    }

    fn of_io(error: &io::Error) -> Self {
        use io::ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
        let is_rebuff =
            matches!(error.kind(), BrokenPipe | ConnectionAborted | ConnectionReset | UnexpectedEof);
        Self { is_rebuff, ..Self::of_network(error) }
    }
}

pub enum LinkEvent {
    Connected,
    /// The QoS 1 message under way has arrived.
    Delivered,
    /// The broker has dropped that message, for this reason.
    Refused(String),
    /// The broker has answered the last probe.
    Alive,
    /// A message on one of our own topics, and whether it was retained.
    Heard(Box<Message>, bool),
    /// Someone has said `offline` in our name.
    DeclaredOffline,
    /// The last event of every connection.
    Lost(Failure),
}

impl LinkEvent {
    fn heard(topic: &[u8], payload: &[u8], is_retained: bool) -> Option<Self> {
        let (leaf, text) = (str::from_utf8(topic).ok()?.rsplit('/').next()?, str::from_utf8(payload).ok()?);
        match Topic::of(leaf) {
            Some(topic) => Some(Self::Heard(Box::new(Message::parse(topic, text).ok()?), is_retained)),
            None => (leaf == "status" && text == "offline" && !is_retained).then_some(Self::DeclaredOffline),
        }
    }

    fn ended() -> Self {
        Self::Lost(Failure::of_network("the connection has ended"))
    }
}

/// The sending half of a connection, which ends when this is dropped. No call waits: what finds no room is not sent.
pub trait Client: Send {
    /// With QoS 1 if it `needs_receipt`. False if it has not gone.
    fn publish(&self, topic: String, payload: String, needs_receipt: bool, is_retained: bool) -> bool;
    fn subscribe(&self, filter: String);
    fn unsubscribe(&self, filter: &str);
    fn disconnect(&self);
}

/// The other half. It waits for the next event.
type Events = Box<dyn FnMut() -> LinkEvent + Send>;

/// What a connection is made from, in either protocol.
struct Plan<'a> {
    mqtt: &'a MqttSettings,
    address: &'a BrokerAddress,
    client_id: String,
    /// The topic on which the broker is to say `offline`.
    will: Option<String>,
    tls: Option<TlsConfiguration>,
}

fn tls(mqtt: &MqttSettings) -> Result<TlsConfiguration, Failure> {
    let read = |path: &Path| {
        std::fs::read(path)
            .map_err(|error| Failure::of_tls(format!("cannot read {}: {error}", path.display())))
    };
    let client_auth = match (&mqtt.cert_file, &mqtt.key_file) {
        (Some(certificate), Some(key)) => Some((read(certificate)?, read(key)?)),
        (None, None) => None,
        _ => return Err(Failure::of_tls("mqtt.cert_file and mqtt.key_file must both be set")),
    };
    let ca = read(mqtt.ca_file.as_deref().unwrap_or(SYSTEM_AUTHORITIES.as_ref()))?;
    Ok(TlsConfiguration::Simple { ca, alpn: None, client_auth })
}

fn build(
    mqtt: &MqttSettings,
    protocol: Protocol,
    client_id: String,
    will: Option<String>,
) -> Result<(Box<dyn Client>, Events), Failure> {
    let address = mqtt.broker.as_ref().ok_or_else(|| Failure::of_network("no broker is set"))?;
    let plan =
        Plan { mqtt, address, client_id, will, tls: address.is_secure.then(|| tls(mqtt)).transpose()? };
    match protocol {
        Protocol::V5 => v5::build(plan),
        Protocol::V3 => v3::build(plan),
    }
}

/// Starts connecting on a new thread, which ends with the connection or when the client is dropped.
pub fn open(
    settings: &Settings,
    protocol: Protocol,
    approach: Approach,
    reporter: &Reporter,
    tell: impl Fn(LinkEvent) + Send + 'static,
) -> Result<Box<dyn Client>, Failure> {
    let suffix = approach.suffix.map(|suffix| format!("-{}", suffix.as_str())).unwrap_or_default();
    let client_id = format!("pulsecam-{}{suffix}", settings.unit.name.0);
    let (client, mut next_event) =
        build(&settings.mqtt, protocol, client_id, Some(topic(settings, "status")))?;
    if approach.listens {
        // Before our own alarms, which would replace a namesake's retained ones.
        client.subscribe(topic(settings, "+"));
    }
    let follow = move || loop {
        match next_event() {
            last @ LinkEvent::Lost(_) => return tell(last),
            event => tell(event),
        }
    };
    reporter.spawn("mqtt-link", follow).map(|_| client).map_err(Failure::of_network)
}

/// Logs in and out again, and gives the protocol that the broker speaks.
pub fn log_in(mqtt: &MqttSettings, client_id: &str) -> Result<Protocol, Failure> {
    let attempt = |protocol| {
        let (client, mut next_event) = build(mqtt, protocol, client_id.to_owned(), None)?;
        if let LinkEvent::Lost(failure) = next_event() {
            return Err(failure);
        }
        client.disconnect();
        next_event();
        Ok(protocol)
    };
    attempt(Protocol::V5)
        .or_else(|failure| if failure.is_rebuff { attempt(Protocol::V3) } else { Err(failure) })
}
