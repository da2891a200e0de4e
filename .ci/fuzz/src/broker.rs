//! What a broker sends to the ward.

use ward::broker::Packets;
use ward::{Board, Delivery, Roster};

/// Lines of a topic, a space and a payload; and the same bytes as a stream of packets.
pub fn ward(bytes: &[u8]) {
    let mut packets = Packets::default();
    for chunk in bytes.chunks(7) {
        packets.feed(chunk);
        while let Ok(Some(_)) = packets.take() {}
    }
    let (mut board, mut now_s) = (Board::new(Roster::default(), 0.0), 0.0);
    for line in String::from_utf8_lossy(bytes).lines() {
        let (topic, payload) = line.split_once(' ').unwrap_or((line, ""));
        now_s += (line.len() % 5) as f64;
        board.take(
            Delivery { topic, payload: Some(payload.as_bytes()), is_retained: payload.ends_with(' ') },
            now_s,
        );
    }
    for bed in serde_json::from_slice::<Vec<serde_json::Value>>(&board.beds_json(now_s)).unwrap() {
        assert!(bed["hr_bpm"].is_null() || (bed["online"] == true && bed["hr_bpm"].as_f64().unwrap() >= 1.0));
        assert!(!board.history_json(bed["name"].as_str().unwrap(), now_s).unwrap().is_empty());
    }
    assert!(!board.trends_json(now_s).is_empty());
}
