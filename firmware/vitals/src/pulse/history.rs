//! A subject's pooled signals on the uniform time grid.

use dsp::ring::Ring;
use memory_layout::capacity::{HISTORY_LEN, SKIN_REGIONS};

/// The changes during one step of the grid. Colours are logarithms of R, G and B.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moment {
    /// Whether the subject was seen; if not, all else is zero.
    pub is_seen: bool,
    /// Whether a keyframe came in it.
    pub has_keyframe: bool,
    pub skin: [f32; 3],
    /// How each region departs from `skin`, scaled so that their powers add up to that of the sensor's noise
    /// in `skin`. All zero for a trace.
    pub contrasts: [[f32; 3]; SKIN_REGIONS],
    /// The cells' mean squared departure from `skin`, over all rates and within the pulse's band. The pulse is
    /// common to the cells, so these measure noise alone.
    pub scatter: f32,
    pub band_scatter: f32,
    pub background: [f32; 3],
    /// Across, down, zoom and turn, each as the distance that the skin travelled in face widths.
    pub motion: [f32; 4],
    /// The first two of those along a face's own axes; zero for all that is no face.
    pub bcg: [f32; 2],
}

#[derive(Default)]
pub struct History {
    moments: Ring<Moment, HISTORY_LEN>,
    /// The index of the step after the newest.
    end: i64,
}

impl History {
    /// Adds the moment for step `index`; steps that were skipped count as unseen.
    pub fn push(&mut self, index: i64, moment: Moment) {
        if !self.moments.is_empty() {
            if index < self.end {
                return;
            }
            (self.end..index).take(HISTORY_LEN).for_each(|_| self.moments.push(Moment::default()));
        }
        self.moments.push(moment);
        self.end = index + 1;
    }

    pub fn len(&self) -> usize {
        self.moments.len()
    }

    pub fn end(&self) -> i64 {
        self.end
    }

    /// The newest `count` moments, oldest first.
    pub fn last(&self, count: usize) -> impl DoubleEndedIterator<Item = &Moment> + Clone {
        self.moments.last(count)
    }
}
