//! Via-Zero as a station process, for `channel-hub --station-command`.

fn main() -> std::process::ExitCode {
    channel_station::main(|setup| channel_model::Program::new(setup, via_zero::run))
}
