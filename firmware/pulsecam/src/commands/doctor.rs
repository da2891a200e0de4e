//! `pulsecam doctor`: tries each part that the settings name, and says how to mend it.

use std::io::{self, Write};
use std::path::Path;

use anyhow::{Result, ensure};
use hal::camera::{CameraError, Source};
use hal::display::TRANSFER_BYTES;
use hal::serial::{self, Serial};
use hal::video::VideoReader;
use monitor::settings::{Output, Overrides, Settings};

use crate::config::BoxFlags;
use crate::live::{camera_request, console_port, open_surface};
use crate::mqtt;
use crate::storage::settings_file;

const TIMED_FRAMES: u32 = 30;
const LEAST_FRAMES_PER_S: f64 = 10.0;
const DARK_LEVEL: f32 = 20.0;
const BOOT_CONFIG: &str = "/boot/firmware/config.txt";
const IN_USE: &str = "if the service is running, stop it first: sudo systemctl stop pulsecam";

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    flags: BoxFlags,
}

enum Finding {
    Good(String),
    /// Not in use, and how to turn it on.
    Off(&'static str),
    /// What is wrong, and how to mend it.
    Bad(String, String),
}

use Finding::{Bad, Good, Off};

pub fn run(Options { flags }: &Options) -> Result<()> {
    let mut problems = 0;
    let mut tell = |part: &str, finding: Finding| {
        problems += usize::from(matches!(finding, Bad(..)));
        match finding {
            Good(what) => writeln!(io::stdout(), "ok    {part}: {what}"),
            Off(how) => writeln!(io::stdout(), "off   {part}: {how}"),
            Bad(what, how) => writeln!(io::stdout(), "FAIL  {part}: {what}\n      To mend it: {how}."),
        }
    };
    let (overrides, finding) = check_settings(flags);
    tell("settings", finding)?;
    let settings = flags.over(overrides)?.resolve()?;
    tell("board", board())?;
    for name in &settings.camera.source.0 {
        tell("camera", camera(&Source::named(name), &settings))?;
    }
    tell("display (SPI)", display(&settings))?;
    tell("console (UART)", console(&settings))?;
    tell("buzzer and button", pins(&settings))?;
    tell("broker (MQTT)", broker(&settings))?;
    settings.warnings().iter().try_for_each(|warning| writeln!(io::stdout(), "warn  {warning}"))?;
    ensure!(problems == 0, "{problems} of the checks failed");
    Ok(())
}

fn check_settings(flags: &BoxFlags) -> (Overrides, Finding) {
    let Some(path) = flags.file().filter(|path| flags.common.config.is_some() || path.exists()) else {
        return (Overrides::default(), Good("there is no file, so the defaults apply".to_owned()));
    };
    match settings_file::read(&path) {
        Ok(overrides) => (overrides, Good(path.display().to_string())),
        Err(error) => {
            let how = if error.downcast_ref::<io::Error>().is_some() {
                "check the path; the package's file can be read only with sudo"
            } else {
                "correct that line; `pulsecam settings` lists every key and what it allows"
            };
            (settings_file::salvaged(&path, None), Bad(format!("{error:#}"), how.to_owned()))
        }
    }
}

fn board() -> Finding {
    match hal::system::board() {
        None => Off("this is no Raspberry Pi, so there is no SPI panel and no GPIO"),
        Some(name) if hal::system::is_throttled() == Some(true) => {
            Bad(format!("{name} is throttled"), "use the official power supply, and a heat sink".to_owned())
        }
        Some(name) => Good(name),
    }
}

fn camera(source: &Source, settings: &Settings) -> Finding {
    if let Source::File(path) = source {
        return match VideoReader::open(path) {
            Ok(_) => Good(format!("the video file {}", path.display())),
            Err(error) => Bad(error.to_string(), "name a video file, /dev/videoN or rpicam".to_owned()),
        };
    }
    let watch = || -> Result<_, CameraError> {
        let mut camera = source.open(&camera_request(&settings.camera))?;
        let start_s = camera.next_frame()?.time_s;
        (1..TIMED_FRAMES).try_for_each(|_| camera.next_frame().map(drop))?;
        let frame = camera.next_frame()?;
        let (rate, level) = (f64::from(TIMED_FRAMES) / (frame.time_s - start_s), vision::scene_level(&frame));
        Ok((format!("{}; {rate:.1} fps, light {level:.0} of 255", camera.describe()), rate, level))
    };
    match watch() {
        Ok((what, rate, _)) if rate < LEAST_FRAMES_PER_S => {
            Bad(what, "add light, or lower camera.width and camera.height".to_owned())
        }
        Ok((what, _, level)) if level < DARK_LEVEL => Bad(what, "uncover the lens, or add light".to_owned()),
        Ok((what, ..)) => Good(what),
        Err(CameraError::Io(error)) if error.kind() == io::ErrorKind::PermissionDenied => {
            Bad(format!("{source}: {error}"), join("video"))
        }
        Err(error) => Bad(
            format!("{source}: {error}"),
            format!("check the cable (a module needs camera_auto_detect=1 in {BOOT_CONFIG}); {IN_USE}"),
        ),
    }
}

fn join(groups: &str) -> String {
    format!("run `sudo usermod -aG {groups} $USER` and log in again")
}

fn display(settings: &Settings) -> Finding {
    let display = &settings.display;
    let device = format!("/dev/spidev{}.{}", display.spi_bus, display.spi_cs);
    match &display.output {
        Output::None => Off("set display.output to st7789 or ili9341 to use a panel"),
        Output::Terminal => Good("the terminal".to_owned()),
        Output::Png(path) => match path
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir())
        {
            Some(folder) => Bad(format!("there is no folder {}", folder.display()), "create it".to_owned()),
            None => Good(path.display().to_string()),
        },
        _ if !Path::new(&device).exists() => {
            Bad(format!("there is no {device}"), format!("add dtparam=spi=on to {BOOT_CONFIG} and reboot"))
        }
        _ => match open_surface(display, &mut [0; TRANSFER_BYTES]) {
            Ok(_) => Good(format!(
                "{device} takes commands; a panel cannot answer, so look at it while `pulsecam demo` runs"
            )),
            Err(error) => Bad(
                error.to_string(),
                format!("check display.width, height and rotation, or {}; {IN_USE}", join("spi,gpio")),
            ),
        },
    }
}

