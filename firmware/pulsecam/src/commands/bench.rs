//! `pulsecam bench`: what each stage costs on this machine.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use hal::system;
use lab::report::{Grid, figure};
use lab::sim::{Breath, Cot, Scene, Simulator};
use memory_layout::Picture;
use monitor::history::History;
use monitor::settings::Overrides;
use monitor::{Event, Monitor, Now};
use vision::{Extras, MotionSampler, Networks, Observer, Region, SubjectIds};
use vitals::Meter;
use vitals::breath::{BreathMeter, Owner};

use super::scene::number;

const RATIO_ROUNDS: usize = 3;
const SCREENS_PER_S: f64 = 15.0;
const STAGES: [&str; 7] =
    ["detector", "landmarks", "tracking and cells", "pooling", "estimator", "screen", "breathing"];

#[derive(clap::Args)]
pub struct Options {
    /// A video on which to compare `analyze` with ffmpeg's decoding alone
    file: Option<PathBuf>,
    /// The length of each simulated scene
    #[arg(long, default_value = "30", value_parser = |text: &str| number(text, 2.0..=3600.0))]
    seconds: f32,
}

/// Milliseconds for each second of video, and in the slowest frame.
struct Cost {
    stages: [f64; STAGES.len()],
    slowest: f64,
}

pub fn run(options: &Options) -> Result<()> {
    let mut out = io::stdout();
    writeln!(
        out,
        "On {}: milliseconds of one core for each second of simulated video at 30 fps.\n",
        system::board().as_deref().unwrap_or("this machine")
    )?;
    let scenes = [
        ("face 640x480", Scene::default(), None),
        ("empty room", Scene { people: Vec::new(), ..Scene::default() }, None),
        ("cot 640x480", Scene::default(), Some(Cot::default())),
        ("face 1920x1080", Scene { width: 1920, height: 1080, ..Scene::default() }, None),
    ];
    let mut grid = Grid::new(["stage"].into_iter().chain(scenes.iter().map(|scene| scene.0)));
    let costs = scenes
        .into_iter()
        .map(|(_, scene, cot)| cost(scene, cot, options.seconds.into()))
        .collect::<Result<Vec<_>>>()?;
    let total = |cost: &Cost| cost.stages.iter().sum::<f64>();
    let mut row = |name: &str, value: &dyn Fn(&Cost) -> f64| {
        grid.row(name, costs.iter().map(|cost| figure(Some(value(cost) as f32), 2)))
    };
    STAGES.iter().enumerate().for_each(|(index, name)| row(name, &|cost| cost.stages[index]));
    row("total", &total);
    row("against the first", &|cost| total(cost) / total(&costs[0]));
    row("slowest frame (ms)", &|cost| cost.slowest);
    writeln!(
        out,
        "{grid}\nA total under 1000 keeps up with the camera; the frame pool rides out one frame of up to 260 ms."
    )?;
    if let Some(path) = &options.file {
        let (ours, decoding) = against_ffmpeg(path)?;
        writeln!(
            out,
            "analyze takes {ours:.2} s of CPU and `ffmpeg -threads 1 -f null` {decoding:.2} s: a ratio of {:.2}.",
            ours / decoding
        )?;
    }
    Ok(())
}

fn timed<T>(spent_ms: &mut f64, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *spent_ms += 1e3 * start.elapsed().as_secs_f64();
    result
}

/// A frame in which a network ran is charged to that network, less what a frame usually costs.
fn cost(scene: Scene, cot: Option<Cot>, seconds: f64) -> Result<Cost> {
    let (mut simulator, mut networks) = (Simulator::new(scene)?, Networks::load()?);
    simulator.set_breath(0, Breath::at(18.0));
    cot.into_iter().for_each(|cot| simulator.set_cot(cot));
    let (mut sampler, mut breath) = (MotionSampler::default(), BreathMeter::new(None));
    let (mut observer, mut ids, mut meter) =
        (Observer::new(Region::Face, None, Extras::default()), SubjectIds::default(), Meter::default());
    let (mut monitor, mut picture) =
        (Monitor::new(Overrides::default(), History::new([]), true, Now::default())?, Picture::new(320, 240));
    let (mut stages, mut frames, mut slowest, mut next_s) = ([0.0; STAGES.len()], [0.0f64; 3], 0.0f64, 1.0);
    while simulator.time_s() < seconds {
        let frame = simulator.next_frame()?;
        let (before, runs, searches, mut vision_ms) =
            (stages.iter().sum::<f64>(), networks.runs(), networks.searches(), 0.0);
        let observed = timed(&mut vision_ms, || observer.process(&frame, &mut networks, &mut ids))?;
        let kind = if networks.searches() > searches { 0 } else { 1 + usize::from(networks.runs() == runs) };
        (stages[kind], frames[kind]) = (stages[kind] + vision_ms, frames[kind] + 1.0);
        timed(&mut stages[3], || observed.samples.iter().for_each(|sample| meter.push(sample)));
        let readings = (frame.time_s >= next_s).then(|| timed(&mut stages[4], || meter.readings(next_s)));
        timed(&mut stages[6], || {
            sampler.push(&frame).into_iter().for_each(|field| breath.push(&field));
            if readings.is_some() {
                breath
                    .close(next_s, &Vec::from_iter(observed.samples.iter().map(Owner::from)), || ids.fresh());
            }
        });
        slowest = slowest.max(stages.iter().sum::<f64>() - before);
        if let Some(readings) = readings {
            monitor.step(Some(Event::Readings(Box::new(readings))), Now { uptime_s: next_s, unix_s: 0.0 });
            timed(&mut stages[5], || monitor.screen().draw(&mut picture, None));
            next_s += 1.0;
        }
    }
    let usual_ms = stages[2] / frames[2].max(1.0);
    for kind in 0..2 {
        (stages[kind], stages[2]) =
            (stages[kind] - usual_ms * frames[kind], stages[2] + usual_ms * frames[kind]);
    }
    stages[5] *= SCREENS_PER_S;
    Ok(Cost { stages: stages.map(|spent_ms| spent_ms / seconds), slowest })
}

/// The CPU seconds of `analyze` and of decoding alone, summed over rounds that take turns.
fn against_ffmpeg(path: &Path) -> Result<(f64, f64)> {
    let spent_s = || system::children_cpu_time_s().context("the kernel does not report CPU time");
    let (mut ours, mut decoding) = (0.0, 0.0);
    for _ in 0..RATIO_ROUNDS {
        let start_s = spent_s()?;
        let status = Command::new(std::env::current_exe()?)
            .args(["analyze", "--json", "--"])
            .arg(path)
            .stdout(Stdio::null())
            .status()?;
        ensure!(status.success(), "analyze failed");
        let middle_s = spent_s()?;
        hal::video::decode_only(path)?;
        (ours, decoding) = (ours + middle_s - start_s, decoding + spent_s()? - middle_s);
    }
    Ok((ours / RATIO_ROUNDS as f64, decoding / RATIO_ROUNDS as f64))
}
