//! What the parts of a live run share.

use super::commands::Commands;
use super::ports::Ports;
use super::queues::PortQueues;
use super::terminal::Progress;

/// The traffic source, the observer and the pacer take turns on one thread. Each borrows this
/// state from a `RefCell`, and never across a wait.
pub(super) struct LiveState {
    pub(super) ports: Ports,
    pub(super) queues: PortQueues,
    pub(super) commands: Commands,
    pub(super) progress: Progress,
}
