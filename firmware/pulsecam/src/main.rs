//! Heart rate and breathing from a camera.

fn main() -> std::process::ExitCode {
    pulsecam::main()
}
