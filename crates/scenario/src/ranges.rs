//! A sweep key's values.

use std::collections::{BTreeMap, BTreeSet};

use channel_model::Fraction;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::file::ScenarioFile;
use crate::length::seconds;
use crate::text::{Text, choose, is_writable, percentage};
use crate::{Key, ScenarioError};

const MAX_VALUES: usize = 10_000;

/// A single value, a list, or a range.
pub(crate) fn values(
    file: &ScenarioFile,
    name: &str,
    value: &Spanned<DeValue>,
) -> Result<Vec<Text>, ScenarioError> {
    let mut values: Vec<Text> = match value.get_ref() {
        DeValue::Array(list) => {
            list.iter().map(|value| file.value(name, value)).collect::<Result<_, _>>()?
        }
        DeValue::Table(table) => range(file, name, table)?,
        _ => vec![file.value(name, value)?],
    };
    // So that a table's column has numbers.
    for value in
        values.iter_mut().filter(|_| [Key::Loss, Key::JamRate].map(Key::name).contains(&name))
    {
        value.text = percentage(&value.text).map_or(value.text.clone(), |share| share.to_string());
    }
    let distinct: BTreeSet<_> = values.iter().map(|value| &value.text).collect();
    if distinct.len() < values.len() {
        return Err(file.error(&value.span(), format!("{name} has a value twice")));
    }
    if values.is_empty() || values.len() > MAX_VALUES {
        let problem = format!(
            "{name} needs 1 to {MAX_VALUES} values: a list, or a range such as {{ from = 1, to = 9, step = 2 }}"
        );
        return Err(file.error(&value.span(), problem));
    }
    Ok(values)
}

/// `{ from, to, step }` or `{ from, to, times }`, with `to` included. Empty if an end is missing.
fn range(file: &ScenarioFile, name: &str, table: &DeTable) -> Result<Vec<Text>, ScenarioError> {
    let mut parts = BTreeMap::new();
    for (part, value) in table {
        let known = choose(
            part.get_ref(),
            "part of a range",
            ["from", "to", "step", "times"].into_iter(),
            |name| name,
        );
        let known = known.map_err(|problem| file.error(&part.span(), problem))?;
        parts.insert(known, file.value(name, value)?);
    }
    // A range of durations is counted in seconds.
    let is_time = parts.get("from").is_some_and(|from| seconds(&from.text).is_some());
    let unit = if is_time { "s" } else { "" };
    let number = |part| {
        let read = |value: &Text| {
            if is_time && part != "times" {
                let problem = "this must be a duration, as the range begins with one";
                let time = seconds(&value.text).filter(|time| is_writable(*time));
                time.ok_or_else(|| value.error(problem))
            } else {
                percentage(&value.text).map_or_else(|| value.fraction(), Ok)
            }
        };
        parts.get(part).map(read).transpose()
    };
    let (Some(from), Some(mut next), Some(to)) =
        (parts.get("from"), number("from")?, number("to")?)
    else {
        return Ok(Vec::new());
    };
    let step = number("step")?;
    let times = number("times")?;
    if step.is_some() && times.is_some() {
        return Err(from.error("a range has a step or times, not both"));
    }
    let mut values = Vec::new();
    while next <= to && values.len() <= MAX_VALUES {
        let place = format!("{} (now {next}{unit})", from.place);
        values.push(from.part(format!("{next}{unit}"), place));
        let step = step.unwrap_or(Fraction::ONE);
        let (above, below) = match times {
            Some(times) => (
                next.numerator().checked_mul(times.numerator()),
                next.denominator() * times.denominator(),
            ),
            None => (
                Some(next.numerator() * step.denominator() + step.numerator() * next.denominator()),
                next.denominator() * step.denominator(),
            ),
        };
        let following =
            above.map(|above| Fraction::new(above, below)).filter(|following| *following > next);
        next = following.ok_or_else(|| {
            from.error("a range must grow: by a step above 0, or times more than 1")
        })?;
        if next <= to && !is_writable(next) {
            return Err(from.error("this range reaches numbers of more than 12 decimal places"));
        }
    }
    Ok(values)
}
