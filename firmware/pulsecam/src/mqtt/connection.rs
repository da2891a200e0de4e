//! One connection to the broker, from its login and certificates to its end.

use std::path::Path;

use monitor::settings::{MqttSettings, Settings};
use rumqttc::{
    Broker, Client, ConnectReturnCode, Connection, ConnectionError, Event, LastWill, MqttOptions, Outgoing,
    Packet, QoS, Transport,
};

use crate::reporter::Reporter;

/// Short, so that a box that has lost power is declared offline within seconds.
const KEEP_ALIVE_S: u16 = 5;
/// Readings beyond this many behind a slow link are dropped.
const QUEUED_REQUESTS: usize = 64;
const SYSTEM_AUTHORITIES: &str = "/etc/ssl/certs/ca-certificates.crt";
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
    /// The last event of every connection.
    Lost(Failure),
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

fn build(settings: &Settings, role: &str, will: Option<LastWill>) -> Result<(Client, Connection), Failure> {
    let (mqtt, fail) = (&settings.mqtt, |reason: String| Failure { reason, advice: NETWORK_ADVICE });
    let address = mqtt.broker.as_ref().ok_or_else(|| fail("no broker is set".to_owned()))?;
    let mut options = MqttOptions::new(
        format!("{role}-{}", settings.unit.name.0),
        Broker::tcp(&address.host, address.port),
    );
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
    reporter: &Reporter,
    tell: impl Fn(LinkEvent) + Send + 'static,
) -> Result<Client, Failure> {
    let will = LastWill::new(super::outbox::topic(settings, "status"), "offline", QoS::AtLeastOnce, true);
    let (client, mut connection) = build(settings, "pulsecam", Some(will))?;
    let follow = move || {
        let failure = loop {
            match connection.recv() {
                Ok(Ok(Event::Incoming(Packet::ConnAck(_)))) => tell(LinkEvent::Connected),
                Ok(Ok(Event::Incoming(Packet::PubAck(_)))) => tell(LinkEvent::Delivered),
                Ok(Ok(Event::Incoming(Packet::UnsubAck(_)))) => tell(LinkEvent::Alive),
                Ok(Ok(Event::Outgoing(Outgoing::Disconnect))) | Err(_) => {
                    break ConnectionError::RequestsDone.into();
                }
                Ok(Ok(_)) => {}
                Ok(Err(error)) => break error.into(),
            }
        };
        tell(LinkEvent::Lost(failure));
    };
    let spawned = reporter.spawn("mqtt-link", follow);
    spawned.map(|_| client).map_err(|error| Failure { reason: error.to_string(), advice: NETWORK_ADVICE })
}

/// Logs in and out again, without disturbing a running box of the same name.
pub fn probe(settings: &Settings) -> Result<(), Failure> {
    let (client, mut connection) = build(settings, "pulsecam-doctor", None)?;
    connection.recv().unwrap_or(Err(ConnectionError::RequestsDone))?;
    if client.try_disconnect().is_ok() {
        let _ = connection.recv();
    }
    Ok(())
}
