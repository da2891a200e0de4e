//! Heart rate from a camera's view of the skin.

fn main() -> std::process::ExitCode {
    pulsecam::main()
}
