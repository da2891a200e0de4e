//! Sets up defmt, here rather than in `.cargo/`, which `cargo install --git` does not read.

use std::env;

fn main() {
    println!("cargo::rustc-env=DEFMT_LOG=info");
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/../../memory-layout/pulsecam.ld");
    println!("cargo::rerun-if-changed={script}");
    if env::var("CARGO_CFG_TARGET_ARCH").is_ok_and(|arch| arch == "aarch64") {
        println!("cargo::rustc-link-arg=-T{script}");
    }
}
