//! A series of cases that differ only in a growing n, β, ρ or b.

use channel_model::Fraction;

use super::probe::{Probe, Probes};
use super::space::{Case, Level, Space};
use crate::experiment::{Axis, Runner, Trend};

/// No line goes beyond these: the stations in the simulator and on processes, the burst, and the
/// rate's level.
const MOST_STATIONS: u64 = 512;
const MOST_PROCESSES: u64 = 32;
const LARGEST_BURST: u64 = 100_000;
const HIGHEST_LEVEL: Level = Level(6);
/// A burst shows only once it outweighs what else is queued, so a line grows it at least to this.
const TELLING_BURST: u64 = 1000;
/// A line for a bound has at least this many cases, and goes on while the ratio gains this factor.
const LEAST_CASES: usize = 3;
const LEAST_GAIN: f64 = 1.005;
/// A ratio sets a record if it is this many times each earlier one.
const RECORD: f64 = 1.05;

/// What comes after a case on a line.
enum Step {
    To(Case),
    /// The claim speaks of nothing larger.
    ClaimEnds,
    /// The claim goes on, but the hunt cannot.
    OutOfReach,
}

#[derive(PartialEq)]
pub(super) struct Line {
    pub(super) axis: Axis,
    cases: Vec<Case>,
}

impl Line {
    /// The line along `axis` with the traffic of `case`, if that axis is free and worth following.
    pub(super) fn through(case: Case, axis: Axis, space: Space) -> Option<Line> {
        let is_bound = space.claim.quantity().is_some();
        let firsts = match axis {
            Axis::Rate if is_bound => [Case { level: Level::HALF, ..case }, case],
            Axis::Stations if space.scope.sizes.is_none() => [case; 2],
            Axis::Burst | Axis::JamBurst if space.varies_burst(axis) => {
                [case.with_burst(axis, Fraction::ONE), case]
            }
            _ => return None,
        };
        let first =
            firsts.into_iter().find(|first| matches!(space.first_run(*first), Ok(Some(_))))?;
        let is_worth_it = axis == Axis::Rate || !is_bound || space.is_moderate(case);
        is_worth_it.then(|| Line { axis, cases: vec![first] })
    }

    pub(super) fn last_case(&self) -> &Case {
        self.cases.last().expect("a line has a first case")
    }

    /// Whether the last case has yet to settle.
    pub(super) fn is_open(&self, probes: &Probes) -> bool {
        probes.get(self.last_case()).is_none_or(|last| !last.is_settled)
    }

    /// Adds cases for as long as the last one has settled, and the next may come closer.
    pub(super) fn extend(&mut self, space: Space, probes: &Probes) {
        while !self.is_open(probes)
            && self.is_promising(space, probes)
            && let Step::To(next) = self.step(*self.last_case(), space)
        {
            self.cases.push(next);
        }
    }

    /// The ratio of a stable queue tells nothing of the next case, so for stability a line goes on.
    fn is_promising(&self, space: Space, probes: &Probes) -> bool {
        let is_small_burst = matches!(self.axis, Axis::Burst | Axis::JamBurst)
            && self.last_case().burst_along(self.axis) < TELLING_BURST.into();
        if space.claim.quantity().is_none() {
            return self.axis == Axis::Stations || is_small_burst;
        }
        let is_rising = matches!(
            self.probes(probes)[..],
            [.., before, last] if last.evidence.ratio > LEAST_GAIN * before.evidence.ratio
        );
        is_rising || self.cases.len() < LEAST_CASES || is_small_burst
    }

