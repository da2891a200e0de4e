//! Every number that decides what is said of breathing. The models' own shapes and sizes stand beside their equations.
//!
//! `make gates` writes the weights. The rest are set by hand; shares and chances lie between 0 and 1.

use super::questions::{Presence, Rate};

crate::gate::tuning! {
    // The gate.

    presence: Presence = Presence {
        bias: -0.28,
        regularity: 1.71,
        snr: 0.80,
        purity: 0.42,
        spread: -1.47,
        disturbance: -6.62,
        pendulum: -5.47,
        shake: -4.26,
        light: -9.81,
        slowness: -5.48,
        restless_picture: -1.94,
        rocking: -2.71,
        shallowness: -3.38,
        steps: -2.25,
        bareness: -2.28,
    },
    rate: Rate = Rate {
        bias: 4.14,
        snr: 3.64,
        disagreement: -4.11,
        steps: -2.17,
        leap: -1.89,
    },
    /// What the log odds of a gate's chance lack of the measured ones. `make gates` writes it.
    shift_nats: f32 = -0.10,
    /// The chance from which a patch is taken for someone new. Lower finds them sooner, and lets trees breathe.
    to_find: f32 = 0.95,
    /// The same for someone who was breathing there a moment ago, at about that rate.
    to_find_again: f32 = 0.6,
    /// The chance from which a count is shown.
    to_show: f32 = 0.7,

    // The search.

    /// The breaths of someone new must have lasted this long.
    first_run_s: f32 = 9.0,
    /// Those of someone who was lost, this long.
    again_run_s: f32 = 5.0,
    /// A place to start from shares this much of its motion with its neighbours. Lower finds fainter chests, at more cost.
    least_coherence: f32 = 0.35,
    /// This many breaths must have followed the last change in a patch's picture.
    fresh_breaths: f32 = 1.5,
    /// A rhythm within this share of someone's heart rate is their heart's shaking.
    pulse_share: f32 = 0.06,
    /// That holds for heart rates over this; a slower one could be a breathing rate.
    slowest_pulse_bpm: f32 = 40.0,
    /// A body arrives with large movement. Once one is known, others are sought only where that has been within this time.
    arrival_s: f32 = 120.0,
    /// A series takes part in a patch if the wave explains this share of its power.
    least_explained: f32 = 0.3,
    /// It must also have this share of a good series' worth.
    least_worth: f32 = 0.08,
    /// A new fit that has this many times the noise for its depth has been misled.
    murkier: f32 = 1.2,

    // Counting.

    /// A swing under this share of the wave's range is ripple.
    least_swing: f32 = 0.25,
    /// One over this share is surely a breath.
    large_swing: f32 = 0.45,
    /// Counting down to this share shows how much the rate depends on that choice.
    smallest_swing: f32 = 0.17,
    /// A swing under this share of the usual depth is no breath. The heart shakes a chest by up to half as much.
    shallowest: f32 = 0.2,
    /// The tail of a movement must not make every breath look small, so the range counts up to this many usual depths.
    widest_range: f32 = 1.5,
    /// A breath moves the whole patch: it is this many times larger than the sectors then stray.
    agreed_strays: f32 = 6.0,
    /// A number rests on at least this many breaths.
    least_breaths: f32 = 2.0,
    /// It rests on at least this long, too.
    least_counted_s: f32 = 4.0,
    /// Smoothings within this many nats of each other are as good.
    rival_nats: f32 = 3.0,
    /// The one that suits the usual breathing gives way only to one with this many times its nats besides.
    better_times: f32 = 1.3,
    /// The rate is the mean of this long. Shorter follows a change sooner, and is noisier.
    mean_s: f32 = 20.0,
    /// It is that of this many breaths if they take longer.
    mean_breaths: f32 = 2.5,
    /// The wait for the next breath counts once it is this many times the mean interval.
    overdue: f32 = 1.5,
    /// The usual depth and interval are means of this many numbers.
    usual_numbers: u32 = 90,
    /// The usual depth never falls under this share of its greatest, or it would follow a fading breath down to the heart's shaking.
    least_of_deepest: f32 = 0.5,

    // Pauses. Each of these trades a late or missed apnoea against a false one.

    /// After this many numbers the breathing is established, and its absence is a finding.
    established_numbers: u32 = 5,
    /// No breath for this long is a pause.
    pause_s: f32 = 6.0,
    /// It must also have lasted this many usual intervals.
    pause_intervals: f32 = 1.2,
    /// So much of a gap in the view counts as still.
    bridged_s: f32 = 8.0,
    /// After a gap, a pause is taken up again once a breath would have shown, and no sooner than this.
    taking_up_s: f32 = 2.0,
    /// A pause is a finding only if the noise leaves room to see a breath of this share of the usual depth.
    visible_depth: f32 = 0.7,
    /// It ends with a swing of this share of the usual depth.
    resuming_depth: f32 = 0.4,
    /// That swing must be this many times the noise.
    resuming_noise: f32 = 1.4,
    /// It ends too with this many smaller swings.
    resuming_swings: usize = 4,
    /// Those must come within this many usual intervals.
    resuming_intervals: f32 = 3.0,
    /// After a pause of this long, breaths are counted afresh.
    long_pause_s: f32 = 22.0,
    /// Where a body is lost, nothing breathes under this share of its breaths' power, which is a quarter of the depth.
    still_power: f32 = 0.06,
    /// Over this share something does. What lies between may be a head's drift, and restarts no count.
    stirring_power: f32 = 0.15,
    /// Breaths of this share of the power, which is half the depth, must stand out of the noise there.
    visible_power: f32 = 0.25,
    /// They must do so by this many standard errors.
    visible_errors: f32 = 3.0,
    /// So many disturbed blocks around a lost body spoil the view of it.
    spoiling_blocks: usize = 4,
    /// They do for this long.
    spoiled_s: f32 = 0.5,
    /// A sensor is never without noise, but a codec may hold a still picture for up to this long.
    stuck_s: f32 = 9.0,

    // Movement.

    /// A block is disturbed if it moves faster than this. The deepest breath stays under it.
    fastest_px_per_s: f32 = 6.0,
    /// It is too if it changes by more than the sum of this many times the noise and the next two.
    change_noises: f32 = 3.0,
    /// A share of its contrast.
    change_contrast: f32 = 0.3,
    /// Code values.
    change_levels: f32 = 1.5,
    /// Blocks are in large movement if this share of them is disturbed, and was a few times in the second before.
    moving_share: f32 = 0.35,
    /// So is a patch that goes this many times further than a breath does.
    moving_depths: f32 = 4.0,
    /// It must go this many pixels at least.
    moving_px: f32 = 0.7,
    /// Movement is the reason for no number for this long after it.
    moving_s: f32 = 2.0,
    /// For a lost body it is for this many breaths, which it takes to find a patch again.
    settling_breaths: f32 = 2.5,
    /// It is never for longer than this.
    longest_settling_s: f32 = 12.0,
    /// A hand or a passer-by gets from the picture's edge to the bed within this time.
    entry_s: f32 = 3.0,
    /// A face whose way from the picture's edge has been disturbed within this time has just come in.
    face_entry_s: f32 = 5.0,
    /// The same for skin, which takes longer to be found.
    skin_entry_s: f32 = 60.0,
    /// The camera moves if this share of the picture's sectors agrees with one rigid motion.
    shaken_share: f32 = 0.7,
    /// A sector agrees if that leaves under this share of its motion's power.
    unexplained_power: f32 = 0.08,

    // Losing a body, and finding it again.

    /// A patch that has given neither a number nor a pause for this long is given up.
    unclear_s: f32 = 12.0,
    /// It gets at least this many breaths.
    unclear_breaths: f32 = 3.5,
    /// Its picture is as before if the contrast, and each block's against that, has changed by less than this factor.
    most_gain: f32 = 1.5,
    /// A block's level may change by this share of its contrast, which is a shift of about a fifth of its side.
    most_level_change: f32 = 0.35,
    /// The share of the blocks that must be as before.
    least_same_share: f32 = 0.6,
    /// A picture that has slid must correlate with the old one this well.
    least_likeness: f32 = 0.85,
    /// With under this share of its texture left, a picture no longer shows how far it moves.
    least_texture_share: f32 = 0.4,
    /// Noise alone gives a block 0.35 of its unexplained change as texture. Under this share, there is little more.
    bare_share: f32 = 0.42,
    /// A cover or darkness passes for a change of light, but takes away this share of a block's contrast at once.
    fading_share: f32 = 0.4,
    /// The movement in which a body was lost began up to this long before.
    losing_s: f32 = 5.0,
    /// A lost body is sought for this long after it last moved, was covered or was seen to lie still.
    sought_s: f32 = 45.0,
    /// Breaths within this share of its usual rate are likely to be its own.
    usual_rate_share: f32 = 0.25,
    /// Breaths at this many times its rate, either way, are someone else's.
    other_rate: f32 = 2.0,
    /// So are those at this many times its depth.
    other_depth: f32 = 4.0,
    /// Those that are this many times shallower are the heart's shaking.
    shallower: f32 = 6.0,
}
