//! Skin of any tone passes more red than green, so the redder blocks of a picture get the benefit of the doubt.

use dsp::robust::{median, quantile};

use super::spectra::BLOCKS;

/// Each unit of log red over green above the picture's usual multiplies a score by e to this power, up to the limit.
const GAIN: f32 = 3.0;
const LIMIT: f32 = 0.3;
/// Before a green or blue wall, grey cloth would reach that limit too. So the usual is raised towards grey, as far as
/// leaves the limit to the reddest few blocks: under a coloured lamp even they are far from grey.
const NEARLY_GREY: f32 = -0.1;
const REDDEST_QUANTILE: f32 = 0.98;

/// The factor on each block's score, from its log red over green.
pub fn favours(redness: [f32; BLOCKS]) -> [f32; BLOCKS] {
    let reddest = quantile(&mut { redness }, REDDEST_QUANTILE);
    let usual = median(&mut { redness }).max((reddest - LIMIT).min(NEARLY_GREY));
    redness.map(|own| (GAIN * (own - usual).clamp(-LIMIT, LIMIT)).exp())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The factors of a little skin and of more cloth, before a wall.
    fn of(skin: f32, cloth: f32, wall: f32) -> [f32; 2] {
        let found = favours(std::array::from_fn(|block| {
            if block < 20 {
                skin
            } else if block < 120 {
                cloth
            } else {
                wall
            }
        }));
        [found[0], found[20]]
    }

    #[test]
    fn skin_outranks_grey_cloth_before_any_wall_and_under_a_blue_lamp() {
        for (wall, lamp) in [(0.0, 0.0), (-0.8, 0.0), (-0.8, -1.0)] {
            let [skin, cloth] = of(0.25 + lamp, lamp - 0.05, wall + lamp);
            assert!(skin > 2.0 && skin > 2.0 * cloth, "{wall}, {lamp}: {skin} against {cloth}");
        }
    }

    #[test]
    fn a_red_blanket_costs_the_skin_nothing() {
        assert_eq!(of(0.25, 1.2, -0.8)[0], of(0.25, 1.2, -0.8)[1]);
    }
}
