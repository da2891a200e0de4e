//! The released paths of the [`pipeline`](::pipeline) crate.
//!
//! That crate knows nothing of settings or of a monitor, so the two types that were released with such methods
//! are wrapped here.

use std::ops::{Deref, DerefMut};

use memory_layout::Frame;
use monitor::Event;
use monitor::settings::Settings;
use pipeline::FaceEvent;

pub use pipeline::{Extras, Output, PipelineError, Region, TracePipeline, input_of};

/// A [`pipeline::Setup`].
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Setup(pipeline::Setup);

impl Setup {
    /// See [`Settings::setup`].
    pub fn of(settings: &Settings, cameras: usize) -> Self {
        Self(settings.setup(cameras))
    }
}

/// A [`pipeline::Pipeline`].
pub struct Pipeline(pipeline::Pipeline);

impl Pipeline {
    /// See [`pipeline::Pipeline::new`].
    pub fn new(setup: &pipeline::Setup) -> Result<Self, PipelineError> {
        pipeline::Pipeline::new(setup).map(Self)
    }

    /// See [`pipeline::Pipeline::succeed`].
    pub fn succeed(&mut self, earlier: Self) {
        self.0.succeed(earlier.0);
    }

    /// See [`monitor::relay::frame`].
    pub fn relay(
        &mut self,
        camera: usize,
        frame: &Frame<'_>,
        has_waves: bool,
        mut on_face: impl FnMut(FaceEvent),
    ) -> Result<Vec<Event>, PipelineError> {
        monitor::relay::frame(&mut self.0, camera, frame, has_waves, |output| {
            if let Output::Face(event) = output {
                on_face(event);
            }
        })
    }
}

macro_rules! wraps {
    ($($name:ident),+) => {$(
        impl Deref for $name {
            type Target = pipeline::$name;

            fn deref(&self) -> &Self::Target {
                &self.0
            }
        }

        impl DerefMut for $name {
            fn deref_mut(&mut self) -> &mut Self::Target {
                &mut self.0
            }
        }
    )+};
}

wraps!(Setup, Pipeline);
