//! The two protocols' clients, behind one interface.

/// The most messages that await a receipt. Each has its slot from the start, and MQTT 5's default of 65,535 takes 16 MB.
const IN_FLIGHT: u16 = 100;

/// The two crates have the same calls on different types. Each use supplies `receipt` and `explain_own`.
macro_rules! adapter {
    ($client:ident, $limit_in_flight:ident $(, $will_properties:expr)?) => {
        use $client::{
            Broker, ConnectReturnCode, ConnectionError, Event, LastWill, MqttOptions, Outgoing, Packet, PublishOptions, QoS,
            StateError, Transport,
        };

        use $crate::mqtt::connection::{Client, Events, Failure, KEEP_ALIVE_S, LinkEvent, Plan, QUEUED_REQUESTS};

        pub fn build(plan: Plan<'_>) -> Result<(Box<dyn Client>, Events), Failure> {
            let mut options = MqttOptions::new(plan.client_id, Broker::tcp(&plan.address.host, plan.address.port));
            options.set_keep_alive(KEEP_ALIVE_S);
            options.$limit_in_flight(super::IN_FLIGHT);
            // In a batch, a refusal would be lost behind the hang-up that can follow it.
            options.set_read_batch_size(1);
            if let Some(topic) = plan.will {
                options.set_last_will(LastWill::new(topic, "offline", QoS::AtLeastOnce, true$(, $will_properties)?));
            }
            if !plan.mqtt.username.is_empty() {
                options.set_credentials(&plan.mqtt.username, plan.mqtt.password.0.clone());
            }
            if let Some(tls) = plan.tls {
                options.set_transport(Transport::Tls(tls));
            }
            let built = $client::Client::builder(options).capacity(QUEUED_REQUESTS).try_build();
            let (client, mut connection) = built.map_err(Failure::of_network)?;
            let next_event = move || connection.iter().find_map(translate).unwrap_or_else(LinkEvent::ended);
            Ok((Box::new(client), Box::new(next_event)))
        }

        fn translate(event: Result<Event, ConnectionError>) -> Option<LinkEvent> {
            Some(match event {
                Ok(Event::Incoming(Packet::ConnAck(_))) => LinkEvent::Connected,
                Ok(Event::Incoming(Packet::PubAck(answer))) => receipt(&answer),
                Ok(Event::Incoming(Packet::UnsubAck(_))) => LinkEvent::Alive,
                Ok(Event::Incoming(Packet::Publish(sent))) => LinkEvent::heard(&sent.topic, &sent.payload, sent.retain)?,
                Ok(Event::Outgoing(Outgoing::Disconnect)) => LinkEvent::ended(),
                Ok(_) => return None,
                Err(error) => LinkEvent::Lost(explain(&error)),
            })
        }

        fn explain(error: &ConnectionError) -> Failure {
            match error {
                ConnectionError::ConnectionRefused(
                    ConnectReturnCode::BadUserNamePassword | ConnectReturnCode::NotAuthorized,
                ) => Failure::of_login(),
                ConnectionError::Tls(_) => Failure::of_tls(error),
                ConnectionError::Io(error)
                | ConnectionError::MqttState(StateError::Io(error) | StateError::Deserialization($client::Error::Io(error))) => {
                    Failure::of_io(error)
                }
                ConnectionError::NotConnAck(_) => Failure::no_broker(),
                _ => explain_own(error),
            }
        }

        impl Client for $client::Client {
            fn publish(&self, topic: String, payload: String, needs_receipt: bool, is_retained: bool) -> bool {
                let quality = if needs_receipt { QoS::AtLeastOnce } else { QoS::AtMostOnce };
                self.try_publish(topic, payload, PublishOptions::new(quality).retain(is_retained)).is_ok()
            }

            fn subscribe(&self, filter: String) {
                let _ = self.try_subscribe(filter, QoS::AtMostOnce);
            }

            fn unsubscribe(&self, filter: &str) {
                let _ = self.try_unsubscribe(filter);
            }

            fn disconnect(&self) {
                let _ = self.try_disconnect();
            }
        }
    };
}

pub(super) mod v3 {
    adapter!(rumqttc, set_inflight);

    fn receipt(_: &rumqttc::PubAck) -> LinkEvent {
        LinkEvent::Delivered
    }

    fn explain_own(error: &ConnectionError) -> Failure {
        match error {
            ConnectionError::NetworkTimeout | ConnectionError::FlushTimeout => Failure::no_answer(),
            ConnectionError::MqttState(StateError::ConnectionAborted) => Failure::rebuff(error),
            _ => Failure::of_network(error),
        }
    }
}

pub(super) mod v5 {
    use rumqttc5::PubAckReason;

    use crate::mqtt::connection::NOT_AUTHORISED;

    adapter!(rumqttc5, set_outgoing_inflight_upper_limit, None);

    fn receipt(answer: &rumqttc5::PubAck) -> LinkEvent {
        match answer.reason {
            PubAckReason::Success | PubAckReason::NoMatchingSubscribers => LinkEvent::Delivered,
            PubAckReason::NotAuthorized => LinkEvent::Refused(NOT_AUTHORISED.to_owned()),
            other => LinkEvent::Refused(format!("{other:?}")),
        }
    }

    fn explain_own(error: &ConnectionError) -> Failure {
        match error {
            ConnectionError::Timeout(_) => Failure::no_answer(),
            ConnectionError::MqttState(StateError::ServerDisconnect { reason_code, .. }) => {
                Failure::rebuff(format!("the broker has closed the connection: {reason_code:?}"))
            }
            // An older broker's refusal is no MQTT 5 packet.
            ConnectionError::MqttState(StateError::ConnectionAborted | StateError::Deserialization(_))
            | ConnectionError::ConnectionRefused(_) => Failure::rebuff(error),
            _ => Failure::of_network(error),
        }
    }
}
