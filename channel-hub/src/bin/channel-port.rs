//! The `channel-port` program, which comes with the hub that starts it.

fn main() -> std::process::ExitCode {
    channel_port::main()
}
