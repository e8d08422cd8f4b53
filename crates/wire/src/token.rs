//! The shared secret of a greeting.

use std::env::{self, VarError};

/// The environment variable that holds it, for the hub and for a station.
pub const TOKEN_VARIABLE: &str = "CHANNEL_TOKEN";

/// Well inside a greeting's frame.
const MAX_TOKEN_BYTES: usize = 1024;

/// The token, unless the variable is unset or empty. An error never shows it.
pub fn token_from_environment() -> Result<Option<String>, String> {
    match env::var(TOKEN_VARIABLE) {
        Ok(token) if token.len() > MAX_TOKEN_BYTES => {
            Err(format!("{TOKEN_VARIABLE} is longer than the limit of {MAX_TOKEN_BYTES} bytes"))
        }
        Ok(token) => Ok(Some(token).filter(|token| !token.is_empty())),
        Err(VarError::NotPresent) => Ok(None),
        Err(VarError::NotUnicode(_)) => Err(format!("{TOKEN_VARIABLE} is not UTF-8 text")),
    }
}
