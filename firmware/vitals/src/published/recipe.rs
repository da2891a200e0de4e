//! Which method to use, and with which of its stages.

use std::sync::Arc;

use super::learned::Trained;
use crate::pulse::Mix;

macro_rules! named {
    ($(#[$doc:meta])* $name:ident { $($(#[$about:meta])* $variant:ident = $word:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$about])* $variant,)+
        }

        impl $name {
            /// Every one.
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// Its name in flags and settings.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)+
                }
            }
        }
    };
}

named! {
    /// How the rate is estimated.
    Method {
        /// Our own.
        Auto = "auto",
        /// Verkruysse 2008.
        Green = "green",
        /// De Haan and Jeanne 2013.
        Chrom = "chrom",
        /// Wang 2017.
        Pos = "pos",
        /// De Haan and van Leest 2014.
        Pbv = "pbv",
        /// Poh, McDuff and Picard 2010.
        Ica = "ica",
        /// ICA with light equalisation, an adaptive filter and a classifier.
        IcaMl = "ica-ml",
        /// After Poh 2011 and Li 2014.
        IcaWelch = "ica-welch",
        /// The head's recoil.
        Bcg = "bcg",
        /// The average of colour and recoil.
        FusionEa = "fusion-ea",
        /// Their better principal component.
        FusionPca = "fusion-pca",
        /// Their better independent component.
        FusionIca = "fusion-ica",
        /// One channel of a fixed rectangle (Kassab 2022).
        Vm = "vm",
    }
}

named! {
    /// What the samples are made of.
    Arithmetic {
        /// Floating point.
        F32 = "f32",
        /// Saturating 16-bit fixed point.
        Q15 = "q15",
    }
}

named! {
    /// Which independent component is taken for the pulse.
    Selection {
        /// The second by energy, as Poh's was.
        Second = "second",
        /// The third.
        Third = "third",
        /// The one with the highest peak.
        Peak = "peak",
        /// The one whose peak holds most of its power.
        Snr = "snr",
        /// The classifier's choice.
        Learned = "learned",
    }
}

named! {
    /// A colour.
    Channel {
        /// Red.
        Red = "red",
        /// Green.
        Green = "green",
        /// Blue.
        Blue = "blue",
    }
}

named! {
    /// A step that a paper credits, and that can be left out to see what it adds.
    Stage {
        /// The fixed band-pass filters and the moving average.
        Filtering = "filtering",
        /// ICA and PCA. Without them green is taken, or the mean of the regions or points.
        Separation = "separation",
        /// `ica`: the rule against leaps of over 12 bpm.
        Continuity = "continuity",
        /// `ica-ml`: evening out the lightness of the cells.
        Equalisation = "equalisation",
        /// `ica-ml` and `ica-welch`: smoothness-priors detrending.
        Detrending = "detrending",
        /// `ica-ml`: the band-pass around the last rate.
        AdaptiveFilter = "adaptive_filter",
        /// `ica-ml`: the stacked classifier. Without it the selection setting decides.
        Classifier = "classifier",
        /// `ica-ml`: the least-squares correction.
        Regression = "regression",
        /// `ica-welch`: the RGB skin rule.
        SkinRule = "skin_rule",
        /// `ica-welch`: cancelling the background's light by NLMS.
        LightCancelling = "light_cancelling",
        /// `ica-welch`: dropping the most restless segments.
        SegmentPruning = "segment_pruning",
        /// `bcg`: replacing samples beyond two deviations.
        OutlierClipping = "outlier_clipping",
        /// `bcg`: dropping the points with a poor SNR.
        PointPruning = "point_pruning",
        /// The fusions: the recoil. Without it, colour stands alone.
        Motion = "motion",
    }
}

/// What there is to measure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    /// Faces in a video.
    Faces,
    /// A colour trace, or skin without a face.
    Colours,
    /// A trace with one column.
    Wave,
}

