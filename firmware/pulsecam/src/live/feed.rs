//! How a camera's thread hands over its frames, keeps time and reports.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender};
use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use hal::camera::{Camera, CameraError};
use memory_layout::capacity::POOLED_FRAMES;
use memory_layout::{CAMERA_TIMEOUT_S, Frame, FramePool};
use monitor::{Event, ExposureCommand, Part};

use super::measure::Work;
use crate::event_log::Logged;
use crate::reporter::{Fault, Input, Reporter};

pub const REOPEN_PAUSE: Duration = Duration::from_secs(1);
/// Soon after this the monitor makes `no_camera` readings on its uptime, and a late first frame must carry on from them.
const PROMPT_START: Duration = Duration::from_millis((750.0 * CAMERA_TIMEOUT_S) as u64);
const NAP: Duration = Duration::from_millis(20);

/// What outlives a change of cameras.
#[derive(Clone)]
pub struct Context {
    pub work: Sender<Work>,
    pub reporter: Reporter,
    pub started: Instant,
    /// The zero of the readings' clock: the first frame, so that a recording keeps its own times.
    pub origin: Arc<OnceLock<Instant>>,
    pub dropped_frames: Arc<AtomicU64>,
}

/// What the threads of one set of cameras share.
#[derive(Default)]
pub struct Generation {
    pub is_over: AtomicBool,
    pub ended: AtomicUsize,
}

/// One camera's way to the pipeline and the monitor.
pub struct Feed {
    camera: usize,
    commands: Receiver<ExposureCommand>,
    fault: Fault,
    pool: FramePool,
    context: Context,
    generation: Arc<Generation>,
}

impl Feed {
    pub fn new(
        camera: usize,
        commands: Receiver<ExposureCommand>,
        context: Context,
        generation: Arc<Generation>,
    ) -> Self {
        let (fault, pool) = (context.reporter.fault_of(Part::Camera(camera)), FramePool::new(POOLED_FRAMES));
        Self { camera, commands, fault, pool, context, generation }
    }

    /// Carries out the monitor's next command for the exposure, if there is one.
    pub fn steer(&self, camera: &mut dyn Camera) -> Result<(), CameraError> {
        match self.commands.try_recv() {
            Ok(ExposureCommand::Free) => camera.unlock()?,
            Ok(ExposureCommand::Lock(factor)) if camera.lock(factor)? => {
                Logged::ExposureLocked(self.camera).log()
            }
            Ok(ExposureCommand::Lock(_)) => self.context.reporter.tell(Event::ExposureFixed(self.camera)),
            Err(_) => {}
        }
        Ok(())
    }

    pub fn is_wanted(&self) -> bool {
        !self.generation.is_over.load(Ordering::Relaxed)
    }

    /// The readings' clock, which this starts if no frame has yet.
    pub fn now_s(&self) -> f64 {
        let started = self.context.started;
        let origin = self
            .context
            .origin
            .get_or_init(|| if started.elapsed() < PROMPT_START { Instant::now() } else { started });
        origin.elapsed().as_secs_f64()
    }

    pub fn sleep(&self, length: Duration) {
        let start = Instant::now();
        while let Some(left) = length.checked_sub(start.elapsed()).filter(|_| self.is_wanted()) {
            thread::sleep(left.min(NAP));
        }
    }

    pub fn sleep_until(&self, time_s: f64) {
        self.sleep(Duration::try_from_secs_f64(time_s - self.now_s()).unwrap_or_default());
    }

    /// Reports that the first frame has come.
    pub fn opened(&mut self, description: String, has_exposure: bool) {
        Logged::CameraOpened(self.camera, &description).log();
        self.commands.try_iter().for_each(drop);
        self.fault.set(None);
        self.context.reporter.tell(Event::CameraOpened { camera: self.camera, description });
        if !has_exposure {
            self.context.reporter.tell(Event::ExposureFixed(self.camera));
        }
    }

    pub fn warn(&self, how: &str) {
        Logged::CameraFallsShort(self.camera, how).log();
    }

    pub fn failed(&mut self, reason: String) {
        if self.is_wanted() {
            self.fault.set(Some(reason));
        }
    }

    pub fn give_up(&self, reason: String) {
        self.context.reporter.send(Input::Fatal(reason));
    }

    pub fn ended(&self) {
        if self.is_wanted() {
            let _ = self.context.work.send(Work::Ended);
        }
    }

    /// Hands the frame over, or drops and counts it if the pipeline is behind.
    pub fn deliver(&self, frame: &Frame<'_>, time_s: f64) {
        self.deliver_within(Duration::ZERO, frame, time_s);
    }

    pub fn deliver_within(&self, patience: Duration, frame: &Frame<'_>, time_s: f64) {
        let start = Instant::now();
        while !self.try_deliver(frame, time_s) {
            if start.elapsed() >= patience {
                self.context.dropped_frames.fetch_add(1, Ordering::Relaxed);
                return;
            }
            thread::sleep(Duration::from_millis(1));
        }
    }

    pub fn try_deliver(&self, frame: &Frame<'_>, time_s: f64) -> bool {
        let Some(bytes) = self.pool.copy_of(frame.bytes()) else { return false };
        self.context
            .work
            .send(Work::Frame {
                camera: self.camera,
                format: frame.format(),
                bytes,
                time_s,
                coding: frame.coding,
            })
            .is_ok()
    }
}
