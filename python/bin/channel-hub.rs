//! The wheel's `channel-hub`.

fn main() -> std::process::ExitCode {
    channel_hub::main()
}
