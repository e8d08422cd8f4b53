//! Makes the runs behind one row of a sweep.

use std::path::Path;

use channel_engine::{Meter, Observer, Problem, RoundRecord};
use channel_model::{Fraction, Round};
use channel_record::Power;
use channel_record::words::grouped;
use channel_scenario::{Grid, Key, default_queue_limit};

use super::columns::Row;
use super::row::Measured;
use super::worst::search_worst;
use crate::error::Result;
use crate::experiment::{Horizon, Observation, Outcome, Scoreboard, Trial, Verdict};
use crate::stability::{Judgement, QueueSum, Stability, highest_stable, rounds_for};

/// The lowest rate that bisection tries is 2 to the minus this.
const MAX_HALVINGS: u64 = 20;

/// Measures the rounds after the warm-up.
struct Steady {
    warm_up: u64,
    meter: Meter,
    queue: QueueSum,
}

impl Observer for Steady {
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        self.queue.add(record);
        if record.round.0 >= self.warm_up {
            self.meter.add(record);
        }
        Ok(())
    }

    /// Quiet rounds only add energy, and with no warm-up the whole run's energy will do.
    fn needs_quiet_rounds(&self) -> bool {
        self.warm_up > 0
    }
}

/// Whether `run` reached its queue limit before it had decided stability.
fn lacks_room(run: &Observation) -> bool {
    run.outcome() == Outcome::QueueLimit && run.judgement.stability == Stability::Undecided
}

/// The runs of one combination of a sweep with one seed.
pub(super) struct Measurement<'a> {
    grid: &'a Grid,
    trial: &'a Trial,
    /// What the runs so far say of the user's claims.
    scoreboard: Scoreboard,
}

