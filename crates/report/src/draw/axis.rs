//! Scales and their ticks.

use channel_record::words::rounded;

pub(crate) struct Axis {
    pub(crate) label: String,
    pub(crate) ticks: Vec<(f64, String)>,
    pub(crate) low: f64,
    pub(crate) high: f64,
    log: bool,
}

/// The least of 1, 2 or 5 times a power of ten that is not below `least`.
fn step(least: f64) -> f64 {
    let power = 10_f64.powi(least.log10().floor() as i32);
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|factor| factor * power);
    steps.find(|step| *step >= least * 0.999).unwrap_or(10.0 * power)
}

impl Axis {
    fn new(label: &str, low: f64, high: f64, log: bool, ticks: impl Iterator<Item = f64>) -> Axis {
        let mut axis = Axis { label: label.into(), ticks: Vec::new(), low, high, log };
        let ticks = ticks.filter(|tick| axis.has(*tick)).map(|tick| (tick, rounded(tick)));
        axis.ticks = ticks.collect();
        axis
    }

    fn stepped(label: &str, low: f64, high: f64, least_step: f64) -> Axis {
        let high = if high > low { high } else { low + low.abs().max(1.0) };
        let step = step(((high - low) / 8.0).max(least_step));
        let ticks = (0..10).map(|index| ((low / step).ceil() + f64::from(index)) * step);
        Axis::new(label, low, high, false, ticks)
    }

    pub(crate) fn linear(label: &str, low: f64, high: f64) -> Axis {
        Axis::stepped(label, low, high, 0.0)
    }

    /// A linear axis with ticks at whole numbers only.
    pub(crate) fn whole(label: &str, low: f64, high: f64) -> Axis {
        Axis::stepped(label, low, high, 1.0)
    }

    /// A logarithmic axis. Both ends must be positive, and differ.
    pub(crate) fn log(label: &str, low: f64, high: f64) -> Axis {
        let (first, last) = (low.log10().floor() as i32, high.log10().ceil() as i32);
        let factors: &[f64] = match high / low {
            ..5.0 => return Axis { log: true, ..Axis::linear(label, low, high) },
            ..500.0 => &[1.0, 2.0, 5.0],
            _ => &[1.0],
        };
        let powers = (first..=last).step_by((last - first) as usize / 11 + 1);
        let ticks =
            powers.flat_map(|power| factors.iter().map(move |factor| factor * 10_f64.powi(power)));
        Axis::new(label, low, high, true, ticks)
    }

    /// An axis with `names` at 0, 1 and so on.
    pub(crate) fn named(label: &str, names: Vec<String>) -> Axis {
        let high = names.len() as f64 - 0.5;
        let ticks = (0..).map(f64::from).zip(names).collect();
        Axis { label: label.into(), ticks, low: -0.5, high, log: false }
    }

    /// How far along the axis `value` is, from 0 to 1. What is far outside comes nearer.
    pub(crate) fn share(&self, value: f64) -> f64 {
        let scaled = |value: f64| if self.log { value.max(f64::MIN_POSITIVE).ln() } else { value };
        let (low, high) = (scaled(self.low), scaled(self.high));
        ((scaled(value) - low) / (high - low)).clamp(-100.0, 100.0)
    }

    pub(super) fn widest_tick(&self) -> f64 {
        self.ticks.iter().map(|(_, text)| super::text_width(text)).fold(0.0, f64::max)
    }

    pub(crate) fn has(&self, value: f64) -> bool {
        (-1e-9..=1.0 + 1e-9).contains(&self.share(value))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ticks(axis: Axis) -> String {
        Vec::from_iter(axis.ticks.into_iter().map(|tick| tick.1)).join(" ")
    }

    #[test]
    fn ticks_are_round_numbers() {
        assert_eq!(ticks(Axis::linear("", 0.0, 1.0)), "0 0.2 0.4 0.6 0.8 1");
        assert_eq!(ticks(Axis::whole("", -0.5, 2.5)), "0 1 2");
        assert_eq!(ticks(Axis::whole("", 0.0, 0.0)), "0 1");
        assert_eq!(ticks(Axis::log("", 3.0, 120.0)), "5 10 20 50 100");
        assert_eq!(ticks(Axis::log("", 0.5, 2e4)), "1 10 100 1,000 10,000");
    }
}