/// A method with its options.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Recipe {
    /// The method.
    pub method: Method,
    /// Instead of its authors' window; at most a minute is kept.
    pub window_s: Option<u32>,
    /// For `green` and `chrom`.
    pub arithmetic: Arithmetic,
    /// For the ICA methods.
    pub selection: Selection,
    /// For `vm`.
    pub channel: Channel,
    /// The stages that are left out.
    pub skipped: Vec<Stage>,
    /// `ica-ml`'s classifier and regression, and one for [`Selection::Learned`] instead of the shipped one.
    pub trained: Option<Arc<Trained>>,
    /// Whether a method that is a colour mix supplies only that, and `auto`'s stages do the rest.
    pub tracking: bool,
}

impl Method {
    /// Whether it has a fixed-point form.
    pub fn has_q15(self) -> bool {
        matches!(self, Self::Green | Self::Chrom)
    }

    /// Whether it follows points on the head.
    pub fn uses_motion(self) -> bool {
        matches!(self, Self::Bcg | Self::FusionEa | Self::FusionPca | Self::FusionIca)
    }

    /// Whether it reads a region of its own, and not the skin cells.
    pub fn uses_regions(self) -> bool {
        matches!(self, Self::Ica | Self::IcaWelch | Self::Vm) || self.uses_motion()
    }

    /// Why it cannot work on this input, if it cannot.
    pub fn objection(self, input: Input) -> Option<String> {
        let needs = match input {
            Input::Colours | Input::Wave if self.uses_motion() => {
                "the head's movement, and so a face in a video"
            }
            Input::Wave if !matches!(self, Self::Auto | Self::Green | Self::Vm) => {
                "three colours, and this trace has one column"
            }
            _ => return None,
        };
        Some(format!("{} needs {needs}", self.name()))
    }
}

impl Recipe {
    /// The method as its authors describe it. Li's light cancelling, which is optional, is left out.
    pub fn new(method: Method) -> Self {
        Self {
            method,
            window_s: None,
            arithmetic: Arithmetic::F32,
            selection: Selection::Snr,
            channel: Channel::Green,
            skipped: vec![Stage::LightCancelling],
            trained: None,
            tracking: false,
        }
    }

    /// The same without a stage.
    pub fn without(mut self, stage: Stage) -> Self {
        self.skipped.push(stage);
        self
    }

    /// The same with another window.
    pub fn over(self, window_s: u32) -> Self {
        Self { window_s: Some(window_s), ..self }
    }

    /// The seconds of which a reading is the mean.
    pub fn span_s(&self) -> u32 {
        let usual_s = match self.method {
            _ if self.is_tracked() => return 10,
            Method::Green | Method::Chrom | Method::Pos | Method::Pbv => 10,
            Method::IcaMl => 60,
            _ => 30,
        };
        self.window_s.unwrap_or(usual_s).clamp(2, memory_layout::capacity::HISTORY_S as u32)
    }

    /// Whether the number comes from `auto`'s stages, and not from a paper's.
    pub fn is_tracked(&self) -> bool {
        self.method == Method::Auto || self.mix() != Mix::Own
    }

    pub(crate) fn mix(&self) -> Mix {
        match (self.method, self.arithmetic) {
            _ if !self.tracking => Mix::Own,
            (Method::Green, Arithmetic::F32) => Mix::Green,
            (Method::Green, Arithmetic::Q15) => Mix::GreenQ15,
            (Method::Chrom, Arithmetic::F32) => Mix::Chrom,
            (Method::Chrom, Arithmetic::Q15) => Mix::ChromQ15,
            (Method::Pos, _) => Mix::Pos,
            (Method::Pbv, _) => Mix::Pbv,
            (Method::Ica, _) => Mix::Ica,
            _ => Mix::Own,
        }
    }

    pub(super) fn has(&self, stage: Stage) -> bool {
        !self.skipped.contains(&stage)
    }
}
