//! The published method, if one is in use, over `auto`'s readings.

use memory_layout::{Sample, SubjectId};
use vitals::Readings;
use vitals::published::{Estimate, Input, Method, Published};

use crate::output::PipelineError;
use crate::setup::Setup;

pub struct PublishedMethod {
    method: Method,
    published: Option<Published>,
    is_checked: bool,
}

impl PublishedMethod {
    pub fn new(setup: &Setup) -> Self {
        Self {
            method: setup.recipe.method,
            published: Published::new(&setup.recipe),
            is_checked: setup.is_checked,
        }
    }

    pub fn accepts(&self, input: Input) -> Result<(), PipelineError> {
        self.method.objection(input).map_or(Ok(()), |objection| Err(PipelineError::Method(objection)))
    }

    pub fn push(&mut self, sample: &Sample) {
        self.published.iter_mut().for_each(|published| published.push(sample));
    }

    pub fn remove(&mut self, subject: SubjectId) {
        self.published.iter_mut().for_each(|published| published.remove(subject));
    }

    pub fn amend(&mut self, mut readings: Readings) -> Readings {
        if let Some(published) = &mut self.published {
            readings.iter_mut().for_each(|reading| *reading = published.amend(*reading, self.is_checked));
        }
        readings
    }

    pub fn estimate(&self, subject: SubjectId) -> Option<&Estimate> {
        self.published.as_ref()?.estimate(subject)
    }
}
