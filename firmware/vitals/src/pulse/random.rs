//! Chance that a replay repeats.

/// Always starts from the same seed, so that a recording replays to the same readings.
pub struct SeededRandom(rand_pcg::Pcg32);

impl Default for SeededRandom {
    fn default() -> Self {
        Self(rand::SeedableRng::seed_from_u64(0))
    }
}

impl SeededRandom {
    /// The same for weights that are worked out as they are needed.
    pub fn pick_from(&mut self, weights: impl Iterator<Item = f64> + Clone) -> usize {
        let mut left = weights.clone().sum::<f64>() * rand::Rng::random::<f64>(&mut self.0);
        let passed = weights.take_while(|weight| {
            left -= weight;
            left > 0.0
        });
        passed.count()
    }

    /// An index, chosen in proportion to its weight.
    pub fn pick(&mut self, weights: &[f32]) -> usize {
        let mut left = weights.iter().sum::<f32>() * rand::Rng::random::<f32>(&mut self.0);
        let chosen = weights.iter().position(|weight| {
            left -= weight;
            left < 0.0
        });
        chosen.unwrap_or(weights.len() - 1)
    }
}
