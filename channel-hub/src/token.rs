//! The secret that admits a station.

use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use crate::error::SystemError;

/// It has neither `Debug` nor `Display`, so that it cannot slip into a log.
#[derive(Clone)]
pub(crate) struct Token(String);

impl Token {
    pub(crate) fn from_environment() -> Result<Option<Token>, channel_wire::TokenError> {
        Ok(channel_wire::token_from_environment()?.map(Token))
    }

    pub(crate) fn random() -> Result<Token, SystemError> {
        let mut bytes = [0; 16];
        getrandom::fill(&mut bytes).map_err(SystemError::Token)?;
        Ok(Token(format!("{:032x}", u128::from_le_bytes(bytes))))
    }

    /// Compares hashes in constant time, so the time tells neither a prefix nor the length.
    pub(crate) fn matches(&self, shown: &str) -> bool {
        Sha256::digest(&self.0).ct_eq(&Sha256::digest(shown)).into()
    }

    /// For the environment of a spawned station.
    pub(crate) fn reveal(&self) -> &str {
        &self.0
    }
}
