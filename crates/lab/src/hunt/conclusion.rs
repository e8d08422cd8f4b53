//! What follows from a hunt's runs: whether the claim is in doubt, and what was tried.

use std::collections::BTreeSet;

use channel_model::Fraction;

use super::line::Line;
use super::probe::Probe;
use super::space::Level;
use super::{Hunt, Hunted};
use crate::experiment::{Axis, Coverage, Doubt, Trend};

impl Hunt<'_> {
    pub(super) fn conclude(mut self, lines: &[Line]) -> Hunted {
        let mut coverage = Coverage::default();
        // For stability, a larger size or burst counts only once all its lines have decided it.
        let low = lines.iter().filter(|line| line.last_case().level <= Level::NINE_TENTHS);
        let open_ends = Vec::from_iter(low.filter(|line| line.is_open(&self.probes)));
        let counts = |probe: &&Probe| {
            let is_beyond = |line: &&Line| probe.case.compare(*line.last_case(), line.axis).is_ge();
            let is_decided = probe.is_settled && !open_ends.iter().any(is_beyond);
            self.is_bound()
                || self.entry.tally.fails()
                || is_decided
                || self.closest.contains(&probe.case)
        };
        for probe in self.probes.all().filter(counts) {
            coverage.add(&probe.trial, Some(probe.share));
        }
        if !self.entry.tally.fails() {
            self.note_unsettled();
            if self.is_bound() {
                coverage.trends.extend(self.trend_of_named_sizes());
                coverage
                    .trends
                    .extend(Axis::ALL.into_iter().filter_map(|axis| self.trend(lines, axis)));
            } else {
                coverage.decided_up_to = self.decided_up_to();
            }
        }
        self.entry.coverage = Some(coverage).filter(|_| self.runs > 0);

        let mut cases = self.probes.closest_first(self.probes.all().map(|probe| &probe.case));
        cases.sort_by_key(|case| case.system.stations);
        let probes = cases.iter().filter_map(|case| self.probes.get(case));
        Hunted {
            smallest: probes.map(|probe| probe.trial.clone()).collect(),
            entry: self.entry,
            failed: self.failed,
            runs: self.runs,
            rounds: self.spent,
        }
    }

    /// Leaves the claim undecided if one of the closest cases has not settled. Above 9/10 of the limit
    /// that is to be expected, and does not count.
    fn note_unsettled(&mut self) {
        let low = self.closest.iter().filter(|case| case.level <= Level::NINE_TENTHS);
        for probe in low.filter_map(|case| self.probes.get(case)).filter(|probe| !probe.is_settled)
        {
            if self.space.claim.quantity().is_some() {
                self.entry.tally.add_doubt(Some(Doubt::StillRising { with: "the run's length" }));
            } else {
                self.entry.tally.add(1, probe.evidence.clone(), || Some(probe.trial.command()));
            }
        }
    }

    /// The highest share of the limit up to which all of the closest cases have settled.
    fn decided_up_to(&self) -> Option<Fraction> {
        let closest = self.closest.iter().filter_map(|case| self.probes.get(case));
        let unsettled = closest.clone().filter(|probe| !probe.is_settled);
        let first_open = unsettled.map(|probe| probe.share).min();
        let shares = closest.map(|probe| probe.share);
        shares.filter(|share| first_open.is_none_or(|open| *share < open)).max()
    }

    /// The worst ratio at each size, if the user has named the sizes. No other size is in question
    /// then, so a rise leaves no doubt.
    fn trend_of_named_sizes(&self) -> Option<Trend> {
        let sizes = BTreeSet::from_iter(self.space.scope.sizes.as_ref()?);
        let worst = |&stations: &u64| {
            let probes = self.probes.all().filter(|probe| probe.case.system.stations == stations);
            Some((stations.into(), probes.map(|probe| probe.evidence.ratio).reduce(f64::max)?))
        };
        Trend::new(Axis::Stations, sizes.into_iter().filter_map(worst).collect())
    }

    /// How the ratio moves along `axis`. A line that heads past 1 counts, and leaves the claim
    /// undecided, unless it has only one rise and another line shows that to end. Otherwise the line
    /// counts that comes closest to the bound.
    fn trend(&mut self, lines: &[Line], axis: Axis) -> Option<Trend> {
        let lines = lines.iter().filter(|line| line.axis == axis);
        let all = Vec::from_iter(lines.filter_map(|line| line.trend(self.space, &self.probes)));
        let is_explained = |trend: &Trend| {
            all.iter().any(|(other, is_doubtful)| !is_doubtful && other.goes_beyond_one_rise(trend))
        };
        let trends =
            all.iter().filter(|(trend, is_doubtful)| !(*is_doubtful && is_explained(trend)));
        let (trend, is_doubtful) = trends.max_by(|(one, doubts_one), (other, doubts_other)| {
            doubts_one.cmp(doubts_other).then(one.peak().total_cmp(&other.peak()))
        })?;
        let doubt = is_doubtful.then_some(Doubt::StillRising { with: axis.symbol() });
        self.entry.tally.add_doubt(doubt);
        Some(trend.clone())
    }
}
