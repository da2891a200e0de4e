//! The board as JSON, made once for all the pages that are open.

use std::time::Duration;

use bytes::Bytes;
use tokio::sync::watch;

use crate::hub::Hub;

/// An alarm waits at most this long for a snapshot.
const TICK: Duration = Duration::from_millis(100);
/// Numbers wait a second.
const TICKS_FOR_NUMBERS: u64 = 10;
/// Trends have a point each 10 s.
const TICKS_FOR_TRENDS: u64 = 50;

#[derive(Clone, Default)]
pub struct Snapshot {
    pub serial: u64,
    pub ward: Bytes,
    pub trends: Bytes,
}

pub async fn keep_making(hub: Hub, snapshots: watch::Sender<Snapshot>, on_tick: impl Fn()) {
    for tick in 0.. {
        hub.with(|board, now_s| {
            if board.tick(now_s) || tick % TICKS_FOR_NUMBERS == 0 {
                snapshots.send_modify(|snapshot| {
                    snapshot.serial += 1;
                    snapshot.ward = board.ward_json(snapshot.serial, now_s).into();
                    if tick % TICKS_FOR_TRENDS == 0 {
                        snapshot.trends = board.trends_json(now_s).into();
                    }
                });
            }
        });
        on_tick();
        tokio::time::sleep(TICK).await;
    }
}
