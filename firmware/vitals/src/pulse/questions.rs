//! The three questions that the gate asks of a proposed heart rate, each with its features.

use crate::gate::question;

question!(
    /// Is there a rhythm at all, and not just noise?
    Presence as "presence" {
        /// The beats propose it. They are freer than the HMM, and fit any noise.
        from_beats,
        /// The HMM's log odds for this rate, as a mean over the seconds that it has lasted.
        hmm_odds,
        /// The same for a trace, which has no other test of noise.
        trace_hmm_odds,
        /// The nats by which the head's motion bears the HMM out.
        ballistocardiogram,
        /// The log of the nats that one beat gives.
        beat_quality,
        /// That, times the beats' log odds for a rate of their own.
        beat_odds,
        /// The log of its SNR against the differences between regions, as a mean like the odds.
        snr,
        /// The other model has nearly the same rate.
        agreement,
        /// The colour mix is a published one, which passes noise that all regions share.
        published_mix,
        /// The log of how far it is under 55 bpm, where drift lies, unless single beats are plain.
        slowness,
        /// Its rate as a share of the frame rate.
        speed,
        /// How well it keeps to one rate.
        steadiness,
        /// The log of its size against a usual pulse's. A codec's noise is smaller.
        size,
        /// The log of the light's unsteadiness, if the beats propose it.
        unsteady_light,
        /// Its owner is seen to breathe, and so is no photograph.
        breathing,
        /// The log of how far it falls short of 10 s, in a trace.
        trace_brevity,
    }
);

question!(
    /// Does it come from blood? The first three are means over the seconds that the rate has lasted.
    Origin as "origin" {
        /// How much it looks like a lamp.
        lamp,
        /// The log of the background's power in step with it.
        light,
        /// How well it keeps step with a codec, or on skin without a face with the breathing.
        lock,
        /// The same in this second alone.
        lock_now,
        /// How far its blue is from blood's.
        hue_error,
        /// The log of the head's power in step with it, which counts less against plain beats.
        motion,
        /// The camera has no colour by which to tell blood.
        grey,
        /// The log of how far it falls short of eight cycles, in which no witness is sure.
        few_cycles,
        /// As for [`Presence`].
        ballistocardiogram,
        beat_quality,
    }
);

question!(
    /// Is this its rate, and is it still?
    Rate as "rate" {
        /// The HMM's log odds for it.
        hmm_odds,
        /// The nats by which the HMM's last three seconds bear it out.
        hmm_support,
        /// The HMM's confidence in another rate, as far as single beats are faint.
        hmm_rival,
        /// The plainness of beats at a half or a third of it.
        harmonic,
        /// The share of the trains that have another rate, as far as each beat is distinct.
        distinct_dissent,
        /// The beats' log odds for it, as far as they are plain.
        beat_odds,
        /// The share of the trains that have left it, as far as they are very plain.
        beat_dissent,
        /// The log of how much clearer the other model's other rate is, times the beats' quality.
        clearer_rival,
        /// The other model has a slower rate, in a trace. A finger's pulse has strong harmonics.
        slower_rival,
        /// How well it keeps to one rate, in a trace.
        trace_steadiness,
        /// One over the seconds for which this rate has been proposed.
        youth,
        /// The plainness of the beats, if they propose it in a trace.
        trace_beats,
        /// How far the models differ where they nearly agree, in tolerances.
        gap,
        /// Its amplitude at half its rate.
        subharmonic,
        /// The log of how far its last three seconds fall short of the recent size.
        fading,
        /// As for [`Presence`].
        ballistocardiogram,
    }
);
