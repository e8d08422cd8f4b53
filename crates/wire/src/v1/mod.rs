//! Version 1 of the protocol in bincode. It is released, so no byte may change.

pub(crate) mod types;

use crate::mirror::Mirror;
use crate::{Hello, ToHub, ToStation, WireError, decode_value, encode_value};

/// What goes in a frame of bincode.
pub trait Frame: Sized {
    /// See [`encode`].
    fn encode(&self, bytes: &mut Vec<u8>) -> Result<(), WireError>;
    /// See [`decode`].
    fn decode(body: &[u8]) -> Result<Self, WireError>;
}

macro_rules! frames {
    ($($name:ident),*) => {$(
        impl Frame for $name {
            fn encode(&self, bytes: &mut Vec<u8>) -> Result<(), WireError> {
                encode_value(&types::$name::of(self), bytes)
            }

            fn decode(body: &[u8]) -> Result<Self, WireError> {
                decode_value(body).map(types::$name::into_model)
            }
        }
    )*};
}

frames!(Hello, ToStation, ToHub);

/// Appends `frame` to `bytes`, with its length.
pub fn encode(frame: &impl Frame, bytes: &mut Vec<u8>) -> Result<(), WireError> {
    frame.encode(bytes)
}

/// Reads a frame's bytes after its length, all of them.
pub fn decode<T: Frame>(body: &[u8]) -> Result<T, WireError> {
    T::decode(body)
}
