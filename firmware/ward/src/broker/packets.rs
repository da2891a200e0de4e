//! Cuts a broker's stream into packets, and passes over one that is too large.
//!
//! rumqttc's own client hangs up on such a packet, so one box could blind the whole ward, and with a retained
//! message for good.

use bytes::{Buf, BytesMut};
use rumqttc::{Error, Packet};

use crate::board::MAX_MESSAGE_BYTES;

/// No box has a longer topic.
const MAX_TOPIC_BYTES: usize = 256;

/// What a broker has sent.
#[derive(Debug, PartialEq)]
pub enum Incoming {
    /// A packet within the limit.
    Packet(Packet),
    /// The topic of a message beyond it.
    Oversized(String),
}

/// The bytes that make no whole packet yet.
#[derive(Default)]
pub struct Packets {
    buffer: BytesMut,
    to_skip: usize,
}

impl Packets {
    /// Takes more of the stream.
    pub fn feed(&mut self, bytes: &[u8]) {
        self.buffer.extend_from_slice(bytes);
    }

    /// The next, if it has all come. After an error the stream is lost.
    pub fn take(&mut self) -> Result<Option<Incoming>, Error> {
        let skipped = self.to_skip.min(self.buffer.len());
        self.buffer.advance(skipped);
        self.to_skip -= skipped;
        match Packet::read(&mut self.buffer, MAX_MESSAGE_BYTES) {
            Ok(packet) => Ok(Some(Incoming::Packet(packet))),
            Err(Error::InsufficientBytes(_)) => Ok(None),
            Err(Error::PayloadSizeLimitExceeded(length)) => Ok(self.skip(length).map(Incoming::Oversized)),
            Err(error) => Err(error),
        }
    }

    /// The packet's type comes first, then its length, seven bits in a byte, and then the topic with its own.
    fn skip(&mut self, length: usize) -> Option<String> {
        let header = 2 + self.buffer.iter().skip(1).position(|byte| byte & 0x80 == 0)?;
        let (topic_length, rest) = self.buffer.get(header..)?.split_first_chunk()?;
        let topic = rest.get(..MAX_TOPIC_BYTES.min(u16::from_be_bytes(*topic_length).into()))?;
        self.to_skip = header + length;
        Some(String::from_utf8_lossy(topic).into_owned())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rumqttc::{Publish, QoS};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), cases: 64, ..ProptestConfig::default() })]

        #[test]
        fn however_the_stream_is_cut_only_the_oversized_payloads_are_lost(
            sizes in prop::collection::vec(prop_oneof![0..200usize, 8170..8200usize, 9000..40_000usize], 1..8),
            chunk in 1..9000usize,
        ) {
            let (mut stream, mut expected) = (BytesMut::new(), Vec::new());
            for (index, &size) in sizes.iter().enumerate() {
                let topic = format!("pulsecam/{index}/reading");
                let packet = Packet::Publish(Publish::new(&topic, QoS::AtMostOnce, vec![0xff; size]));
                packet.write(&mut stream, usize::MAX).unwrap();
                let fits = 2 + topic.len() + size <= MAX_MESSAGE_BYTES;
                expected.push(if fits { Incoming::Packet(packet) } else { Incoming::Oversized(topic) });
            }
            let (mut packets, mut found) = (Packets::default(), Vec::new());
            for bytes in stream.chunks(chunk) {
                packets.feed(bytes);
                found.extend(std::iter::from_fn(|| packets.take().unwrap()));
                prop_assert!(packets.buffer.len() <= MAX_MESSAGE_BYTES + 5);
            }
            prop_assert_eq!(found, expected);
        }
    }
}
