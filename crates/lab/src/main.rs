//! The `channel-lab` program.

fn main() -> std::process::ExitCode {
    channel_lab::Lab::new().main()
}
