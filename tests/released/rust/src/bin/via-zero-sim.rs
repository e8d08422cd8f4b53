//! Via-Zero in one process, with the flags and outputs of `channel-lab sim`.

fn main() -> std::process::ExitCode {
    channel_lab::main(|setup| channel_model::Program::new(setup, via_zero::run))
}
