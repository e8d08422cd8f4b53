//! The nouns of *Energy Efficient Adversarial Routing in Shared Channels*, and the [`Radio`] that
//! an algorithm is written against.
//!
//! There are no sockets and no clocks here. An algorithm is an `async fn` over a [`Radio`]; a
//! [`Program`] polls it, turning each [`Report`](protocol::Report) of the hub into the station's
//! next [`Plan`](protocol::Plan).

mod class;
mod delivery;
mod fraction;
mod held;
mod listen;
mod message;
mod packet;
mod program;
pub mod protocol;
mod radio;
mod random;
mod round;
mod setup;
mod slots;

pub use class::Class;
pub use delivery::Delivery;
pub use fraction::{Fraction, Load};
pub use held::Held;
pub use listen::{Adopt, Listen, Record, Then, Until};
pub use message::{
    Control, DEFAULT_CONTROL_WORDS, Fault, Feedback, Heard, MAX_CONTROL_WORDS, Message,
    control_bits,
};
pub use packet::{Content, Handle, MAX_CONTENT_BYTES, Packet};
pub use program::Program;
pub use radio::Radio;
pub use random::Random;
pub use round::{MAX_ROUNDS, MAX_STATIONS, MIN_STATIONS, Name, Round};
pub use setup::Setup;
pub use slots::Slots;
