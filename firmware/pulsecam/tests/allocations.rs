//! Counts the pipeline's allocations. It is a program of its own, because the allocator is global.
#![cfg(test)]

use std::alloc::System;

use lab::sim::{Person, Scene, Simulator};
use memory_layout::capacity::POOLED_FRAMES;
use memory_layout::{FramePool, budget};
use monitor::alarm::Press;
use monitor::history::History;
use monitor::settings::Overrides;
use monitor::{Event, Monitor, Now};
use pipeline::{Output, Pipeline, Region as Sought, Setup};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

fn bytes_in_use() -> i64 {
    let stats = ALLOCATOR.stats();
    stats.bytes_allocated as i64 - stats.bytes_deallocated as i64
}

/// The heap that the thing made holds. It is kept, as the networks' thread would free its memory during the next count.
fn heap_of<T>(make: impl FnOnce() -> T) -> usize {
    let before = bytes_in_use();
    std::mem::forget(std::hint::black_box(make()));
    (bytes_in_use() - before) as usize
}

/// One test, as a second would allocate beside the first.
#[test]
fn the_buffers_keep_their_budget_and_only_inference_allocates() {
    each_part_keeps_its_budget();
    only_inference_allocates_and_memory_does_not_grow();
}

fn each_part_keeps_its_budget() {
    let mut simulator = Simulator::new(Scene::default()).unwrap();
    let mut pipeline_of = |region| {
        heap_of(|| {
            let mut setup = Setup::default();
            setup.region = region;
            let mut pipeline = Pipeline::new(&setup).unwrap();
            (0..40).for_each(|_| pipeline.push(0, &simulator.next_frame().unwrap(), |_| {}).unwrap());
            pipeline
        })
    };
    let (faces, with_skin) = (pipeline_of(Sought::Face), pipeline_of(Sought::FaceOrSkin));
    let (pool, yuyv) = (FramePool::new(POOLED_FRAMES), vec![0; 2 * 640 * 480]);
    let frames = heap_of(|| Vec::from_iter(std::iter::from_fn(|| pool.copy_of(&yuyv))));
    let monitor = heap_of(|| {
        let mut monitor =
            Monitor::new(Overrides::default(), History::new([]), false, Now::default()).unwrap();
        (0..20_000).for_each(|step| {
            _ = monitor
                .step(Some(Event::Button(Press::Long)), Now { uptime_s: 10.0 * f64::from(step), unix_s: 0.0 })
        });
        monitor
    });
    let found = [faces, with_skin - faces, frames, monitor];

    println!("bytes of the pipeline, skin finder, pool and monitor: {found:?}");
    let allowed =
        [budget::PIPELINE_BYTES, budget::SKIN_FINDER_BYTES, budget::FRAME_POOL_BYTES, budget::MONITOR_BYTES];
    assert!(found.iter().zip(allowed).all(|(found, allowed)| *found <= allowed), "{found:?}");
}

fn only_inference_allocates_and_memory_does_not_grow() {
    let visitor = |n: u8| {
        let start_s = 15.0 * f64::from(n);
        Person { present_s: start_s..start_s + 12.0, across: 0.75.into(), ..Person::default() }
    };
    let people = [Person { across: 0.25.into(), ..Person::default() }]
        .into_iter()
        .chain((0..7).map(visitor))
        .collect();
    let scene = Scene { width: 320, height: 200, frames_per_s: 20.0, people, ..Scene::default() };
    let (mut simulator, mut pipeline) =
        (Simulator::new(scene).unwrap(), Pipeline::new(&Setup::default()).unwrap());
    let (mut counted, mut numbers, mut early_bytes) = (0, 0, 0);
    for index in 0..2000 {
        let frame = simulator.next_frame().unwrap();
        let (runs, region, mut new_numbers) = (pipeline.network_runs(), Region::new(ALLOCATOR), 0);
        let count_numbers = |output: Output<'_>| {
            if let Output::Readings(readings) = output {
                new_numbers += readings.iter().filter(|reading| reading.hr_bpm.is_some()).count();
            }
        };
        pipeline.push(0, &frame, count_numbers).unwrap();
        if pipeline.network_runs() == runs {
            let change = region.change();
            assert_eq!(change.allocations + change.reallocations, 0, "frame {index}");
            (counted, numbers) = (counted + 1, numbers + new_numbers);
        }
        if index == 400 {
            early_bytes = bytes_in_use();
        }
    }
    assert!(counted > 1600 && numbers > 20, "{counted} frames with {numbers} numbers were checked");
    assert!(bytes_in_use() - early_bytes < 16 * 1024, "it grew by {} bytes", bytes_in_use() - early_bytes);
}
