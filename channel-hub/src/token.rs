//! The secret that admits a station, and when the hub asks for it.

use std::net::SocketAddr;

use channel_run::console;
use channel_wire::TOKEN_VARIABLE;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use crate::args::Args;
use crate::error::SystemError;

/// A shared secret. The type has neither `Debug` nor `Display`, so that it cannot slip into a log.
#[derive(Clone)]
pub(crate) struct Token(String);

impl Token {
    pub(crate) fn from_environment() -> Result<Option<Token>, channel_wire::TokenError> {
        Ok(channel_wire::token_from_environment()?.map(Token))
    }

    fn random() -> Result<Token, SystemError> {
        let mut bytes = [0; 16];
        getrandom::fill(&mut bytes).map_err(SystemError::Token)?;
        Ok(Token(format!("{:032x}", u128::from_le_bytes(bytes))))
    }

    /// Compares hashes in constant time, so the time tells neither a prefix nor the length.
    pub(crate) fn matches(&self, shown: &str) -> bool {
        Sha256::digest(&self.0).ct_eq(&Sha256::digest(shown)).into()
    }

    /// The secret itself, for the environment of a station.
    pub(crate) fn reveal(&self) -> &str {
        &self.0
    }
}

/// Who may join the hub.
pub(crate) struct Access {
    /// What the hub's own children are given.
    pub(crate) token: Token,
    is_required: bool,
    /// Whether the hub made the token itself, so that the user does not know it.
    is_made: bool,
}

impl Access {
    /// A token that is `given` is always required. Without one, the hub requires a token of its own
    /// if it spawns its stations or listens beyond loopback, unless it has `--no-token`.
    pub(crate) fn new(given: Option<Token>, args: &Args) -> Result<Access, SystemError> {
        let wants_token = !args.no_token && (args.spawns() || !is_loopback(args.listen()));
        Ok(Access {
            is_required: given.is_some() || wants_token,
            is_made: given.is_none(),
            token: given.map_or_else(Token::random, Ok)?,
        })
    }

    /// The token that a station or a port must show, if any.
    pub(crate) fn required(&self) -> Option<Token> {
        self.is_required.then(|| self.token.clone())
    }

    /// Tells the user of a hub that other hosts can reach at `address` what they need to join.
    pub(crate) fn announce(&self, address: SocketAddr) {
        if is_loopback(address) || !self.is_made {
            return;
        }
        if self.is_required {
            console::say(format!(
                "{TOKEN_VARIABLE} is not set, so the hub has made a token. Before you start a station, run\n  \
                 export {TOKEN_VARIABLE}={}\n\
                 On a private network, --no-token lets stations join without one.",
                self.token.reveal()
            ));
        } else {
            console::note(format!("with --no-token, anybody who can reach {address} may join"));
        }
    }
}

fn is_loopback(address: SocketAddr) -> bool {
    address.ip().to_canonical().is_loopback()
}