impl<'a> Measurement<'a> {
    pub(super) fn new(grid: &'a Grid, trial: &'a Trial) -> Measurement<'a> {
        Measurement { grid, trial, scoreboard: Scoreboard::new(&trial.scenario.your_claims) }
    }

    /// Makes all the runs, and returns their row. An attack saves its traffic as `attack_file`.
    pub(super) fn row(mut self, attack_file: &Path) -> Result<Row> {
        let mut row = match self.grid.bisect {
            Some(steps) => self.bisect(steps)?,
            None => self.at_given_rate(attack_file)?,
        };
        if let Some((entry, evidence)) = self.scoreboard.worst() {
            row.claims_verdict = Some(evidence.verdict);
            row.claims_worst = Some(format!("{}: {}", entry.claim, evidence.seen));
            row.claims_command = entry.tally.command.clone();
        }
        // A claim that applies does not hold just because the runs were too short to test it.
        let symbols = self.trial.scenario.symbols();
        let open = self.scoreboard.0.iter().find(|entry| {
            entry.tally.verdict() == Verdict::Undecided
                && entry.claim.applies_at(symbols) == Ok(true)
        });
        if let Some(entry) = open.filter(|_| row.claims_verdict < Some(Verdict::Undecided)) {
            row.claims_verdict = Some(Verdict::Undecided);
            let doubt = entry.tally.doubt.as_ref().map(ToString::to_string);
            let why = doubt.as_deref().unwrap_or("a run was too short, or stopped");
            row.claims_worst = Some(format!("{}: {}", entry.claim, why.replace("\n  ", " ")));
            row.claims_command = Some(row.command.clone());
        }
        Ok(row)
    }

    fn at_given_rate(&mut self, attack_file: &Path) -> Result<Row> {
        let (mut row, mut run) = self.measure(self.trial)?;
        let whole_run_queue = run.summary.metrics.max_queue;
        let has_length =
            self.trial.settings.has(Key::Rounds) || self.trial.scenario.replay().is_some();
        if !has_length && !row.has_failed() {
            run = self.judge_by_longer_runs(&mut row, run)?;
        }
        let mut row = self.conclude(row, &run);
        if let Some(worst) = self.grid.worst.as_ref().filter(|_| !row.has_failed()) {
            row.worst_delay = row.longest_wait;
            row.worst_queue = Some(whole_run_queue);
            row.worst_stability = Some(row.stability);
            row.worst_command = Some(row.command.clone());
            search_worst(self.trial, worst, attack_file, &mut row, &mut self.scoreboard)?;
        }
        Ok(row)
    }

    /// Gives `row` the verdict on stability of `run`.
    fn conclude(&mut self, row: Row, run: &Observation) -> Row {
        self.scoreboard.test_stability(run);
        let Judgement { stability, rounds, rounds_to_decide, .. } = run.judgement;
        Row { stability, judged_rounds: Some(rounds), rounds_to_decide, ..row }
    }

    /// `trial` with the queue limit of a run that is made only to judge stability.
    fn with_room(&self, trial: &Trial) -> Result<Trial> {
        let channel = &self.trial.scenario.channel;
        let usual = default_queue_limit(channel.content_bytes);
        let limit = if self.trial.settings.has(Key::QueueLimit) {
            channel.queue_limit.max(usual / 16)
        } else {
            usual / 3
        };
        Ok(trial.with(|settings| settings.queue_limit.set(limit))?)
    }

    /// Lengthens the row's `first` run until stability is decided. The row keeps its own figures, and
    /// fails if one of the longer runs fails.
    fn judge_by_longer_runs(
        &mut self,
        row: &mut Row,
        mut first: Observation,
    ) -> Result<Observation> {
        let longest = self.trial.runner.longest_run();
        let mut run_longer = |trial: &Trial| -> Result<Observation> {
            let run = self.with_room(trial)?.result()?;
            self.scoreboard.test_bounds(&run);
            if run.failure().is_some() || lacks_room(&run) {
                let rounds = grouped(trial.scenario.horizon());
                row.note_end(&run, &format!("in a longer run, of {rounds} rounds"));
            }
            Ok(run)
        };
        if lacks_room(&first) {
            first = run_longer(&first.trial)?;
        }
        first.lengthen_until_decided(longest, run_longer)
    }

    /// Finds the highest stable rate to `steps` binary digits, and returns its row. If a run failed,
    /// or the rate above is in doubt as its run stopped, there is no such rate and the row is that run's.
    fn bisect(&mut self, steps: u64) -> Result<Row> {
        // The ladder goes down from 1, with 2^steps even rungs between two powers of 2.
        let rungs = 1 << steps;
        let rate =
            |place: u64| Fraction::new(2 * rungs - place % rungs, (2 * rungs) << (place / rungs));
        let mut best = None;
        let mut above = None;
        let searched = highest_stable(0, MAX_HALVINGS * rungs + 1, rungs, |place| {
            let row = self.try_rate(rate(place), rungs).map_err(Err)?;
            if row.has_failed() {
                return Err(Ok(Box::new(row)));
            }
            let is_stable = row.stability == Stability::Stable;
            let side = if is_stable { &mut best } else { &mut above };
            *side = Some(row);
            Ok(is_stable)
        });
        if let Err(failed) = searched {
            return failed.map(|row| *row);
        }
        let is_in_doubt = |row: &Row| row.has_stopped() && row.stability == Stability::Undecided;
        let Some(best) = best.filter(|_| !above.as_ref().is_some_and(is_in_doubt)) else {
            return Ok(above.expect("a rate was tried"));
        };
        Ok(Row {
            highest_stable_rate: Some(best.rate),
            next_rate_tried: above.as_ref().map(|row| row.rate),
            next_rate_stability: above.map(|row| row.stability),
            ..best
        })
    }

    /// The row of the run that judges `rate`, with enough packets to tell it from the next rung.
    fn try_rate(&mut self, rate: Fraction, rungs: u64) -> Result<Row> {
        let trial = self.trial.with(|settings| settings.rate.set(rate))?;
        let horizon = if trial.settings.has(Key::Rounds) {
            Horizon::given(trial.scenario.horizon())
        } else {
            let usual = trial.usual_horizon();
            let first = usual.first.max(rounds_for(64 * rungs, &trial.scenario)).min(usual.longest);
            let first = first.max(2 * self.grid.warm_up(&trial.scenario)?.of(0));
            Horizon { first, longest: (32 * first).min(usual.longest) }
        };
        let mut last_row = Row::default();
        let last = trial.run_until_decided(horizon, |trial| -> Result<Observation> {
            let (mut row, mut run) = self.measure(trial)?;
            let roomier = self.with_room(trial)?;
            let limit = |trial: &Trial| trial.scenario.channel.queue_limit;
            if lacks_room(&run) && !row.has_failed() && limit(&roomier) > limit(trial) {
                (row, run) = self.measure(&roomier)?;
            }
            last_row = row;
            Ok(run)
        })?;
        Ok(self.conclude(last_row, &last))
    }

    /// Makes one run, and its row.
    fn measure(&mut self, trial: &Trial) -> Result<(Row, Observation)> {
        let warm_up = self.grid.warm_up(&trial.scenario)?.of(trial.scenario.horizon());
        let meter = Meter::new(&trial.scenario);
        let mut steady = Steady { warm_up, meter, queue: QueueSum::new(vec![warm_up]) };
        let run = trial.run(&mut steady)?.repeatable()?;
        self.scoreboard.test_bounds(&run);
        let scenario = &run.summary.scenario;
        let end = run.summary.metrics.rounds_completed;
        let mut metrics = steady.meter.finish(Round(end), std::iter::empty());
        if warm_up == 0 {
            metrics.energy = run.summary.metrics.energy.clone();
        }
        let power = Power::of(scenario, &metrics, Round(warm_up));
        let row = Row::new(&Measured {
            whole: &run,
            warm_up,
            steady: metrics,
            mean_queue: steady.queue.mean(warm_up, end),
            battery: power.and_then(|power| power.worst),
        });
        Ok((row, run))
    }
}
