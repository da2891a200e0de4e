//! Counts the pipeline's allocations. It is a program of its own, because the allocator is global.
#![cfg(test)]

use std::alloc::System;

use lab::sim::{Person, Scene, Simulator};
use pulsecam::pipeline::{Output, Pipeline, Setup};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

fn bytes_in_use() -> i64 {
    let stats = ALLOCATOR.stats();
    stats.bytes_allocated as i64 - stats.bytes_deallocated as i64
}

#[test]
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
