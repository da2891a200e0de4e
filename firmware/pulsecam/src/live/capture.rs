//! The cameras' threads. Each opens its camera, hands its frames to the pipeline, and opens it again if it fails.

use std::io;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, OnceLock};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use hal::camera::{CameraError, Request, Source, Timeline};
use lab::sim::Simulator;
use memory_layout::capacity::POOLED_FRAMES;
use memory_layout::{Frame, FramePool};
use monitor::settings::{CameraSettings, Mains, PixelFormat};
use monitor::{Event, ExposureCommand, Part};

use super::measure::{Drill, Work};
use super::player;
use super::reporter::{Fault, Input, Reporter, join_within};
use crate::event_log::event;

pub const REOPEN_PAUSE: Duration = Duration::from_secs(1);
/// After this the monitor makes `no_camera` readings on its uptime, and a late first frame must carry on from them.
const PROMPT_START: Duration = Duration::from_millis(1500);
const NAP: Duration = Duration::from_millis(20);

/// A simulated camera.
pub struct Demo {
    pub simulator: Simulator,
    pub length_s: f64,
    pub speed: f64,
    pub drill: Option<Drill>,
}

pub fn camera_request(camera: &CameraSettings) -> Request {
    let fourcc = match camera.format {
        PixelFormat::Auto => None,
        PixelFormat::Yuyv => Some(b"YUYV"),
        PixelFormat::Nv12 => Some(b"NV12"),
        PixelFormat::I420 => Some(b"YU12"),
        PixelFormat::Rgb => Some(b"RGB3"),
        PixelFormat::Grey => Some(b"GREY"),
        PixelFormat::Mjpeg => Some(b"MJPG"),
    };
    Request {
        width: camera.width,
        height: camera.height,
        frames_per_s: camera.fps,
        mains_hz: if camera.mains_hz == Mains::Fifty { 50 } else { 60 },
        fourcc: fourcc.copied(),
        tuning_file: camera.tuning_file.clone(),
    }
}

/// What outlives a change of cameras.
#[derive(Clone)]
struct Lasting {
    work: Sender<Work>,
    reporter: Reporter,
    started: Instant,
    /// The zero of the readings' clock: the first frame, so that a recording keeps its own times.
    origin: Arc<OnceLock<Instant>>,
    dropped_frames: Arc<AtomicU64>,
}

/// What the threads of one set of cameras share.
#[derive(Default)]
struct Shift {
    is_over: AtomicBool,
    ended: AtomicUsize,
}

/// The handle on the threads.
pub struct Cameras {
    lasting: Lasting,
    /// `None` in a demo.
    settings: Option<CameraSettings>,
    shift: Arc<Shift>,
    threads: Vec<(JoinHandle<()>, Sender<ExposureCommand>)>,
}

impl Cameras {
    pub fn start(
        settings: &CameraSettings,
        demo: Option<Demo>,
        work: Sender<Work>,
        reporter: &Reporter,
    ) -> io::Result<Self> {
        let lasting = Lasting {
            work,
            reporter: reporter.clone(),
            started: Instant::now(),
            origin: Arc::default(),
            dropped_frames: Arc::default(),
        };
        let mut cameras = Self { lasting, settings: None, shift: Arc::default(), threads: Vec::new() };
        match demo {
            Some(demo) => cameras.spawn(move |feed| simulate(demo, feed))?,
            // Someone who mistypes a file's name wants an error, not a box that waits for the file.
            None => cameras.open(settings, !hal::service::is_supervised())?,
        }
        Ok(cameras)
    }

    pub fn configure(&mut self, settings: &CameraSettings) -> io::Result<()> {
        if self.settings.as_ref().is_some_and(|old| old != settings) {
            self.open(settings, false)
        } else {
            Ok(())
        }
    }

    pub fn steer(&self, camera: usize, command: ExposureCommand) {
        let _ = self.threads.get(camera).map(|(_, commands)| commands.send(command));
    }

    pub fn dropped_frames(&self) -> u64 {
        self.lasting.dropped_frames.load(Ordering::Relaxed)
    }

    /// Whether all of them were recordings, and are over. Call it once for each [`Input::Ended`].
    pub fn have_ended(&self) -> bool {
        self.shift.ended.fetch_add(1, Ordering::Relaxed) + 1 == self.threads.len()
    }

    pub fn stop(mut self) -> Vec<JoinHandle<()>> {
        self.end_shift()
    }

    fn end_shift(&mut self) -> Vec<JoinHandle<()>> {
        std::mem::take(&mut self.shift).is_over.store(true, Ordering::Relaxed);
        self.threads.drain(..).map(|(thread, _)| thread).collect()
    }

