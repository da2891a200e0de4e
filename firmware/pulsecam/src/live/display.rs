//! The display's thread. It draws the newest screen, and opens the panel again if that fails.

use std::io;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use hal::display::{
    Controller, DisplayError, Geometry, PngFile, Surface, TRANSFER_BYTES, Terminal, Wiring, open_panel,
};
use memory_layout::Picture;
use monitor::Part;
use monitor::screen::{Content, Screen, Viewfinder};
use monitor::settings::{DisplaySettings, Output, Settings, SpiMode};

use crate::reporter::{Fault, Reporter};
use crate::threads::Shared;

const FRAME_PAUSE: Duration = Duration::from_millis(66);
/// Often enough to show an alarm's flashing.
const PNG_PAUSE: Duration = Duration::from_millis(200);
const RETRY_PAUSE: Duration = Duration::from_secs(2);
/// If the monitor loop is silent for this long, its last number is taken off the screen.
const STALE: Duration = Duration::from_secs(2);

/// The surface that the settings name, if any.
pub fn open_surface<'a>(
    display: &DisplaySettings,
    buffer: &'a mut [u8; TRANSFER_BYTES],
) -> Result<Option<Box<dyn Surface + 'a>>, DisplayError> {
    let controller = match &display.output {
        Output::None => return Ok(None),
        Output::Terminal => return Ok(Some(Box::new(Terminal::default()))),
        Output::Png(path) => return Ok(Some(Box::new(PngFile::new(path.clone())))),
        Output::St7789 => Controller::St7789,
        Output::Ili9341 => Controller::Ili9341,
    };
    // The settings' ranges keep all of these within their types.
    let wiring = Wiring {
        bus: display.spi_bus as u8,
        chip_select: display.spi_cs as u8,
        speed_hz: display.spi_mhz * 1_000_000,
        is_mode_3: display.spi_mode == SpiMode::Three,
        dc_pin: display.dc_pin as u8,
        reset_pin: display.reset_pin as u8,
        backlight_pin: display.backlight_pin.0,
    };
    let geometry = Geometry {
        size: (display.width as u16, display.height as u16),
        offset: (display.offset_x as u16, display.offset_y as u16),
        quarter_turns: display.rotation as u8,
        is_mirrored: display.mirror,
        is_inverted: display.invert.unwrap_or(controller == Controller::St7789),
        is_bgr: display.bgr.unwrap_or(controller == Controller::Ili9341),
    };
    open_panel(controller, &wiring, &geometry, buffer).map(Some)
}

/// The newest screen, and where it is to go.
type Request = Shared<(DisplaySettings, Option<Screen>)>;

/// The handle on the thread.
pub struct Display {
    request: Request,
    bell: SyncSender<()>,
    next: Instant,
    thread: JoinHandle<()>,
}

impl Display {
    pub fn start(
        settings: &Settings,
        viewfinder: Shared<Option<Arc<Viewfinder>>>,
        reporter: &Reporter,
    ) -> io::Result<Self> {
        let (request, (bell, rings)) = (Shared::new((settings.display.clone(), None)), mpsc::sync_channel(1));
        let mut painter =
            Painter { request: request.clone(), rings, viewfinder, fault: reporter.fault_of(Part::Display) };
        Ok(Self {
            request,
            bell,
            next: Instant::now(),
            thread: reporter.spawn("display", move || painter.serve())?,
        })
    }

    pub fn configure(&self, settings: &Settings) {
        self.request.lock().0 = settings.display.clone();
    }

    /// Asks for a screen if one is due.
    pub fn offer(&mut self, screen: impl FnOnce() -> Screen) {
        if Instant::now() >= self.next {
            let mut request = self.request.lock();
            self.next = Instant::now()
                + if matches!(request.0.output, Output::Png(_) | Output::None) {
                    PNG_PAUSE
                } else {
                    FRAME_PAUSE
                };
            request.1 = Some(screen());
            let _ = self.bell.try_send(());
        }
    }

    /// Leaves a panel without a number; a picture file too, unless `last` is a result to keep.
    pub fn stop(self, mut last: Screen, is_result: bool) -> JoinHandle<()> {
        let mut request = self.request.lock();
        if !(is_result && matches!(request.0.output, Output::Png(_))) {
            last.content = Content::Stopped;
        }
        request.1 = Some(last);
        let _ = self.bell.try_send(());
        self.thread
    }
}

struct Painter {
    request: Request,
    rings: Receiver<()>,
    viewfinder: Shared<Option<Arc<Viewfinder>>>,
    fault: Fault,
}

impl Painter {
    fn serve(&mut self) {
        loop {
            let settings = self.request.lock().0.clone();
            match self.paint(&settings) {
                Ok(true) => {}
                Ok(false) => return,
                Err(error) => {
                    self.fault.set(Some(error.to_string()));
                    let retry = Instant::now() + RETRY_PAUSE;
                    while let Some(left) = retry.checked_duration_since(Instant::now()) {
                        if self.rings.recv_timeout(left) == Err(RecvTimeoutError::Disconnected) {
                            return;
                        }
                    }
                }
            }
        }
    }

    /// Paints on one surface. True if the settings have changed, and false at the end.
    fn paint(&mut self, settings: &DisplaySettings) -> Result<bool, DisplayError> {
        let mut buffer = [0; TRANSFER_BYTES];
        let mut surface = open_surface(settings, &mut buffer)?;
        let mut picture = Picture::new(settings.width as usize, settings.height as usize);
        let mut shown: Option<Screen> = None;
        loop {
            let ring = self.rings.recv_timeout(STALE);
            let (mut wanted, screen) = self.request.lock().clone();
            (wanted.view, wanted.camera) = (settings.view, settings.camera);
            let is_moving = wanted != *settings;
            if ring == Err(RecvTimeoutError::Disconnected) {
                return Ok(false);
            }
            if let Some((surface, mut screen)) = surface.as_mut().zip(screen) {
                if ring.is_err() || is_moving {
                    screen.content = Content::Stopped;
                }
                if !shown.as_ref().is_some_and(|shown| screen.repeats(shown)) {
                    let viewfinder = self.viewfinder.lock().clone();
                    screen.draw(&mut picture, viewfinder.as_deref());
                    surface.show(&picture, &screen.caption())?;
                    shown = Some(screen);
                }
            }
            self.fault.set(None);
            if is_moving {
                return Ok(true);
            }
        }
    }
}
