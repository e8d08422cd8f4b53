//! The wheel's `station`.

fn main() -> std::process::ExitCode {
    channel_station::main(channel_algorithms::start)
}
