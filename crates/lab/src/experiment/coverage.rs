//! What was tried of a claim, and how the ratio to its bound moves as the system grows.

use std::collections::BTreeSet;

use channel_model::Fraction;
use channel_record::words::grouped;
use serde::Serialize;

use super::Trial;

/// A change of the ratio by less than this share of it is noise.
const NOISE: f64 = 0.02;

/// A quantity that a hunt lets grow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Axis {
    Stations,
    Burst,
    /// The rate, as a share of the claim's limit.
    Rate,
    /// The jammer's burst.
    JamBurst,
}

impl Axis {
    pub(crate) const ALL: [Axis; 4] = [Axis::Stations, Axis::Burst, Axis::Rate, Axis::JamBurst];

    pub(crate) fn symbol(self) -> &'static str {
        match self {
            Axis::Stations => "n",
            Axis::Burst => "β",
            Axis::Rate => "ρ",
            Axis::JamBurst => "b",
        }
    }

    fn text(self, value: Fraction) -> String {
        match self {
            Axis::Rate => format!("{}%", value * 100.into()),
            _ if value.denominator() == 1 => grouped(value.numerator() as u64),
            _ => value.to_string(),
        }
    }
}

/// How a ratio moves at the end of a series.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, strum::Display)]
#[serde(rename_all = "kebab-case")]
enum Shape {
    #[strum(to_string = "falls")]
    Falls,
    #[strum(to_string = "level")]
    Level,
    /// The ratio rises by less than it did before.
    #[strum(to_string = "levels off")]
    LevelsOff,
    #[strum(to_string = "rises")]
    Rises,
}

/// The ratio to a bound as one quantity grows.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Trend {
    along: Axis,
    shape: Shape,
    /// Each value of the quantity, with the ratio there.
    points: Vec<(Fraction, f64)>,
}

impl Trend {
    /// `None` for fewer than two points.
    pub(crate) fn new(along: Axis, points: Vec<(Fraction, f64)>) -> Option<Trend> {
        let mut trend = Trend { along, shape: Shape::Level, points };
        let (last_rise, earlier_rise) = (trend.rise(0)?, trend.rise(1));
        let noise = NOISE * trend.last_ratio();
        trend.shape = if last_rise < -noise {
            Shape::Falls
        } else if last_rise > noise && earlier_rise.is_none_or(|earlier| last_rise >= 0.9 * earlier)
        {
            Shape::Rises
        } else if trend.last_ratio() > trend.points[0].1 + noise {
            Shape::LevelsOff
        } else {
            Shape::Level
        };
        Some(trend)
    }

    fn last_ratio(&self) -> f64 {
        self.points.last().map_or(0.0, |(_, ratio)| *ratio)
    }

    /// What the ratio gained in the step that is `back` steps before the last.
    fn rise(&self, back: usize) -> Option<f64> {
        self.points.windows(2).nth_back(back).map(|pair| pair[1].1 - pair[0].1)
    }

    pub(crate) fn peak(&self) -> f64 {
        self.points.iter().map(|(_, ratio)| *ratio).fold(0.0, f64::max)
    }

    /// Whether the ratio would pass 1 if it went on as it has. Two rises that do not shrink say so,
    /// as a missing logarithm gives those. One alone must be as steep as a missing square root's.
    pub(crate) fn rises_in_step(&self) -> bool {
        let gained = self.rise(0).unwrap_or(0.0) / self.last_ratio();
        let rose_before = self.rise(1).is_some_and(|earlier| earlier > 0.0);
        self.shape == Shape::Rises && gained > if rose_before { 0.05 } else { 0.28 }
    }

    /// Whether `other` has only two points, and this trend has more, and goes further.
    pub(crate) fn goes_beyond_one_rise(&self, other: &Trend) -> bool {
        let end = |trend: &Trend| trend.points.last().map(|(value, _)| *value);
        other.points.len() == 2 && self.points.len() > 2 && end(self) > end(other)
    }

    /// Such as "n = 3, 6, 12: 0.87, 0.97, 0.99".
    fn text(&self) -> String {
        let values = Vec::from_iter(self.points.iter().map(|(value, _)| self.along.text(*value)));
        let places = if self.peak() < 0.1 { 4 } else { 2 };
        let ratios =
            Vec::from_iter(self.points.iter().map(|(_, ratio)| format!("{ratio:.places$}")));
        format!("{} = {}: {}", self.along.symbol(), values.join(", "), ratios.join(", "))
    }
}

