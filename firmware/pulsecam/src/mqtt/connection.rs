//! One connection to the broker, from its login and certificates to its end.

use std::path::Path;

use messages::{Message, Topic};
use monitor::settings::{MqttSettings, Settings};
use rumqttc::{
    Broker, Client, ConnectReturnCode, Connection, ConnectionError, Event, LastWill, MqttOptions, Outgoing,
    Packet, Publish, QoS, StateError, Transport,
};

use super::name::Approach;
use super::topic;
use crate::reporter::Reporter;

/// Short, so that a box that has lost power is declared offline within seconds.
const KEEP_ALIVE_S: u16 = 5;
/// Readings beyond this many behind a slow link are dropped.
const QUEUED_REQUESTS: usize = 64;
pub const SYSTEM_AUTHORITIES: &str = "/etc/ssl/certs/ca-certificates.crt";
const TLS_ADVICE: &str = "check mqtt.ca_file, cert_file and key_file, the clock, and that the broker's certificate has its host name";
const NETWORK_ADVICE: &str =
    "check the network, the host and port in mqtt.broker, mqtt:// against mqtts://, and that the broker runs";

/// Why there is no connection. It never holds the password.
pub struct Failure {
    pub reason: String,
    pub advice: &'static str,
}

pub enum LinkEvent {
    Connected,
    /// The QoS 1 message under way has arrived.
    Delivered,
    /// The broker has answered the last probe.
    Alive,
    /// A message on one of our own topics, and whether it was retained.
    Heard(Box<Message>, bool),
    /// Someone has said `offline` in our name.
    DeclaredOffline,
    /// The broker has hung up. [`Lost`](Self::Lost) follows.
    Closed,
    /// The last event of every connection.
    Lost(Failure),
}

fn heard(publish: &Publish) -> Option<LinkEvent> {
    let (leaf, text) =
        (str::from_utf8(&publish.topic).ok()?.rsplit('/').next()?, str::from_utf8(&publish.payload).ok()?);
    match Topic::of(leaf) {
        Some(topic) => Some(LinkEvent::Heard(Box::new(Message::parse(topic, text).ok()?), publish.retain)),
        None => {
            (leaf == "status" && text == "offline" && !publish.retain).then_some(LinkEvent::DeclaredOffline)
        }
    }
}

fn is_hang_up(error: &ConnectionError) -> bool {
    use std::io::ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
    match error {
        ConnectionError::MqttState(StateError::ConnectionAborted) => true,
        ConnectionError::Io(error)
        | ConnectionError::MqttState(
            StateError::Io(error) | StateError::Deserialization(rumqttc::Error::Io(error)),
        ) => {
            matches!(error.kind(), BrokenPipe | ConnectionAborted | ConnectionReset | UnexpectedEof)
        }
        _ => false,
    }
}

impl From<ConnectionError> for Failure {
    fn from(error: ConnectionError) -> Self {
        let (reason, advice) = match error {
            ConnectionError::ConnectionRefused(
                ConnectReturnCode::BadUserNamePassword | ConnectReturnCode::NotAuthorized,
            ) => ("the broker refuses the login".to_owned(), "check mqtt.username and mqtt.password"),
            ConnectionError::Tls(_) => (error.to_string(), TLS_ADVICE),
            ConnectionError::Io(error) => (error.to_string(), NETWORK_ADVICE),
            ConnectionError::NetworkTimeout | ConnectionError::FlushTimeout => {
                ("the broker does not answer".to_owned(), NETWORK_ADVICE)
            }
            // Its own message would quote the packet, which could be our login sent back.
            ConnectionError::NotConnAck(_) => ("that is no MQTT broker".to_owned(), NETWORK_ADVICE),
            other => (other.to_string(), NETWORK_ADVICE),
        };
        Self { reason, advice }
    }
}

