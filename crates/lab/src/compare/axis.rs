//! What can be tuned: a cap or a parameter, and the values that it may take.

use channel_claims::{AlgorithmInfo, Cap, Parameter, Size, thinned_range};
use channel_model::Fraction;
use channel_scenario::{Key, ScenarioError, Settings, share};

/// A value for each axis, or none where the algorithm is as it was given.
pub(super) type Point = Vec<Option<Fraction>>;

/// A cap or a parameter, and its values in rising order.
#[derive(Clone)]
pub(super) struct Axis {
    pub(super) name: String,
    pub(super) values: Vec<Fraction>,
    /// Whether the values are from `--tune`, so that no other may be used.
    pub(super) is_users: bool,
}

impl Axis {
    fn new(name: &str, values: impl IntoIterator<Item = Fraction>, is_users: bool) -> Axis {
        let mut values = Vec::from_iter(values);
        values.sort();
        values.dedup();
        Axis { name: name.trim().into(), values, is_users }
    }

    /// Reads `NAME=LOW..HIGH` or `NAME=A,B,C`. A range has only whole numbers if its ends are whole.
    pub(super) fn parse(text: &str) -> Result<Axis, &'static str> {
        let shape = "write it as NAME=LOW..HIGH or NAME=A,B,C, with numbers and the lowest first";
        let (name, values) = text.split_once('=').ok_or(shape)?;
        let Some((low, high)) = values.split_once("..") else {
            let values: Option<Vec<_>> = values.split(',').map(share).collect();
            return Ok(Axis::new(name, values.ok_or(shape)?, true));
        };
        let ends = share(low).zip(share(high));
        let (low, high) = ends.filter(|(low, high)| low <= high).ok_or(shape)?;
        let parts: u64 = if low.denominator() * high.denominator() == 1 { 1 } else { 10_000 };
        let [first, last] = [low, high].map(|end| (end.to_f64() * parts as f64).round() as u64);
        let steps =
            thinned_range(first, last).map(|count| Fraction::new(count, parts).clamp(low, high));
        Ok(Axis::new(name, steps, true))
    }

    /// The values that are one of so many `parts` of the axis from `here`, in each direction.
    pub(super) fn steps(
        &self,
        here: Option<Fraction>,
        parts: usize,
    ) -> impl Iterator<Item = Fraction> {
        let step = self.values.len().div_ceil(parts);
        let below = self.values.iter().rev().filter(|value| Some(**value) < here).take(step).last();
        let above = self.values.iter().filter(|value| Some(**value) > here).take(step).last();
        below.into_iter().chain(above).copied()
    }
}

/// What is tuned of a built-in algorithm: a free cap up to `most_on`, and each parameter that the
/// `flags` do not set. The user's `ranges` take the place of the algorithm's own.
pub(super) fn axes_of(
    info: &AlgorithmInfo,
    size: Size,
    most_on: u64,
    flags: &Settings,
    ranges: &[Axis],
) -> Result<Vec<Axis>, ScenarioError> {
    let range = |name: &str| ranges.iter().rfind(|axis| axis.name == name).cloned();
    let mut axes = Vec::new();
    if info.cap == Cap::Free {
        let all = Axis::new(Key::Cap.name(), thinned_range(2, most_on).map(Fraction::from), false);
        let mut caps = range(&all.name).unwrap_or(all);
        caps.values.retain(|cap| *cap <= most_on.into());
        axes.push(caps);
    }
    for Parameter { name, tried, allows, allowed, .. } in info.parameters {
        match range(name) {
            Some(axis) if axis.values.iter().copied().all(allows) => axes.push(axis),
            Some(_) => {
                return Err(ScenarioError::new(format!("--tune {name}: each must be {allowed}")));
            }
            None if flags.has_parameter(name) => {}
            None => axes.push(Axis::new(name, tried(size), false)),
        }
    }
    axes.retain(|axis| !axis.values.is_empty());
    Ok(axes)
}
