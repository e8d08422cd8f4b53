//! The wheel's `channel-lab`.

fn main() -> std::process::ExitCode {
    channel_lab::Lab::new().main()
}