fn transport(mqtt: &MqttSettings) -> Result<Transport, Failure> {
    let fail = |reason: String| Failure { reason, advice: TLS_ADVICE };
    let read = |path: &Path| {
        std::fs::read(path).map_err(|error| fail(format!("cannot read {}: {error}", path.display())))
    };
    let identity = match (&mqtt.cert_file, &mqtt.key_file) {
        (Some(certificate), Some(key)) => Some((read(certificate)?, read(key)?)),
        (None, None) => None,
        _ => return Err(fail("mqtt.cert_file and mqtt.key_file must both be set".to_owned())),
    };
    Ok(Transport::tls(read(mqtt.ca_file.as_deref().unwrap_or(SYSTEM_AUTHORITIES.as_ref()))?, identity, None))
}

fn build(
    settings: &Settings,
    client_id: String,
    will: Option<LastWill>,
) -> Result<(Client, Connection), Failure> {
    let (mqtt, fail) = (&settings.mqtt, |reason: String| Failure { reason, advice: NETWORK_ADVICE });
    let address = mqtt.broker.as_ref().ok_or_else(|| fail("no broker is set".to_owned()))?;
    let mut options = MqttOptions::new(client_id, Broker::tcp(&address.host, address.port));
    options.set_keep_alive(KEEP_ALIVE_S);
    if let Some(will) = will {
        options.set_last_will(will);
    }
    if !mqtt.username.is_empty() {
        options.set_credentials(&mqtt.username, mqtt.password.0.clone());
    }
    if address.is_secure {
        options.set_transport(transport(mqtt)?);
    }
    Client::builder(options).capacity(QUEUED_REQUESTS).try_build().map_err(|error| fail(error.to_string()))
}

/// Starts connecting on a new thread, which ends with the connection or when the client is dropped.
pub fn open(
    settings: &Settings,
    approach: Approach,
    reporter: &Reporter,
    tell: impl Fn(LinkEvent) + Send + 'static,
) -> Result<Client, Failure> {
    let will = LastWill::new(topic(settings, "status"), "offline", QoS::AtLeastOnce, true);
    let suffix = approach.suffix.map(|suffix| format!("-{}", suffix.as_str())).unwrap_or_default();
    let (client, mut connection) =
        build(settings, format!("pulsecam-{}{suffix}", settings.unit.name.0), Some(will))?;
    if approach.listens {
        // Before our own alarms, which would replace a namesake's retained ones.
        let _ = client.try_subscribe(topic(settings, "+"), QoS::AtMostOnce);
    }
    let follow = move || {
        let failure = loop {
            match connection.recv() {
                Ok(Ok(Event::Incoming(Packet::ConnAck(_)))) => tell(LinkEvent::Connected),
                Ok(Ok(Event::Incoming(Packet::PubAck(_)))) => tell(LinkEvent::Delivered),
                Ok(Ok(Event::Incoming(Packet::UnsubAck(_)))) => tell(LinkEvent::Alive),
                Ok(Ok(Event::Incoming(Packet::Publish(publish)))) => {
                    heard(&publish).into_iter().for_each(&tell)
                }
                Ok(Ok(Event::Outgoing(Outgoing::Disconnect))) | Err(_) => {
                    break ConnectionError::RequestsDone.into();
                }
                Ok(Ok(_)) => {}
                Ok(Err(error)) => {
                    if is_hang_up(&error) {
                        tell(LinkEvent::Closed);
                    }
                    break error.into();
                }
            }
        };
        tell(LinkEvent::Lost(failure));
    };
    let spawned = reporter.spawn("mqtt-link", follow);
    spawned.map(|_| client).map_err(|error| Failure { reason: error.to_string(), advice: NETWORK_ADVICE })
}

/// Logs in and out again, without disturbing a running box of the same name.
pub fn probe(settings: &Settings) -> Result<(), Failure> {
    let (client, mut connection) =
        build(settings, format!("pulsecam-doctor-{}", settings.unit.name.0), None)?;
    connection.recv().unwrap_or(Err(ConnectionError::RequestsDone))?;
    if client.try_disconnect().is_ok() {
        let _ = connection.recv();
    }
    Ok(())
}