fn console(settings: &Settings) -> Finding {
    let Some(path) = console_port(&settings.console) else {
        return Off("set console.port to auto to use the header's UART");
    };
    let name = path.display();
    if serial::is_system_console(&path) {
        return Bad(
            format!("{name} has a login shell on it"),
            "run `sudo raspi-config nonint do_serial_cons 1` and reboot".to_owned(),
        );
    }
    match Serial::open(&path, settings.console.baud) {
        Ok(_) => Good(format!("{name} at {} 8N1", settings.console.baud)),
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
            Bad(format!("{name}: {error}"), join("dialout"))
        }
        Err(error) => Bad(
            format!("{name}: {error}"),
            format!("add enable_uart=1 (Pi 4) or dtoverlay=uart0-pi5 (Pi 5) to {BOOT_CONFIG} and reboot"),
        ),
    }
}

fn pins(settings: &Settings) -> Finding {
    let (buzzer, button) = (settings.alarms.buzzer_pin.0, settings.alarms.button_pin.0);
    if buzzer.or(button).is_none() {
        return Off("alarms make no sound until alarms.buzzer_pin is set");
    }
    match buzzer.map(hal::gpio::output).transpose().and_then(|_| button.map(hal::gpio::button).transpose()) {
        Ok(_) => Good("the pins can be used".to_owned()),
        Err(error) => Bad(error.to_string(), format!("on a Pi, {}", join("gpio"))),
    }
}

fn broker(settings: &Settings) -> Finding {
    let Some(address) = &settings.mqtt.broker else { return Off("set mqtt.broker to publish") };
    match mqtt::probe(settings) {
        Ok(()) => Good(format!("{address} accepts the connection")),
        Err(failure) => Bad(format!("{address}: {}", failure.reason), failure.advice.to_owned()),
    }
}
