//! Reduces the skin's three colours to the one signal in which the pulse stands out most.

use dsp::linear::{dot, moments, solve};
use dsp::robust::{deviation, median, median_of_five};
use memory_layout::capacity::SKIN_REGIONS;

use super::bursts;
use super::mixing::{self, Mix, Mixed, Weights};
use super::nuisances::Nuisances;
use super::signal::{BLOCK_LEN, Signal, in_band, product};
use super::window::Window;
use crate::RATE_HZ;

/// How much blood darkens R, G and B: usually, and at the least and most for any camera and light tried.
pub const USUAL_BLOOD: [f32; 3] = [0.26, 1.0, 0.58];
const BLOOD_RED: [f32; 2] = [0.05, 0.5];
const BLOOD_BLUE: [f32; 2] = [0.35, 0.75];
const BURST_SLACK: f32 = 1.5;

/// A step in which the cells scatter this many times more than usual, as at a codec's keyframe, is turned down.
const SCATTER_LIMIT: f32 = 2.5;
/// A step this many deviations from its neighbours is a jump in exposure; blood takes several steps.
const JUMP_DEVIATIONS: f32 = 5.0;

/// The mix adapts to the noise this near each time, with this weight, to cancel a passing shadow.
const LOCAL_REACH_S: f32 = 0.7;
const LOCAL_WEIGHT: f32 = 0.06;
/// Without some loading the mix would also cancel a strong pulse whose colour is a little off.
const LOADING: f32 = 0.005;
/// On a faint pulse the two projections differ in size by less than this factor.
const CANCELLED_RATIO: f32 = 1.3;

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
    /// The regions' contrasts, mixed in the same way.
    pub contrasts: [Signal; SKIN_REGIONS],
    /// The same, less what the light and the head explain. The pulse has lost that too, so these show its noise.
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

impl Projections {
    /// Whether the mix for the known colour cancels much of what the fitted one passes. The search for a rhythm finds that
    /// out for a regular pulse, but not for one that leaps or stumbles.
    pub fn is_usual_cancelled(&self) -> bool {
        let size = |projected: &Projected| deviation(&mut in_band(&projected.pulse));
        self.fitted.as_ref().is_some_and(|fitted| size(fitted) > CANCELLED_RATIO * size(&self.usual))
    }
}

/// `None` if the skin's colour does not vary at all.
pub fn project(window: &Window, known_blood: [f32; 3], mix: Mix) -> Option<Projections> {
    let limit = SCATTER_LIMIT * median(&mut window.scatter.clone());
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
                Mixed::of(&skin, quietest_mixes(&banded, &usual, if is_grey { [1.0; 3] } else { passed })?)
            }
            _ if is_grey => mix.in_grey().of(&skin, &calm, &blood)?,
            _ => {
                // Our own mix cancels a passing burst of another colour than blood's. A fixed one can only look away.
                let bloodless = |c: usize| {
                    banded[c].iter().zip(&banded[1]).map(|(own, green)| own - blood[c] * green).collect()
                };
                mix.of(&skin, &calm, &blood)?.weighted(&calmness(&[0, 1, 2].map(bloodless), &window.seen))
            }
        };
        let [contrasts, unexplained] = [&window.contrasts, &unexplained].map(|regions| {
            regions.each_ref().map(|region| product(&mixing::apply(&weights, region), &steadiness))
        });
        Some(Projected {
            pulse,
            blood,
            colours: skin.clone(),
            is_grey,
            is_published: mix != Mix::Own,
            mix: *weights.last()?,
            contrasts,
            unexplained,
        })
    };
    let fitted = if mix == Mix::Own { Some(along(fitted_signature(&usual)?)?) } else { None };
    Some(Projections { usual: along(known_blood)?, fitted })
}

fn remove_jumps(skin: &mut [Signal; 3]) {
    let mut usual = skin.clone();
    skin.iter().zip(&mut usual).for_each(|(colour, medians)| median_of_five(colour, medians));
    let limits = skin.clone().map(|mut colour| JUMP_DEVIATIONS * deviation(&mut colour));
    for n in 0..usual[0].len() {
        if (0..3).any(|c| (skin[c][n] - usual[c][n]).abs() > limits[c]) {
            (0..3).for_each(|c| skin[c][n] = usual[c][n]);
        }
    }
}

/// For each step, the weights of R, G and B that let through the least noise while they pass blood's colour.
fn quietest_mixes(banded: &[Signal; 3], usual: &[[f32; 3]; 3], signature: [f32; 3]) -> Option<Weights> {
    let len = banded[0].len();
    let reach = (LOCAL_REACH_S * RATE_HZ) as usize;
    let mut mixes = Weights::new();
    for end in (BLOCK_LEN..=len).step_by(BLOCK_LEN) {
        let local =
            moments(banded.each_ref().map(|colour| &colour[end.saturating_sub(reach)..len.min(end + reach)]));
        let noise: [[f32; 3]; 3] =
            std::array::from_fn(|a| std::array::from_fn(|b| usual[a][b] + LOCAL_WEIGHT * local[a][b]));
        let mix = solve(&loaded(noise), &signature)?;
        let mix = mix.map(|weight| -weight / dot(&mix, &signature));
        let before = mixes.last().copied().unwrap_or(mix);
        let between = |share: f32| std::array::from_fn(|c| before[c] + share * (mix[c] - before[c]));
        mixes.extend((1..=BLOCK_LEN).map(|n| between(n as f32 / BLOCK_LEN as f32)));
    }
    Some(mixes)
}

/// Of the colours that blood can have, the one along which the signal is strongest.
fn fitted_signature(covariance: &[[f32; 3]; 3]) -> Option<[f32; 3]> {
    const STEPS: usize = 9;
    let along = |[low, high]: [f32; 2], step: usize| low + (high - low) * step as f32 / (STEPS - 1) as f32;
    let signatures =
        (0..STEPS * STEPS).map(|n| [along(BLOOD_RED, n % STEPS), 1.0, along(BLOOD_BLUE, n / STEPS)]);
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
    (0..3).for_each(|c| noise[c][c] += LOADING * noise[c][c].max(least));
    noise
}

/// Amplitude weights that keep a burst from deciding how the quiet times are treated.
fn calmness(colours: &[Signal; 3], seen: &Signal) -> Signal {
    let power = (0..seen.len()).map(|n| colours.iter().map(|colour| colour[n] * colour[n]).sum()).collect();
    bursts::trust(&power, seen, BURST_SLACK).iter().map(|trust| trust.sqrt()).collect()
}
