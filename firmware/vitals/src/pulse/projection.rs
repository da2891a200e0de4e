//! Reduces the skin's three colours to the one signal in which the pulse stands out most.
//!
//! With `N` the colours' covariance in the pulse's band and `b` the colour of blood, the quietest mix that passes blood is
//!
//! ```text
//! weights = -N⁻¹ b / (b . N⁻¹ b)
//! ```

use dsp::linear::{dot, moments, solve};
use dsp::robust::{deviation, median, median_of_five};
use memory_layout::capacity::SKIN_REGIONS;

use super::bursts;
use super::mixing::{self, Mix, Mixed};
use super::nuisances::Nuisances;
use super::signal::{Signal, in_band, product};
use super::tuning::TUNING;
use super::window::Window;

pub struct Projected {
    /// Changes per step, rising with the blood in the skin, on the scale of log green.
    pub pulse: Signal,
    /// The colour of blood that it is made for.
    pub blood: [f32; 3],
    /// The R, G and B that it was mixed from.
    pub colours: [Signal; 3],
    /// The camera has no colour.
    pub is_grey: bool,
    /// The mix is a published one.
    pub is_published: bool,
    /// The weights of R, G and B in it, at the end.
    pub mix: [f32; 3],
    /// The regions' contrasts, mixed in the same way. Like the pulse they have lost what the light and the head explain,
    /// so they show its noise.
    pub unexplained: [Signal; SKIN_REGIONS],
}

/// A mix made for the wrong colour takes a strong pulse for noise and cancels it; but on a weak pulse a fit follows the
/// noise. So there are two.
pub struct Projections {
    /// For the colour of blood as it is known.
    pub usual: Projected,
    /// For the colour that fits this window. A published mix has none.
    pub fitted: Option<Projected>,
}

/// `None` if the skin's colour does not vary at all.
pub fn project(window: &Window, known_blood: [f32; 3], mix: Mix) -> Option<Projections> {
    let limit = TUNING.scatter_limit * median(&mut window.scatter.clone());
    let steadiness =
        window.scatter.iter().map(|&scatter| if scatter > limit { limit / scatter } else { 1.0 }).collect();
    let nuisances = Nuisances::of(window, calmness(&window.skin.each_ref().map(in_band), &window.seen));
    let mut skin = nuisances.taken_from(&window.skin)?.map(|colour| product(&colour, &steadiness));
    let mut unexplained = window.contrasts.clone();
    for region in unexplained.iter_mut().filter(|_| window.has_regions()) {
        *region = nuisances.taken_from(region)?;
    }
    remove_jumps(&mut skin);
    let banded = skin.each_ref().map(in_band);
    let calm = calmness(&banded, &window.seen);
    let calm = banded.each_ref().map(|colour| product(colour, &calm));
    let usual = moments(calm.each_ref().map(Signal::as_slice));
    let is_grey = usual[0][0] + usual[2][2] - 2.0 * usual[0][2] <= 1e-3 * usual[1][1];
    let along = |blood: [f32; 3]| {
        let passed = std::array::from_fn(|c| if usual[c][c] > 0.0 { blood[c] } else { 0.0 });
        let Mixed { pulse, weights } = match mix {
            Mix::Own => {
                let mix = quietest_mix(&usual, if is_grey { [1.0; 3] } else { passed })?;
                Mixed::of(&skin, std::iter::repeat_n(mix, skin[0].len()).collect())
            }
            _ if is_grey => mix.in_grey().of(&skin, &calm, &blood)?,
            _ => {
                // A published mix cannot cancel a burst of another colour than blood's, and so looks away.
                let bloodless = |c: usize| {
                    banded[c].iter().zip(&banded[1]).map(|(own, green)| own - blood[c] * green).collect()
                };
                mix.of(&skin, &calm, &blood)?.weighted(&calmness(&[0, 1, 2].map(bloodless), &window.seen))
            }
        };
        let unexplained =
            unexplained.each_ref().map(|region| product(&mixing::apply(&weights, region), &steadiness));
        Some(Projected {
            pulse,
            blood,
            colours: skin.clone(),
            is_grey,
            is_published: mix != Mix::Own,
            mix: *weights.last()?,
            unexplained,
        })
    };
    let fitted = if mix == Mix::Own { Some(along(fitted_signature(&usual)?)?) } else { None };
    Some(Projections { usual: along(known_blood)?, fitted })
}

fn remove_jumps(skin: &mut [Signal; 3]) {
    let mut usual = skin.clone();
    skin.iter().zip(&mut usual).for_each(|(colour, medians)| median_of_five(colour, medians));
    let limits = skin.clone().map(|mut colour| TUNING.jump_deviations * deviation(&mut colour));
    for n in 0..usual[0].len() {
        if (0..3).any(|c| (skin[c][n] - usual[c][n]).abs() > limits[c]) {
            (0..3).for_each(|c| skin[c][n] = usual[c][n]);
        }
    }
}

/// The weights of R, G and B that let through the least noise while they pass blood's colour.
fn quietest_mix(covariance: &[[f32; 3]; 3], signature: [f32; 3]) -> Option<[f32; 3]> {
    let mix = solve(&loaded(*covariance), &signature)?;
    Some(mix.map(|weight| -weight / dot(&mix, &signature)))
}

/// Of the colours that blood can have, the one along which the signal is strongest.
fn fitted_signature(covariance: &[[f32; 3]; 3]) -> Option<[f32; 3]> {
    const STEPS: usize = 9;
    let along = |[low, high]: [f32; 2], step: usize| low + (high - low) * step as f32 / (STEPS - 1) as f32;
    let signatures = (0..STEPS * STEPS)
        .map(|n| [along(TUNING.blood_red, n % STEPS), 1.0, along(TUNING.blood_blue, n / STEPS)]);
    let noise = loaded(*covariance);
    let weakness = |signature: [f32; 3]| {
        let passed = std::array::from_fn(|c| if covariance[c][c] > 0.0 { signature[c] } else { 0.0 });
        Some((dot(&solve(&noise, &passed)?, &passed), signature))
    };
    signatures.filter_map(weakness).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, signature)| signature)
}

fn loaded(mut noise: [[f32; 3]; 3]) -> [[f32; 3]; 3] {
    // A channel that is clipped flat must not look noiseless.
    let least = 0.2 * noise[1][1];
    (0..3).for_each(|c| noise[c][c] += TUNING.loading * noise[c][c].max(least));
    noise
}

/// Amplitude weights that keep a burst from deciding how the quiet times are treated.
fn calmness(colours: &[Signal; 3], seen: &Signal) -> Signal {
    let power = (0..seen.len()).map(|n| colours.iter().map(|colour| colour[n] * colour[n]).sum()).collect();
    bursts::trust(&power, seen, TUNING.burst_slack).iter().map(|trust| trust.sqrt()).collect()
}
