//! How fast a head has lately moved. It is taken from second to second, as the tracker's jitter cancels over that.

#[derive(Default)]
pub struct Wander {
    shift: [f32; 2],
    seconds: f32,
    pub widths_per_s: f32,
}

impl Wander {
    const MEMORY_S: f32 = 10.0;

    pub fn add(&mut self, [across, down]: [f32; 2]) {
        self.shift = [self.shift[0] + across, self.shift[1] + down];
    }

    pub fn close_second(&mut self) {
        let [across, down] = std::mem::take(&mut self.shift);
        self.seconds = (self.seconds + 1.0).min(Self::MEMORY_S);
        self.widths_per_s += (across.hypot(down) - self.widths_per_s) / self.seconds;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_the_mean_of_each_seconds_way_in_which_jitter_cancels() {
        let mut wander = Wander::default();
        let speeds = [[[1.0, 1.0], [2.0, 3.0]], [[1.0, 2.0], [-1.0, -2.0]]].map(|steps| {
            steps.into_iter().for_each(|step| wander.add(step));
            wander.close_second();
            wander.widths_per_s
        });
        assert_eq!(speeds, [5.0, 2.5]);
    }
}
