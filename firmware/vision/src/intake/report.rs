//! What the intake has found in a camera's frames, and what to change.

/// Less than this shows too little.
const LEAST_S: f64 = 3.0;
/// Repeats, bursts and a cycle are told of once they concern these shares of the frames.
const REPEATED_SHARE: f64 = 0.1;
const PREVAILING_SHARE: f64 = 0.5;
/// Keyframes that are this far apart hide no rate.
const HARMLESS_KEYFRAMES_S: f64 = 4.0;
/// Of the rates that a cycle hides, those in this range are named.
const NAMED_BPM: std::ops::RangeInclusive<f64> = 50.0..=240.0;
const MOST_NAMED: usize = 3;

/// Counts over some of one camera's frames.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct IntakeReport {
    /// The time that they span.
    pub seconds: f64,
    /// How many there were.
    pub frames: u64,
    /// Those that showed nothing new.
    pub repeats: u64,
    /// The new ones that came in bursts, and were spread out.
    pub retimed: u64,
    /// The pauses in the new ones.
    pub stalls: u64,
    /// Those that the decoder had to fill in.
    pub damaged: u64,
    /// The keyframes that followed an earlier one, unless every frame is one.
    pub keyframes: u64,
    /// The time from each of those back to the one before, summed.
    pub keyframes_s: f64,
    /// Those that had a cycle in their noise.
    pub cyclic_frames: u64,
    /// The length of the last such cycle.
    pub cycle_s: Option<f32>,
}

impl IntakeReport {
    pub(super) fn plus(&self, later: &Self) -> Self {
        Self {
            seconds: self.seconds + later.seconds,
            frames: self.frames + later.frames,
            repeats: self.repeats + later.repeats,
            retimed: self.retimed + later.retimed,
            stalls: self.stalls + later.stalls,
            damaged: self.damaged + later.damaged,
            keyframes: self.keyframes + later.keyframes,
            keyframes_s: self.keyframes_s + later.keyframes_s,
            cyclic_frames: self.cyclic_frames + later.cyclic_frames,
            cycle_s: later.cycle_s.or(self.cycle_s),
        }
    }

    /// Each fault of the camera, with what to change. There is none for a good camera.
    pub fn advice(&self) -> Vec<String> {
        if self.seconds < LEAST_S {
            return Vec::new();
        }
        let has_known_cycle = self.repeats_advice().or_else(|| self.keyframes_advice()).is_some();
        let cycle = self.cycle_advice().filter(|_| !has_known_cycle);
        let all = [self.repeats_advice(), self.bursts_advice(), self.stalls_advice(), self.damage_advice()];
        all.into_iter().chain([self.keyframes_advice(), cycle]).flatten().collect()
    }

    fn repeats_advice(&self) -> Option<String> {
        let [repeats, frames] = [self.repeats, self.frames].map(|count| count as f64 / self.seconds);
        (repeats >= REPEATED_SHARE * frames).then(|| {
            format!(
                "{repeats:.0} of {frames:.0} frames a second are repeats: set the stream to the camera's own frame \
                 rate, add light, or raise the bit rate"
            )
        })
    }

    fn bursts_advice(&self) -> Option<String> {
        (self.retimed as f64 > PREVAILING_SHARE * (self.frames - self.repeats) as f64).then(|| {
            "the frames come in bursts, so their times are estimated: take the stream from the camera itself, not from \
             a recorder"
                .to_owned()
        })
    }

    fn stalls_advice(&self) -> Option<String> {
        let (count, seconds) = (self.stalls, self.seconds);
        // Bursts count as stalls until three have been seen.
        (count > 1 && self.bursts_advice().is_none()).then(|| {
            format!("the picture stalled {count} times in {seconds:.0} s: use a cable, or a smaller stream")
        })
    }

    fn damage_advice(&self) -> Option<String> {
        let (count, seconds) = (self.damaged, self.seconds);
        let frames = if count == 1 { "frame was" } else { "frames were" };
        (count > 0)
            .then(|| format!("{count} {frames} damaged in {seconds:.0} s: use a cable, and RTSP over TCP"))
    }

    fn keyframes_advice(&self) -> Option<String> {
        let interval_s = self.keyframes_s / self.keyframes as f64;
        (self.keyframes > 0 && interval_s.round() < HARMLESS_KEYFRAMES_S).then(|| {
            format!(
                "a keyframe every {interval_s:.1} s hides rates near {}: set it to {HARMLESS_KEYFRAMES_S} s or more",
                hidden_rates(interval_s)
            )
        })
    }

    fn cycle_advice(&self) -> Option<String> {
        let cycle_s = f64::from(self.cycle_s?);
        let is_harmful = (60.0 / NAMED_BPM.end()..HARMLESS_KEYFRAMES_S).contains(&cycle_s);
        (is_harmful && self.cyclic_frames as f64 > PREVAILING_SHARE * self.frames as f64).then(|| {
            format!(
                "the picture's noise has a cycle of {cycle_s:.2} s, which hides rates near {}: turn the codec's \
                 B-frames and intra refresh off, or raise the bit rate",
                hidden_rates(cycle_s)
            )
        })
    }
}

fn hidden_rates(cycle_s: f64) -> String {
    let bpm = 60.0 / cycle_s;
    let first = (NAMED_BPM.start() / bpm).ceil().max(1.0) as u32;
    let named = (first..).take(MOST_NAMED).map(|harmonic| (f64::from(harmonic) * bpm).round());
    let rates = named.enumerate().filter(|(index, bpm)| *index == 0 || bpm < NAMED_BPM.end());
    Vec::from_iter(rates.map(|(_, bpm)| bpm.to_string())).join(", ")
}
