//! One run from flags to results: what `channel-hub` and `channel-lab sim` share, so that they
//! write the same bytes.
//!
//! Internal to Capped Channel: the programs' flags and files are its stable interface.

mod adversary;
pub mod console;
pub mod deadline;
pub mod files;
pub mod guard;
mod history;
mod outputs;
pub mod process;
mod session;
mod traffic;

pub use channel_record::capture::address;
pub use channel_record::words;
pub use channel_scenario::shell;
pub use history::History;
pub use outputs::OutputSink;
pub use process::sibling_program;
pub use session::{RunArgs, Session};
pub use traffic::traffic_source;
