//! `pulsecam ward`: one web page for every box on a broker.

use std::net::ToSocketAddrs;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use lab::sim::SimulatedWard;
use monitor::settings::{Settings, WardSettings};
use ward::broker;
use ward::web::{Access, Server};
use ward::{Board, Delivery, Hub, Source, tls};

use crate::config;
use crate::event_log::{Logged, unix_s};
use crate::mqtt::{identity, login};
use crate::storage::roster_file::RosterFile;
use crate::storage::settings_file;

const PAUSE: Duration = Duration::from_millis(250);
/// The demo has been running for this long when it starts, so that there are trends to see.
const DEMO_PAST_S: u32 = 1800;

#[derive(clap::Args)]
pub struct Options {
    /// The broker, as mqtt://HOST:PORT or mqtts://HOST:PORT
    #[arg(long, value_name = "URL")]
    mqtt: Option<String>,
    /// Show simulated beds instead; it needs no broker
    #[arg(long, conflicts_with_all = ["mqtt", "state"])]
    demo: bool,
    /// Where to serve; any host but loopback needs ward.password [default: 127.0.0.1:8080]
    #[arg(long, value_name = "HOST:PORT")]
    listen: Option<String>,
    /// A settings file, of which [mqtt] and [ward] count
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Change one setting, as in mqtt.username=ward; a password is safer in the file
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// The folder for the list of boxes, so that a dead one is missed, and a removed one forgotten, after a restart
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
}

impl Options {
    fn settings(&self) -> Result<Settings> {
        let mut overrides = self.config.as_deref().map(settings_file::read).transpose()?.unwrap_or_default();
        config::set_pairs(&mut overrides, &self.set)?;
        config::lay_on(&mut overrides, &[("mqtt.broker", &self.mqtt), ("ward.listen", &self.listen)])?;
        Ok(overrides.resolve()?)
    }
}

fn access(ward: &WardSettings) -> Result<Access> {
    let advice = || format!("cannot listen on {:?}; give HOST:PORT, as in 127.0.0.1:8080", ward.listen);
    let named = ward.listen.rsplit_once(':').map(|(host, _)| host);
    Ok(Access {
        address: ward.listen.to_socket_addrs().with_context(advice)?.next().with_context(advice)?,
        password: Some(ward.password.0.clone()).filter(|password| !password.is_empty()),
        hosts: ward
            .hosts
            .split([',', ' '])
            .chain(named)
            .filter(|host| !host.is_empty())
            .map(str::to_owned)
            .collect(),
        tls: identity("ward", &ward.cert_file, &ward.key_file)?.map(tls::server).transpose()?,
    })
}

/// Plays the past at once, and the present on a thread.
fn simulate(hub: Hub) -> impl FnOnce() -> Result<()> + Send {
    let mut beds = SimulatedWard::new(DEMO_PAST_S);
    let mut play = move |ago_s: f64| {
        hub.with(|board, now_s| {
            board.set_source(Source::Simulated);
            for (topic, payload) in beds.next_second(unix_s() - ago_s) {
                board.take(
                    Delivery { topic: &topic, payload: Some(payload.as_bytes()), is_retained: false },
                    now_s - ago_s,
                );
            }
            if ago_s > 0.0 {
                board.tick(now_s - ago_s);
            }
        })
    };
    (1..=DEMO_PAST_S).rev().for_each(|ago_s| play(ago_s.into()));
    move || loop {
        play(0.0);
        thread::sleep(Duration::from_secs(1));
    }
}

fn spawn(name: &str, work: impl FnOnce() -> Result<()> + Send + 'static) -> Result<JoinHandle<Result<()>>> {
    Ok(thread::Builder::new().name(name.to_owned()).spawn(work)?)
}

pub fn run(options: &Options) -> Result<()> {
    let is_signalled = Arc::new(AtomicBool::new(false));
    for signal in [signal_hook::consts::SIGTERM, signal_hook::consts::SIGINT] {
        signal_hook::flag::register(signal, is_signalled.clone())?;
    }
    let settings = options.settings()?;
    let (login, access) =
        ((!options.demo).then(|| login(&settings.mqtt)).transpose()?, access(&settings.ward)?);
    let is_in_the_clear = access.tls.is_none() && !access.address.ip().is_loopback();
    let server = Server::bind(access)?;
    let mut file = options.state.as_deref().map(RosterFile::open).transpose()?;
    let hub = Hub::new(Board::new(file.as_ref().map(RosterFile::roster).unwrap_or_default(), Hub::now_s()));

    let (url, [for_source, for_web]) = (server.url()?, [hub.clone(), hub.clone()]);
    let threads = [
        match login {
            Some(login) => spawn("broker", move || broker::follow(&login, &for_source))?,
            None => spawn("demo", simulate(for_source))?,
        },
        spawn("web", move || server.serve(for_web, hal::service::feed_watchdog).map(|_| ()))?,
    ];
    Logged::Serving(&url).log();
    if is_in_the_clear {
        Logged::ServingInTheClear.log();
    }
    hal::service::ready();

    let (mut logged, mut was_deaf) = (Source::Connecting, false);
    while !is_signalled.load(Ordering::Relaxed) && !threads.iter().any(JoinHandle::is_finished) {
        thread::sleep(PAUSE);
        let (source, is_deaf) = hub.with(|board, now_s| (board.source().clone(), board.hears_no_box(now_s)));
        match &source {
            Source::Connected if source != logged => Logged::BrokerConnected.log(),
            Source::Down(reason) if source != logged => Logged::BrokerDown(reason).log(),
            _ => {}
        }
        if is_deaf && !was_deaf {
            Logged::NoBoxHeard.log();
        }
        (logged, was_deaf) = (source, is_deaf);
        file.iter_mut().for_each(|file| file.keep(hub.with(|board, _| board.roster())));
    }
    hal::service::stopping();
    // The threads end only by failing; every open page alarms when the process has gone.
    match threads.into_iter().find(JoinHandle::is_finished).map(JoinHandle::join) {
        Some(Ok(outcome)) => outcome,
        Some(Err(_)) => bail!("a thread of the ward panicked"),
        None => Ok(()),
    }
}
