//! The `station` program, which runs the built-in algorithms.

fn main() -> std::process::ExitCode {
    channel_station::main(channel_algorithms::start)
}