    fn open(&mut self, settings: &CameraSettings, must_files_open: bool) -> io::Result<()> {
        let mut earlier = self.end_shift();
        self.settings = Some(settings.clone());
        for source in settings.source.0.iter().map(|name| Source::named(name)) {
            let (request, earlier) = (camera_request(settings), std::mem::take(&mut earlier));
            self.spawn(move |feed| {
                // A camera can be open only once.
                join_within(earlier, hal::camera::STALL);
                match &source {
                    Source::File(path) => player::play(path, must_files_open, feed),
                    _ => watch(&source, &request, feed),
                }
            })?;
        }
        Ok(())
    }

    fn spawn(&mut self, work: impl FnOnce(&mut Feed) + Send + 'static) -> io::Result<()> {
        let ((sender, commands), camera) = (mpsc::channel(), self.threads.len());
        let mut feed = Feed {
            camera,
            commands,
            fault: self.lasting.reporter.fault_of(Part::Camera(camera)),
            pool: FramePool::new(POOLED_FRAMES),
            lasting: self.lasting.clone(),
            shift: self.shift.clone(),
        };
        self.threads.push((self.lasting.reporter.spawn("capture", move || work(&mut feed))?, sender));
        Ok(())
    }
}

/// One camera's way to the pipeline and the monitor.
pub struct Feed {
    camera: usize,
    commands: Receiver<ExposureCommand>,
    fault: Fault,
    pool: FramePool,
    lasting: Lasting,
    shift: Arc<Shift>,
}

impl Feed {
    pub fn is_wanted(&self) -> bool {
        !self.shift.is_over.load(Ordering::Relaxed)
    }

    /// The readings' clock, which this starts if no frame has yet.
    pub fn now_s(&self) -> f64 {
        let started = self.lasting.started;
        let origin = self
            .lasting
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
        event!(info, "camera {}: {}", self.camera, description.as_str());
        self.commands.try_iter().for_each(drop);
        self.fault.set(None);
        self.lasting.reporter.tell(Event::CameraOpened { camera: self.camera, description });
        if !has_exposure {
            self.lasting.reporter.tell(Event::ExposureFixed(self.camera));
        }
    }

    pub fn failed(&mut self, reason: String) {
        if self.is_wanted() {
            self.fault.set(Some(reason));
        }
    }

    pub fn give_up(&self, reason: String) {
        self.lasting.reporter.send(Input::Fatal(reason));
    }

    pub fn ended(&self) {
        if self.is_wanted() {
            let _ = self.lasting.work.send(Work::Ended);
        }
    }

    /// Hands the frame over, or drops and counts it if the pipeline is behind.
    pub fn deliver(&self, frame: &Frame<'_>, time_s: f64) {
        if !self.try_deliver(frame, time_s) {
            self.lasting.dropped_frames.fetch_add(1, Ordering::Relaxed);
        }
    }

    fn try_deliver(&self, frame: &Frame<'_>, time_s: f64) -> bool {
        let Some(bytes) = self.pool.copy_of(frame.bytes()) else { return false };
        self.lasting
            .work
            .send(Work::Frame { camera: self.camera, format: frame.format(), bytes, time_s })
            .is_ok()
    }
}

fn watch(source: &Source, request: &Request, feed: &mut Feed) {
    let mut timeline = Timeline::default();
    while feed.is_wanted() {
        if let Err(error) = stream(source, request, &mut timeline, feed) {
            feed.failed(if *source == Source::Auto {
                error.to_string()
            } else {
                format!("{source}: {error}")
            });
            feed.sleep(REOPEN_PAUSE);
        }
    }
}

fn stream(
    source: &Source,
    request: &Request,
    timeline: &mut Timeline,
    feed: &mut Feed,
) -> Result<(), CameraError> {
    let mut camera = source.open(request)?;
    camera.next_frame()?;
    feed.opened(camera.describe(), true);
    while feed.is_wanted() {
        match feed.commands.try_recv() {
            Ok(ExposureCommand::Free) => camera.unlock()?,
            Ok(ExposureCommand::Lock(factor)) if camera.lock(factor)? => {
                event!(info, "camera {}: exposure locked", feed.camera)
            }
            Ok(ExposureCommand::Lock(_)) => feed.lasting.reporter.tell(Event::ExposureFixed(feed.camera)),
            Err(_) => {}
        }
        let frame = camera.next_frame()?;
        feed.deliver(&frame, timeline.place(frame.time_s, feed.now_s()));
    }
    Ok(())
}

/// A demo drops no frame: on a slow machine its scene slows down instead.
fn simulate(mut demo: Demo, feed: &mut Feed) {
    feed.opened("simulated".to_owned(), false);
    while feed.is_wanted() && demo.simulator.time_s() <= demo.length_s {
        let frame = match demo.simulator.next_frame() {
            Ok(frame) => frame,
            Err(error) => return feed.give_up(error.to_string()),
        };
        feed.sleep_until(frame.time_s / demo.speed);
        while feed.is_wanted() && !feed.try_deliver(&frame, frame.time_s) {
            thread::sleep(Duration::from_millis(1));
        }
    }
    feed.ended();
}
