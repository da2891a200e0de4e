//! A day of one vital sign.

use std::collections::VecDeque;

use memory_layout::capacity::{TREND_POINTS, TREND_STEP_S};

use super::record::{Span, Stamp, TrendPoint};

pub struct Trend {
    /// Oldest first.
    pub points: VecDeque<(Stamp, TrendPoint)>,
    /// The numbers since the last point.
    rates: heapless::Vec<f32, { 2 * TREND_STEP_S }>,
}

impl Trend {
    pub fn new() -> Self {
        Self { points: VecDeque::with_capacity(TREND_POINTS), rates: heapless::Vec::new() }
    }

    pub fn read(&mut self, per_min: f32) {
        // Only a burst of late readings could overfill it.
        self.rates.extend((!self.rates.is_full()).then_some(per_min));
    }

    /// Sums up the numbers since the last call.
    pub fn close(&mut self) -> TrendPoint {
        let rates = std::mem::take(&mut self.rates);
        let span = (!rates.is_empty()).then(|| Span {
            least: rates.iter().copied().fold(f32::MAX, f32::min),
            mean: vitals::to_tenth(rates.iter().sum::<f32>() / rates.len() as f32),
            greatest: rates.iter().copied().fold(f32::MIN, f32::max),
        });
        TrendPoint { seconds: rates.len().min(TREND_STEP_S) as u8, bpm: span.map(Span::into) }
    }

    pub fn keep(&mut self, stamp: Stamp, point: TrendPoint) {
        if self.points.len() == TREND_POINTS {
            self.points.pop_front();
        }
        self.points.push_back((stamp, point));
    }

    /// The point with this stamp, or an empty one.
    pub fn at(&self, stamp: Stamp) -> TrendPoint {
        let first_not_before = self.points.get(self.points.partition_point(|(own, _)| stamp.is_after(*own)));
        first_not_before
            .filter(|(own, _)| *own == stamp)
            .map_or(TrendPoint { seconds: 0, bpm: None }, |(_, point)| *point)
    }

    pub fn clear_until(&mut self, end: Stamp) {
        self.rates.clear();
        self.points.retain(|(stamp, _)| stamp.is_after(end));
    }
}
