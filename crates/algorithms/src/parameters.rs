//! Reading a scenario's parameters.

use std::str::FromStr;

use channel_model::{Fault, Radio};

pub(crate) fn parameter<T: FromStr>(radio: &Radio, name: &str) -> Result<T, Fault> {
    let value = radio.setup().parameters.get(name).and_then(|text| text.parse().ok());
    value.ok_or_else(|| Fault(format!("it needs the parameter {name}")))
}
