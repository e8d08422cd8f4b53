//! Pictures of a run or a sweep.
//!
//! A [`Collector`] watches a run's rounds, live or from a trace, and [`run_page`] makes the same
//! [`Page`] of them either way. A [`Sweep`] makes one from a table of means. [`TextTimeline`] is for the terminal.
//!
//! Internal to Capped Channel: the programs' flags and files are its stable interface.

mod collect;
mod comparison;
mod draw;
mod escape;
mod marks;
mod page;
mod run;
mod span;
mod sweep;
mod terminal;

pub use collect::Collector;
pub use comparison::{Comparison, ComparisonRow, Estimate};
pub use page::{Figure, Page};
pub use run::{RunParts, run_page};
pub use span::Span;
pub use sweep::{Combination, Label, Sweep, TableError};
pub use terminal::TextTimeline;
