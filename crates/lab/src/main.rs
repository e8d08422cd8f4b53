//! The `channel-lab` program.

fn main() -> std::process::ExitCode {
    channel_lab::cli::main()
}
