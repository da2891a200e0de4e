//! The most heap that each part of a box with one 640×480 camera may take. `docs/memory.md` explains them.

const MB: usize = 1_000_000;

/// The networks, the trackers and both estimators, with every place for a subject.
pub const PIPELINE_BYTES: usize = 17 * MB;

/// What finding skin without a face adds to that.
pub const SKIN_FINDER_BYTES: usize = 2 * MB;

/// One camera's pool, full of YUYV frames.
pub const FRAME_POOL_BYTES: usize = 5 * MB;

/// The monitor, with a day of trend and a full alarm history.
pub const MONITOR_BYTES: usize = MB;

/// The resident memory of `run`, with its code, stacks and the networks' working memory.
pub const RUN_BYTES: usize = 40 * MB;

/// The same for any command that is a box: `demo` adds the simulator.
pub const PROCESS_BYTES: usize = 48 * MB;