/// The values that a claim's runs had.
#[derive(Clone, Default, Serialize)]
pub(crate) struct Coverage {
    stations: BTreeSet<u64>,
    caps: BTreeSet<u64>,
    bursts: BTreeSet<Fraction>,
    /// The rates, as shares of the claim's limit.
    shares: BTreeSet<Fraction>,
    pub(super) seeds: BTreeSet<u64>,
    jammers: BTreeSet<String>,
    jam_bursts: BTreeSet<Fraction>,
    pub(crate) trends: Vec<Trend>,
    /// For a claim of stability: the highest share up to which the closest cases were all stable.
    pub(crate) decided_up_to: Option<Fraction>,
}

impl Coverage {
    /// The header of [`cells`](Coverage::cells).
    pub(crate) const HEADER: [&str; 3] = ["n", "β", "ρ, of its limit"];

    /// Adds a run, with its rate's share of the claim's limit if the claim has one.
    pub(crate) fn add(&mut self, Trial { scenario, .. }: &Trial, share: Option<Fraction>) {
        self.stations.insert(scenario.stations);
        self.caps.insert(scenario.cap);
        // The burst of flows is measured, and was not chosen.
        self.bursts.extend(scenario.flows().is_none().then_some(scenario.load.burst));
        self.shares.extend(share);
        self.seeds.insert(scenario.seed);
        self.jammers.extend(scenario.channel.impairments.jam.map(|jam| jam.to_string()));
        self.jam_bursts.extend(scenario.channel.impairments.jam_burst);
    }

    /// The cells under [`Coverage::HEADER`].
    pub(crate) fn cells(&self) -> [String; 3] {
        [Axis::Stations, Axis::Burst, Axis::Rate].map(|axis| self.along(axis))
    }

    /// The range of `axis` that was tried, and what was seen along it.
    fn along(&self, axis: Axis) -> String {
        let stations = self.stations.iter().map(|&stations| stations.into()).collect();
        let values = match axis {
            Axis::Stations => &stations,
            Axis::Burst => &self.bursts,
            Axis::Rate => &self.shares,
            Axis::JamBurst => &self.jam_bursts,
        };
        let mut ends = Vec::from_iter(values.first().into_iter().chain(values.last()));
        ends.dedup();
        let range = Vec::from_iter(ends.into_iter().map(|end| axis.text(*end))).join(" to ");
        let trend = self.trends.iter().find(|trend| trend.along == axis);
        match (trend, self.decided_up_to.filter(|_| axis == Axis::Rate)) {
            (Some(trend), _) => format!("{range}: {}", trend.shape),
            (_, Some(share)) if values.last() > Some(&share) => {
                format!("{range}: decided to {}", axis.text(share))
            }
            _ => range,
        }
    }

    /// Lines with the figures behind the cells.
    pub(super) fn details(&self) -> Vec<String> {
        let mut lines =
            Vec::from_iter(self.trends.iter().map(|trend| format!("ratio at {}", trend.text())));
        if self.seeds.len() > 1 {
            lines.push(format!("{} seeds", self.seeds.len()));
        }
        if !self.jammers.is_empty() {
            let kinds = Vec::from_iter(self.jammers.clone()).join(", ");
            lines.push(format!("jammers: {kinds}; with b = {}", self.along(Axis::JamBurst)));
        }
        lines
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_trend_tells_a_missing_factor_from_a_tight_theorem() {
        for (ratios, shape, is_in_step) in [
            (&[0.87, 0.97, 0.99][..], Shape::LevelsOff, false),
            (&[0.1, 0.2, 0.4], Shape::Rises, true),
            (&[0.3, 0.4, 0.5], Shape::Rises, true),
            (&[0.1, 0.15], Shape::Rises, true),
            (&[0.87, 0.97], Shape::Rises, false),
            (&[0.5, 0.45, 0.5], Shape::Rises, false),
            (&[0.5, 0.5, 0.505], Shape::Level, false),
            (&[0.0, 0.0], Shape::Level, false),
            (&[0.2, 0.6, 0.4], Shape::Falls, false),
        ] {
            let points = (1..).map(Fraction::from).zip(ratios.iter().copied()).collect();
            let trend = Trend::new(Axis::Stations, points).unwrap();
            assert_eq!((trend.shape, trend.rises_in_step()), (shape, is_in_step), "{ratios:?}");
        }
    }
}
