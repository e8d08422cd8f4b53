//! The wheel's `channel-port`.

fn main() -> std::process::ExitCode {
    channel_port::main()
}
