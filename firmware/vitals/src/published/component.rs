//! What is known of an independent component.

/// One independent component, as the classifiers see it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Component {
    /// The rate of its highest peak.
    pub bpm: f32,
    /// That peak over the rest of its spectrum.
    pub snr: f32,
    /// The peak's height and rate, its power over the mean power, and the mean and deviation of the rises from trough to peak.
    pub shape: Vec<f32>,
    /// The height and rate of its own peak, and then of the others', highest first.
    pub peaks: Vec<f32>,
}
