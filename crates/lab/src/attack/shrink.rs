//! The last stage of the search: makes the worst traffic small enough to read.

use super::evaluator::Scored;
use super::mutate::within;
use super::search::Search;
use crate::error::Result;

/// A counter-example of more packets than this is hard to follow. It is made smaller even at the
/// price of some harm, as long as it refutes the claim.
const FEW_PACKETS: usize = 20;

impl Search<'_> {
    /// Whether `smaller` does harm enough to replace `best`.
    fn will_do(&self, smaller: &Scored, best: &Scored) -> bool {
        smaller.score.reaches(best.score)
            || (self.may_soften(best) && smaller.score.refutes(self.evaluator.aim))
    }

    fn may_soften(&self, best: &Scored) -> bool {
        let Scored { traffic, score, .. } = best;
        traffic.len() > FEW_PACKETS && !score.violation && score.refutes(self.evaluator.aim)
    }

    /// Removes the end and then ever smaller spans of packets and of jams, for as long as the rest will do.
    pub(super) fn shrink(&mut self) -> Result<Scored> {
        let mut best = self.best.clone();
        best.cut();
        let mut rounds = 16;
        while rounds < best.rounds && self.may_soften(&best) {
            let start = best.traffic.iter().take_while(|(round, _)| round.0 < rounds).copied();
            let shorter =
                self.score_all(vec![(start.collect(), best.jams.clone())], rounds)?.swap_remove(0);
            if self.will_do(&shorter, &best) {
                best = shorter;
                best.cut();
            }
            rounds *= 2;
        }
        let mut span = best.traffic.len().div_ceil(2);
        while span > 0 && self.spent < self.budget {
            let mut from = 0;
            while from < best.traffic.len() && best.traffic.len() > span && self.spent < self.budget
            {
                let to = (from + span).min(best.traffic.len());
                let without = [&best.traffic[..from], &best.traffic[to..]].concat();
                // The gap is left open, or closed by bringing what follows forward.
                let gap =
                    best.traffic.get(to).map_or(0, |(round, _)| *round - best.traffic[from].0);
                let mut closed = without.clone();
                for (round, _) in &mut closed[from..] {
                    round.0 -= gap;
                }
                let closed = within(self.mutator.load, &closed);
                let start = best.traffic[from].0;
                let closed_jams = match self.mutator.jam_load {
                    Some(load) if !best.jams.listed().is_empty() => {
                        best.jams.moved(load, start + gap, start)
                    }
                    _ => best.jams.clone(),
                };
                let both = vec![(closed, closed_jams), (without, best.jams.clone())];
                let smaller = self.score_all(both, best.rounds)?;
                match smaller.into_iter().find(|smaller| self.will_do(smaller, &best)) {
                    Some(smaller) => best = smaller,
                    None => from = to,
                }
                best.cut();
            }
            span /= 2;
        }
        self.shrink_jams(best)
    }

    fn shrink_jams(&mut self, mut best: Scored) -> Result<Scored> {
        let mut span = best.jams.rounds.len();
        while span > 0 && self.spent < self.budget {
            let mut from = 0;
            while from < best.jams.rounds.len() && self.spent < self.budget {
                let mut fewer = best.jams.fixed();
                fewer.rounds.drain(from..best.jams.rounds.len().min(from + span));
                let candidate = (best.traffic.clone(), fewer);
                let smaller = self.score_all(vec![candidate], best.rounds)?.swap_remove(0);
                if self.will_do(&smaller, &best) {
                    best = smaller;
                    best.cut();
                } else {
                    from += span;
                }
            }
            span /= 2;
        }
        Ok(best)
    }
}
