//! Loads and runs the two embedded networks, on one thread.

use std::sync::Arc;

use rten::{Model, ModelOptions, NodeId, RunOptions, ThreadPool, ValueView, op_registry};

use crate::detector::Detector;
use crate::mesh::Landmarker;

/// A face network failed to load or to run.
#[derive(Debug, thiserror::Error)]
#[error("the face network failed: {0}")]
pub struct NetworkError(String);

fn failure(error: impl ToString) -> NetworkError {
    NetworkError(error.to_string())
}

/// The face detector and the landmark network. One set serves any number of cameras.
pub struct Networks {
    pub(crate) detector: Detector,
    pub(crate) landmarker: Landmarker,
}

impl Networks {
    /// Unpacks the embedded models.
    pub fn load() -> Result<Self, NetworkError> {
        let thread = Arc::new(ThreadPool::with_num_threads(1));
        Ok(Self { detector: Detector::load(&thread)?, landmarker: Landmarker::load(&thread)? })
    }

    /// How often a network has run. These runs are the only place where following a face allocates.
    pub fn runs(&self) -> u64 {
        self.searches() + self.landmarker.network.runs
    }

    /// How many of those runs were the detector's.
    pub fn searches(&self) -> u64 {
        self.detector.network.runs
    }
}

/// A model that takes one three-plane picture and gives `OUTPUTS` tensors.
pub(crate) struct Network<const OUTPUTS: usize> {
    model: Model,
    input: NodeId,
    outputs: Vec<NodeId>,
    thread: Arc<ThreadPool>,
    runs: u64,
}

impl<const OUTPUTS: usize> Network<OUTPUTS> {
    pub fn load(
        onnx: &'static [u8],
        outputs: [&str; OUTPUTS],
        thread: &Arc<ThreadPool>,
    ) -> Result<Self, NetworkError> {
        // Naming the operators keeps all the others out of the binary.
        let operators = op_registry!(
            Add,
            Conv,
            DequantizeLinear,
            MaxPool,
            Pad,
            PRelu,
            Relu,
            Reshape,
            Resize,
            Sigmoid,
            Transpose
        );
        let model = ModelOptions::with_ops(operators).load_static_slice(onnx).map_err(failure)?;
        let input = *model.input_ids().first().ok_or_else(|| failure("it has no input"))?;
        let outputs =
            outputs.iter().map(|name| model.node_id(name)).collect::<Result<_, _>>().map_err(failure)?;
        Ok(Self { model, input, outputs, thread: thread.clone(), runs: 0 })
    }

    pub fn run(&mut self, planes: &[f32], width: usize) -> Result<[Vec<f32>; OUTPUTS], NetworkError> {
        self.runs += 1;
        let picture =
            ValueView::from_shape([1, 3, planes.len() / 3 / width, width], planes).map_err(failure)?;
        let options = RunOptions::default().with_thread_pool(Some(self.thread.clone()));
        let values = self.model.run(vec![(self.input, picture.into())], &self.outputs, Some(options));
        let mut tensors = std::array::from_fn(|_| Vec::new());
        for (tensor, value) in tensors.iter_mut().zip(values.map_err(failure)?) {
            *tensor = value.into_tensor::<f32>().ok_or_else(|| failure("an output is not f32"))?.into_data();
        }
        Ok(tensors)
    }
}
