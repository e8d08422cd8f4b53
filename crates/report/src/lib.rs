//! Pictures of a run or a sweep.
//!
//! A [`Collector`] watches a run's rounds, live or from a trace, and makes the same [`Page`] either
//! way. A [`Sweep`] makes one from a table of means. [`TextTimeline`] is for the terminal.
//!
//! Internal to Capped Channel: the programs' flags and files are its stable interface.

mod collect;
mod draw;
mod marks;
mod page;
mod run;
mod span;
mod sweep;
mod terminal;
mod words;

pub use collect::Collector;
pub use page::{Figure, Page};
pub use span::Span;
pub use sweep::Sweep;
pub use terminal::TextTimeline;
