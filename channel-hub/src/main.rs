//! The `channel-hub` program.

fn main() -> std::process::ExitCode {
    channel_hub::main()
}