    /// Doubles n, or takes ten times a burst or a tenth of ρ's distance from its limit. Where the claim
    /// does not speak of that, the nearest that it speaks of will do.
    fn step(&self, case: Case, space: Space) -> Step {
        let scope = space.scope;
        let candidates: Vec<Case> = match self.axis {
            Axis::Stations => {
                let now = case.system.stations;
                let sizes = (2 * now..=4 * now).chain((now + 1..2 * now).rev());
                let mut larger = case;
                let with = |stations| {
                    larger.system.stations = stations;
                    larger
                };
                sizes.map(with).collect()
            }
            Axis::Burst | Axis::JamBurst => {
                let now = case.burst_along(self.axis);
                let bursts = (11..=100u8).rev().map(|tenths| now * Fraction::new(tenths, 10u8));
                bursts.map(|burst| case.with_burst(self.axis, burst)).collect()
            }
            Axis::Rate => vec![Case { level: Level(case.level.0 + 1), ..case }],
        };
        let most_stations =
            if scope.runner == Runner::Sim { MOST_STATIONS } else { MOST_PROCESSES };
        for next in candidates {
            let Ok(run) = space.first_run(next) else { return Step::OutOfReach };
            let Some(trial) = run else { continue };
            let is_within_reach = match self.axis {
                Axis::Stations => next.system.stations <= most_stations,
                Axis::Burst => {
                    next.burst <= LARGEST_BURST.min(trial.scenario.channel.queue_limit / 4).into()
                }
                Axis::Rate => next.level <= HIGHEST_LEVEL,
                Axis::JamBurst => next.jam_burst <= LARGEST_BURST.into(),
            };
            return if is_within_reach { Step::To(next) } else { Step::OutOfReach };
        }
        Step::ClaimEnds
    }

    /// The probes of the line's cases, without those at the end that are too short to show a fall of
    /// the ratio: they have not settled, or have not even half the worst value of a smaller case.
    fn probes<'a>(&self, probes: &'a Probes) -> Vec<&'a Probe> {
        let mut tried = Vec::from_iter(self.cases.iter().filter_map(|case| probes.get(case)));
        let highest = tried.iter().map(|probe| probe.worst().0).fold(0.0, f64::max);
        while let [.., before, last] = tried[..]
            && (2.0 * last.worst().0 < highest
                || !last.is_settled && last.evidence.ratio <= before.evidence.ratio)
        {
            tried.pop();
        }
        tried
    }

    /// Whether the claim speaks of nothing beyond the line's last case.
    pub(super) fn reaches_claims_end(&self, space: Space) -> bool {
        matches!(self.step(*self.last_case(), space), Step::ClaimEnds)
    }

    /// The line's last case that has settled.
    pub(super) fn last_settled(&self, probes: &Probes) -> Option<Case> {
        let is_settled = |case: &&Case| probes.get(case).is_some_and(|probe| probe.is_settled);
        self.cases.iter().rfind(is_settled).copied()
    }

    /// How the ratio moves along the line, and whether it may pass 1 beyond the line's end. `None`
    /// for a line of one case.
    pub(super) fn trend(&self, space: Space, probes: &Probes) -> Option<(Trend, bool)> {
        let tried = self.probes(probes);
        let point = |probe: &&Probe| {
            let value = match self.axis {
                Axis::Stations => probe.case.system.stations.into(),
                Axis::Burst | Axis::JamBurst => probe.case.burst_along(self.axis),
                Axis::Rate => probe.share,
            };
            (value, probe.evidence.ratio)
        };
        let trend = Trend::new(self.axis, tried.iter().map(point).collect())?;
        let last = tried.last()?;
        let has_ended = last.is_settled && matches!(self.step(last.case, space), Step::ClaimEnds);
        // A ratio that only comes back to where other traffic or sizes have been is noise.
        let mut before = probes.all().filter(|probe| self.is_before(probe.case, last.case));
        let is_record = before.all(|probe| RECORD * probe.evidence.ratio < last.evidence.ratio);
        let is_doubtful = trend.rises_in_step() && is_record && !has_ended && !is_outgrown(&tried);
        Some((trend, is_doubtful))
    }

    /// Whether `case` is less than `other` along the axis, and the same along the others.
    fn is_before(&self, case: Case, other: Case) -> bool {
        Axis::ALL.into_iter().all(|axis| {
            let order = case.compare(other, axis);
            if axis == self.axis { order.is_lt() } else { order.is_eq() }
        })
    }
}

/// Whether, in the last two steps, the worst value gained a steady share of what the bound gained,
/// and less than all of it. The ratio then tends to that share, however steeply it rises at first, as
/// that of β/2 to 1000 + β does.
fn is_outgrown(probes: &[&Probe]) -> bool {
    let share = |pair: &[&Probe]| {
        let [(old_value, old_bound), (value, bound)] = [pair[0].worst(), pair[1].worst()];
        (bound > old_bound).then(|| (value - old_value) / (bound - old_bound))
    };
    let mut shares = probes.windows(2).rev().map(share);
    let last_two = shares.next().flatten().zip(shares.next().flatten());
    last_two.is_some_and(|(last, before)| last < 1.0 && last <= RECORD * before)
}
