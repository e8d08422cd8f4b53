//! The shared secret of a greeting.

use std::env::{self, VarError};

/// The environment variable that holds the token, for the hub and for a station.
pub const TOKEN_VARIABLE: &str = "CHANNEL_TOKEN";

/// The longest token, which is well inside a greeting's frame.
const MAX_TOKEN_BYTES: usize = 1024;

/// What is wrong with the token. No error shows the token itself.
#[derive(Debug, thiserror::Error)]
pub enum TokenError {
    /// The token would not fit a greeting.
    #[error("{TOKEN_VARIABLE} is longer than the limit of {MAX_TOKEN_BYTES} bytes")]
    TooLong,
    /// The token is not text.
    #[error("{TOKEN_VARIABLE} is not UTF-8 text")]
    NotText,
}

/// The token, unless the variable is unset or empty.
pub fn token_from_environment() -> Result<Option<String>, TokenError> {
    match env::var(TOKEN_VARIABLE) {
        Ok(token) if token.len() > MAX_TOKEN_BYTES => Err(TokenError::TooLong),
        Err(VarError::NotUnicode(_)) => Err(TokenError::NotText),
        token => Ok(token.ok().filter(|token| !token.is_empty())),
    }
}
